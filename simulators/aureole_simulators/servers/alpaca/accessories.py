"""The filter wheel, focuser, weather station, safety monitor and power switch over Alpaca."""

from collections.abc import Callable
from datetime import datetime

from aureole_simulators.devices.accessories import (
    MAX_FOCUS_STEPS,
    SimulatedFilterWheel,
    SimulatedFocuser,
    SimulatedPowerSwitch,
    SimulatedSafetyMonitor,
    SimulatedWeatherStation,
)
from aureole_simulators.hardware import FILTERS, OUTLET_NAMES
from aureole_simulators.servers.alpaca.device import (
    AlpacaDevice,
    AscomError,
    Code,
    Parameters,
    is_busy,
)

_TURNING = -1
_SENSORS = {
    "temperature": "temperature_c",
    "humidity": "humidity_percent",
    "dewpoint": "dew_point_c",
    "pressure": "pressure_hpa",
    "windspeed": "wind_speed_m_s",
    "windgust": "wind_gust_m_s",
    "rainrate": "rain_mm_h",
}


class AlpacaFilterWheel(AlpacaDevice):
    interface_version = 2

    def __init__(self, wheel: SimulatedFilterWheel) -> None:
        super().__init__(wheel)
        turning = self._job()
        self._gets |= {
            "names": [band.name for band in FILTERS],
            "focusoffsets": [0] * len(FILTERS),
            "position": lambda _: _TURNING if is_busy(turning) else wheel.reported_slot(),
        }
        self._puts["position"] = lambda given: turning.start(
            wheel.select(given.integer("Position", 0, len(FILTERS) - 1))
        )


class AlpacaFocuser(AlpacaDevice):
    interface_version = 3
    lacking = "stepsize tempcomp temperature"

    def __init__(self, focuser: SimulatedFocuser) -> None:
        super().__init__(focuser)
        moving = self._job()
        self._gets |= {
            "absolute": True,
            "maxstep": MAX_FOCUS_STEPS,
            "maxincrement": MAX_FOCUS_STEPS,
            "tempcomp": False,
            "tempcompavailable": False,
            "ismoving": lambda _: is_busy(moving),
            "position": lambda _: focuser.reported_position(),
        }
        self._puts |= {
            "move": lambda given: moving.start(focuser.move_to(given.integer("Position"))),
            "halt": lambda _: moving.cancel(),
        }


class AlpacaObservingConditions(AlpacaDevice):
    interface_version = 1
    lacking = "cloudcover skybrightness skyquality skytemperature starfwhm winddirection"

    def __init__(self, station: SimulatedWeatherStation, now: Callable[[], datetime]) -> None:
        super().__init__(station)
        self._station, self._now = station, now
        for name, key in _SENSORS.items():
            self._gets[name] = lambda _, key=key: getattr(station.reported_reading(), key)
        self._gets |= {
            "averageperiod": 0.0,
            "sensordescription": lambda given: f"Simulated {self._sensor(given)}",
            "timesincelastupdate": self._age_s,
        }
        self._puts |= {"refresh": None, "averageperiod": self._set_average_period}

    def _set_average_period(self, given: Parameters) -> None:
        given.number("AveragePeriod", 0, 0)

    def _sensor(self, given: Parameters) -> str:
        name = given.text("SensorName").lower()
        if name not in _SENSORS:
            code = Code.NOT_IMPLEMENTED if name in self.lacking.split() else Code.INVALID_VALUE
            raise AscomError(code, "the station has no such sensor")
        return name

    def _age_s(self, given: Parameters) -> float:
        if given.text("SensorName"):
            self._sensor(given)
        measured_at = self._station.reported_reading().measured_at
        return max(0.0, (self._now() - measured_at).total_seconds())


class AlpacaSafetyMonitor(AlpacaDevice):
    interface_version = 1

    def __init__(self, monitor: SimulatedSafetyMonitor) -> None:
        super().__init__(monitor)
        self._gets["issafe"] = lambda _: monitor.connected and monitor.reported_safe()
        self._needs_no_connection.add("issafe")


class AlpacaSwitch(AlpacaDevice):
    interface_version = 2
    lacking = "setswitchname"

    def __init__(self, switch: SimulatedPowerSwitch) -> None:
        super().__init__(switch)
        roles, count = OUTLET_NAMES, len(OUTLET_NAMES)

        def outlet(given: Parameters) -> int:
            return given.integer("Id", 0, count - 1)

        for name, constant in (
            ("canwrite", True),
            ("minswitchvalue", 0.0),
            ("maxswitchvalue", 1.0),
            ("switchstep", 1.0),
        ):
            self._gets[name] = lambda given, values=[constant] * count: values[outlet(given)]
        self._gets |= {
            "maxswitch": count,
            "getswitch": lambda given: switch.outlets[outlet(given)],
            "getswitchvalue": lambda given: float(switch.outlets[outlet(given)]),
            "getswitchname": lambda given: roles[outlet(given)],
            "getswitchdescription": lambda given: f"Power of {roles[outlet(given)]}",
        }
        self._puts |= {
            "setswitch": lambda given: switch.set_power(outlet(given), given.flag("State")),
            "setswitchvalue": lambda given: switch.set_power(
                outlet(given), given.number("Value", 0, 1) > 0.5
            ),
        }
