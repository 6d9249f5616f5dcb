"""A mount and a roof in a few lines of kinematics, around the interlock's pure machine.

It shares no code with the simulators or with the interlock's geometry. The mount's position is
always told truly, if late; every flag and every answer may be a lie.
"""

import math
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from aureole_daemon.config.devices import MountConfig
from aureole_daemon.config.observing import SafetyConfig
from aureole_daemon.interlock import machine
from aureole_daemon.interlock.limits import PointingLimits
from aureole_daemon.interlock.messages import (
    Command,
    Ended,
    MountReading,
    RoofReading,
    Situation,
    Unreadable,
)
from aureole_daemon.interlock.pose import ParkPosition, Pose
from aureole_daemon.interlock.state import Rules, State
from aureole_drivers.astrometry import Site, SkyPosition, sidereal_time_deg, to_j2000, to_of_date

START = datetime(2026, 12, 10, 4, tzinfo=UTC)
SKY_DEG_S = 360 / 86164.0905
SLEW_DEG_S, ROOF_TRAVEL_S = 4.0, 10.0
LIMIT_DEG, LOWEST_DEG, PARK_TOLERANCE_DEG = 2.0, 20.0, 3.0


def wrapped(angle_deg):
    return (angle_deg + 180) % 360 - 180


@dataclass
class Lies:
    """`flags` are laid over what the mount says. `reach` is the share of a move that it makes."""

    flags: dict = field(default_factory=dict)
    reading_delay_s: int = 0
    start_delay_s: int = 0
    answers_at_once: bool = False
    answer_is_error: bool = False
    reach: float = 1.0
    flips: bool = True
    stops_tracking: bool = True
    link_is_up: bool = True
    clock_error_deg: float = 0.0


class ToySite:
    """The axes are the polar axis's turn from counterweight-down, and the telescope's angle from
    the pole, which is positive on the west side of the pier."""

    def __init__(self, latitude_deg=42.0, park_axes=(0.0, 0.0), park_is_known=True):
        self.site, self.hemisphere = Site(latitude_deg, -71.0), math.copysign(1, latitude_deg)
        self.now_s, self.lies, self.outside = 0.0, Lies(), {}
        self.park_axes = self.axes = park_axes
        self.parked, self.tracking, self.opening = True, False, 0.0
        self.mount_goal = self.roof_goal = self._latest = None
        self.pulse_ends_s = -1.0
        self.commands, self.said, self._later, self._running = [], [], [], {}
        safety = SafetyConfig(hour_angle_limit_deg=LIMIT_DEG, min_altitude_deg=LOWEST_DEG)
        mount = MountConfig(device="indi://localhost/mount", park_tolerance_deg=PARK_TOLERANCE_DEG)
        self.rules = Rules(PointingLimits(self.site, safety), mount)
        park = ParkPosition(*self._hour_angle_and_dec(), confirmed=True)
        self.state = State(park=park if park_is_known else None)

    @property
    def time(self):
        return START + timedelta(seconds=self.now_s)

    @property
    def from_park_deg(self):
        return max(abs(at - park) for at, park in zip(self.axes, self.park_axes, strict=True))

    @property
    def is_leaving_park(self):
        """On its way elsewhere, or about to start."""
        slew_is_coming = self._latest is not None and self._latest.action == "slew"
        return slew_is_coming or (self.mount_goal is not None and not self.mount_goal[1])

    def altitude_deg(self, axes):
        hour_angle, dec, latitude = map(
            math.radians, (*self._hour_angle_and_dec(axes), self.site.latitude_deg)
        )
        sine = math.sin(latitude) * math.sin(dec) + math.cos(latitude) * math.cos(dec) * math.cos(
            hour_angle
        )
        return math.degrees(math.asin(sine))

    def position_at(self, hour_angle_deg, dec_deg):
        ra_deg = (sidereal_time_deg(self.site, self.time) - hour_angle_deg) % 360
        return to_j2000(SkyPosition(ra_deg, dec_deg), self.time)

    def situation(self):
        return Situation(self.now_s, self.time, **self.outside)

    def tell(self, event):
        self.state, outputs = machine.step(self.state, self.rules, event, self.situation())
        for output in outputs:
            if isinstance(output, Command):
                self.on_command(output)
                self.commands.append(output)
                self._obey(output)
            else:
                self.said.append(output)

    def on_command(self, command):
        """For a test to check each command against the truth."""

    def run(self, seconds):
        for _ in range(seconds):
            self.now_s += 1
            self._move_on()
            due = [what for at_s, what in self._later if at_s <= self.now_s]
            self._later = [(at_s, what) for at_s, what in self._later if at_s > self.now_s]
            for what in due:
                what()
            self.now_s += 0.001
            self.tell("tick")
            self._read()

    def _after(self, delay_s, what):
        self._later.append((self.now_s + delay_s, what))

    def _hour_angle_and_dec(self, axes=None):
        polar_deg, from_pole_deg = axes or self.axes
        hour_angle_deg = wrapped(polar_deg + (-90 if from_pole_deg > 0 else 90))
        return hour_angle_deg, self.hemisphere * (90 - abs(from_pole_deg))

    def _read(self):
        state = (
            "moving"
            if self.roof_goal is not None
            else {0: "closed", 1: "open"}.get(self.opening, "unknown")
        )
        self.tell(RoofReading(self.now_s, state))
        if not self.lies.link_is_up:
            self.tell(Unreadable("mount", "the link is down"))
            return
        hour_angle_deg, dec_deg = self._hour_angle_and_dec()
        ra_deg = (sidereal_time_deg(self.site, self.time) - hour_angle_deg) % 360
        error_deg = self.lies.clock_error_deg
        flags = {
            "tracking": self.tracking,
            "slewing": self.mount_goal is not None,
            "parked": self.parked,
            "side": "west" if self.axes[1] > 0 else "east",
        }
        pose = Pose(ra_deg, dec_deg, wrapped(hour_angle_deg + error_deg), error_deg)
        position = to_j2000(SkyPosition(ra_deg, dec_deg), self.time)
        reading = MountReading(self.now_s, position, pose, **flags | self.lies.flags)
        if "reading" not in self._running:  # one at a time, as the interlock asks
            self._running["reading"] = reading
            deliver = lambda: self.tell(self._running.pop("reading"))  # noqa: E731
            self._after(
                self.lies.reading_delay_s, deliver
            ) if self.lies.reading_delay_s else deliver()

    def _move_on(self):
        if self.mount_goal:
            goal, parks = self.mount_goal
            self.axes = tuple(
                at + max(-SLEW_DEG_S, min(SLEW_DEG_S, to - at))
                for at, to in zip(self.axes, goal, strict=True)
            )
            if math.dist(self.axes, goal) < 1e-9:
                self.mount_goal, self.parked, self.tracking = None, parks, not parks
                self._end("mount")
        elif self.tracking:
            self.axes = self.axes[0] + SKY_DEG_S, self.axes[1]
        if self.roof_goal is not None:
            step = 1 / ROOF_TRAVEL_S
            self.opening = round(
                self.opening + max(-step, min(step, self.roof_goal - self.opening)), 6
            )
            if self.opening == self.roof_goal:
                self.roof_goal = None
                self._end("roof")

    def _end(self, part, command=None):
        if part in self._running and command in (None, self._running[part]):
            del self._running[part]
            self.tell(
                Ended(part, "it failed" if self.lies.answer_is_error and part == "mount" else None)
            )

    def _obey(self, command):
        part, action = command.part, command.action
        self._running[part] = command
        end = lambda: self._running.get(part) is command and self._end(part)  # noqa: E731
        if part == "roof":
            self.roof_goal = {"open": 1, "close": 0}.get(action)
            if self.roof_goal is None:
                self._after(0, end)
            return
        if action == "guide":
            self.pulse_ends_s = self.now_s + command.duration_s
            self._after(command.duration_s, end)
            return
        if self.lies.link_is_up:
            self._latest = command
            self._after(
                self.lies.start_delay_s * (action not in ("halt", "stop_tracking")),
                lambda: self._latest is command and self._begin(command, end),
            )
        if self.lies.answers_at_once or not self.lies.link_is_up:
            self._after(0, end)

    def _begin(self, command, end):
        action, self._latest = command.action, None
        if action in ("halt", "stop_tracking", "park"):
            self.tracking = self.tracking and not self.lies.stops_tracking
        if action == "halt":
            self.mount_goal = None
        elif action == "unpark":
            self.parked = False
        elif action in ("slew", "park") and not self.parked:
            goal = self.park_axes if action == "park" else self.axes_for(command.position)
            short = tuple(
                at + self.lies.reach * (to - at) for at, to in zip(self.axes, goal, strict=True)
            )
            self.mount_goal = short, action == "park"
            return
        end()

    def axes_for(self, position):
        of_date = to_of_date(position, self.time)
        hour_angle_deg = wrapped(sidereal_time_deg(self.site, self.time) - of_date.ra_deg)
        west = wrapped(hour_angle_deg + self.lies.clock_error_deg) < 0
        if not self.lies.flips and abs(self.axes[1]) > 1 and abs(hour_angle_deg) < LIMIT_DEG:
            west = self.axes[1] > 0
        from_pole_deg = 90 - self.hemisphere * of_date.dec_deg
        goal = (
            wrapped(hour_angle_deg + (90 if west else -90)),
            from_pole_deg if west else -from_pole_deg,
        )
        travel_s = max(abs(to - at) for at, to in zip(self.axes, goal, strict=True)) / SLEW_DEG_S
        return goal[0] + SKY_DEG_S * math.ceil(travel_s), goal[1]
