"""The weather on the ground, which follows the spells of the sky and any scripted weather."""

import math

from aureole_drivers.devices import WeatherReading
from aureole_simulators.faults import Faults
from aureole_simulators.seeds import Wander
from aureole_simulators.sky.clouds import Clouds
from aureole_simulators.timeline import Timeline

_DAY_S = 86400.0
_SCRIPTED_RAIN_MM_H = 3.0
_GALE_M_S = 22.0
_DAMPENS_S = 600.0
_HUMIDITY_PERCENT = {"clear": 52.0, "cirrus": 58.0, "water": 68.0, "overcast": 74.0}
_MAGNUS_B, _MAGNUS_C = 17.62, 243.12


class Weather:
    """What a faultless station would read at any time."""

    def __init__(
        self, seed: int, timeline: Timeline, clouds: Clouds, faults: Faults, since_noon_s: float
    ) -> None:
        self._timeline, self._clouds, self._faults = timeline, clouds, faults
        self._since_noon_s = since_noon_s
        self._front = Wander(seed, "fronts", 4 * _DAY_S)
        self._breeze = Wander(seed, "breeze", 1500.0)
        self._eddies = Wander(seed, "eddies", 40.0)

    def temperature_c(self, time_s: float) -> float:
        daily = math.cos(math.tau * ((time_s + self._since_noon_s) / _DAY_S - 0.125))
        return 8 + 4 * daily + 2 * self._front(time_s)

    def at(self, time_s: float) -> WeatherReading:
        spell = self._clouds.spell(time_s)
        scripted_rain = self._faults.active("weather", "rain", time_s)
        rain_mm_h = _SCRIPTED_RAIN_MM_H if scripted_rain else spell.rain_mm_h
        gale = spell.gale or self._faults.active("weather", "wind", time_s) is not None
        wind_m_s = (_GALE_M_S if gale else 3.0) + self._breeze(time_s)
        humidity = 97.0 if rain_mm_h else _HUMIDITY_PERCENT[spell.kind] - 2 * self._front(time_s)
        if (humid := self._faults.active("weather", "humid", time_s)) and not rain_mm_h:
            humidity -= max(humid.amount - humidity, 0) * math.expm1(
                (humid.at_s - time_s) / _DAMPENS_S
            )
        # Real air is never still, so readings that stand still are a sign of a fault.
        eddy = self._eddies(time_s)
        temperature_c = self.temperature_c(time_s) + 0.1 * eddy
        wind_m_s, humidity = wind_m_s + 0.15 * eddy, humidity - 0.4 * eddy
        return WeatherReading(
            measured_at=self._timeline.utc(time_s),
            temperature_c=temperature_c,
            humidity_percent=humidity,
            dew_point_c=_dew_point_c(temperature_c, humidity),
            pressure_hpa=1010 + 5 * self._front(time_s + _DAY_S),
            wind_speed_m_s=wind_m_s,
            wind_gust_m_s=1.4 * wind_m_s,
            rain_mm_h=rain_mm_h,
            alert=gale or rain_mm_h > 0,
        )


def _dew_point_c(temperature_c: float, humidity_percent: float) -> float:
    """The Magnus formula."""
    gamma = math.log(humidity_percent / 100)
    gamma += _MAGNUS_B * temperature_c / (_MAGNUS_C + temperature_c)
    return _MAGNUS_C * gamma / (_MAGNUS_B - gamma)
