"""Queries of stored retrievals."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import func, select, update
from sqlalchemy.orm import defer

from aureole_db import Store
from aureole_db.models import StoredFrame, StoredRetrieval


def current_retrieval(store: Store, frame: StoredFrame, kind: str) -> StoredRetrieval | None:
    """The retrieval of that kind which starts with the frame, and has not been redone."""
    # The few rows of one frame are sifted here, lest the database choose the index on kind.
    with store.read() as session:
        rows = session.scalars(select(StoredRetrieval).filter_by(frame_id=frame.id))
        return next((row for row in rows if row.current and row.kind == kind), None)


def retrieval_result(store: Store, retrieval_id: int) -> dict[str, Any]:
    """The whole result of a retrieval that must exist."""
    with store.read() as session:
        return session.get_one(StoredRetrieval, retrieval_id).result


def highest_retrieval_id(store: Store) -> int:
    """The id of the last retrieval stored, or 0."""
    with store.read() as session:
        return session.scalar(select(func.max(StoredRetrieval.id))) or 0


def ice_retrievals_since(store: Store, since: datetime) -> Sequence[StoredRetrieval]:
    """The current single-frame retrievals of ice, in order of time, with no `result` loaded."""
    query = select(StoredRetrieval).filter_by(kind="frame", current=True, verdict="ice")
    query = query.where(StoredRetrieval.time >= since).options(defer(StoredRetrieval.result))
    with store.read() as session:
        return session.scalars(query.order_by(StoredRetrieval.time)).all()


def save_retrieval(store: Store, retrieval: StoredRetrieval) -> None:
    """Store a retrieval in place of the earlier one, and mark its frames as done.

    That is one transaction, so that a restart neither repeats nor skips the work.
    """
    done = {"pending": False} if retrieval.kind == "frame" else {"unstacked": False}
    with store.write() as session:
        first = session.get_one(StoredFrame, retrieval.frame_id)
        recalibrated = first.calibration_id not in (None, *retrieval.calibration_ids)
        if recalibrated or (retrieval.provisional and not first.provisional):
            retrieval.current = False  # calibrated during the fit: it waits to be done again
        else:
            earlier = update(StoredRetrieval).filter_by(frame_id=first.id, kind=retrieval.kind)
            session.execute(earlier.values(current=False))
            used = update(StoredFrame).where(StoredFrame.id.in_(retrieval.frame_ids))
            session.execute(used.values(**done))
        session.add(retrieval)
