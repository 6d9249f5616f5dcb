"""A roll-off roof, or a dome with its shutter."""

import math
from typing import Literal

from aureole_drivers.devices import DomeState, RoofState
from aureole_drivers.errors import DeviceRefused
from aureole_simulators.devices.axes import Axes
from aureole_simulators.devices.base import LAG_S, SimulatedDevice, World
from aureole_simulators.devices.dome import Dome
from aureole_simulators.devices.motor import Motion, Motor
from aureole_simulators.devices.travel import Travel
from aureole_simulators.records import Mover

Way = Literal["open", "close"]

_TRAVEL_S = 20.0
_OPENINGS = {"open": 1.0, "close": 0.0}
_ENDS = {"open": "open", "close": "closed"}


class SimulatedRoof(SimulatedDevice):
    """The roof's controller. It knows nothing of the mount, and will close on it.

    The async calls are the `Roof` Protocol. The servers use the `order_` calls behind them,
    which return at once, with the motion to wait for if there is one.
    """

    def __init__(self, world: World, axes: Axes) -> None:
        super().__init__(world, "roof")
        self.shutter = Travel(world, _OPENINGS["close"])
        self.turning_part = Dome(world, axes) if world.hardware.dome else None
        self.last_way: Way = "close"
        self._straining = Motor("roof", world.sky.timeline, lambda _: None)
        self._lagging: RoofState = "closed"
        self._lags_until_s = -math.inf
        self._frozen = self._current()
        world.faults.at_onset("roof", "stale_values", self._freeze)
        world.faults.at_onset("roof", "foreign_open", lambda: self.run("open", "other"))
        world.faults.at_onset("roof", "foreign_close", lambda: self.run("close", "other"))

    async def state(self) -> RoofState:
        await self._answer()
        return self.reported_state()

    async def open(self) -> None:
        await self._answer()
        motion = self.order_shutter("open")
        if self.turning_part and self.turning_part.parked:
            self.turning_part.unpark()
        await self._see_through(motion, self._stop_if_moving)

    async def close(self) -> None:
        await self._answer()
        await self.outcome(self.order_shutter("close"))

    async def stop(self) -> None:
        await self._answer()
        self.order_stop()

    async def dome(self) -> DomeState | None:
        await self._answer()
        return self.reported_dome()

    async def turn_dome(self, azimuth_deg: float) -> None:
        await self._answer()
        await self._see_through(self.order_turn(azimuth_deg), self._stop_if_moving)

    async def slave_dome(self, on: bool) -> None:
        await self._answer()
        self.order_slaving(on)

    async def park_dome(self) -> None:
        await self._answer()
        await self.outcome(self.order_dome_park())

    def order_shutter(self, way: Way) -> Motion | None:
        self._note(way)
        if self._is_lagging() and self._lagging == _ENDS[way]:
            return None  # it believes that it is there already
        if self.fault("toggle_button") and self.shutter.moving(self._now_s()):
            raise DeviceRefused(f"the roof is moving, and cannot {way} until it stands")
        before, motion = self._current()[0], self.run(way, "client")
        if not (motion and self.fault("early_answer")):
            return motion
        self._lagging = before
        self._lags_until_s = self._now_s() + LAG_S / self._world.hardware.speed
        return None

    def order_stop(self) -> None:
        self._note("stop")
        if self._is_lagging():
            return
        if self.moving or not self.fault("toggle_button"):
            self._halt()
        else:
            self.run("open" if self.last_way == "close" else "close", "client")

    def order_turn(self, azimuth_deg: float) -> Motion:
        return self._dome_for("turn_dome").turn(azimuth_deg)

    def order_slaving(self, on: bool) -> None:
        self._dome_for("slave_dome").slave(on)

    def order_dome_park(self) -> Motion | None:
        return self._dome_for("park_dome").park("client")

    def order_dome_unpark(self) -> None:
        self._dome_for("unpark_dome").unpark()

    def run(self, way: Way, by: Mover) -> Motion | None:
        """Start the motor, unless it is already going that way or has nowhere to go."""
        if (motion := self.shutter.motor.motion) and motion.kind == way:
            return motion
        self.shutter.stop()
        share = abs(_OPENINGS[way] - self.shutter.place(self._now_s()))
        if not (duration_s := share * _TRAVEL_S / self._world.hardware.speed):
            return None
        if self.fault("stuck_roof"):
            failure = f"the roof is stuck and did not {way}"
            return self._straining.start(way, by, duration_s, failure)
        self.last_way = way
        return self.shutter.start(way, by, _OPENINGS[way], duration_s)

    def reported_state(self) -> RoofState:
        return self._reported()[0]

    def reported_dome(self) -> DomeState | None:
        return self._reported()[1]

    def true_state(self, time_s: float) -> RoofState:
        """A roof that stands part way open is "unknown"."""
        if self.shutter.moving(time_s):
            return "moving"
        opening = self.shutter.place(time_s)
        return "open" if opening == 1 else "unknown" if opening else "closed"

    def opening(self, time_s: float) -> float:
        """The share of the light that reaches the telescope."""
        hidden = self.turning_part and not self.turning_part.shows_sky(time_s)
        return 0.0 if hidden else self.shutter.place(time_s)

    @property
    def moving(self) -> bool:
        now_s, dome = self._now_s(), self.turning_part
        return self.shutter.moving(now_s) or (dome is not None and dome.ring.moving(now_s))

    def set_powered(self, on: bool) -> None:
        super().set_powered(on)
        if not on:
            self._halt()

    def _halt(self) -> None:
        self.shutter.stop()
        self._straining.stop()
        if self.turning_part:
            self.turning_part.halt()

    def _stop_if_moving(self) -> None:
        if self.moving:
            self.order_stop()

    def _dome_for(self, command: str) -> Dome:
        self._note(command)
        if self.turning_part is None:
            raise DeviceRefused("the roof does not turn")
        return self.turning_part

    def _is_lagging(self) -> bool:
        return self._now_s() < self._lags_until_s

    def _freeze(self) -> None:
        self._frozen = self._current()

    def _reported(self) -> tuple[RoofState, DomeState | None]:
        return self._frozen if self.fault("stale_values") else self._current()

    def _current(self) -> tuple[RoofState, DomeState | None]:
        state = self._lagging if self._is_lagging() else self.true_state(self._now_s())
        return state, self.turning_part.state() if self.turning_part else None
