"""Queries of the frames that wait for a retrieval or for a stack."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import func, select, update

from aureole_db import Store
from aureole_db.models import StoredFrame


def count_pending(store: Store) -> int:
    """How many frames wait for a retrieval."""
    with store.read() as session:
        return session.scalar(select(func.count(StoredFrame.id)).filter_by(pending=True)) or 0


def newest_pending_frame(store: Store) -> StoredFrame | None:
    """The frame to retrieve next: after a long backlog, tonight's results should not wait."""
    query = select(StoredFrame).filter_by(pending=True).order_by(StoredFrame.id.desc())
    with store.read() as session:
        return session.scalars(query.limit(1)).first()


def oldest_unstacked_frames(store: Store, most: int) -> Sequence[StoredFrame]:
    """The frames not yet offered to a stack, oldest first."""
    query = select(StoredFrame).filter_by(unstacked=True).order_by(StoredFrame.id)
    with store.read() as session:
        return session.scalars(query.limit(most)).all()


def short_frames_between(
    store: Store, start: datetime, end: datetime, tau_min: float, tau_max: float
) -> Sequence[StoredFrame]:
    """The short exposures within those times and optical depths that still have pixels."""
    query = select(StoredFrame).where(
        StoredFrame.kind == "short",
        StoredFrame.time.between(start, end),
        StoredFrame.tau.between(tau_min, tau_max),
        StoredFrame.pixel_bytes.is_not(None),
    )
    with store.read() as session:
        return session.scalars(query).all()


def mark_frames(store: Store, rows: Sequence[StoredFrame], **values: Any) -> None:
    """Set these columns on each frame whose calibration is still as it was read."""
    with store.write() as session:
        for row in rows:
            # A frame that was calibrated meanwhile is to be done again.
            as_read = update(StoredFrame).filter_by(
                id=row.id, provisional=row.provisional, calibration_id=row.calibration_id
            )
            session.execute(as_read.values(**values))
