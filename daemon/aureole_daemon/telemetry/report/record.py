"""Everything that the store knows of one night."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aureole_daemon.core.errors import BadInput
from aureole_daemon.products.hours import Hours, add_up
from aureole_daemon.products.timeline import Timeline, read_timeline
from aureole_daemon.storage.queries.night_history import NightHistory, read_history
from aureole_daemon.telemetry.report.troubles import Alarm, read_alarms, read_devices_down
from aureole_db import Store
from aureole_db.models import Event, Night, StoredFrame, StoredRetrieval
from aureole_retrieval.arrays import Floats


@dataclass(frozen=True, eq=False)
class NightRecord:
    """Everything that the report tells of one night.

    `retrievals` are of single frames. Only `showpiece` has its `result` loaded.
    """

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
    with read_history(store) as history:
        return add_up(read_timeline(history, history.night(night)).spells)


def latest_begun_night(store: Store) -> str:
    """The id of the last night that has begun: by day, the daemon is already in the next."""
    with read_history(store) as history:
        nights = history.latest_nights(2)
        if not nights:
            raise BadInput("there is no night in this data folder yet")
        begun = (night for night in nights if read_timeline(history, night).spells)
        return next(begun, nights[0]).id


def read_record(store: Store, night_id: str) -> NightRecord:
    with read_history(store) as history:
        night = history.night(night_id)
        timeline = read_timeline(history, night)
        samples, results = history.samples(timeline.span), history.retrievals(night_id)
        return NightRecord(
            night=night,
            timeline=timeline,
            tau_time_s=np.array([sample.time.timestamp() for sample in samples]),
            tau=np.array([sample.tau for sample in samples], dtype=float),
            frames=history.aureole_frames(night_id),
            retrievals=[row for row in results if row.kind == "frame"],
            stacks=[row for row in results if row.kind == "stack"],
            showpiece=_showpiece(history, list(results)),
            alarms=read_alarms(history, timeline.span),
            devices_down=read_devices_down(history, timeline.span),
            warnings=history.warnings(night_id),
            provisional=any(row.provisional for row in results or samples),
        )


def with_ice(retrievals: list[StoredRetrieval]) -> list[StoredRetrieval]:
    return [row for row in retrievals if row.verdict == "ice" and row.area_weighted_diameter_um]


def _showpiece(history: NightHistory, retrievals: list[StoredRetrieval]) -> StoredRetrieval | None:
    """The longest stack; failing that, the frame of the median size."""
    icy = sorted(with_ice(retrievals), key=lambda row: row.area_weighted_diameter_um or 0)
    if not icy:
        return None
    stacks = (row for row in icy if row.kind == "stack")
    chosen = max(stacks, key=lambda row: row.end_time - row.time, default=icy[len(icy) // 2])
    history.load_result(chosen)
    return chosen
