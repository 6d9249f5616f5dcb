"""An INDI roll-off roof, or a dome with its shutter."""

from aureole_drivers.adapting.motion import Guard, Interruptions, stopped_if_cancelled
from aureole_drivers.devices import DomeState, RoofState
from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_drivers.indi.device import IndiDevice
from aureole_drivers.indi.dome import Dome
from aureole_drivers.indi.roof_motion import (
    AZIMUTH,
    LIGHTS,
    MOTION,
    PARK,
    SHUTTER,
    SWITCHES,
    RoofMotion,
)

_SETTLE_S = 5.0
_BLINK_S = 1.0


class IndiRoof(IndiDevice):
    """Opens, closes and stops a roof or a shutter, and passes the turning on to `Dome`."""

    async def connect(self) -> None:
        link = self._link
        await link.open()
        self._motion = RoofMotion(link, await link.require("a roof or a dome", SHUTTER, PARK))
        self._dome = Dome(link, self._motion) if AZIMUTH in link else None
        # A stop overrules either move while it is still preparing, and closing overrules opening.
        self._openings, self._closings = Interruptions(), Interruptions()

    async def state(self) -> RoofState:
        motion = self._motion
        await self._link.confirm_alive()
        if motion.state == "unknown" and LIGHTS in self._link:
            # At each poll the driver puts all its lights out for a moment.
            await self._link.happens(lambda: motion.state != "unknown", _BLINK_S)
        return motion.state

    async def open(self) -> None:
        guard = self._openings.guard("opening")
        # Only opening is stopped when cancelled: a roof that is closing had better close.
        async with stopped_if_cancelled(self._motion.halt_unless_closing):
            if self._dome and self._motion.name == SHUTTER:
                await self._dome.unpark()
            await self._move("open", guard)

    async def close(self) -> None:
        self._openings.interrupt()
        await self._move("closed", self._closings.guard("closing"))

    async def stop(self) -> None:
        self._closings.interrupt()
        self._openings.interrupt()
        if self._dome:
            # Or the driver would set it turning again within seconds.
            await self._dome.stop_following()
        if not await self._motion.halt():
            raise DeviceError("the roof is still moving after it was told to stop; stop it by hand")

    async def dome(self) -> DomeState | None:
        await self._link.confirm_alive()
        return self._dome.state() if self._dome else None

    async def turn_dome(self, azimuth_deg: float) -> None:
        await self._require_dome().turn(azimuth_deg)

    async def slave_dome(self, on: bool) -> None:
        await self._require_dome().slave(on)

    async def park_dome(self) -> None:
        await self._require_dome().park()

    def _require_dome(self) -> Dome:
        if self._dome is None:
            raise DeviceRefused(f"{self._link.address.name!r} is a roof that does not turn")
        return self._dome

    async def _move(self, goal: RoofState, guard: Guard) -> None:
        link, motion = self._link, self._motion
        # A roof that has just been told to open still says that it is closed.
        await motion.wait_for_start()
        if await self.state() == goal:
            return
        if motion.heading not in (None, goal):
            # Many controllers refuse to reverse, and none should be made to.
            await motion.halt()
        guard()
        if motion.heading != goal:
            name = self._property_for(goal)
            await motion.start(motion.roof_moves, name, **{SWITCHES[name][goal]: True})
        elif motion.by_lights() not in (None, "moving"):
            # Busy may be left from a move that the driver gave up. If not, no answer need come.
            link.send(motion.name, **{SWITCHES[motion.name][goal]: True})
        # The alert of an earlier move stays until the driver next polls.
        await link.happens(lambda: not motion.is_stuck, _SETTLE_S)
        await link.until(lambda: not motion.roof_moves())
        # A roll-off driver says that its motor has stopped just before it says where.
        await link.catch_up()
        if (state := await self.state()) != goal:
            raise await link.failure(f"the roof is {state}, not {goal}")

    def _property_for(self, goal: RoofState) -> str:
        """libindi unparks only a roof that is parked, so not one that has stopped half way."""
        motion = self._motion
        is_between = motion.is_roll_off and motion.shown == "unknown"
        if goal == "open" and is_between and self._link.offers(MOTION, SWITCHES[MOTION][goal]):
            return MOTION
        return motion.name
