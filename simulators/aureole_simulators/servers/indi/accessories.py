"""The focuser, weather station, safety monitor and power switch over INDI."""

import math
from collections.abc import Collection

from aureole_drivers.clock import monotonic
from aureole_simulators.devices.accessories import (
    MAX_FOCUS_STEPS,
    SimulatedFocuser,
    SimulatedPowerSwitch,
    SimulatedSafetyMonitor,
    SimulatedWeatherStation,
)
from aureole_simulators.hardware import OUTLET_NAMES
from aureole_simulators.servers.indi.clients import Client
from aureole_simulators.servers.indi.driver import Driver
from aureole_simulators.servers.indi.properties import Property, State, Values, numbers, switches

_FOCUSER, _WEATHER, _AUXILIARY, _POWER = (1 << bit for bit in (3, 7, 15, 18))
_WEATHER_PERIOD_S = 2.0
_KM_H_PER_M_S = 3.6
# Element: label, field of the reading, scale.
_SENSORS = {
    "WEATHER_TEMPERATURE": ("Temperature (C)", "temperature_c", 1),
    "WEATHER_HUMIDITY": ("Humidity (%)", "humidity_percent", 1),
    "WEATHER_DEWPOINT": ("Dew point (C)", "dew_point_c", 1),
    "WEATHER_PRESSURE": ("Pressure (hPa)", "pressure_hpa", 1),
    "WEATHER_WIND_SPEED": ("Wind (kph)", "wind_speed_m_s", _KM_H_PER_M_S),
    "WEATHER_WIND_GUST": ("Gust (kph)", "wind_gust_m_s", _KM_H_PER_M_S),
    "WEATHER_RAIN_HOUR": ("Rain (mm/h)", "rain_mm_h", 1),
}


class FocuserDriver(Driver):
    def __init__(self, focuser: SimulatedFocuser, clients: Collection[Client]) -> None:
        super().__init__(focuser, _FOCUSER, clients)
        self._focuser, self._moving = focuser, self._job()
        position = numbers("ABS_FOCUS_POSITION", FOCUS_ABSOLUTE_POSITION=(0, 0, MAX_FOCUS_STEPS))
        self._position = self._add(position, self._move)
        self._add(switches("FOCUS_ABORT_MOTION", ["ABORT"]), self._abort)

    def _refresh(self) -> None:
        position = {"FOCUS_ABSOLUTE_POSITION": self._focuser.reported_position()}
        self._tell_change(self._position, self._position.state, position)

    async def _move(self, prop: Property, values: Values) -> None:
        goal = round(values["FOCUS_ABSOLUTE_POSITION"])
        await self._carry_out(self._moving, prop, lambda: self._focuser.move_to(goal))

    async def _abort(self, prop: Property, values: Values) -> None:
        await self._moving.cancel()
        self._tell(prop, "Ok")


class WeatherDriver(Driver):
    """INDI's readings carry no age, so a stale station is one that has stopped sending them."""

    def __init__(self, station: SimulatedWeatherStation, clients: Collection[Client]) -> None:
        super().__init__(station, _WEATHER, clients)
        self._station, self._told_s = station, -math.inf
        parameters = numbers("WEATHER_PARAMETERS", **dict.fromkeys(_SENSORS, (0, -100, 1100)))
        parameters.labels = {name: label for name, (label, _, _) in _SENSORS.items()}
        self._parameters = self._add(parameters)
        self._status = self._add(Property("Light", "WEATHER_STATUS", {"WEATHER_OVERALL": "Idle"}))
        self._add(switches("WEATHER_REFRESH", ["REFRESH"]), self._refresh_now)

    def _refresh(self) -> None:
        stale = self._station.fault("stale_weather") and self._parameters.state != "Idle"
        if stale or monotonic() - self._told_s < _WEATHER_PERIOD_S:
            return
        reading, self._told_s = self._station.reported_reading(), monotonic()
        state: State = "Alert" if reading.alert else "Ok"
        self._tell_change(self._status, state, {"WEATHER_OVERALL": state})
        values = {name: getattr(reading, key) * scale for name, (_, key, scale) in _SENSORS.items()}
        self._tell(self._parameters, "Ok", values)

    async def _refresh_now(self, prop: Property, values: Values) -> None:
        self._told_s = -math.inf
        self._refresh()
        self._tell(prop, "Ok")


class SafetyDriver(Driver):
    def __init__(self, monitor: SimulatedSafetyMonitor, clients: Collection[Client]) -> None:
        super().__init__(monitor, _AUXILIARY, clients)
        self._monitor = monitor
        self._status = self._add(Property("Light", "SAFETY_STATUS", {"SAFETY": "Idle"}))
        # No interface bit means a safety monitor, so only this tells a client what it is.
        self._permanent.add(self._status.name)

    def _refresh(self) -> None:
        state: State = "Ok" if self._monitor.reported_safe() else "Alert"
        self._tell_change(self._status, state, {"SAFETY": state})


class PowerDriver(Driver):
    def __init__(self, switch: SimulatedPowerSwitch, clients: Collection[Client]) -> None:
        super().__init__(switch, _AUXILIARY | _POWER, clients)
        self._switch = switch
        labels = {f"POWER_CHANNEL_{number}": name for number, name in enumerate(OUTLET_NAMES, 1)}
        values = dict(zip(labels, switch.outlets, strict=True))
        channels = Property("Switch", "POWER_CHANNELS", values, rule="AnyOfMany", labels=labels)
        self._channels = self._add(channels, self._set)

    def _refresh(self) -> None:
        values = dict(zip(self._channels.values, self._switch.outlets, strict=True))
        self._tell_change(self._channels, "Ok", values)

    async def _set(self, prop: Property, values: Values) -> None:
        for outlet, on in enumerate(values.values()):
            await self._switch.set_power(outlet, on)
        self._tell(prop, "Ok", values)
