"""Everything that the interlock believes. Values only: the rules are in the modules beside it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

from aureole_daemon.config import Config
from aureole_daemon.config.devices import MountConfig
from aureole_daemon.interlock.dome_geometry import DomeGeometry
from aureole_daemon.interlock.faults import FaultKind, Latch, Tries
from aureole_daemon.interlock.horizon import Horizon
from aureole_daemon.interlock.limits import PointingLimits, Room
from aureole_daemon.interlock.messages import (
    Command,
    MountReading,
    Note,
    Output,
    Request,
    RoofReading,
)
from aureole_daemon.interlock.pose import ParkPosition, Pose
from aureole_drivers.astrometry import SkyPosition
from aureole_drivers.devices import PierSide, RoofState

NEVER_S = -math.inf
# A reading that is older than this is no ground for starting anything.
FRESH_S = 15.0

Travel = Literal["slew", "park", "other"]
SideReports = Literal["auto", "as_reported", "reversed", "ignored"]


@dataclass(frozen=True)
class Rules:
    """The site as it is configured. Without `moves_roof`, the roof is watched but left alone."""

    limits: PointingLimits
    mount: MountConfig
    has_roof: bool = True
    moves_roof: bool = True
    dome: DomeGeometry = field(default_factory=DomeGeometry)

    @classmethod
    def of(
        cls, config: Config, horizon: Horizon | None, *, has_roof: bool, moves_roof: bool = True
    ) -> Self:
        limits = PointingLimits(config.site.place, config.safety, horizon)
        dome = DomeGeometry.of(config.roof) if config.roof else DomeGeometry()
        return cls(limits, config.mount, has_roof, moves_roof, dome)

    @property
    def roof_clears(self) -> bool:
        """Whether the roof and the mount may move without regard to each other."""
        return not self.has_roof or self.limits.config.roof_clears_mount


@dataclass(frozen=True)
class Move:
    """A command whose outcome has yet to be seen. `ended_s` is when the call returned."""

    command: Command
    began_s: float
    ended_s: float = math.inf
    error: str | None = None
    start: Pose | None = None
    start_side: PierSide | None = None  # none at the pole
    from_park: bool = False
    roof_start: RoofState | None = None
    passed_pole: bool = False
    most_room: Room | None = None  # that a slew has had so far
    arrived: bool = False

    @property
    def running(self) -> bool:
        return self.ended_s == math.inf


@dataclass(frozen=True)
class Sighting:
    """Where the mount was last seen, and the travel that may have taken it on since."""

    pose: Pose
    at_s: float
    travel: Travel | None = None
    ends_dec_deg: tuple[float, float] | None = None  # of that travel, where both are known


@dataclass(frozen=True)
class Link:
    """How a device has been answering. `steady_since_s` is when it last came back."""

    heard_s: float = NEVER_S
    steady_since_s: float = math.inf
    failing_since_s: float = math.inf
    error: str = "it has not answered yet"


@dataclass(frozen=True)
class MountBelief:
    """What is known of the mount. `reading` is `None` from a command until one made after it."""

    link: Link = field(default_factory=Link)
    reading: MountReading | None = None
    seen: Sighting | None = None
    outage: bool = True  # since `seen`
    still_since_s: float = math.inf
    move: Move | None = None
    void_until_s: float = NEVER_S
    pulse_ends_s: float = NEVER_S
    # The reading that proved it parked. It lapses at any command, or any sign of motion.
    parked: MountReading | None = None
    reparking: bool = False
    shows_time_when_parked: bool = False
    noisy_at_pole: bool = False
    pole_rate_deg_s: float = 0.0
    spun_at_pole: bool = False  # so its hour angle, good to half a turn there, proves nothing
    tracking: bool = False  # as last heard, by its flag or by its right ascension
    ra_mark: tuple[float, float] | None = None  # a right ascension, and since when it has stood
    tracked_at: Pose | None = None
    tracked_position: SkyPosition | None = None
    # Where our last slew ended, while the mount is meant to be tracking there.
    aim: SkyPosition | None = None
    aimed_s: float = NEVER_S
    sides: frozenset[PierSide] = frozenset()  # that our last slew may have left it on
    side: PierSide | None = None  # the likeliest, traced through each move
    is_german: bool = False  # it has reported a side; one that never does may be a fork
    limit: str | None = None
    flip_due: bool = False
    must_halt: bool = False
    must_park: bool = False

    def fresh(self, now_s: float) -> MountReading | None:
        reading = self.reading
        return reading if reading and now_s - reading.asked_s < FRESH_S else None


@dataclass(frozen=True)
class RoofBelief:
    """What is known of the roof. It has `settled` once it has said the same for some seconds, and
    `left` is where it had settled before it said otherwise with no command of ours."""

    link: Link = field(default_factory=Link)
    reading: RoofReading | None = None
    same_since_s: float = math.inf
    settled: RoofState | None = None
    left: RoofState | None = None
    left_s: float = NEVER_S
    move: Move | None = None
    void_until_s: float = NEVER_S
    must_stop: bool = False
    doubted: RoofState | None = None  # what it went on saying when it was told to leave there
    seen_moving: bool = False  # since it was last told to open or close
    aborted_s: float = NEVER_S  # while the roof itself stood, for the sake of its dome

    def fresh(self, now_s: float) -> RoofReading | None:
        reading = self.reading
        return reading if reading and now_s - reading.asked_s < FRESH_S else None


@dataclass(frozen=True)
class DomeBelief:
    """What is known of a dome's turning. `ready_for_deg` is where the slit was last in place."""

    move: Move | None = None
    moved_s: float = NEVER_S
    void_until_s: float = NEVER_S
    must_stop: bool = False
    driver_failed: bool = False
    ready_for_deg: float | None = None


@dataclass(frozen=True)
class SideRecord:
    """What slews have shown of the pier side that the mount reports."""

    finding: SideReports = "auto"
    wrong_from_park: frozenset[PierSide] = frozenset()
    misses: Mapping[PierSide, Tries] = field(default_factory=dict)


@dataclass(frozen=True)
class Pending:
    """The request that stands, and how far it has come."""

    request: Request
    asked_s: float
    sent: bool = False
    by_way_of_park: bool = False


@dataclass(frozen=True)
class State:
    """The whole of it. `outputs` collects what one step has to say."""

    mount: MountBelief = field(default_factory=MountBelief)
    roof: RoofBelief = field(default_factory=RoofBelief)
    dome: DomeBelief = field(default_factory=DomeBelief)
    side_record: SideRecord = field(default_factory=SideRecord)
    park: ParkPosition | None = None
    # What our syncs have added to the mount's coordinates, and so perhaps to its park position.
    synced_deg: tuple[float, float] = (0.0, 0.0)
    left_parked: bool = False  # by the last run, until the mount is heard from
    excusable_until_s: float = NEVER_S  # see `restart`
    faults: Mapping[FaultKind, Latch] = field(default_factory=dict)
    tries: Mapping[FaultKind, Tries] = field(default_factory=dict)
    pending: Pending | None = None
    stop_until_s: float = NEVER_S
    winding_down_s: float = math.inf
    exposed_since_s: float = math.inf
    exposed: bool = False
    commanded_s: float = NEVER_S
    outputs: tuple[Output, ...] = ()

    def with_mount(self, **changes: Any) -> Self:
        return replace(self, mount=replace(self.mount, **changes))

    def with_roof(self, **changes: Any) -> Self:
        return replace(self, roof=replace(self.roof, **changes))

    def with_dome(self, **changes: Any) -> Self:
        return replace(self, dome=replace(self.dome, **changes))

    def saying(self, output: Output) -> Self:
        return replace(self, outputs=(*self.outputs, output))

    def latching(self, kind: FaultKind, problem: str, now_s: float) -> Self:
        if kind in self.faults:
            return self
        return replace(self, faults={**self.faults, kind: Latch(problem, now_s)})

    def without_fault(self, kind: FaultKind) -> Self:
        return replace(self, faults={k: v for k, v in self.faults.items() if k != kind})

    def failed(self, kind: FaultKind, error: str, now_s: float) -> Self:
        """Count a failed try. The last one allowed latches the fault."""
        tries = self.tries.get(kind, Tries()).after(error, now_s)
        counted = replace(self, tries={**self.tries, kind: tries})
        if tries.used_up:
            return counted.latching(kind, tries.problem(kind), now_s)
        return counted.saying(Note("motion", tries.problem(kind)))

    def succeeded(self, *kinds: FaultKind) -> Self:
        return replace(self, tries={k: v for k, v in self.tries.items() if k not in kinds})

    def may_try(self, kind: FaultKind, now_s: float) -> bool:
        tries = self.tries.get(kind)
        return kind not in self.faults and (tries is None or tries.is_due(now_s))
