"""What an INDI roof or dome is doing, and the one halt that each movement may get."""

from collections.abc import Callable

from aureole_drivers.clock import monotonic
from aureole_drivers.devices import RoofState
from aureole_drivers.indi.link import Link
from aureole_drivers.indi.polling import start_s

SHUTTER, PARK, MOTION, AZIMUTH = "DOME_SHUTTER", "DOME_PARK", "DOME_MOTION", "ABS_DOME_POSITION"
# A roll-off roof has no shutter, and counts as parked when it is closed.
SWITCHES: dict[str, dict[RoofState, str]] = {
    SHUTTER: {"open": "SHUTTER_OPEN", "closed": "SHUTTER_CLOSE"},
    PARK: {"open": "UNPARK", "closed": "PARK"},
    MOTION: {"open": "DOME_CW", "closed": "DOME_CCW"},
}
# Some roll-off drivers show the limit switches only here; DOME_PARK is then a mere belief.
LIGHTS = "ROOF STATUS"
_END_LIGHTS: dict[RoofState, str] = {"open": "ROOF_OPENED", "closed": "ROOF_CLOSED"}
_ABORT = "DOME_ABORT_MOTION"
_STOP_S = 10.0


class RoofMotion:
    """Follows the roof's and the dome's movements, so that each is halted at most once.

    An abort may press the opener's only button, which starts a roof that stands. And libindi
    forgets at any abort that the roof is closed, and then says open without opening it.
    """

    def __init__(self, link: Link, name: str) -> None:
        self._link, self.name = link, name
        self._expected: tuple[Callable[[], bool], float] | None = None
        self._is_halted = False
        link.watch(self._follow)

    @property
    def is_roll_off(self) -> bool:
        return self.name == PARK and AZIMUTH not in self._link

    @property
    def state(self) -> RoofState:
        return "moving" if self._awaits(self.roof_moves) else self.shown

    @property
    def shown(self) -> RoofState:
        believed, seen = self._by_switch(), self.by_lights()
        if seen is None or seen == believed:
            return believed
        if self.is_stuck:
            return "unknown"
        return "moving" if "moving" in (believed, seen) else "unknown"

    @property
    def heading(self) -> RoofState | None:
        """The end that the driver says the roof is making for."""
        for name in (self.name, MOTION) if self.is_roll_off else (self.name,):
            if self._link.is_busy(name):
                ends = {switch: end for end, switch in SWITCHES[name].items()}
                return ends.get(self._link[name].selected or "")
        return None

    @property
    def is_stuck(self) -> bool:
        return self.by_lights() == "unknown" and self._link[LIGHTS].state == "Alert"

    @property
    def is_turning(self) -> bool:
        return self.dome_moves() or self._awaits(self.dome_moves)

    def roof_moves(self) -> bool:
        return self.shown == "moving"

    def dome_moves(self) -> bool:
        return AZIMUTH in self._link and self._link.is_busy(AZIMUTH, PARK)

    def by_lights(self) -> RoofState | None:
        lights = self._link.get(LIGHTS)
        if lights is None:
            return None
        ends = [end for end, light in _END_LIGHTS.items() if lights.values.get(light) == "Ok"]
        if lights.values.get("ROOF_MOVING") == "Busy" or (lights.state == "Busy" and not ends):
            return "moving"
        return ends[0] if len(ends) == 1 else "unknown"

    async def start(self, moves: Callable[[], bool], name: str, **values: float | bool) -> None:
        """Sends a command, and waits until `moves`: the first answer may be "done"."""
        self._is_halted = False
        self._expected = None if moves() else (moves, monotonic() + start_s(self._link))
        await self._link.request(name, **values)
        if self._link[name].state == "Alert":
            self._expected = None
            raise await self._link.failure(f"the driver rejected {name}")
        await self.wait_for_start()

    async def wait_for_start(self) -> None:
        """Until every command so far shows as a movement, or is not going to."""
        await self._link.settle(SHUTTER, PARK, MOTION, AZIMUTH)
        if expected := self._expected:
            left_s = expected[1] - monotonic()
            await self._link.happens(lambda: self._expected is not expected, left_s)

    async def halt(self) -> bool:
        """Whether all stands afterwards."""
        await self.wait_for_start()
        if self._anything_moves() and not self._is_halted and _ABORT in self._link:
            self._is_halted = True
            # An alert need not mean failure: the dome simulator's says that a shutter stopped.
            await self._link.request(_ABORT, ABORT=True)
        return not self._anything_moves() or (
            self._is_halted
            and await self._link.happens(lambda: not self._anything_moves(), _STOP_S)
        )

    async def halt_unless_closing(self) -> None:
        """For a move that is cancelled. One abort stops everything, and closing matters more."""
        await self.wait_for_start()
        if self.heading != "closed":
            await self.halt()

    def _anything_moves(self) -> bool:
        return self.roof_moves() or self.dome_moves()

    def _awaits(self, moves: Callable[[], bool]) -> bool:
        expected = self._expected
        return expected is not None and expected[0] == moves and monotonic() < expected[1]

    def _by_switch(self) -> RoofState:
        vector = self._link[self.name]
        if vector.state == "Busy" or (self.is_roll_off and self._link.is_busy(MOTION)):
            return "moving"
        if vector.state == "Alert" or vector.selected is None:
            return "unknown"
        return "open" if vector.selected == SWITCHES[self.name]["open"] else "closed"

    def _follow(self) -> None:
        if self._expected and self._expected[0]():
            self._expected = None
        if not self._anything_moves():
            self._is_halted = False
