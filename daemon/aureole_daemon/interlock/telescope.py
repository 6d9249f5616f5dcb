"""The mount and the roof together, since neither may move without regard to the other."""

import asyncio
import contextlib

from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.interlock.limits import PointingLimits, side_for
from aureole_daemon.interlock.roof import RoofKeeper
from aureole_drivers.astrometry import SkyPosition, local_position, to_of_date, wrap_deg
from aureole_drivers.devices import Mount, MountState, PierSide
from aureole_drivers.errors import DeviceError

_GUARD_EVERY_S = 10.0
_SECURED_EVERY_S = 30.0
_UNANSWERED_EVERY_S = 2.0
_ROOF_PATIENCE_S = 120.0
_GUARD_MARGIN_DEG = 0.3
# Nearer to the meridian than this, a mount may fairly choose either side.
_MERIDIAN_DOUBT_DEG = 1.0


class Unreachable(Exception):
    """The position is beyond a limit, or the mount cannot get there safely."""


class Telescope:
    """What it says of the mount and the roof was read back from them, never assumed."""

    def __init__(
        self,
        clock: SiteClock,
        logbook: Logbook,
        mount: Mount,
        roof: RoofKeeper,
        limits: PointingLimits,
    ) -> None:
        self._clock = clock
        self._logbook = logbook
        self._moving = asyncio.Lock()
        self._doubt = asyncio.Event()
        self._answered = self._can_park = True
        self._state: MountState | None = None
        self.roof = roof
        self.mount = mount
        self.limits = limits
        # Our own record: some mounts report no side, and some always the same one.
        self.side: PierSide | None = None

    @property
    def parked(self) -> bool:
        state = self._state
        if state is None or state.tracking or state.slewing:
            return False
        return state.parked or not (self._can_park or self.roof.exists)

    @property
    def tracking(self) -> bool:
        return self._state is not None and self._state.tracking

    @property
    def secured(self) -> bool:
        return self.parked and self.roof.is_closed

    async def refresh(self) -> None:
        """A device that does not answer keeps its last state."""
        self._answered = True
        for read in (self._read_mount, self.roof.read):
            try:
                await read()
            except DeviceError:
                self._answered = False

    def look_again(self) -> None:
        """Have the mount and the roof read now, and not at the next round."""
        self._doubt.set()

    async def _read_mount(self) -> MountState:
        self._state = await self.mount.state()
        return self._state

    async def guard(self) -> None:
        """Stops the mount at a limit, whatever the rest of the daemon is doing."""
        while True:
            self._doubt.clear()
            await self.refresh()
            state, now = self._state, self._clock.now()
            if state is not None and state.tracking and not self._moving.locked():
                side = self.side or state.pier_side
                if limit := self.limits.breach(state.position, side, now, _GUARD_MARGIN_DEG):
                    with contextlib.suppress(DeviceError):
                        await self.stop()
                        self._logbook.event("limit", f"Stopped at {limit}.", "warning")
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self._next_look_s()):
                    await self._doubt.wait()

    def _next_look_s(self) -> float:
        if not self._answered:  # a restarted server may have parked the mount
            return _UNANSWERED_EVERY_S
        return _SECURED_EVERY_S if self.secured else _GUARD_EVERY_S

    async def stop(self) -> None:
        """Stop tracking; a mount that will not is parked."""
        with contextlib.suppress(DeviceError):
            await self.mount.set_tracking(False)
            if not (await self._read_mount()).tracking:
                return
        await self.park()

    async def park(self) -> None:
        try:
            async with self._moving:
                await self._park()
        except DeviceError as error:
            for last_resort in (self.mount.abort, lambda: self.mount.set_tracking(False)):
                with contextlib.suppress(DeviceError):
                    await last_resort()
            if self.roof.state != "closed":
                held = self.roof.exists and not self.limits.config.roof_clears_mount
                roof = " The roof cannot move until it is parked." if held else ""
                self._logbook.raise_alarm("park", f"The mount did not park: {error}.{roof}")
            raise
        self._logbook.clear_alarm("park")

    async def _park(self) -> None:
        # A mount that has gone silent is still parked if it was, and parking is tried if not.
        with contextlib.suppress(DeviceError):
            self._can_park = (await self.mount.info()).can_park
            # Stopped first: a park that is cut short must not leave it tracking near the horizon.
            if (await self._read_mount()).tracking:
                await self.mount.set_tracking(False)
        if self.parked:
            return
        self._state, self.side = None, None
        await (self.mount.park() if self._can_park else self.mount.set_tracking(False))
        if (await self._read_mount()).tracking:
            await self.mount.set_tracking(False)
            await self._read_mount()
        if not self.parked:
            raise DeviceError("it is still unparked or moving")

    async def secure(self) -> None:
        await self._wait_for_the_roof()
        try:
            await self.park()
        except DeviceError:
            if self.limits.config.roof_clears_mount and not self.roof.is_closed:
                await self.roof.close()
            raise
        await self.roof.close()

    async def open_roof(self) -> None:
        await self.park()
        await self.roof.open()

    async def _wait_for_the_roof(self) -> None:
        """Under a roof that is moving by itself, the mount keeps still."""
        with contextlib.suppress(DeviceError, TimeoutError):
            async with asyncio.timeout(_ROOF_PATIENCE_S):
                while self.roof.state == "moving" and not self.parked:
                    await self.mount.set_tracking(False)
                    await asyncio.sleep(1)
                    await self.roof.read()

    async def goto(self, position: SkyPosition) -> None:
        """Slew and track, by way of the park position if the direct way is not safe."""
        now = self._clock.now()
        if limit := self.limits.breach(position, None, now, 2 * _GUARD_MARGIN_DEG):
            raise Unreachable(f"it is too near {limit}")
        self.look_again()
        try:
            await self._slew(position)
        except Unreachable:
            await self.park()
            await self._slew(position)

    async def _slew(self, position: SkyPosition) -> None:
        async with self._moving:
            await self.roof.read()
            if not self.roof.is_open:
                raise DeviceError(f"the roof is {self.roof.state}")
            self.roof.expect_open()
            state, now = await self._read_mount(), self._clock.now()
            side = self.side or state.pier_side
            if limit := self.limits.path_breach(state.position, side, position, now):
                raise Unreachable(f"the way there crosses {limit}")
            # From here on the mount is not known to be parked, even if this is cancelled.
            self._state, self.side = None, None
            if state.parked:
                await self.mount.unpark()
            hour_angle_deg = local_position(position, self.limits.site, now).hour_angle_deg
            await self.mount.slew(position)
            await self._require_flipped(position, hour_angle_deg)
            self.side = side_for(hour_angle_deg)

    async def _require_flipped(self, position: SkyPosition, hour_angle_deg: float) -> None:
        if (await self._read_mount()).pier_side != "west":
            return
        # The side that a mount reports goes with its own idea of where the meridian is.
        sidereal_deg = (await self.mount.info()).sidereal_time_deg
        if sidereal_deg is not None:
            of_date = to_of_date(position, self._clock.now())
            hour_angle_deg = wrap_deg(sidereal_deg - of_date.ra_deg)
        if _MERIDIAN_DOUBT_DEG < hour_angle_deg < 180 - _MERIDIAN_DOUBT_DEG:
            self._logbook.event("flip", "The mount did not flip at the meridian.", "warning")
            raise Unreachable("the mount does not flip")
