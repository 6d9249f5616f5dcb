"""Queries of stored frames, darks and flats among them."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import func, select

from aureole_db import Store
from aureole_db.models import StoredFrame, StoredRetrieval


def find_frame_by_id(store: Store, frame_id: int | None) -> StoredFrame | None:
    """The row of a frame that may not exist."""
    with store.read() as session:
        return None if frame_id is None else session.get(StoredFrame, frame_id)


def get_frame_row(store: Store, frame_id: int) -> StoredFrame:
    """The row of a frame that must exist, without its pixels."""
    with store.read() as session:
        return session.get_one(StoredFrame, frame_id)


def frames_of(store: Store, retrieval: StoredRetrieval | None) -> list[StoredFrame]:
    """The frames that a retrieval used, in the order in which it names them: masters last."""
    with store.read() as session:
        return [session.get_one(StoredFrame, i) for i in (retrieval.frame_ids if retrieval else ())]


def frames_at(store: Store, time: datetime, kind: str) -> Sequence[StoredFrame]:
    """The frames of a kind that began at that very time."""
    with store.read() as session:
        return session.scalars(select(StoredFrame).filter_by(kind=kind, time=time)).all()


def completed_frames_at(
    store: Store, time: datetime, kinds: Sequence[str]
) -> Sequence[StoredFrame]:
    """The frames of these kinds that began at that very time, and have or once had pixels."""
    query = select(StoredFrame).where(StoredFrame.kind.in_(kinds), StoredFrame.time == time)
    with store.read() as session:
        return session.scalars(query.where(StoredFrame.sha256.is_not(None))).all()


def latest_frame_times(store: Store, kinds: Sequence[str]) -> dict[str, datetime | None]:
    """When the newest frame of each kind began."""
    newest = select(func.max(StoredFrame.time))
    with store.read() as session:
        return {kind: session.scalar(newest.where(StoredFrame.kind == kind)) for kind in kinds}


def latest_wavelengths_nm(store: Store, frames: int) -> set[float]:
    """The wavelengths at which so many of the latest aureole frames were taken."""
    latest = select(StoredFrame.wavelength_nm).filter_by(kind="aureole")
    with store.read() as session:
        seen = session.scalars(latest.order_by(StoredFrame.time.desc()).limit(frames))
        return set(filter(None, seen))
