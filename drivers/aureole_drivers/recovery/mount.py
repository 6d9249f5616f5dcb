"""A mount under supervision."""

from aureole_drivers.adapting.motion import Interruptions
from aureole_drivers.astrometry import SkyPosition
from aureole_drivers.devices import Direction, Mount, MountInfo, MountState
from aureole_drivers.errors import DeviceError
from aureole_drivers.recovery.checks import check_position
from aureole_drivers.recovery.health import FailureRecord
from aureole_drivers.recovery.motors import COMMAND_S, SupervisedMotors
from aureole_drivers.recovery.outlet import Outlet
from aureole_drivers.recovery.supervisor import READ_S


class SupervisedMount(SupervisedMotors):
    """A mount that reconnects by itself. Each command is made once."""

    _device: Mount

    def __init__(self, device: Mount, record: FailureRecord, outlet: Outlet | None) -> None:
        super().__init__(device, record, outlet)
        self._aborts = Interruptions()
        self._aborts_and_parks = Interruptions()

    async def info(self) -> MountInfo:
        return await self._persist("asking the mount", READ_S, self._device.info)

    async def state(self) -> MountState:
        return await self._persist("reading the mount", READ_S, self._read)

    async def slew(self, position: SkyPosition) -> None:
        guard = self._aborts_and_parks.guard("the slew")
        await self._move("the slew", lambda: self._device.slew(position), guard)

    async def sync(self, position: SkyPosition) -> None:
        await self._command("the sync", COMMAND_S, lambda: self._device.sync(position))

    async def set_tracking(self, on: bool) -> None:
        async def set_tracking() -> None:
            await self._device.set_tracking(on)
            if (await self._device.state()).tracking != on:
                raise DeviceError(f"tracking did not {'start' if on else 'stop'}")

        if on:
            guard = self._aborts_and_parks.guard("tracking")
            await self._command("starting to track", COMMAND_S, set_tracking, guard)
        else:
            await self._command("stopping the tracking", COMMAND_S, set_tracking, urgent=True)

    async def park(self) -> None:
        self._aborts_and_parks.interrupt()
        await self._move("parking", self._device.park, self._aborts.guard("parking"), urgent=True)

    async def unpark(self) -> None:
        guard = self._aborts_and_parks.guard("unparking")
        await self._move("unparking", self._device.unpark, guard)

    async def find_home(self) -> None:
        await self._move("homing", self._device.find_home, self._aborts_and_parks.guard("homing"))

    async def abort(self) -> None:
        self._aborts.interrupt()
        self._aborts_and_parks.interrupt()
        await self._command("the abort", COMMAND_S, self._device.abort, urgent=True)

    async def pulse_guide(self, direction: Direction, duration_s: float) -> None:
        await self._command(
            "the guide pulse",
            duration_s + READ_S,
            lambda: self._device.pulse_guide(direction, duration_s),
            self._aborts_and_parks.guard("the guide pulse"),
        )

    async def _read(self) -> MountState:
        state = await self._device.state()
        check_position(state.position)
        return state
