"""The τ stream as it was stored."""

from typing import Annotated

from fastapi import Query, Request
from pydantic import Field

from aureole_daemon.api.backend import BackendArg
from aureole_daemon.api.filters import data_router, targets_named
from aureole_daemon.api.items import TauItem
from aureole_daemon.api.paging import Name, NightQuery, Page, read_page
from aureole_daemon.storage.queries.pages import tau_page

router = data_router()


class TauQuery(NightQuery):
    """The filters of the list of τ samples, and its decimation."""

    target: list[Name] | None = None
    step_s: int | None = Field(
        None,
        ge=1,
        le=31 * 86400,
        description="Decimate: of each step of time, give only the sample that `order` puts first.",
    )


@router.get("/tau", summary="Optical depth, one sample a second")
async def list_tau(
    query: Annotated[TauQuery, Query()], request: Request, backend: BackendArg
) -> Page[TauItem]:
    target = await backend.read(targets_named, "tau.target", query.target)
    return await read_page(
        backend, request, query, TauItem, tau_page, target=target, step_s=query.step_s
    )
