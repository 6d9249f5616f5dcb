"""When it is not safe to be open. Pure functions of readings and times."""

import math
from dataclasses import dataclass
from typing import Literal

from aureole_daemon.config.observing import SafetyConfig
from aureole_drivers.devices import WeatherReading

# Out of doors, none of these stands still for long.
_RESTLESS = (
    "temperature_c",
    "humidity_percent",
    "dew_point_c",
    "pressure_hpa",
    "wind_speed_m_s",
    "wind_gust_m_s",
)


@dataclass(frozen=True)
class Hazard:
    """A reason to stay shut. It is not `present` while the daemon merely waits to be sure."""

    cause: Literal["weather", "sensor", "clock", "device"]
    message: str
    present: bool = True


def weather_hazard(reading: WeatherReading, limits: SafetyConfig) -> str | None:
    if reading.rain_mm_h:
        return "It is raining."
    for name, value, limit, unit in (
        ("The wind", reading.wind_speed_m_s, limits.max_wind_m_s, "m/s"),
        ("A gust", reading.wind_gust_m_s, limits.max_gust_m_s, "m/s"),
        ("The humidity", reading.humidity_percent, limits.max_humidity_percent, "%"),
    ):
        if value is not None and value > limit:
            return f"{name} is {value:.0f} {unit}, over the limit of {limit:g}."
    gap_c = reading.dew_gap_c
    if gap_c is not None and gap_c < limits.min_dew_gap_c:
        return f"The air is {gap_c:.1f} °C from its dew point."
    return "The weather station reports an alert." if reading.alert else None


def restless_values(reading: WeatherReading) -> tuple[float, ...] | None:
    """What must change from time to time. One value alone may really stand still, as in a calm."""
    values = tuple(value for name in _RESTLESS if (value := getattr(reading, name)) is not None)
    return values if len(values) > 1 else None


@dataclass(frozen=True)
class Report:
    """What one sensor last said, when that was measured, and since when its values have stood
    still, in monotonic seconds."""

    sensor: str
    measured_s: float = -math.inf
    hazard: str | None = None
    values: tuple[float, ...] | None = None
    values_since_s: float = math.inf

    def hazard_at(self, now_s: float, limits: SafetyConfig) -> Hazard | None:
        if now_s - self.measured_s > limits.stale_after_s:
            return Hazard("sensor", f"The {self.sensor} gives no fresh reading.")
        if 0 < limits.frozen_after_s < now_s - self.values_since_s:
            frozen = f"none of its values has changed in {limits.frozen_after_s / 60:.0f} min"
            return Hazard("sensor", f"The {self.sensor} gives no fresh reading: {frozen}.")
        return Hazard("weather", self.hazard) if self.hazard else None


def hold_off(last_hazard_s: float, now_s: float, limits: SafetyConfig) -> str | None:
    left_s = last_hazard_s + limits.hold_off_s - now_s
    if left_s <= 0:
        return None
    return f"The weather is good again; reopening in {math.ceil(left_s / 60)} min if it stays so."
