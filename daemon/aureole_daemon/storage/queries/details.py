"""Single items of the REST interface. Each query gives `None` if there is no such row."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from aureole_daemon.storage.queries.windows import columns_of
from aureole_db import Store
from aureole_db.models import FramePixels, Night, StoredFrame, StoredRetrieval

HAS_PIXELS = exists().where(FramePixels.frame_id == StoredFrame.id).label("has_pixels")


def night_columns(store: Store, night: str, names: Collection[str]) -> dict[str, Any] | None:
    """The named columns of a night."""
    with store.read() as session:
        row = session.execute(select(*columns_of(Night, names)).where(Night.id == night)).first()
    return None if row is None else row._asdict()


def frame_columns(store: Store, frame_id: int, names: Collection[str]) -> dict[str, Any] | None:
    """The named columns of a frame, with `has_pixels`, `pending` and its current `retrieval_id`."""
    wanted = select(
        *columns_of(StoredFrame, names), HAS_PIXELS, StoredFrame.pending.label("pending")
    )
    wanted = wanted.where(StoredFrame.id == frame_id)
    with store.read() as session:
        if (row := session.execute(wanted).first()) is None:
            return None
        return row._asdict() | {"retrieval_id": _retrieval_of(session, frame_id)}


def frame_and_has_pixels(store: Store, frame_id: int) -> tuple[StoredFrame, bool] | None:
    """A frame's row, and whether its pixels are stored."""
    wanted = select(StoredFrame, HAS_PIXELS).where(StoredFrame.id == frame_id)
    with store.read() as session:
        return session.execute(wanted).first()


def retrieval_columns(
    store: Store, retrieval_id: int, names: Collection[str]
) -> dict[str, Any] | None:
    """The named columns of a retrieval, laid over the keys of its result."""
    wanted = select(*columns_of(StoredRetrieval, names), StoredRetrieval.result)
    with store.read() as session:
        row = session.execute(wanted.where(StoredRetrieval.id == retrieval_id)).first()
    if row is None:
        return None
    columns = row._asdict()
    return {**columns.pop("result"), **columns}


def _retrieval_of(session: Session, frame_id: int) -> int | None:
    # With `kind` in the WHERE, SQLite may take that index, and read every retrieval.
    versions = select(StoredRetrieval.id, StoredRetrieval.kind, StoredRetrieval.current)
    rows = session.execute(versions.where(StoredRetrieval.frame_id == frame_id))
    return max((row.id for row in rows if row.current and row.kind == "frame"), default=None)
