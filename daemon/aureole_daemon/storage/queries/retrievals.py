"""Queries of stored retrievals."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import select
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


def latest_settings(store: Store) -> dict[str, Any]:
    """The settings of the last retrieval stored, if there is one."""
    query = select(StoredRetrieval.settings).order_by(StoredRetrieval.id.desc()).limit(1)
    with store.read() as session:
        return session.scalar(query) or {}


def ice_retrievals_since(store: Store, since: datetime) -> Sequence[StoredRetrieval]:
    """The current single-frame retrievals of ice, in order of time, with no `result` loaded."""
    query = select(StoredRetrieval).filter_by(kind="frame", current=True, verdict="ice")
    query = query.where(StoredRetrieval.time >= since).options(defer(StoredRetrieval.result))
    with store.read() as session:
        return session.scalars(query.order_by(StoredRetrieval.time)).all()
