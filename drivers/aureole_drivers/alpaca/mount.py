"""An Alpaca mount."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from alpaca.telescope import DriveRates, GuideDirections

from aureole_drivers.adapting.motion import (
    ON_TARGET_DEG,
    Guard,
    Interruptions,
    Progress,
    SlewCorrector,
    poll,
    read_back,
    stopped_if_cancelled,
    until_arrived,
)
from aureole_drivers.address import Address
from aureole_drivers.alpaca.device import as_flag, as_number
from aureole_drivers.alpaca.mount_readings import AlpacaMountReadings
from aureole_drivers.astrometry import Site, SkyPosition, wrap_deg
from aureole_drivers.clock import Clock, monotonic
from aureole_drivers.devices import Direction
from aureole_drivers.errors import DeviceBusy, DeviceError, DeviceRefused, ServerAway, Unimplemented

_LATE_START_S = 3.0  # a driver may show a move only after its next poll of the mount
_STALL_S = 10.0
_MOVED_DEG = 0.2  # far more than the sky turns meanwhile
_UNKNOWN_PULSE_S = 3.0
_SAME_SITE_DEG, _SAME_SITE_M = 0.0005, 10.0


class AlpacaMount(AlpacaMountReadings):
    """A `Mount` on an Alpaca telescope."""

    def __init__(self, address: Address, site_to_send: Site | None, clock: Clock) -> None:
        super().__init__(address, clock)
        self._site_to_send = site_to_send
        self._interruptions = Interruptions()
        self._commands = 0
        self._pulse_ends_s = 0.0
        self._pulse_flag_is_stuck = False

    async def connect(self) -> None:
        await super().connect()
        if self._site_to_send:
            await self._offer_site(self._site_to_send)

    async def slew(self, position: SkyPosition) -> None:
        guard = self._interruptions.guard("the slew")
        async with self._after_pulses():
            await self._refuse_if_parked()
            await self._reset("TrackingRate", DriveRates.driveSidereal)
            await self._reset("RightAscensionRate", 0)
            await self._reset("DeclinationRate", 0)
            # ASCOM refuses an equatorial slew while tracking is off.
            await self._start_tracking(guard)
            corrector = SlewCorrector(lambda goal: self._slew_once(goal, guard), self.state)
            async with self._aborted_if_cancelled(guard):
                await corrector.go_to(position)
            await self._start_tracking(guard)

    async def sync(self, position: SkyPosition) -> None:
        async def done() -> bool:
            return (await self._position()).separation_deg(position) < 0.02

        guard = self._interruptions.guard("the sync")
        self._require("Sync", "sync")
        await self._refuse_if_parked()
        await self._start_tracking(guard)
        await self._do("SyncToCoordinates", *self._for_device(position))
        await read_back(done, "the sync")

    async def set_tracking(self, on: bool) -> None:
        guard = self._interruptions.guard("tracking")
        async with self._after_pulses():
            await (self._start_tracking(guard) if on else self._stop_tracking())

    async def park(self) -> None:
        self._require("Park", "park")
        self._interruptions.interrupt()
        guard = self._interruptions.guard("parking")
        async with self._after_pulses():
            if await self._is_slewing():
                if not await self._flag("AtPark"):
                    with contextlib.suppress(Unimplemented):
                        await self._do("AbortSlew")
                await self._come_to_rest()
            if not await self._flag("AtPark"):
                await self._go_to_place("Park", "AtPark", "parked", guard)

    async def unpark(self) -> None:
        await self._unpark(self._interruptions.guard("unparking"))

    async def find_home(self) -> None:
        self._require("FindHome", "find its home")
        guard = self._interruptions.guard("homing")
        async with self._after_pulses():
            await self._unpark(guard)
            # Or it may track on from home before it is seen there.
            with contextlib.suppress(DeviceRefused):
                await self._stop_tracking()
            if not await self._go_to_place("FindHome", "AtHome", "at home", guard):
                raise DeviceRefused(
                    "the mount says that it is at home without having moved, so it has sought no "
                    "sensor; put it at its home position by hand"
                )

    async def abort(self) -> None:
        self._interruptions.interrupt()
        async with self._after_pulses():
            try:
                await self._do("AbortSlew")
            except DeviceBusy:
                raise
            except DeviceError:
                # ASCOM makes it an error to abort while parked.
                if not await self._flag("AtPark"):
                    raise
            await self._come_to_rest()

    async def pulse_guide(self, direction: Direction, duration_s: float) -> None:
        self._require("PulseGuide", "guide")
        guard = self._interruptions.guard("the guide pulse")
        await self._refuse_if_parked()
        guard()
        if self._commands:
            raise DeviceRefused("the mount cannot guide while it is being stopped or moved")
        ends_s = monotonic() + duration_s
        self._pulse_ends_s = max(self._pulse_ends_s, ends_s)
        way = GuideDirections[f"guide{direction.title()}"]
        await self._start_move("PulseGuide", way, round(duration_s * 1000))
        if monotonic() < ends_s:  # it was answered as it began
            self._pulse_ends_s = max(self._pulse_ends_s, monotonic() + duration_s)
            await asyncio.sleep(duration_s)
        with contextlib.suppress(DeviceRefused):
            await self._wait_while("IsPulseGuiding")

    @contextlib.asynccontextmanager
    async def _after_pulses(self) -> AsyncIterator[None]:
        """Lets a guide pulse end and bars the next: its end would stop or restart a motor."""

        async def is_due() -> bool:
            return monotonic() >= self._pulse_ends_s

        self._commands += 1
        try:
            await poll(is_due, every_s=0.05)
            if "PulseGuide" in self._can:
                await self._outwait_pulse_flag()
            yield
        finally:
            self._commands -= 1

    async def _outwait_pulse_flag(self) -> None:
        """It also shows an earlier connection's pulse. If it sticks, it delays only one stop."""
        give_up_s = monotonic() + (0 if self._pulse_flag_is_stuck else _UNKNOWN_PULSE_S)

        async def over() -> bool:
            guiding = as_flag(await self._detail("IsPulseGuiding")) is True
            self._pulse_flag_is_stuck = guiding and monotonic() >= give_up_s
            return self._pulse_flag_is_stuck or not guiding

        await poll(over)

    def _aborted_if_cancelled(self, guard: Guard) -> contextlib.AbstractAsyncContextManager[None]:
        async def abort() -> None:
            guard()  # the command that overruled this move must not be stopped in its place
            await self.abort()

        return stopped_if_cancelled(abort)

    async def _offer_site(self, site: Site) -> None:
        """An aligned mount may refuse, and must still be parked. `site_problems` reports it.

        A site that the mount has already is not sent: that can void an alignment.
        """
        settings = (
            ("SiteLatitude", site.latitude_deg, _SAME_SITE_DEG),
            ("SiteLongitude", wrap_deg(site.longitude_deg), _SAME_SITE_DEG),
            ("SiteElevation", site.elevation_m, _SAME_SITE_M),
        )
        with contextlib.suppress(DeviceError):
            for name, ours, tolerance in settings:
                if not abs(as_number(await self._detail(name)) - ours) <= tolerance:
                    await self._set(name, ours)

    async def _start_tracking(self, guard: Guard) -> None:
        tracking = await self._flag("Tracking")
        if not tracking:
            self._require("SetTracking", "switch its tracking")
            await self._refuse_if_parked()
        guard()
        if not tracking:
            await self._set("Tracking", True)
            await read_back(lambda: self._flag("Tracking"), "starting to track")

    async def _stop_tracking(self) -> None:
        async def done() -> bool:
            return not await self._flag("Tracking")

        if not await done():
            self._require("SetTracking", "switch its tracking")
            await self._set("Tracking", False)
            await read_back(done, "stopping the tracking")
        elif "SetTracking" in self._can and not await self._flag("AtPark"):
            # A mount can track while it says that it does not. Others object to being told twice.
            try:
                await self._set("Tracking", False)
            except (DeviceBusy, ServerAway):
                raise
            except DeviceError:
                await self._require_connection()

    async def _unpark(self, guard: Guard) -> None:
        async def unparked() -> bool:
            guard()
            return not await self._flag("AtPark")

        if await self._flag("AtPark"):
            self._require("Unpark", "unpark")
            guard()
            async with self._aborted_if_cancelled(guard):
                await self._start_move("Unpark")
                await poll(unparked)
                await self._come_to_rest()

    async def _slew_once(self, position: SkyPosition, guard: Guard) -> None:
        started_by_s = monotonic() + _LATE_START_S

        async def started() -> bool:
            guard()
            if await self._flag("Slewing") or monotonic() > started_by_s:
                return True
            return (await self._position()).separation_deg(position) <= ON_TARGET_DEG

        async def ended() -> bool:
            guard()
            return not await self._flag("Slewing")

        guard()
        method = "SlewToCoordinatesAsync" if "SlewAsync" in self._can else "SlewToCoordinates"
        await self._start_move(method, *self._for_device(position))
        await poll(started)
        await poll(ended)

    async def _go_to_place(self, method: str, flag: str, place: str, guard: Guard) -> bool:
        """Parks or homes, and says whether the mount moved.

        Before ITelescopeV4 a mount need not say that it is slewing meanwhile, and some raise the
        flag as they set off. So the position counts too, and a late start is waited for.
        """
        last, has_moved = await self._position_if_any(), False
        started_by_s = monotonic() + _LATE_START_S

        async def look() -> Progress:
            nonlocal last, has_moved
            moving, here = await self._flag("Slewing"), await self._position_if_any()
            if here and last and here.separation_deg(last) > _MOVED_DEG:
                moving, last = True, here
            last, has_moved = last or here, has_moved or moving
            is_over = not moving and (has_moved or monotonic() > started_by_s)
            if is_over and await self._flag(flag):
                return Progress(False, None)
            guard()
            return Progress(moving, f"the mount has stopped, but is not {place}")

        guard()
        async with self._aborted_if_cancelled(guard):
            await self._start_move(method)
            has_moved = monotonic() > started_by_s  # inside a call that blocked
            await until_arrived(look, _STALL_S, every_s=0.5)
        return has_moved

    async def _position_if_any(self) -> SkyPosition | None:
        with contextlib.suppress(DeviceError):
            return await self._reported_position()
        return None

    async def _come_to_rest(self) -> None:
        async def at_rest() -> bool:
            return not await self._is_slewing()

        await poll(at_rest)

    def _require(self, ability: str, what: str) -> None:
        if ability not in self._can:
            raise DeviceRefused(f"the mount cannot {what}")

    async def _refuse_if_parked(self) -> None:
        if await self._flag("AtPark"):
            raise DeviceRefused("the mount is parked")
