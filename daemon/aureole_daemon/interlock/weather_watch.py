"""Polls every weather station and safety monitor, each by itself so that none holds up another."""

import asyncio
import contextlib
import functools
import math
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from aureole_daemon.config.observing import SafetyConfig
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.interlock.weather import Report, hold_off, weather_hazard
from aureole_daemon.storage.queries.events import latest_event
from aureole_daemon.storage.recorder import Recorder
from aureole_db import Store, StoreAway
from aureole_db.models import Reading
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import SafetyMonitor, WeatherStation
from aureole_drivers.errors import DeviceError

_POLL_S = 5.0
_STORE_EVERY_S = 60.0


class WeatherWatch:
    """Says whether the weather allows the roof to be open, and if not, why."""

    def __init__(
        self,
        limits: SafetyConfig,
        clock: SiteClock,
        store: Store,
        recorder: Recorder,
        logbook: Logbook,
        stations: Mapping[str, WeatherStation],
        monitors: Mapping[str, SafetyMonitor],
    ) -> None:
        self._limits = limits
        self._clock = clock
        self._store = store
        self._recorder = recorder
        self._logbook = logbook
        self._polls: dict[str, Callable[[], Awaitable[Report]]] = {
            **{name: functools.partial(self._ask_station, name, s) for name, s in stations.items()},
            **{name: functools.partial(_ask_monitor, name, m) for name, m in monitors.items()},
        }
        self._reports = {name: Report(name) for name in self._polls}
        self._last_hazard_s = self._stored_s = -math.inf
        self._was_unsafe = False
        self.latest: dict[str, Any] | None = None

    def hazard(self) -> str | None:
        now_s, limits = monotonic(), self._limits
        for report in self._reports.values():
            if hazard := report.hazard_at(now_s, limits):
                # A sensor that has yet to speak keeps the roof shut, but starts no hold-off.
                if math.isfinite(report.measured_s):
                    self._last_hazard_s = now_s
                    self._note(unsafe=True, message=hazard)
                return hazard
        waiting = hold_off(self._last_hazard_s, now_s, limits)
        if waiting is None:
            self._note(unsafe=False, message="The weather is safe.")
        return waiting

    def _note(self, *, unsafe: bool, message: str) -> None:
        if unsafe != self._was_unsafe:
            self._was_unsafe = unsafe
            self._logbook.event(
                "weather", message, "warning" if unsafe else "info", safe=not unsafe
            )

    async def start(self) -> None:
        """Take first readings. A hold-off that a restart cut short begins again."""
        with contextlib.suppress(StoreAway):
            if len(self._polls) > 0 and await asyncio.to_thread(self._ended_unsafe):
                self._last_hazard_s, self._was_unsafe = monotonic(), True
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(2 * _POLL_S):
                await asyncio.gather(*map(self._poll, self._polls))

    def _ended_unsafe(self) -> bool:
        last = latest_event(self._store, "weather")
        return last is not None and not last.details["safe"]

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
        reading = await station.read()
        values = {**vars(reading), "measured_at": reading.measured_at.isoformat()}
        self.latest = values
        if monotonic() - self._stored_s >= _STORE_EVERY_S:
            self._stored_s = monotonic()
            self._recorder.record(
                Reading(
                    night=self._clock.night(),
                    time=reading.measured_at,
                    source="weather",
                    values=values,
                )
            )
        age_s = abs((self._clock.now() - reading.measured_at).total_seconds())
        return Report(name, monotonic() - age_s, weather_hazard(reading, self._limits))


async def _ask_monitor(name: str, monitor: SafetyMonitor) -> Report:
    safe = await monitor.is_safe()
    return Report(name, monotonic(), None if safe else f"The {name} says that it is unsafe.")
