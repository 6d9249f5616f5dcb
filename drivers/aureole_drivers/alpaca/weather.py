"""An Alpaca weather station and safety monitor."""

import contextlib
from datetime import timedelta

from alpaca.observingconditions import ObservingConditions
from alpaca.safetymonitor import SafetyMonitor

from aureole_drivers.alpaca.device import AlpacaDevice, as_number
from aureole_drivers.devices import WeatherReading
from aureole_drivers.errors import DeviceError, DeviceRefused, NoValue, Unimplemented

_SAFETY_SENSORS = {
    "temperature_c": "Temperature",
    "humidity_percent": "Humidity",
    "dew_point_c": "DewPoint",
    "wind_speed_m_s": "WindSpeed",
    "wind_gust_m_s": "WindGust",
    "rain_mm_h": "RainRate",
}
_YEAR_S = 365 * 86400


class _Judge(AlpacaDevice):
    async def critical_parameters(self) -> None:
        """Alpaca has no member for them."""


class AlpacaWeatherStation(_Judge):
    """A `WeatherStation` on Alpaca's observing conditions."""

    _client_type = ObservingConditions

    async def connect(self) -> None:
        await super().connect()
        # An average over hours would hide the start of rain or wind.
        with contextlib.suppress(DeviceError):
            if await self._get("AveragePeriod"):
                # alpyca's property of this name cannot be set.
                await self._run(lambda: self._client._put("averageperiod", AveragePeriod=0))

    async def read(self) -> WeatherReading:
        values = {field: await self._sensor(name) for field, name in _SAFETY_SENSORS.items()}
        present = [name for field, name in _SAFETY_SENSORS.items() if values[field] is not None]
        age = timedelta(seconds=await self._oldest_s(present))
        pressure_hpa = await self._optional("Pressure")
        return WeatherReading(
            self._clock.now() - age,
            pressure_hpa=None if pressure_hpa is None else as_number(pressure_hpa),
            alert=False,
            **values,
        )

    async def _sensor(self, name: str) -> float | None:
        """A sensor that is there but has no value must not pass for one that is absent."""
        try:
            value = await self._get(name)
        except Unimplemented:
            return None
        except DeviceRefused as error:
            raise NoValue(str(error)) from None
        return as_number(value)

    async def _oldest_s(self, names: list[str]) -> float:
        """No name gives the age of the newest sensor, behind which a dead one could hide."""
        ages_s = [age_s for name in names if (age_s := await self._age_s(name)) is not None]
        return max(ages_s) if ages_s else await self._age_s("") or 0.0

    async def _age_s(self, name: str) -> float | None:
        try:
            age_s = as_number(await self._do("TimeSinceLastUpdate", name))
        except (DeviceRefused, NoValue):
            return None
        if not 0 <= age_s < _YEAR_S:
            raise DeviceError(f"the station has delivered no {name or 'reading'} yet")
        return age_s


class AlpacaSafetyMonitor(_Judge):
    """A `SafetyMonitor` on an Alpaca safety monitor."""

    _client_type = SafetyMonitor

    async def is_safe(self) -> bool:
        if await self._get("IsSafe") is True:
            return True
        # A monitor that has lost its connection says only that it is unsafe, and would for ever.
        if not await self._flag("Connected"):
            raise DeviceError("the monitor's driver has disconnected")
        return False
