"""Polls every weather station and safety monitor, each by itself so that none holds up another."""

import asyncio
import contextlib
import functools
import math
import os
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from aureole_daemon.config.observing import SafetyConfig
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.interlock.weather import (
    Hazard,
    Report,
    hold_off,
    restless_values,
    weather_hazard,
)
from aureole_db.models import Reading
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import SafetyMonitor, WeatherReading, WeatherStation
from aureole_drivers.errors import DeviceError

_UNSAFE_FILE = "weather.unsafe"
_POLL_S = 3.0
_FIRST_READINGS_S = 10.0
_STORE_EVERY_S = 60.0


class WeatherWatch:
    """Says whether the weather allows the roof to be open, and if not, why."""

    def __init__(
        self,
        limits: SafetyConfig,
        clock: SiteClock,
        data_dir: Path,
        record: Callable[[Reading], None],
        logbook: Logbook,
        stations: Mapping[str, WeatherStation],
        monitors: Mapping[str, SafetyMonitor],
    ) -> None:
        self.limits = limits
        self._clock = clock
        self._unsafe_file = data_dir / _UNSAFE_FILE
        self._record = record
        self._logbook = logbook
        self._polls: dict[str, Callable[[], Awaitable[Report]]] = {
            **{name: functools.partial(self._ask_station, name, s) for name, s in stations.items()},
            **{name: functools.partial(_ask_monitor, name, m) for name, m in monitors.items()},
        }
        self._reports = {name: Report(name) for name in self._polls}
        self._started_s, self._stored_s = monotonic(), -math.inf
        # A hold-off that a restart cut short begins again.
        was_unsafe = bool(self._polls) and os.path.exists(self._unsafe_file)  # noqa: PTH110 (never raises)
        self._last = Hazard("weather", "") if was_unsafe else None
        self._last_s = self._started_s
        self.latest: dict[str, Any] | None = None
        self.reading: WeatherReading | None = None

    def hazard(self) -> Hazard | None:
        now_s, limits = monotonic(), self.limits
        found = [
            (report, hazard)
            for report in self._reports.values()
            if (hazard := report.hazard_at(now_s, limits))
        ]
        if not found:
            return self._holding_off(now_s)
        report, hazard = max(found, key=lambda one: (one[1].cause == "weather", one[0].measured_s))
        if report.measured_s == -math.inf:
            # A sensor that has yet to speak keeps the roof shut, but starts no hold-off.
            return replace(hazard, present=now_s - self._started_s > limits.stale_after_s)
        if self._last is None:
            self._note(hazard.message, safe=False)
        self._last, self._last_s = hazard, now_s
        return hazard

    def _holding_off(self, now_s: float) -> Hazard | None:
        if self._last is None:
            return None
        if waiting := hold_off(self._last_s, now_s, self.limits):
            return Hazard(self._last.cause, waiting, present=False)
        self._last = None
        self._note("The weather is safe.", safe=True)
        return None

    def _note(self, message: str, *, safe: bool) -> None:
        self._logbook.event("weather", message, "info" if safe else "warning", safe=safe)
        # Off the loop: a disk that hangs must not hold up the closing.
        asyncio.get_running_loop().run_in_executor(None, _mark, self._unsafe_file, not safe)

    async def first_readings(self) -> None:
        """So that a restart on a fine night does not begin by closing."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_FIRST_READINGS_S):
                await asyncio.gather(*map(self._poll, self._polls))

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            for name in self._polls:
                group.create_task(self._keep_polling(name))

    async def _keep_polling(self, name: str) -> None:
        while True:
            await self._poll(name)
            await asyncio.sleep(_POLL_S)

    async def _poll(self, name: str) -> None:
        with contextlib.suppress(DeviceError):  # the last report goes stale by itself
            self._reports[name] = await self._polls[name]()

    async def _ask_station(self, name: str, station: WeatherStation) -> Report:
        reading, now_s = await station.read(), monotonic()
        self.reading = reading
        self.latest = shown = {**vars(reading), "measured_at": reading.measured_at.isoformat()}
        if now_s - self._stored_s >= _STORE_EVERY_S:
            self._stored_s, night = now_s, self._clock.night()
            self._record(
                Reading(night=night, time=reading.measured_at, source="weather", values=shown)
            )
        age_s = abs((self._clock.now() - reading.measured_at).total_seconds())
        before, values = self._reports[name], restless_values(reading)
        since_s = before.values_since_s if values == before.values else now_s
        hazard = weather_hazard(reading, self.limits)
        return Report(name, now_s - age_s, hazard, values, since_s if values else math.inf)


def _mark(file: Path, present: bool) -> None:
    with contextlib.suppress(OSError):
        file.touch() if present else file.unlink()


async def _ask_monitor(name: str, monitor: SafetyMonitor) -> Report:
    safe = await monitor.is_safe()
    return Report(name, monotonic(), None if safe else f"The {name} says that it is unsafe.")
