"""Guide pulses, which must be over before a mount is told anything else.

EQMod ends a pulse with a timer that sets the motor to its tracking rate, whatever the motor has
been told since. That halts a park, and starts tracking that was switched off.
"""

import asyncio

from aureole_drivers.clock import monotonic
from aureole_drivers.devices import Direction
from aureole_drivers.indi.link import Link

_NORTH_SOUTH, _WEST_EAST = "TELESCOPE_TIMED_GUIDE_NS", "TELESCOPE_TIMED_GUIDE_WE"
_LATE_S = 2.0
_LONGEST_WAIT_S = 10.0


class Pulses:
    """Sends guide pulses, and knows of those under way: its own, and any that the driver shows."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._own_end_s = 0.0

    @property
    def offered(self) -> bool:
        return _NORTH_SOUTH in self._link

    @property
    def under_way(self) -> bool:
        return monotonic() < max(self._own_end_s, self._shown_end_s())

    async def send(self, direction: Direction, duration_s: float) -> None:
        name = _NORTH_SOUTH if direction in ("north", "south") else _WEST_EAST
        pulses = dict.fromkeys(self._link[name].values, 0.0)
        pulses[f"TIMED_GUIDE_{direction[0].upper()}"] = round(duration_s * 1000)
        # Some drivers answer at once, and others when the pulse is over.
        ends_s = monotonic() + duration_s
        self._own_end_s = max(self._own_end_s, ends_s)
        await self._link.move(name, **pulses)
        await asyncio.sleep(ends_s - monotonic())

    async def let_end(self) -> None:
        """Does not wait for ever: a driver may stay busy, and a stop must get through."""
        give_up_s = monotonic() + _LONGEST_WAIT_S
        await self._link.settle(_NORTH_SOUTH, _WEST_EAST)
        await asyncio.sleep(min(self._own_end_s, give_up_s) - monotonic())
        while (left_s := min(self._shown_end_s(), give_up_s) - monotonic()) > 0:
            await self._link.happens(lambda: self._shown_end_s() < monotonic(), left_s)

    def _shown_end_s(self) -> float:
        """The latest end of a pulse that the driver says is under way."""
        vectors = filter(None, map(self._link.get, (_NORTH_SOUTH, _WEST_EAST)))
        ends_s = [
            vector.received_s + max(vector.values.values()) / 1000 + _LATE_S
            for vector in vectors
            if vector.state == "Busy"
        ]
        return float(max(ends_s, default=0.0))
