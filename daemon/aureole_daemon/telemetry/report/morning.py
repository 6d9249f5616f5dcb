"""Writes each finished night's page into the data folder, and sends its summary."""

import asyncio
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path

from aureole_daemon.config.telemetry import AlertsConfig
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.nights import night_span
from aureole_daemon.core.notifier import Notifier
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.storage.queries.nights import nights_up_to
from aureole_daemon.storage.recorder import Recorder
from aureole_daemon.telemetry.report.findings import summary
from aureole_daemon.telemetry.report.page import render_page
from aureole_daemon.telemetry.report.record import NightRecord, read_record
from aureole_db import Store, StoreAway
from aureole_db.durable import write_durably

_LOOK_EVERY_S = 60.0
_RETRY_AFTER_S = 600.0
_REST_S = 10.0
_SEND_ATTEMPTS = 6
_CATCH_UP_NIGHTS = 30
# The afternoon is "day" too. An hour past mean midnight, the Sun is surely rising.
_MORNING_AFTER = timedelta(hours=13)


class MorningReport:
    """Reports on each night once it is day and `work_is_done`, catching up on any it missed."""

    def __init__(
        self,
        config: AlertsConfig,
        clock: SiteClock,
        data_dir: Path,
        store: Store,
        recorder: Recorder,
        logbook: Logbook,
        work_is_done: Callable[[], bool],
    ) -> None:
        self._urls = config.report_urls
        self._clock = clock
        self._data_dir = data_dir
        self._store = store
        self._recorder = recorder
        self._logbook = logbook
        self._work_is_done = work_is_done

    async def run(self) -> None:
        """Report on each night as it ends. While idle it looks only at the clock."""
        done, failing = None, False
        while True:
            await asyncio.sleep(_RETRY_AFTER_S if failing else _LOOK_EVERY_S)
            finished = self._last_finished_night()
            if finished == done or self._recorder.health().spooled_batches:
                continue
            try:
                await self._catch_up(finished)
                done, failing = finished, False
            except (StoreAway, OSError) as error:
                if not failing:
                    self._logbook.event(
                        "report", f"Cannot write the morning report yet: {error}", "warning"
                    )
                failing = True

    def _last_finished_night(self) -> str:
        night = self._clock.night()
        start, _ = night_span(night, self._clock.site.longitude_deg)
        if self._work_is_done() and self._clock.now() > start + _MORNING_AFTER:
            return night
        return (date.fromisoformat(night) - timedelta(days=1)).isoformat()

    async def _catch_up(self, finished: str) -> None:
        newest = None
        for night in await asyncio.to_thread(self._unreported, finished):
            if newest:  # Catching up may fall in the night, when the exposures need the CPU.
                await asyncio.sleep(_REST_S)
            newest = await asyncio.to_thread(self._write, night)
            self._logbook.event("report", f"Wrote the report of the night of {night}.", night=night)
        if newest and newest.night.id == finished and newest.hours.dark_h:
            await self._send_summary(newest)

    def _page_path(self, night: str) -> Path:
        return self._data_dir / "reports" / f"{night}.html"

    def _unreported(self, finished: str) -> list[str]:
        nights = nights_up_to(self._store, finished, _CATCH_UP_NIGHTS)
        return [night for night in reversed(nights) if not self._page_path(night).exists()]

    def _write(self, night: str) -> NightRecord:
        record, path = read_record(self._store, night), self._page_path(night)
        path.parent.mkdir(exist_ok=True)
        write_durably(path, render_page(record).encode())
        return record

    async def _send_summary(self, record: NightRecord) -> None:
        night = record.night
        title, page = f"{night.site_name}, night of {night.id}", self._page_path(night.id)
        waiting = [Notifier(url.get_secret_value()) for url in self._urls]
        for attempt in range(_SEND_ATTEMPTS):
            if waiting and attempt:
                await asyncio.sleep(_RETRY_AFTER_S)
            waiting = [
                notifier
                for notifier in waiting
                if not await asyncio.to_thread(notifier.send, title, summary(record), "info", page)
            ]
        for notifier in waiting:
            self._logbook.event(
                "report", f"Cannot send the summary through {notifier.name}.", "warning"
            )
