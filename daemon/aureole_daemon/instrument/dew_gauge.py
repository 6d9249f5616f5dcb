"""How near the air is to its dew point, by the weather stations that can be believed."""

import asyncio
import contextlib
from collections.abc import Mapping

from aureole_daemon.config.observing import SafetyConfig
from aureole_daemon.interlock.weather import Report, restless_values
from aureole_drivers.clock import Clock, monotonic
from aureole_drivers.deadline import Deadline
from aureole_drivers.devices import WeatherStation
from aureole_drivers.errors import DeviceError

_READ_S = 20.0


class DewGauge:
    """Gives the smallest dew gap that any station reports. A reading counts until it is stale or
    frozen by the rules that close the roof, so one that is missed changes nothing."""

    def __init__(
        self, limits: SafetyConfig, clock: Clock, stations: Mapping[str, WeatherStation]
    ) -> None:
        self.limits, self._clock, self._stations = limits, clock, stations
        self._last: dict[str, tuple[Report, float]] = {}

    async def gap_c(self) -> float | None:
        await asyncio.gather(*map(self._read, self._stations))
        now_s, last = monotonic(), self._last.values()
        usable = (gap_c for report, gap_c in last if not report.hazard_at(now_s, self.limits))
        return min(usable, default=None)

    async def _read(self, name: str) -> None:
        with contextlib.suppress(DeviceError), Deadline(_READ_S, "reading the weather"):
            reading, now_s = await self._stations[name].read(), monotonic()
            if (gap_c := reading.dew_gap_c) is None:
                return
            age_s = abs((self._clock.now() - reading.measured_at).total_seconds())
            before = self._last[name][0] if name in self._last else Report(name)
            values = restless_values(reading)
            since_s = before.values_since_s if values == before.values else now_s
            self._last[name] = Report(name, now_s - age_s, None, values, since_s), gap_c
