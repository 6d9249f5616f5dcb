"""Frames: their metadata, their FITS and a picture."""

from typing import Annotated, get_args

from fastapi import HTTPException, Query, Request, Response
from pydantic import Field

from aureole_daemon.api.backend import Backend, BackendArg
from aureole_daemon.api.filters import AnyCase, data_router, targets_named, words_named
from aureole_daemon.api.items import FrameDetail, FrameItem, FrameKind, file_of
from aureole_daemon.api.paging import Name, NightQuery, Page, RowId, read_page
from aureole_daemon.api.preview import preview_png
from aureole_daemon.products.fits import frame_as_fits
from aureole_daemon.storage.queries.details import frame_and_has_pixels, frame_columns
from aureole_daemon.storage.queries.pages import frames_page
from aureole_db.models import DERIVED_REASONS, StoredFrame
from aureole_retrieval.tau.gate import Reason

router = data_router()

_REASONS = {*get_args(Reason), *DERIVED_REASONS, "interrupted", "camera"}


class FrameQuery(NightQuery):
    """The filters of the list of frames."""

    kind: list[AnyCase[FrameKind]] = Field(
        ["aureole"], description="Only aureole frames are gated."
    )
    target: list[Name] | None = None
    accepted: list[bool] | None = Field(None, description="The gate's verdict.")
    reason: list[Name] | None = Field(None, description="Why the gate rejected it.")


@router.get("/frames", summary="Exposures, accepted and rejected")
async def list_frames(
    query: Annotated[FrameQuery, Query()], request: Request, backend: BackendArg
) -> Page[FrameItem]:
    wanted = query.model_dump(include={"kind", "accepted"})
    wanted["target"] = await backend.read(targets_named, "frame.target", query.target)
    wanted["reason"] = await backend.read(words_named, "frame.reason", query.reason, _REASONS)
    return await read_page(backend, request, query, FrameItem, frames_page, **wanted)


@router.get("/frames/{id}", summary="One frame")
async def get_frame(id: RowId, backend: BackendArg) -> FrameDetail:
    columns = await backend.read(frame_columns, id, FrameDetail.model_fields)
    if columns is None:
        raise _no_frame(id)
    return FrameDetail(**columns)


@router.get(
    "/frames/{id}/fits",
    summary="The frame as FITS",
    response_class=Response,
    responses=file_of("application/fits"),
)
async def get_frame_fits(id: RowId, backend: BackendArg) -> Response:
    """The stored frame, with a header that holds what `aureole retrieve` needs."""
    frame = await _frame_with_pixels(backend, id)
    content = await backend.off_loop_singly(lambda: frame_as_fits(backend.store, frame))
    name = f"aureole-{frame.time:%Y%m%dT%H%M%S}-{id}.fits"
    disposition = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, media_type="application/fits", headers=disposition)


@router.get(
    "/frames/{id}/preview",
    summary="The frame as a picture",
    response_class=Response,
    responses=file_of("image/png"),
)
async def get_frame_preview(id: RowId, backend: BackendArg) -> Response:
    """A PNG, stretched to show the aureole. An all-sky picture has the target marked."""
    frame = await _frame_with_pixels(backend, id)
    content = await backend.off_loop_singly(lambda: preview_png(backend.store, frame))
    if content is None:
        raise _no_pixels(id)
    return Response(content, media_type="image/png")


async def _frame_with_pixels(backend: Backend, frame_id: int) -> StoredFrame:
    found = await backend.read(frame_and_has_pixels, frame_id)
    if found is None:
        raise _no_frame(frame_id)
    frame, has_pixels = found
    if not has_pixels:
        raise _no_pixels(frame_id)
    return frame


def _no_frame(frame_id: int) -> HTTPException:
    return HTTPException(404, f"there is no frame {frame_id}")


def _no_pixels(frame_id: int) -> HTTPException:
    cause = "the exposure was aborted, or retention has removed them"
    return HTTPException(404, f"frame {frame_id} has no pixels: {cause}")
