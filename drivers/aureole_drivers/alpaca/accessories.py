"""An Alpaca filter wheel, focuser and power switch."""

import asyncio
import contextlib

from alpaca.filterwheel import FilterWheel
from alpaca.focuser import Focuser
from alpaca.switch import Switch

from aureole_drivers.adapting.choices import within
from aureole_drivers.adapting.motion import read_back, stopped_if_cancelled
from aureole_drivers.alpaca.device import AlpacaDevice
from aureole_drivers.errors import DeviceError, DeviceRefused, NoValue, Unimplemented

_TURNING = -1


class AlpacaFilterWheel(AlpacaDevice):
    """A `FilterWheel` on an Alpaca filter wheel."""

    _client_type = FilterWheel

    async def names(self) -> tuple[str, ...]:
        return tuple(await self._get("Names"))

    async def slot(self) -> int:
        while (position := await self._get("Position")) == _TURNING:  # noqa: ASYNC110
            await asyncio.sleep(0.1)
        return int(position)

    async def select(self, slot: int) -> None:
        within("slot", slot, 0, len(await self.names()) - 1)
        if await self.slot() != slot:
            await self._set("Position", slot)
        if (found := await self.slot()) != slot:
            raise DeviceError(f"the wheel is at slot {found}, not {slot}")


class AlpacaFocuser(AlpacaDevice):
    """A `Focuser` on an absolute Alpaca focuser."""

    _client_type = Focuser

    async def connect(self) -> None:
        await super().connect()
        if not await self._get("Absolute"):
            raise DeviceRefused("the focuser is relative, and an absolute one is needed")

    async def max_position(self) -> int:
        return int(await self._get("MaxStep"))

    async def position(self) -> int:
        return int(await self._get("Position"))

    async def move_to(self, position: int) -> None:
        within("position", position, 0, await self.max_position())
        # Before IFocuserV3, a focuser refuses to move while it follows the temperature.
        pause = await self._get("InterfaceVersion") < 3 and await self._optional("TempComp")
        if pause:
            await self._set("TempComp", False)
        try:
            async with stopped_if_cancelled(lambda: self._do("Halt")):
                await self._step_to(position)
        finally:
            if pause:
                await self._set("TempComp", True)

    async def _step_to(self, position: int) -> None:
        stride = await self._get("MaxIncrement") or await self.max_position()
        while (start := await self.position()) != position:
            goal = max(start - stride, min(start + stride, position))
            await self._do("Move", goal)
            await self._wait_while("IsMoving")
            if (found := await self.position()) != goal:
                raise DeviceError(f"the focuser is at {found}, not {goal}")


class AlpacaPowerSwitch(AlpacaDevice):
    """A `PowerSwitch` on an Alpaca switch."""

    _client_type = Switch

    async def is_on(self, outlet: int) -> bool:
        await self._check(outlet)
        try:
            return bool(await self._do("GetSwitch", outlet))
        except NoValue:
            raise NoValue(
                f"the driver does not know whether outlet {outlet} is on; switch it on there"
            ) from None

    async def set_power(self, outlet: int, on: bool) -> None:
        async def done() -> bool:
            return await self.is_on(outlet) == on

        await self._check(outlet)
        await self._do("SetSwitch", outlet, on)
        await read_back(done, f"switching outlet {outlet}", 5)

    async def _check(self, outlet: int) -> None:
        within("power_outlet", outlet, 0, await self._get("MaxSwitch") - 1)
        with contextlib.suppress(Unimplemented):
            if not await self._do("CanWrite", outlet):
                raise DeviceRefused(f"outlet {outlet} is a sensor; correct `power_outlet`")
