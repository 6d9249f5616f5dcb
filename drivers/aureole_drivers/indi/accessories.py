"""An INDI filter wheel, focuser and power switch."""

import asyncio
import itertools

from aureole_drivers.adapting.choices import within
from aureole_drivers.adapting.motion import stopped_if_cancelled
from aureole_drivers.address import Address
from aureole_drivers.clock import Clock
from aureole_drivers.indi.device import IndiDevice

_SLOT, _SLOT_VALUE = "FILTER_SLOT", "FILTER_SLOT_VALUE"
_FOCUS, _FOCUS_VALUE = "ABS_FOCUS_POSITION", "FOCUS_ABSOLUTE_POSITION"
_SETTLE_S = 5.0


class IndiFilterWheel(IndiDevice):
    """Selects filters. It may be the camera's own device, as on the QSI 583."""

    async def connect(self) -> None:
        await self._link.open()
        await self._link.require("a filter wheel", _SLOT)

    async def names(self) -> tuple[str, ...]:
        """The driver's saved names may be those of a wheel with more slots, or fewer."""
        saved = self._link.get("FILTER_NAME")
        names = list(saved.values.values()) if saved else []
        count = int(self._link[_SLOT].limits[_SLOT_VALUE][1])
        return (*names[:count], *(f"Filter {slot + 1}" for slot in range(len(names), count)))

    async def slot(self) -> int:
        """While it turns, a wheel reports the slot that it left, or one that it passes."""
        await self._link.settle(_SLOT)
        await self._link.until(lambda: self._link[_SLOT].state != "Busy")
        return int(self._link[_SLOT].first) - 1

    async def select(self, slot: int) -> None:
        link = self._link
        within("slot", slot, 0, len(await self.names()) - 1)
        await link.settle(_SLOT)
        if link[_SLOT].first != slot + 1 or link[_SLOT].state in ("Busy", "Alert"):
            await link.move(_SLOT, **{_SLOT_VALUE: slot + 1})
        if not await link.happens(lambda: link[_SLOT].first == slot + 1, _SETTLE_S):
            raise await link.failure(f"the wheel is at slot {await self.slot()}, not {slot}")


class IndiFocuser(IndiDevice):
    """Moves a focuser that knows its absolute position."""

    _answer_s = 170.0  # some drivers answer only when the move is over

    async def connect(self) -> None:
        await self._link.open()
        await self._link.require("an absolute focuser", _FOCUS)

    async def max_position(self) -> int:
        return int(self._link[_FOCUS].limits[_FOCUS_VALUE][1])

    async def position(self) -> int:
        return int(self._link[_FOCUS].first)

    async def move_to(self, position: int) -> None:
        link = self._link
        within("position", position, *link[_FOCUS].limits[_FOCUS_VALUE])
        async with stopped_if_cancelled(lambda: self._stop("FOCUS_ABORT_MOTION")):
            await link.move(_FOCUS, **{_FOCUS_VALUE: position})
            if not await link.happens(lambda: link[_FOCUS].first == position, _SETTLE_S):
                raise await link.failure(f"the focuser is at {await self.position()}")


class IndiPowerSwitch(IndiDevice):
    """Switches outlets: each is a switch in a common property, or has a property of its own."""

    def __init__(self, address: Address, clock: Clock) -> None:
        super().__init__(address, clock)
        self._one_at_a_time = asyncio.Lock()

    async def connect(self) -> None:
        link = self._link
        await link.open()
        name = await link.require(
            "a power switch", "POWER_CHANNELS", "POWER_CONTROL", "DIGITAL_OUTPUT_1"
        )
        if name == "DIGITAL_OUTPUT_1":
            names = (f"DIGITAL_OUTPUT_{number}" for number in itertools.count(1))
            self._outlets = [(name, "ON") for name in itertools.takewhile(link.get, names)]
        else:
            self._outlets = [(name, element) for element in link[name].values]

    async def is_on(self, outlet: int) -> bool:
        name, element = self._outlet(outlet)
        await self._link.confirm_alive()
        return bool(self._link[name].values[element])

    async def set_power(self, outlet: int, on: bool) -> None:
        link, (name, element) = self._link, self._outlet(outlet)
        async with self._one_at_a_time:
            await link.settle(name)
            if element == "ON":
                await link.move(name, **{"ON" if on else "OFF": True})
            else:
                # Drivers go by position, and would take a lone switch for the first outlet's.
                await link.move(name, **link[name].values | {element: on})
        if not await link.happens(lambda: link[name].values[element] == on, _SETTLE_S):
            raise await link.failure(f"outlet {outlet} did not switch")

    def _outlet(self, outlet: int) -> tuple[str, str]:
        within("power_outlet", outlet, 0, len(self._outlets) - 1)
        return self._outlets[outlet]
