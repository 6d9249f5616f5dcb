"""The roof or the dome over Alpaca."""

from aureole_drivers.devices import DomeState
from aureole_drivers.errors import DeviceRefused
from aureole_simulators.devices.roof import SimulatedRoof, Way
from aureole_simulators.servers.alpaca.device import AlpacaDevice, AscomError, Code, Parameters

_OPEN, _CLOSED, _OPENING, _CLOSING, _SHUTTER_ERROR = range(5)


class AlpacaDome(AlpacaDevice):
    """ASCOM's Dome, which is also its roll-off roof. It has no call to unpark: a turn does that."""

    interface_version = 2
    lacking = """altitude athome atpark azimuth findhome park setpark slaved slewtoaltitude
        slewtoazimuth synctoazimuth"""

    def __init__(self, roof: SimulatedRoof) -> None:
        super().__init__(roof)
        self._roof, self._moving = roof, self._job()
        self._asked: Way = "close"
        cannot = "findhome park setaltitude setazimuth setpark slave syncazimuth"
        self._gets |= {f"can{ability}": False for ability in cannot.split()}
        self._gets |= {
            "cansetshutter": True,
            "slaved": False,
            "slewing": self._is_slewing,
            "shutterstatus": self._status,
        }
        self._puts |= {
            "openshutter": lambda _: self._move("open"),
            "closeshutter": lambda _: self._move("close"),
            "abortslew": self._abort,
        }
        if dome := roof.reported_dome():
            self._add_turning(dome.can_slave)

    def _add_turning(self, can_slave: bool) -> None:
        self._gets |= {
            "canpark": True,
            "cansetazimuth": True,
            "canslave": can_slave,
            "azimuth": lambda _: self._dome().azimuth_deg,
            "atpark": lambda _: self._dome().parked,
            "slaved": lambda _: self._dome().slaved,
        }
        self._puts |= {"slewtoazimuth": self._turn, "park": self._park}
        if can_slave:
            self._puts["slaved"] = lambda given: self._roof.order_slaving(given.flag("Slaved"))

    def _dome(self) -> DomeState:
        if (dome := self._roof.reported_dome()) is None:
            raise AscomError(Code.NOT_IMPLEMENTED, "the roof does not turn")
        return dome

    def _turn(self, given: Parameters) -> None:
        azimuth_deg = given.number("Azimuth", 0, 360)
        if self._dome().slaved:
            raise AscomError(Code.SLAVED, "the dome is slaved")
        if self._dome().parked:
            self._roof.order_dome_unpark()
        self._roof.order_turn(azimuth_deg)

    def _park(self, given: Parameters) -> None:
        self._roof.order_dome_park()

    async def _move(self, way: Way) -> None:
        try:
            motion = self._roof.order_shutter(way)
        except DeviceRefused as refusal:
            raise AscomError(Code.INVALID_OPERATION, str(refusal)) from None
        self._asked = way
        await self._moving.start(self._roof.outcome(motion))

    async def _abort(self, given: Parameters) -> None:
        await self._moving.cancel()
        self._roof.order_stop()

    def _is_slewing(self, given: Parameters) -> bool:
        dome = self._roof.reported_dome()
        return self._status(given) in (_OPENING, _CLOSING) or (dome is not None and dome.moving)

    def _status(self, given: Parameters) -> int:
        state = self._roof.reported_state()
        if state == "moving":
            self._moving.failure = None
            return _OPENING if self._roof.last_way == "open" else _CLOSING
        if not self._roof.fault("stale_values"):
            if self._moving.running:
                return _OPENING if self._asked == "open" else _CLOSING
            if self._moving.failure:
                return _SHUTTER_ERROR
        return {"open": _OPEN, "closed": _CLOSED}.get(state, _SHUTTER_ERROR)
