"""The lists of the REST interface, a page at a time.

Each gives the columns that are in `names`, and one row more than the limit if there is a next page.
A filter lets any of its values pass, and everything if it is `None`.
"""

from collections.abc import Collection, Sequence
from dataclasses import asdict
from datetime import date
from typing import Any

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from aureole_daemon.storage.queries.counts import count_nights_in
from aureole_daemon.storage.queries.decimation import decimated_ids
from aureole_daemon.storage.queries.details import HAS_PIXELS
from aureole_daemon.storage.queries.result_parts import ResultPath, result_parts
from aureole_daemon.storage.queries.windows import (
    Order,
    Window,
    any_of,
    columns_of,
    from_cursor,
    matching,
    ordered,
    unindexed,
)
from aureole_db import Store
from aureole_db.models import (
    Calibration,
    Event,
    Night,
    Reading,
    Row,
    StoredFrame,
    StoredRetrieval,
    TauSample,
)

Rows = list[dict[str, Any]]
Filter = Collection[Any] | None


def tau_page(
    store: Store, names: Collection[str], window: Window, target: Filter, step_s: int | None
) -> Rows:
    """τ samples: all of them, or with `step_s` the first of each step of time."""
    if step_s is None:
        return _table_page(store, TauSample, names, window, target=target)
    with store.read() as session:
        ids = decimated_ids(window, target, step_s, session.get_bind().dialect.name)
        rows = select(*columns_of(TauSample, names)).where(TauSample.id.in_(ids))
        return _fetch(session, ordered(rows, TauSample, window.order), window.limit)


def frames_page(store: Store, names: Collection[str], window: Window, **wanted: Any) -> Rows:
    """Frames whose columns have the `wanted` values, each with `has_pixels`."""
    rows = select(*columns_of(StoredFrame, names)).add_columns(HAS_PIXELS)
    return _page(store, rows.where(*matching(StoredFrame, **wanted)), StoredFrame, window)


def retrievals_page(
    store: Store,
    names: Collection[str],
    window: Window,
    paths: Sequence[ResultPath],
    **wanted: Filter,
) -> Rows:
    """Retrievals whose columns have the `wanted` values, each with the `parts` of its result."""
    table = StoredRetrieval
    # The ids first, lest the database read the results of rows that it only sorts and drops.
    ids = from_cursor(select(table.id).where(*matching(table, **wanted)), table, window)
    with store.read() as session:
        rows = select(*columns_of(table, names), result_parts(session, paths))
        rows = rows.where(table.id.in_(ids.limit(window.limit + 1).correlate(None)))
        return _fetch(session, ordered(rows, table, window.order), window.limit)


def events_page(
    store: Store, names: Collection[str], window: Window, kind: Filter, level: Filter
) -> Rows:
    """Events of these kinds and levels."""
    rows = select(*columns_of(Event, names)).where(*matching(Event, kind=kind))
    if level and "info" in level:
        # Nearly all are, so the index on `level` would be the slow way to a rare `kind`.
        rows = rows.where(any_of(unindexed(Event.level), level))
    else:
        rows = rows.where(*matching(Event, level=level))
    return _page(store, rows, Event, window)


def calibrations_page(store: Store, names: Collection[str], window: Window, kind: Filter) -> Rows:
    """Calibrations of these kinds."""
    return _table_page(store, Calibration, names, window, kind=kind)


def readings_page(store: Store, names: Collection[str], window: Window, source: Filter) -> Rows:
    """The readings of these supporting instruments."""
    return _table_page(store, Reading, names, window, source=source)


def nights_page(
    store: Store,
    names: Collection[str],
    *,
    since: date | None,
    until: date | None,
    cursor: date | None,
    order: Order,
    limit: int,
) -> Rows:
    """Nights from `since` to before `until`, from `cursor` on. Those of the page have counts."""
    ascending = order == "asc"
    rows = select(*columns_of(Night, names))
    if since:
        rows = rows.where(Night.id >= str(since))
    if until:
        rows = rows.where(Night.id < str(until))
    if cursor:
        rows = rows.where(Night.id >= str(cursor) if ascending else Night.id <= str(cursor))
    with store.read() as session:
        found = _fetch(session, rows.order_by(Night.id if ascending else Night.id.desc()), limit)
        counts = count_nights_in(session, [row["id"] for row in found[:limit]])
    return [row | asdict(counts[row["id"]]) for row in found[:limit]] + found[limit:]


def _table_page(
    store: Store, table: type[Row], names: Collection[str], window: Window, **wanted: Any
) -> Rows:
    rows = select(*columns_of(table, names)).where(*matching(table, **wanted))
    return _page(store, rows, table, window)


def _page(store: Store, rows: Select[Any], table: type[Row], window: Window) -> Rows:
    with store.read() as session:
        return _fetch(session, from_cursor(rows, table, window), window.limit)


def _fetch(session: Session, rows: Select[Any], limit: int) -> Rows:
    result = session.connection().execute(rows.limit(limit + 1))
    names = tuple(result.keys())
    return [dict(zip(names, row, strict=True)) for row in result]
