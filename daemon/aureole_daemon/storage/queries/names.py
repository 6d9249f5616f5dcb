"""Which names a column holds, so that a filter can be told from a misspelling."""

from typing import Any, Literal
from weakref import WeakKeyDictionary

from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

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

_Scan = tuple[int | None, set[Any]]  # the last id that was read, and the names up to it
_scans: WeakKeyDictionary[Store, dict[str, _Scan]] = WeakKeyDictionary()


def stored_names(store: Store, column: NameColumn) -> list[str]:
    with store.read() as session:
        if column in _INDEXED:
            names = set(session.scalars(_hops(_INDEXED[column])))
        else:
            names = _scan(session, _SCANNED[column], _scans.setdefault(store, {}))
    return sorted(name for name in names if name is not None)


def _scan(session: Session, column: Any, earlier: dict[str, _Scan]) -> set[Any]:
    """Only the rows that are new since the last time."""
    row_id = column.class_.id
    last_id, names = earlier.get(str(column), (None, set()))
    newest_id, query = session.scalar(select(func.max(row_id))), select(column).distinct()
    names = names | set(session.scalars(query.where(row_id > last_id) if last_id else query))
    earlier[str(column)] = newest_id, names
    return names


def _hops(column: Any) -> Select[Any]:
    """One seek for each name, where DISTINCT would read every row."""
    walk = select(func.min(column).label("name")).cte("walk", recursive=True)
    following = select(func.min(column)).where(column > walk.c.name).scalar_subquery()
    return select(walk.union_all(select(following).where(walk.c.name.is_not(None))))
