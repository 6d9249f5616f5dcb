"""The interlock's eyes and hands: reads the mount and the roof, and sends them its commands."""

import contextlib
import math
from collections.abc import Awaitable, Callable

from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.interlock.messages import Command, MountReading, RoofReading
from aureole_daemon.interlock.pose import Pose
from aureole_drivers.astrometry import SkyPosition, sidereal_time_deg, to_of_date, wrap_deg
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import Mount, MountInfo, Roof
from aureole_drivers.errors import DeviceError

_NOT_POLLED_YET = SkyPosition(0.0, 0.0)
_DOME_EVERY_S = 60.0


class Hardware:
    """Turns the devices' answers into readings, and commands into calls. It decides nothing."""

    def __init__(self, clock: SiteClock, mount: Mount, roof: Roof | None) -> None:
        self._clock = clock
        self._mount = mount
        self._roof = roof
        self._no_dome_until_s = -math.inf
        self.mount_info: MountInfo | None = None

    async def read_mount(self) -> MountReading:
        try:
            info = self.mount_info = self.mount_info or await self._mount.info()
            asked_s, state = monotonic(), await self._mount.state()
        except DeviceError:
            self.mount_info = None  # it may come back as another
            raise
        now, pose = self._clock.now(), None
        of_date = state.of_date or to_of_date(state.position, now)
        if _NOT_POLLED_YET not in (of_date, state.position):
            ours_deg = sidereal_time_deg(self._clock.site, now)
            its_deg = ours_deg if state.sidereal_time_deg is None else state.sidereal_time_deg
            hour_angle_deg, error_deg = (
                wrap_deg(its_deg - of_date.ra_deg),
                wrap_deg(its_deg - ours_deg),
            )
            pose = Pose(of_date.ra_deg, of_date.dec_deg, hour_angle_deg, error_deg)
        return MountReading(
            asked_s,
            state.position,
            pose,
            state.tracking,
            state.slewing,
            state.parked,
            state.pier_side,
            info.can_park,
            info.can_find_home,
        )

    async def read_roof(self) -> RoofReading:
        assert self._roof is not None
        asked_s, state, dome = monotonic(), await self._roof.state(), None
        if asked_s >= self._no_dome_until_s and (dome := await self._roof.dome()) is None:
            self._no_dome_until_s = asked_s + _DOME_EVERY_S
        return RoofReading(asked_s, state, dome)

    async def send(self, command: Command) -> None:
        await (self._to_mount(command) if command.part == "mount" else self._to_roof(command))

    async def _to_mount(self, command: Command) -> None:
        mount = self._mount
        match command:
            case Command(action="slew", position=SkyPosition() as position):
                await mount.slew(position)
            case Command(action="sync", position=SkyPosition() as position):
                await mount.sync(position)
            case Command(action="guide", direction=direction) if direction:
                await mount.pulse_guide(direction, command.duration_s)
            case Command(action="park"):
                await self._park()
            case Command(action="unpark"):
                await mount.unpark()
            case Command(action="home"):
                await mount.find_home()
            case Command(action="halt"):
                await _both(mount.abort, lambda: mount.set_tracking(False))
            case _:
                await mount.set_tracking(False)

    async def _park(self) -> None:
        # Stopped first: a park that is cut short must not leave it tracking near the horizon.
        with contextlib.suppress(DeviceError):
            await self._mount.set_tracking(False)
        if (self.mount_info or await self._mount.info()).can_park:
            await self._mount.park()

    async def _to_roof(self, command: Command) -> None:
        roof = self._roof
        assert roof is not None
        match command.action:
            case "open":
                await roof.open()
            case "close":
                await roof.close()
            case "stop_roof":
                await roof.stop()
            case "turn":
                await roof.turn_dome(command.azimuth_deg)
            case "slave" | "unslave":
                await roof.slave_dome(command.action == "slave")
            case "park_dome":
                await roof.park_dome()
            # `stop_opening` and `stop_dome` do their work by cancelling the move they replace.


async def _both(first: Callable[[], Awaitable[None]], then: Callable[[], Awaitable[None]]) -> None:
    """The second is tried even if the first fails."""
    try:
        await first()
    except DeviceError:
        await then()
        raise
    await then()
