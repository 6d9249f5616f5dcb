"""An Alpaca roof: the shutter, and the rotation if it is a dome."""

import contextlib
from collections.abc import Awaitable, Callable

from aureole_drivers.adapting.motion import (
    Guard,
    Interruptions,
    Progress,
    read_back,
    stopped_if_cancelled,
    until_arrived,
)
from aureole_drivers.address import Address
from aureole_drivers.alpaca.device import as_number
from aureole_drivers.alpaca.shutter import LATE_START_S, UNDER_WAY, AlpacaShutter
from aureole_drivers.astrometry import wrap_deg
from aureole_drivers.clock import Clock, monotonic
from aureole_drivers.devices import DomeState
from aureole_drivers.errors import DeviceError, DeviceRefused, NoValue

_MOVED_DEG = 0.3
_ON_TARGET_DEG = 1.0
_DEAD_BAND_DEG = 5.0  # a dome does not start for a turn this small, or coasts as far
_SHOWS_WITHIN_S = 3.0
_LOOK_EVERY_S = 0.25


class AlpacaRoof(AlpacaShutter):
    """A `Roof` on an Alpaca dome driver. It turns if the driver can set the azimuth."""

    def __init__(self, address: Address, clock: Clock) -> None:
        super().__init__(address, clock)
        self._turnings = Interruptions()
        self._turn_shows_by_s = 0.0
        self._turn_is_halted = False
        self._has_left_park = False
        self._last_azimuth_deg: float | None = None

    async def connect(self) -> None:
        await super().connect()
        # Some roll-off roofs claim both.
        self._can_park = self._turns and await self._flag("CanPark", False)
        self._can_slave = self._turns and await self._flag("CanSlave", False)

    async def dome(self) -> DomeState | None:
        if not self._turns:
            return None
        moving, azimuth_deg = await self._is_slewing(), await self._azimuth_deg()
        last_deg, self._last_azimuth_deg = self._last_azimuth_deg, azimuth_deg
        if not moving:
            self._turn_is_halted = False
        elif last_deg is not None and await self._status() in UNDER_WAY:
            moving = _apart_deg(azimuth_deg, last_deg) > _MOVED_DEG  # Slewing covers the shutter
        return DomeState(
            azimuth_deg=azimuth_deg,
            moving=moving,
            parked=await self._is_parked(),
            slaved=await self._is_slaved(),
            can_park=self._can_park,
            can_slave=self._can_slave,
        )

    async def open(self) -> None:
        guard = self._turnings.guard("unparking the dome")
        await super().open()
        if await self._is_parked():
            # ASCOM has no call to unpark a dome. Any turn does it, even one to where it stands.
            if not await self._is_slaved():
                with contextlib.suppress(NoValue):
                    await self._turn_to(await self._azimuth_deg(), guard)
            self._has_left_park = True

    async def stop(self) -> None:
        self._shutter_moves.interrupt()
        self._turnings.interrupt()
        async with self._commanding:
            if await self._halt_shutter():
                self._turn_shows_by_s, self._turn_is_halted = 0.0, True
            elif self._turns:
                await self._halt_turn()
        if await self._is_slaved():
            await self._set_slaved(False)

    async def turn_dome(self, azimuth_deg: float) -> None:
        self._require(self._turns, "turn")
        guard = self._overrule_turn("turning the dome")
        if await self._is_slaved():
            raise DeviceRefused("the dome follows the mount by itself; unslave it first")
        await self._turn_to(azimuth_deg % 360, guard)

    async def slave_dome(self, on: bool) -> None:
        self._require(self._can_slave, "follow the mount by itself")
        await self._set_slaved(on)

    async def park_dome(self) -> None:
        async def shortfall(_may_be_over: bool) -> str | None:
            return None if await self._flag("AtPark") else "the dome has stopped, but is not parked"

        self._require(self._can_park, "park")
        guard = self._overrule_turn("parking the dome")
        if await self._is_slaved():
            await self._set_slaved(False)
        self._has_left_park = False
        # ASCOM makes it an error to park a parked dome.
        if await self._is_slewing() or not await self._flag("AtPark"):
            await self._turn("Park", (), shortfall, guard)

    def _overrule_turn(self, what: str) -> Guard:
        self._turnings.interrupt()
        return self._turnings.guard(what)

    async def _turn_to(self, goal_deg: float, guard: Guard) -> None:
        async def shortfall(may_be_over: bool) -> str | None:
            off_deg = _apart_deg(await self._azimuth_deg(), goal_deg)
            if off_deg <= (_DEAD_BAND_DEG if may_be_over else _ON_TARGET_DEG):
                return None
            return f"the dome has stopped {off_deg:.0f}° from azimuth {goal_deg:.0f}°"

        await self._turn("SlewToAzimuth", (goal_deg,), shortfall, guard)

    async def _turn(
        self,
        method: str,
        arguments: tuple[float, ...],
        shortfall: Callable[[bool], Awaitable[str | None]],
        guard: Guard,
    ) -> None:
        """`shortfall` is asked of a dome at rest, and told whether it has had time to start."""
        last_deg = await self._azimuth_deg()

        async def look() -> Progress:
            nonlocal last_deg
            moving, azimuth_deg = await self._flag("Slewing"), await self._azimuth_deg()
            if _apart_deg(azimuth_deg, last_deg) > _MOVED_DEG:
                moving, last_deg = True, azimuth_deg
            guard()
            if moving:
                self._turn_shows_by_s = 0.0
                return Progress(True, "the dome is still turning")
            if not (amiss := await shortfall(monotonic() > self._turn_shows_by_s)):
                self._turn_shows_by_s = 0.0
            return Progress(False, amiss)

        async def halt() -> None:
            guard()
            async with self._commanding:
                # The one halt stops the shutter too, and that had better close.
                if await self._status_once_started() != "closing":
                    await self._halt_turn()

        guard()
        self._turn_shows_by_s, self._turn_is_halted = monotonic() + _SHOWS_WITHIN_S, False
        async with stopped_if_cancelled(halt):
            await self._start_move(method, *arguments)
            await until_arrived(look, LATE_START_S, _LOOK_EVERY_S)

    async def _halt_turn(self) -> None:
        was_just_told = monotonic() < self._turn_shows_by_s
        if not (was_just_told or await self._is_slewing()):
            self._turn_is_halted = False
        elif not self._turn_is_halted:
            await self._do("AbortSlew")
            self._turn_shows_by_s, self._turn_is_halted = 0.0, True

    async def _set_slaved(self, on: bool) -> None:
        async def done() -> bool:
            return await self._flag("Slaved") == on

        if not await done():
            await self._set("Slaved", on)
            await read_back(done, "slaving the dome" if on else "unslaving the dome")
        if on:
            self._turn_is_halted = False

    async def _is_slaved(self) -> bool:
        return self._can_slave and await self._flag("Slaved", False)

    async def _is_parked(self) -> bool:
        """Some drivers say AtPark of any dome at that azimuth, even once it is in use again."""
        at_park = self._can_park and await self._flag("AtPark", False)
        self._has_left_park = self._has_left_park and at_park
        return at_park and not self._has_left_park

    async def _azimuth_deg(self) -> float:
        azimuth_deg = as_number(await self._get("Azimuth"))
        if not -360 <= azimuth_deg <= 720:
            raise DeviceError(f"the dome reports the impossible azimuth {azimuth_deg:g}°")
        return azimuth_deg % 360

    def _require(self, able: bool, what: str) -> None:
        if not able:
            raise DeviceRefused(f"the {'dome' if self._turns else 'roof'} cannot {what}")


def _apart_deg(one_deg: float, other_deg: float) -> float:
    return abs(wrap_deg(one_deg - other_deg))
