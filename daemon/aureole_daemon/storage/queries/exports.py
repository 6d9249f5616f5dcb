"""Queries for the files that people are given. Those that yield hold one read until they end."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any

from sqlalchemy import Integer, bindparam, func, select

from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_db.models import Calibration, Event, Night, StoredFrame, StoredRetrieval, TauSample


def frames_to_export(store: Store, span: Span) -> Sequence[int]:
    """The ids of the span's frames that still have pixels."""
    query = select(StoredFrame.id).where(StoredFrame.pixels.has(), *span.of(StoredFrame))
    with store.read() as session:
        return session.scalars(query.order_by(StoredFrame.id)).all()


def days_with_data(store: Store, span: Span) -> list[date]:
    """The UTC days that the span's data touch."""
    days: set[date] = set()
    for table, last in ((TauSample, TauSample.time), (StoredRetrieval, StoredRetrieval.end_time)):
        ends = select(func.min(table.time), func.max(last)).where(*span.of(table))
        with store.read() as session:
            for first, final in session.execute(ends.group_by(table.night)):
                days |= {first.date(), final.date()}
    return sorted(days)


def table_rows(
    store: Store, table: type[TauSample | StoredFrame | StoredRetrieval | Event], span: Span
) -> Iterator[Any]:
    """The names of a table's columns, then the span's rows, each with its night's `simulated`.

    Of retrievals it gives the current ones, without their `result`.
    """
    columns = [c for c in table.__table__.columns if c.name not in ("result", "current")]
    query = select(*columns, Night.simulated).outerjoin(Night, Night.id == table.night)
    query = query.where(*span.of(table)).order_by(table.time, table.id)
    if table is StoredRetrieval:
        query = query.where(StoredRetrieval.current)
    with store.read() as session:
        rows = session.execute(query.execution_options(yield_per=1000))
        yield list(rows.keys())
        yield from rows


def current_retrievals(store: Store, span: Span) -> Iterator[tuple[StoredRetrieval, bool]]:
    """The span's current retrievals in order of time, and whether each one is simulated."""
    query = select(StoredRetrieval, Night.simulated).join(Night, Night.id == StoredRetrieval.night)
    query = query.where(StoredRetrieval.current, *span.of(StoredRetrieval))
    query = query.order_by(StoredRetrieval.time).execution_options(yield_per=100)
    with store.read() as session:
        yield from session.execute(query)


def retrievals_with_frames(
    store: Store, span: Span, kind: str
) -> Iterator[tuple[StoredRetrieval, StoredFrame]]:
    """The span's current retrievals, which the caller may change, each with its first frame."""
    query = (
        select(StoredRetrieval, StoredFrame)
        .where(StoredRetrieval.kind == kind, StoredRetrieval.current)
        .join(StoredFrame, StoredFrame.id == StoredRetrieval.frame_id)
        .where(*span.of(StoredRetrieval))
    )
    with store.read() as session:
        for row, frame in session.execute(query.execution_options(yield_per=100)):
            session.expunge(row)
            yield row, frame


def nights_and_calibrations(
    store: Store, nights: set[str], calibration_ids: Iterable[int]
) -> tuple[Sequence[Night], Sequence[Calibration]]:
    """The rows that a file names as its origin, each in order of id."""
    # Written into the query, since years of them are more than it may have parameters.
    ids = bindparam(
        "ids", list(set(calibration_ids)), Integer, expanding=True, literal_execute=True
    )
    used = select(Calibration).where(Calibration.id.in_(ids))
    with store.read() as session:
        rows = session.scalars(select(Night).where(Night.id.in_(nights)).order_by(Night.id)).all()
        return rows, session.scalars(used.order_by(Calibration.id)).all()
