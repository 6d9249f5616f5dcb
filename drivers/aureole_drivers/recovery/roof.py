"""A roof or a dome under supervision."""

from aureole_drivers.adapting.motion import Interruptions
from aureole_drivers.devices import DomeState, Roof, RoofState
from aureole_drivers.recovery.checks import check_range
from aureole_drivers.recovery.health import FailureRecord
from aureole_drivers.recovery.motors import COMMAND_S, SupervisedMotors
from aureole_drivers.recovery.outlet import Outlet
from aureole_drivers.recovery.supervisor import READ_S


class SupervisedRoof(SupervisedMotors):
    """A roof or dome that reconnects by itself. Each command is made once."""

    _device: Roof

    def __init__(self, device: Roof, record: FailureRecord, outlet: Outlet | None) -> None:
        super().__init__(device, record, outlet)
        self._stops = Interruptions()
        self._stops_and_closings = Interruptions()
        self._stops_and_parks = Interruptions()

    async def state(self) -> RoofState:
        return await self._persist("reading the roof", READ_S, self._device.state)

    async def dome(self) -> DomeState | None:
        return await self._persist("reading the dome", READ_S, self._read_dome)

    async def open(self) -> None:
        guard = self._stops_and_closings.guard("opening the roof")
        await self._move("opening the roof", self._device.open, guard)

    async def close(self) -> None:
        self._stops_and_closings.interrupt()
        guard = self._stops.guard("closing the roof")
        await self._move("closing the roof", self._device.close, guard, urgent=True)

    async def stop(self) -> None:
        for moves in (self._stops, self._stops_and_closings, self._stops_and_parks):
            moves.interrupt()
        await self._command("stopping the roof", COMMAND_S, self._device.stop, urgent=True)

    async def turn_dome(self, azimuth_deg: float) -> None:
        guard = self._stops_and_parks.guard("turning the dome")
        await self._move("turning the dome", lambda: self._device.turn_dome(azimuth_deg), guard)

    async def slave_dome(self, on: bool) -> None:
        async def slave() -> None:
            await self._device.slave_dome(on)

        if on:
            guard = self._stops_and_parks.guard("slaving the dome")
            await self._command("slaving the dome", COMMAND_S, slave, guard)
        else:
            await self._command("unslaving the dome", COMMAND_S, slave, urgent=True)

    async def park_dome(self) -> None:
        self._stops_and_parks.interrupt()
        guard = self._stops.guard("parking the dome")
        await self._move("parking the dome", self._device.park_dome, guard, urgent=True)

    async def _read_dome(self) -> DomeState | None:
        if dome := await self._device.dome():
            check_range("the dome's azimuth", dome.azimuth_deg, 0, 360)
        return dome
