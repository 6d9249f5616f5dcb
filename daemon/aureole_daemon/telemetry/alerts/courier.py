"""Keeps one destination in step with the standing alarms, across failures and restarts."""

import asyncio
import contextlib
import hashlib
import json
from datetime import timedelta
from pathlib import Path

from aureole_daemon.config.telemetry import AlertsConfig
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.notifier import Notifier, Tone
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.core.status import StatusReader
from aureole_daemon.core.text import all_clear, one_line
from aureole_daemon.telemetry.alerts.ledger import Ledger, News
from aureole_db.durable import write_durably
from aureole_drivers.clock import monotonic

_LOOK_EVERY_S = 2.0
# Alarms come in bunches: those that follow a message wait this long, and share the next.
_GAP_S = 30.0
_FIRST_RETRY_S = 10.0
_LONGEST_RETRY_S = 300.0
_LAST_WORD_WITHIN_S = 15.0
_WAKING_HOURS = range(8, 20)


class Courier:
    """Sends one destination the alarms that it has not heard, and their all-clears."""

    def __init__(
        self,
        config: AlertsConfig,
        clock: SiteClock,
        data_dir: Path,
        logbook: Logbook,
        status: StatusReader,
        url: str,
    ) -> None:
        self._config = config
        self._clock = clock
        self._logbook = logbook
        self._status = status
        self._notifier = Notifier(url)
        # Enough of a digest to tell destinations apart, and too little to confirm a guess.
        name = hashlib.sha256(url.encode()).hexdigest()[:6]
        self._memory = data_dir / "alerts" / f"{name}.json"
        self._ledger = Ledger(self._recall(), monotonic())
        self._failures = 0

    async def run(self) -> None:
        quiet_until_s = 0.0
        try:
            while True:
                if (news := self._review()) and monotonic() >= quiet_until_s:
                    await self._deliver(news)
                    retry_s = min(_FIRST_RETRY_S * self._failures, _LONGEST_RETRY_S)
                    quiet_until_s = monotonic() + (retry_s or _GAP_S)
                await asyncio.sleep(_LOOK_EVERY_S)
        except asyncio.CancelledError:
            # A mount that would not park on the way out must still be reported.
            if news := self._review():
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._deliver(news), _LAST_WORD_WITHIN_S)
            raise

    def _review(self) -> News:
        news = self._ledger.review(self._logbook.alarms, monotonic())
        if news and not self._is_daytime():
            return news.without(self._config.daytime_only)
        return news

    def _is_daytime(self) -> bool:
        """By the clock, not the Sun: people get up in a polar night, and not at a June dawn."""
        ahead = timedelta(hours=self._clock.site.longitude_deg / 15)
        return (self._clock.now() + ahead).hour in _WAKING_HOURS

    async def _deliver(self, news: News) -> None:
        if await asyncio.to_thread(self._notifier.send, *self._compose(news)):
            self._ledger.delivered(news, monotonic())
            self._failures = 0
            await asyncio.to_thread(self._remember, self._ledger.told)
            return
        self._failures += 1
        if self._failures == 1:
            message = f"Cannot send an alert through {self._notifier.name}; trying again."
            self._logbook.event("alerts", message, "warning")

    def _compose(self, news: News) -> tuple[str, str, Tone]:
        status = self._status()
        site = f"{status.site} (simulated)" if status.simulated else status.site
        others = [text for key, text in status.alarms.items() if key not in news.raised]
        lines = [
            *news.raised.values(),
            *map(all_clear, news.over.values()),
            *(f"Still: {text}" for text in others),
            f"At {self._clock.now():%Y-%m-%d %H:%M} UTC the state is {status.state}.",
            *filter(None, [status.facts]),
        ]
        body = "\n".join(map(one_line, lines))
        if news.raised or news.standing:
            return f"{site} {'needs' if news.raised else 'still needs'} you", body, "failure"
        return f"{site}: {'one alarm less' if others else 'all clear'}", body, "success"

    def _recall(self) -> dict[str, str]:
        try:
            return {key: str(text) for key, text in json.loads(self._memory.read_bytes()).items()}
        except (OSError, ValueError, AttributeError):
            return {}

    def _remember(self, told: dict[str, str]) -> None:
        # On a full disk the alert has still gone out; at worst a restart repeats it.
        with contextlib.suppress(OSError):
            self._memory.parent.mkdir(exist_ok=True)
            write_durably(self._memory, json.dumps(told).encode())
