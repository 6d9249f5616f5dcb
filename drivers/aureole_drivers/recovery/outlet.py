"""The outlet that feeds one device."""

import asyncio
import contextlib
from collections.abc import Callable

from aureole_drivers.clock import monotonic
from aureole_drivers.devices import PowerSwitch
from aureole_drivers.errors import DeviceError, NoValue

_OFF_S, _BOOT_S = 5.0, 10.0
_DEAD_SWITCH_S = 60.0


class Outlet:
    """Cycles one device's power.

    A switch that fails reports that itself, and never stands in the way of a connection.
    """

    def __init__(self, switch: PowerSwitch, number: int, may_cut: Callable[[], bool]) -> None:
        self._switch, self._number, self._may_cut = switch, number, may_cut
        self._may_be_off = False
        self._try_switch_at_s = 0.0

    async def may_cycle(self) -> bool:
        """The switch is reached first, so that the cut follows its permission at once."""
        if monotonic() < self._try_switch_at_s:
            return False
        try:
            with contextlib.suppress(NoValue):
                await self._switch.is_on(self._number)
        except DeviceError:
            self._try_switch_at_s = monotonic() + _DEAD_SWITCH_S
            return False
        return self._may_cut()

    async def cycle(self) -> None:
        self._may_be_off = True
        with contextlib.suppress(DeviceError):
            await self._switch.set_power(self._number, False)
            await asyncio.sleep(_OFF_S)
        if await self.restore():
            await asyncio.sleep(_BOOT_S)

    async def restore(self) -> bool:
        """Ends a cycle that was cut short. True if the power has just been switched on."""
        if self._may_be_off:
            with contextlib.suppress(DeviceError):
                await self._switch.set_power(self._number, True)
                self._may_be_off = False
                return True
        return False
