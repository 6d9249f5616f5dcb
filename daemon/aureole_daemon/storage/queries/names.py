"""Which names a column holds, so that a filter can be told from a misspelling."""

from typing import Any, Literal

from sqlalchemy import Select, func, select

from aureole_db import Store
from aureole_db.models import Calibration, Event, StoredFrame, StoredRetrieval, TauSample

NameColumn = Literal[
    "tau.target",
    "frame.target",
    "retrieval.target",
    "frame.reason",
    "event.kind",
    "calibration.kind",
]

# An index begins with each of these.
_INDEXED = {
    "tau.target": TauSample.target,
    "event.kind": Event.kind,
    "calibration.kind": Calibration.kind,
}
_SCANNED = {
    "frame.target": StoredFrame.target,
    "frame.reason": StoredFrame.reason,
    "retrieval.target": StoredRetrieval.target,
}


def stored_names(store: Store, column: NameColumn) -> list[str]:
    query = _hops(_INDEXED[column]) if column in _INDEXED else select(_SCANNED[column]).distinct()
    with store.read() as session:
        return [name for name in session.scalars(query) if name is not None]


def _hops(column: Any) -> Select[Any]:
    """One seek for each name, where DISTINCT would read every row."""
    walk = select(func.min(column).label("name")).cte("walk", recursive=True)
    following = select(func.min(column)).where(column > walk.c.name).scalar_subquery()
    return select(walk.union_all(select(following).where(walk.c.name.is_not(None))))
