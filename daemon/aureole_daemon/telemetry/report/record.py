"""Everything that the store knows of one night."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session, defer

from aureole_daemon.core.errors import BadInput
from aureole_daemon.telemetry.report.hours import Hours, add_up
from aureole_daemon.telemetry.report.timeline import Timeline, read_timeline
from aureole_daemon.telemetry.report.troubles import Alarm, read_alarms, read_devices_down
from aureole_db import Store
from aureole_db.models import Event, Night, StoredFrame, StoredRetrieval, TauSample
from aureole_retrieval.arrays import Floats


@dataclass(frozen=True, eq=False)
class NightRecord:
    """`retrievals` are of single frames. Only `showpiece` has its `result` loaded."""

    night: Night
    timeline: Timeline
    tau_time_s: Floats
    tau: Floats
    frames: list[StoredFrame]
    retrievals: list[StoredRetrieval]
    stacks: list[StoredRetrieval]
    showpiece: StoredRetrieval | None
    alarms: list[Alarm]
    devices_down: dict[str, Event]
    warnings: list[Event]
    provisional: bool

    @cached_property
    def hours(self) -> Hours:
        return add_up(self.timeline.spells)


def hours_of(store: Store, night: str) -> Hours:
    with store.read() as session:
        return add_up(read_timeline(session, _night(session, night)).spells)


def latest_night(store: Store) -> str:
    """The last one that has begun: by day, the daemon is already in the next."""
    with store.read() as session:
        nights = session.scalars(select(Night).order_by(Night.id.desc()).limit(2)).all()
        if not nights:
            raise BadInput("there is no night in this data folder yet")
        begun = (night for night in nights if read_timeline(session, night).spells)
        return next(begun, nights[0]).id


def read_record(store: Store, night_id: str) -> NightRecord:
    with store.read() as session:
        night = _night(session, night_id)
        timeline = read_timeline(session, night)
        samples = session.execute(
            select(TauSample.time, TauSample.tau, TauSample.provisional)
            .where(TauSample.time.between(*timeline.span), TauSample.tau.is_not(None))
            .order_by(TauSample.time)
        ).all()
        frames = session.scalars(select(StoredFrame).filter_by(night=night_id, kind="aureole"))
        results = session.scalars(
            select(StoredRetrieval)
            .options(defer(StoredRetrieval.result))
            .filter_by(night=night_id, current=True)
            .order_by(StoredRetrieval.time)
        ).all()
        warnings = select(Event).filter_by(night=night_id, level="warning").order_by(Event.time)
        return NightRecord(
            night=night,
            timeline=timeline,
            tau_time_s=np.array([sample.time.timestamp() for sample in samples]),
            tau=np.array([sample.tau for sample in samples], dtype=float),
            frames=list(frames),
            retrievals=[row for row in results if row.kind == "frame"],
            stacks=[row for row in results if row.kind == "stack"],
            showpiece=_showpiece(session, list(results)),
            alarms=read_alarms(session, timeline.span),
            devices_down=read_devices_down(session, timeline.span),
            warnings=list(session.scalars(warnings)),
            provisional=any(row.provisional for row in results or samples),
        )


def _night(session: Session, night_id: str) -> Night:
    if night := session.get(Night, night_id):
        return night
    first, last = session.execute(select(func.min(Night.id), func.max(Night.id))).one()
    held = f"the nights run from {first} to {last}" if first else "there are none yet"
    raise BadInput(f"there is no night {night_id}; {held}")


def with_ice(retrievals: list[StoredRetrieval]) -> list[StoredRetrieval]:
    return [row for row in retrievals if row.verdict == "ice" and row.area_weighted_diameter_um]


def _showpiece(session: Session, retrievals: list[StoredRetrieval]) -> StoredRetrieval | None:
    """The longest stack; failing that, the frame of the median size."""
    icy = sorted(with_ice(retrievals), key=lambda row: row.area_weighted_diameter_um or 0)
    if not icy:
        return None
    stacks = (row for row in icy if row.kind == "stack")
    chosen = max(stacks, key=lambda row: row.end_time - row.time, default=icy[len(icy) // 2])
    session.refresh(chosen, ["result"])
    return chosen
