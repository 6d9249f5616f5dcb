"""The Protocols, with every call passed to a worker. Connecting starts a fresh one."""

from typing import Any, TypeVar

from aureole_drivers.address import Server
from aureole_drivers.astrometry import SkyPosition
from aureole_drivers.clock import Clock
from aureole_drivers.devices import (
    CameraInfo,
    CoolerState,
    Direction,
    DomeState,
    ExposureRequest,
    Image,
    MountInfo,
    MountState,
    Response,
    RoofState,
    WeatherReading,
)
from aureole_drivers.errors import DeviceError
from aureole_drivers.reach import knock
from aureole_drivers.worker.messages import Recipe
from aureole_drivers.worker.process import ABORT_S, Worker

T = TypeVar("T")

# A guide pulse has to end, or a roof to start, before the halt can even be sent.
_HALT_S = 10.0


class DeviceProxy:
    """Stands in the daemon for a device whose adapter runs in a worker process."""

    _abort_s = ABORT_S

    def __init__(self, server: Server, recipe: Recipe, clock: Clock) -> None:
        self._server, self._recipe, self._clock = server, recipe, clock
        self._worker: Worker | None = None

    async def connect(self) -> None:
        await self._start("connect")

    async def _start(self, method: str) -> None:
        await self.disconnect()
        await knock(self._server)
        self._worker = await Worker.start(self._recipe, self._clock, self._abort_s)
        try:
            await self._call(method)
        except BaseException:
            await self.disconnect()
            raise

    async def disconnect(self) -> None:
        """The device stays connected to its server: a mount tracks on, a cooler cools on."""
        worker, self._worker = self._worker, None
        if worker:
            await worker.stop()

    async def _call(self, method: str, *arguments: object) -> Any:
        if self._worker is None:
            raise DeviceError("not connected")
        return await self._worker.call(method, *arguments)

    async def _ask(self, _answer: type[T], method: str, *arguments: object) -> T:
        answer: T = await self._call(method, *arguments)
        return answer


class CameraProxy(DeviceProxy):
    """A `Camera` in a worker."""

    async def reopen(self) -> None:
        await self._start("reopen")

    async def info(self) -> CameraInfo:
        return await self._ask(CameraInfo, "info")

    async def hold(self, response: Response) -> None:
        await self._call("hold", response)

    async def expose(self, request: ExposureRequest) -> Image:
        return await self._ask(Image, "expose", request)

    async def cooler(self) -> CoolerState:
        return await self._ask(CoolerState, "cooler")

    async def set_cooler(self, target_c: float | None) -> None:
        await self._call("set_cooler", target_c)


class MountProxy(DeviceProxy):
    """A `Mount` in a worker."""

    _abort_s = _HALT_S

    async def info(self) -> MountInfo:
        return await self._ask(MountInfo, "info")

    async def state(self) -> MountState:
        return await self._ask(MountState, "state")

    async def slew(self, position: SkyPosition) -> None:
        await self._call("slew", position)

    async def sync(self, position: SkyPosition) -> None:
        await self._call("sync", position)

    async def set_tracking(self, on: bool) -> None:
        await self._call("set_tracking", on)

    async def park(self) -> None:
        await self._call("park")

    async def unpark(self) -> None:
        await self._call("unpark")

    async def find_home(self) -> None:
        await self._call("find_home")

    async def abort(self) -> None:
        await self._call("abort")

    async def pulse_guide(self, direction: Direction, duration_s: float) -> None:
        await self._call("pulse_guide", direction, duration_s)


class FilterWheelProxy(DeviceProxy):
    """A `FilterWheel` in a worker."""

    async def names(self) -> tuple[str, ...]:
        return await self._ask(tuple, "names")

    async def slot(self) -> int:
        return await self._ask(int, "slot")

    async def select(self, slot: int) -> None:
        await self._call("select", slot)


class FocuserProxy(DeviceProxy):
    """A `Focuser` in a worker."""

    async def max_position(self) -> int:
        return await self._ask(int, "max_position")

    async def position(self) -> int:
        return await self._ask(int, "position")

    async def move_to(self, position: int) -> None:
        await self._call("move_to", position)


class WeatherStationProxy(DeviceProxy):
    """A `WeatherStation` in a worker."""

    async def read(self) -> WeatherReading:
        return await self._ask(WeatherReading, "read")


class SafetyMonitorProxy(DeviceProxy):
    """A `SafetyMonitor` in a worker."""

    async def is_safe(self) -> bool:
        return await self._ask(bool, "is_safe")


class RoofProxy(DeviceProxy):
    """A `Roof` in a worker."""

    _abort_s = _HALT_S

    async def state(self) -> RoofState:
        state: RoofState = await self._call("state")
        return state

    async def open(self) -> None:
        await self._call("open")

    async def close(self) -> None:
        await self._call("close")

    async def stop(self) -> None:
        await self._call("stop")

    async def dome(self) -> DomeState | None:
        dome: DomeState | None = await self._call("dome")
        return dome

    async def turn_dome(self, azimuth_deg: float) -> None:
        await self._call("turn_dome", azimuth_deg)

    async def slave_dome(self, on: bool) -> None:
        await self._call("slave_dome", on)

    async def park_dome(self) -> None:
        await self._call("park_dome")


class DeadMansSwitchProxy(DeviceProxy):
    """A `DeadMansSwitch` in a worker."""

    async def feed(self, timeout_s: float) -> None:
        await self._call("feed", timeout_s)

    async def disarm(self) -> None:
        await self._call("disarm")


class PowerSwitchProxy(DeviceProxy):
    """A `PowerSwitch` in a worker."""

    async def is_on(self, outlet: int) -> bool:
        return await self._ask(bool, "is_on", outlet)

    async def set_power(self, outlet: int, on: bool) -> None:
        await self._call("set_power", outlet, on)
