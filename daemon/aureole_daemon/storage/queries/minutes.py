"""What the store holds of a stretch of time, summed up by the minute where that is much."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import JSON, Label, Text, case, cast, func, literal_column, select, type_coerce
from sqlalchemy.orm import Session
from sqlalchemy.types import NullType

from aureole_daemon.storage.queries.result_parts import ResultPath, result_parts
from aureole_daemon.storage.queries.windows import within
from aureole_db import Store
from aureole_db.models import Event, Reading, StoredFrame, StoredRetrieval, TauSample

_Interval = tuple[datetime, datetime]


class SampleSums(NamedTuple):
    """One minute of the τ stream. `lost` counts pictures that showed no star.

    `last` has the `target`, `airmass`, `s0`, `provisional` and `imported_s0` of the sample
    that was stored last.
    """

    minute: Any
    good: int
    lost: int
    tau: float | None
    tau_squared: float | None
    airmass: float | None
    last: Any


def samples_by_minute(store: Store, span: _Interval) -> list[SampleSums]:
    """The minutes that have samples. The span begins and ends on whole minutes."""
    table = TauSample
    # A camera that fails gives a lost sample too, but one with no exposure.
    lost = (table.flag == "lost") & table.exposure_s.is_not(None)
    means = (func.avg(each) for each in (table.tau, table.tau * table.tau, table.airmass))
    sums = [func.count(table.tau), func.count(case((lost, 1))), *means, func.max(table.id)]
    with store.read() as session:
        in_sqlite = session.get_bind().dialect.name == "sqlite"
        rows = (_sums_by_seeking if in_sqlite else _sums_by_grouping)(session, span, sums)
        kept = (
            table.target,
            table.airmass,
            table.s0,
            table.provisional,
            table.imported_s0,
        )
        lasts = select(table.id, *kept).where(table.id.in_([row[-1] for row in rows]))
        by_id = {last.id: last for last in session.connection().execute(lasts).all()}
    return [SampleSums._make((*row[:-1], by_id[row[-1]])) for row in rows]


def _sums_by_grouping(session: Session, span: _Interval, sums: list[Any]) -> Sequence[Any]:
    minute = _minute_of(session, TauSample.time)
    rows = select(minute, *sums).where(*within(TauSample, *span)).group_by(minute)
    return session.connection().execute(rows).all()


def _sums_by_seeking(session: Session, span: _Interval, sums: list[Any]) -> Sequence[Any]:
    """To group the samples SQLite would sort them, which takes three times as long."""

    def first_minute_from(start: Any) -> Any:
        first = select(func.substr(func.min(TauSample.time), 1, 16))
        return first.where(*within(TauSample, start, span[1])).scalar_subquery()

    walk = select(first_minute_from(span[0]).label("minute")).cte("walk", recursive=True)
    # Times are text, and no second is the 61st.
    following = first_minute_from(walk.c.minute.concat(":61"))
    walk = walk.union_all(select(following).where(walk.c.minute.is_not(None)))
    inside = within(TauSample, walk.c.minute, walk.c.minute.concat(":61"))
    summed = select(func.json_array(*sums, type_=JSON)).where(*inside).scalar_subquery()
    rows = select(walk.c.minute, summed).where(walk.c.minute.is_not(None))
    return [(minute, *values) for minute, values in session.connection().execute(rows).all()]


def frame_retrievals(store: Store, span: _Interval) -> Sequence[Any]:
    """The current retrievals of single frames in order of time, with their `frame_flags`.

    A year has many, so the times are left for numpy to read, and the flags are JSON text.
    """
    table = StoredRetrieval
    with store.read() as session:
        rows = select(
            *(type_coerce(at, NullType).label(at.key) for at in (table.time, table.end_time)),
            *(table.id, table.target, table.verdict, cast(table.flags, Text).label("flags")),
            *(table.provisional, table.tau, table.airmass),
            *(table.area_weighted_diameter_um, table.area_weighted_diameter_sigma_um),
            cast(StoredFrame.flags, Text).label("frame_flags"),
        )
        rows = rows.join(StoredFrame, StoredFrame.id == table.frame_id)
        rows = rows.where(table.kind == "frame", table.current, *within(table, *span))
        return session.connection().execute(rows.order_by(table.time)).all()


def parts_by_id(
    store: Store, ids: Collection[int], paths: Sequence[ResultPath]
) -> dict[int, list[Any]]:
    """What the results of these retrievals hold at the paths."""
    with store.read() as session:
        rows = select(StoredRetrieval.id, result_parts(session, paths))
        return dict(session.connection().execute(rows.where(StoredRetrieval.id.in_(ids))).all())


def cloud_bases_by_minute(store: Store, span: _Interval) -> Sequence[Any]:
    """Each `minute` in which the ceilometer reported, with its lowest `base_m` if it saw cloud."""
    with store.read() as session:
        minute = _minute_of(session, Reading.time)
        lowest = func.min(Reading.values["cloud_base_m"].as_float()).label("base_m")
        rows = select(minute, lowest).where(Reading.source == "ceilometer", *within(Reading, *span))
        return session.connection().execute(rows.group_by(minute)).all()


def weather_readings(store: Store, span: _Interval) -> Sequence[Any]:
    """The `minute` and the `values` of each of the weather stations' readings, in order of time."""
    with store.read() as session:
        rows = select(_minute_of(session, Reading.time), Reading.values)
        rows = rows.where(Reading.source == "weather", *within(Reading, *span))
        return session.connection().execute(rows.order_by(Reading.time)).all()


def alarms_and_starts(store: Store, keys: Collection[str]) -> Sequence[Event]:
    """Each raising and clearing of these alarms, and each start of the daemon, in order of time."""
    alarm = Event.kind.in_(("alarm", "all_clear")) & Event.details["key"].as_string().in_(keys)
    events = select(Event).where(alarm | (Event.kind == "start")).order_by(Event.time, Event.id)
    with store.read() as session:
        return session.scalars(events).all()


def _minute_of(session: Session, time: Any) -> Label[Any]:
    """The start of the minute in UTC, as text or as a time with no zone. numpy reads either."""
    if session.get_bind().dialect.name == "sqlite":
        return func.substr(time, literal_column("1"), literal_column("16")).label("minute")
    return func.date_trunc(literal_column("'minute'"), time).label("minute")
