"""What the mount says of itself, which need not be true."""

import math
from dataclasses import replace

from aureole_drivers.astrometry import SIDEREAL_DEG_PER_S, SkyPosition
from aureole_drivers.devices import MountState, PierSide
from aureole_simulators.devices.axes import side_of
from aureole_simulators.devices.base import LAG_S, World
from aureole_simulators.devices.camera import NONSENSE
from aureole_simulators.devices.drive import Drive

_WRONG_CLOCK_DEG = 15.0
_SLOW_CLOCK_DEG = 16 * 60 * SIDEREAL_DEG_PER_S


class Readout:
    """The controller's belief, passed through whichever lies are scripted."""

    def __init__(self, world: World, drive: Drive) -> None:
        self.site = world.sky.site
        self.hides_tracking = False
        self._world, self._drive, self._now_s = world, drive, world.sky.timeline.now_s
        self._frozen = self._lagging = self._fresh()
        self._lags_until_s = -math.inf
        world.faults.at_onset("mount", "stale_values", self._freeze)

    def state(self) -> MountState:
        state = self._frozen if self._has("stale_values") else self._current()
        if self._has("nonsense"):
            garbled = SkyPosition(NONSENSE, state.position.dec_deg)
            return replace(state, position=garbled, of_date=garbled)
        return state

    def clock_deg(self) -> float:
        """The sidereal time by which it chooses a side of the pier."""
        slow_deg = _SLOW_CLOCK_DEG if self._has("slow_clock") else 0
        return self._world.sky.sidereal_deg(self._now_s()) - slow_deg

    def sidereal_deg(self) -> float:
        error_deg = self.site.longitude_deg - self._world.sky.site.longitude_deg
        error_deg += _WRONG_CLOCK_DEG if self._has("wrong_clock") else 0
        return (self.clock_deg() + error_deg) % 360

    def lag(self, *, parked: bool, tracking: bool) -> None:
        """For a moment, show these flags and the present position, and no motion."""
        self._lagging = replace(self._fresh(), parked=parked, tracking=tracking, slewing=False)
        self._lags_until_s = self._now_s() + LAG_S / self._world.hardware.speed

    def catch_up(self) -> None:
        self._lags_until_s = -math.inf

    def _freeze(self) -> None:
        self._frozen = self._current()

    def _current(self) -> MountState:
        return self._lagging if self._now_s() < self._lags_until_s else self._fresh()

    def _fresh(self) -> MountState:
        leg = self._drive.leg()
        of_date = self._drive.axes.of_date(leg.angles_deg, leg.start_s)
        side = self._side(side_of(leg.angles_deg))
        if leg.parked and self._has("silent_when_parked"):
            of_date, side = SkyPosition(0.0, 0.0), None
        position = self._world.sky.epoch(leg.start_s).j2000(of_date)
        tracking = leg.tracking and not self.hides_tracking
        return MountState(
            position, tracking, leg.slewing, leg.parked, side, of_date, self.sidereal_deg()
        )

    def _side(self, believed: PierSide) -> PierSide | None:
        if self._has("no_side"):
            return None
        if self._has("stuck_side"):
            return "east"
        if self._has("reversed_side"):
            return "west" if believed == "east" else "east"
        return believed

    def _has(self, kind: str) -> bool:
        return self._world.faults.active("mount", kind) is not None
