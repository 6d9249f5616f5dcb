"""The part of a dome that turns."""

import asyncio
import math

from aureole_drivers.astrometry import wrap_deg
from aureole_drivers.devices import DomeState
from aureole_drivers.errors import DeviceRefused
from aureole_simulators.devices.axes import Axes
from aureole_simulators.devices.base import World
from aureole_simulators.devices.motor import Motion
from aureole_simulators.devices.slit import DOME
from aureole_simulators.devices.travel import Travel
from aureole_simulators.records import Mover

PARK_AZIMUTH_DEG = 90.0
_TURN_DEG_S = 3.0
_FOLLOW_EVERY_S = 3.0
_FOLLOW_BEYOND_DEG = 2.0


class Dome:
    """Carries the slit round, when told to or, while slaved, after the mount.

    Its own slaving goes by where the mount believes it points, and waits for a slew to end.
    """

    def __init__(self, world: World, axes: Axes) -> None:
        self.ring = Travel(world, PARK_AZIMUTH_DEG)
        self.slaved = False
        self._world, self._axes, self._now_s = world, axes, world.sky.timeline.now_s
        self._parked_from_s = 0.0
        self._next_look: asyncio.Handle | None = None

    def state(self) -> DomeState:
        now_s = self._now_s()
        return DomeState(
            azimuth_deg=self.ring.place(now_s) % 360,
            moving=self.ring.moving(now_s),
            parked=self.parked,
            slaved=self.slaved,
            can_park=True,
            can_slave=self._world.hardware.dome_slaves,
        )

    @property
    def parked(self) -> bool:
        return self._now_s() >= self._parked_from_s

    def shows_sky(self, time_s: float) -> bool:
        """Whether the true line of sight passes through the slit."""
        crossing_m = self._crossing_m(self._axes.at(time_s).true_angles_deg)
        return DOME.passes(crossing_m, self.ring.place(time_s))

    def turn(self, azimuth_deg: float) -> Motion:
        if not math.isfinite(azimuth_deg):
            raise DeviceRefused(f"the dome cannot turn to an azimuth of {azimuth_deg}")
        if self.parked or self.slaved:
            raise DeviceRefused(f"the dome is {'parked' if self.parked else 'slaved'}")
        return self._start("turn", "client", azimuth_deg)

    def park(self, by: Mover) -> Motion | None:
        self.slave(False)
        if self.parked:
            return None
        motion = self._start("park", by, PARK_AZIMUTH_DEG)
        self._parked_from_s = motion.end_s
        return motion

    def unpark(self) -> None:
        self._parked_from_s = math.inf

    def slave(self, on: bool) -> None:
        if on and not self._world.hardware.dome_slaves:
            raise DeviceRefused("the dome cannot follow the mount by itself")
        if self._next_look:
            self._next_look.cancel()
        self.slaved = on
        if on:
            self._look_later()

    def halt(self) -> None:
        """Slaving ends too, or the dome would start again."""
        self.slave(False)
        if not self.parked:
            self.unpark()  # a park under way will not arrive
        self.ring.stop()

    def _look_later(self) -> None:
        wait_s = _FOLLOW_EVERY_S / self._world.hardware.speed
        self._next_look = self._world.sky.timeline.call_later(wait_s, self._follow)

    def _follow(self) -> None:
        self._look_later()
        leg = self._axes.at(self._now_s())
        if self.parked or self.ring.motor.motion or leg.slewing or leg.parked:
            return
        east_m, north_m, _ = self._crossing_m(leg.angles_deg)
        azimuth_deg = math.degrees(math.atan2(east_m, north_m))
        if abs(wrap_deg(azimuth_deg - self.ring.place(leg.start_s))) > _FOLLOW_BEYOND_DEG:
            self._start("follow", "other", azimuth_deg)

    def _start(self, kind: str, by: Mover, azimuth_deg: float) -> Motion:
        self.unpark()
        here_deg = self.ring.place(self._now_s())
        way_deg = wrap_deg(azimuth_deg - here_deg)
        duration_s = abs(way_deg) / _TURN_DEG_S / self._world.hardware.speed
        return self.ring.start(kind, by, here_deg + way_deg, duration_s)

    def _crossing_m(self, angles_deg: complex) -> tuple[float, float, float]:
        latitude_deg = self._world.sky.site.latitude_deg
        return DOME.crossing_m(latitude_deg, angles_deg.real, *self._axes.aim(angles_deg))
