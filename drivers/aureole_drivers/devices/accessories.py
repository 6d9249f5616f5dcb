"""The optional devices."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

from aureole_drivers.devices.base import Device


class FilterWheel(Device, Protocol):
    """A filter wheel. Slots count from 0."""

    async def names(self) -> tuple[str, ...]: ...

    async def slot(self) -> int: ...

    async def select(self, slot: int) -> None: ...


class Focuser(Device, Protocol):
    """A focuser that knows its absolute position, in steps."""

    async def max_position(self) -> int: ...

    async def position(self) -> int: ...

    async def move_to(self, position: int) -> None: ...


@dataclass(frozen=True)
class WeatherReading:
    """The weather at one time. `None` is a missing sensor; `alert` is the station's judgement."""

    measured_at: datetime
    temperature_c: float | None = None
    humidity_percent: float | None = None
    dew_point_c: float | None = None
    pressure_hpa: float | None = None
    wind_speed_m_s: float | None = None
    wind_gust_m_s: float | None = None
    rain_mm_h: float | None = None
    alert: bool = False

    @property
    def dew_gap_c(self) -> float | None:
        """How far the air is above its dew point: the station's own, or by the Magnus formula."""
        air_c = self.temperature_c
        if air_c is None:
            return None
        if self.dew_point_c is not None:
            return air_c - self.dew_point_c
        if not self.humidity_percent:
            return None
        magnus = math.log(self.humidity_percent / 100) + 17.62 * air_c / (243.12 + air_c)
        return air_c - 243.12 * magnus / (17.62 - magnus)


class WeatherJudge(Device, Protocol):
    """A driver that may judge the weather by limits of its own."""

    async def critical_parameters(self) -> tuple[str, ...] | None:
        """Those that make it report an alert. `None` if it has no way to say."""


class WeatherStation(WeatherJudge, Protocol):
    """A source of weather readings."""

    async def read(self) -> WeatherReading: ...


class SafetyMonitor(WeatherJudge, Protocol):
    """A device that says only whether it is safe to be open."""

    async def is_safe(self) -> bool: ...


class PowerSwitch(Device, Protocol):
    """Switched outlets, which count from 0."""

    async def is_on(self, outlet: int) -> bool: ...

    async def set_power(self, outlet: int, on: bool) -> None: ...


class DeadMansSwitch(Device, Protocol):
    """Something that parks and closes by itself when the daemon falls silent."""

    async def feed(self, timeout_s: float) -> None:
        """It acts unless it is fed again within this time."""

    async def disarm(self) -> None: ...


class MessageSource(Protocol):
    """An instrument that is only read, such as a ceilometer's log or a METAR feed."""

    async def latest(self) -> bytes:
        """The most recent messages, as the instrument wrote them."""
