"""A dead man's switch."""

import asyncio
import math

from aureole_drivers.errors import DeviceRefused
from aureole_simulators.devices.base import SimulatedDevice, World
from aureole_simulators.devices.mount import SimulatedMount
from aureole_simulators.devices.roof import SimulatedRoof


class SimulatedDeadMansSwitch(SimulatedDevice):
    """Parks the mount and then closes the roof, once, when it has not been fed in time.

    It believes the mount's word that it has parked, and cannot command a device that is hung
    or has no power. Losing its client does not disarm it.
    """

    def __init__(self, world: World, mount: SimulatedMount, roof: SimulatedRoof) -> None:
        super().__init__(world, "watchdog")
        self._mount, self._roof = mount, roof
        self._timer: asyncio.Handle | None = None

    async def feed(self, timeout_s: float) -> None:
        await self._answer()
        self._note("feed")
        if not 0 < timeout_s < math.inf:
            raise DeviceRefused(f"the watchdog needs a time above 0 s, not {timeout_s}")
        self._cancel()
        self._timer = self._world.sky.timeline.call_later(timeout_s, self._park)

    async def disarm(self) -> None:
        await self._answer()
        self._note("disarm")
        self._cancel()

    def _cancel(self) -> None:
        if self._timer:
            self._timer.cancel()

    def _park(self) -> None:
        if not _obeys(self._mount):
            return
        if self._mount.drive.leg().parked:
            self._close()
        else:
            self._mount.drive.park("other").over.add_done_callback(lambda _: self._close())

    def _close(self) -> None:
        if self._mount.drive.leg().parked and _obeys(self._roof):
            self._roof.run("close", "other")
            if dome := self._roof.turning_part:
                dome.park("other")


def _obeys(device: SimulatedDevice) -> bool:
    return device.powered and not device.hung
