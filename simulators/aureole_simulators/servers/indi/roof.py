"""The roof or the dome over INDI."""

from collections.abc import Collection

from aureole_drivers.devices import DomeState
from aureole_simulators.devices.roof import SimulatedRoof, Way
from aureole_simulators.servers.indi.clients import Client
from aureole_simulators.servers.indi.driver import Driver
from aureole_simulators.servers.indi.properties import Property, State, Values, numbers, switches

_DOME = 1 << 5
_SWITCHES = {"open": "SHUTTER_OPEN", "close": "SHUTTER_CLOSE", "closed": "SHUTTER_CLOSE"}
_SLAVED, _FREE = "DOME_AUTOSYNC_ENABLE", "DOME_AUTOSYNC_DISABLE"


class RoofDriver(Driver):
    """A roof that only opens and closes."""

    def __init__(self, roof: SimulatedRoof, clients: Collection[Client]) -> None:
        super().__init__(roof, _DOME, clients)
        self._roof, self._moving = roof, self._job()
        shutter = switches("DOME_SHUTTER", ("SHUTTER_OPEN", "SHUTTER_CLOSE"))
        self._shutter = self._add(shutter, self._move)
        self._add(switches("DOME_ABORT_MOTION", ["ABORT"]), self._abort)

    def _refresh(self) -> None:
        shutter, state = self._shutter, self._roof.reported_state()
        if state == "moving":
            self._tell_change(shutter, "Busy", shutter.choosing(_SWITCHES[self._roof.last_way]))
        elif not self._moving.running:
            chosen = shutter.choosing(_SWITCHES.get(state))
            self._tell_change(shutter, "Alert" if shutter.state == "Alert" else "Ok", chosen)

    async def _move(self, prop: Property, values: Values) -> None:
        way: Way = "open" if values["SHUTTER_OPEN"] else "close"
        await self._follow(self._moving, prop, self._roof.order_shutter(way), values)

    async def _abort(self, prop: Property, values: Values) -> None:
        self._shutter.values = self._shutter.choosing(None)
        await self._cancel_jobs()
        self._roof.order_stop()
        self._refresh()
        self._tell(prop, "Ok")


class DomeDriver(RoofDriver):
    """A shutter on a dome. As in libindi, opening the shutter does not unpark the dome."""

    def __init__(self, roof: SimulatedRoof, dome: DomeState, clients: Collection[Client]) -> None:
        super().__init__(roof, clients)
        self._turning, self._parking = self._job(), self._job()
        azimuth = numbers("ABS_DOME_POSITION", DOME_ABSOLUTE_POSITION=(0, 0, 360))
        self._azimuth = self._add(azimuth, self._turn)
        self._park = self._add(switches("DOME_PARK", ("PARK", "UNPARK"), "PARK"), self._set_park)
        self._slaving = switches("DOME_AUTOSYNC", (_SLAVED, _FREE), _FREE)
        if dome.can_slave:
            self._add(self._slaving, self._set_slaving)

    def _refresh(self) -> None:
        super()._refresh()
        if (dome := self._roof.reported_dome()) is None:
            return
        motion: State = "Busy" if dome.moving else "Ok"
        azimuth = {"DOME_ABSOLUTE_POSITION": round(dome.azimuth_deg, 2)}
        self._tell_change(self._azimuth, motion, azimuth)
        if dome.parked or not self._parking.running:
            park = self._park.choosing("PARK" if dome.parked else "UNPARK")
            self._tell_change(self._park, "Ok", park)
        if dome.can_slave:
            slaving = self._slaving.choosing(_SLAVED if dome.slaved else _FREE)
            self._tell_change(self._slaving, "Ok" if dome.slaved else "Idle", slaving)

    async def _turn(self, prop: Property, values: Values) -> None:
        motion = self._roof.order_turn(values["DOME_ABSOLUTE_POSITION"])
        await self._follow(self._turning, prop, motion)

    async def _set_park(self, prop: Property, values: Values) -> None:
        if values["PARK"]:
            await self._follow(self._parking, prop, self._roof.order_dome_park(), values)
            return
        await self._parking.cancel()
        self._roof.order_dome_unpark()
        self._tell(prop, "Ok", values)

    async def _set_slaving(self, prop: Property, values: Values) -> None:
        self._roof.order_slaving(values[_SLAVED])
        self._tell(prop, "Ok" if values[_SLAVED] else "Idle", values)


def roof_driver(roof: SimulatedRoof, clients: Collection[Client]) -> Driver:
    dome = roof.reported_dome()
    return DomeDriver(roof, dome, clients) if dome else RoofDriver(roof, clients)
