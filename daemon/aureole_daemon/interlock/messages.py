"""What the state machine is told, and what it answers. Times in seconds are monotonic."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from aureole_daemon.interlock.pose import Pose
from aureole_drivers.astrometry import SkyPosition
from aureole_drivers.devices import Direction, DomeState, PierSide, RoofState

Part = Literal["mount", "roof", "dome"]
Action = Literal[
    "slew", "park", "unpark", "home", "sync", "guide", "halt", "stop_tracking",
    "open", "close", "stop_roof", "stop_opening",
    "turn", "slave", "unslave", "park_dome", "stop_dome",
]  # fmt: skip


@dataclass(frozen=True)
class Situation:
    """The world outside the mount and the roof, at one moment.

    `keep_shut` is why the observatory may not be open, if it may not. `bad_weather` is set when
    that reason is the weather, or a sensor that has fallen silent; `rain_seen` only when a sensor
    really reports bad weather.
    """

    now_s: float
    time: datetime
    keep_shut: str | None = None
    bad_weather: str | None = None
    rain_seen: bool = False
    daylight: bool = False
    hands_off: bool = False


@dataclass(frozen=True)
class MountReading:
    """What the mount said when it was asked. There is no `pose` if it gave a mere placeholder."""

    asked_s: float
    position: SkyPosition
    pose: Pose | None
    tracking: bool
    slewing: bool
    parked: bool
    side: PierSide | None = None
    can_park: bool = True
    can_find_home: bool = False

    @property
    def clock_error_deg(self) -> float:
        return self.pose.clock_error_deg if self.pose else 0.0


@dataclass(frozen=True)
class RoofReading:
    """What the roof, and its dome if it is one, said when it was asked."""

    asked_s: float
    state: RoofState
    dome: DomeState | None = None


@dataclass(frozen=True)
class Unreadable:
    """A device gave no answer, or an impossible one."""

    part: Part
    error: str


@dataclass(frozen=True)
class Ended:
    """The newest command to a part has returned. That proves nothing by itself."""

    part: Part
    error: str | None = None


@dataclass(frozen=True)
class Request:
    """What the night asks for. It stands until it is answered or withdrawn."""

    action: Literal["open", "slew", "park", "stop_tracking", "sync", "guide"]
    position: SkyPosition | None = None
    direction: Direction | None = None
    duration_s: float = 0.0


@dataclass(frozen=True)
class PowerCut:
    """Recovery is switching a device off and on."""

    part: Part


# `stop` halts everything; `wind_down` begins the last attempts to secure before the daemon ends.
Signal = Literal["tick", "withdraw", "stop", "clear_faults", "wind_down"]
Event = MountReading | RoofReading | Unreadable | Ended | Request | PowerCut | Signal


@dataclass(frozen=True)
class Command:
    """Something to send. It takes the place of whatever that part is still doing."""

    part: Part
    action: Action
    position: SkyPosition | None = None
    direction: Direction | None = None
    duration_s: float = 0.0
    azimuth_deg: float = 0.0


@dataclass(frozen=True)
class Answer:
    """The end of the request. `unreachable` blames the place asked for, and not a device."""

    refusal: str | None = None
    unreachable: bool = False


@dataclass(frozen=True)
class Note:
    """Something for the logbook."""

    kind: str
    message: str
    warning: bool = True


Output = Command | Answer | Note
