"""What the instruments that are only read have in common: look, store what is new, complain."""

import asyncio
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.nights import night_of
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.core.status import DeviceStatus
from aureole_daemon.instrument.supporting.complaints import Complaints
from aureole_daemon.storage.queries.readings import latest_reading
from aureole_daemon.storage.recorder import Recorder
from aureole_db import Store, StoreError
from aureole_db.models import Reading
from aureole_drivers.devices.accessories import MessageSource
from aureole_drivers.errors import DeviceError

_DEADLINE_S = 120.0
_CLOCKS_MAY_DIFFER = timedelta(minutes=10)
_LOOK_BACK = timedelta(days=2)


@dataclass(frozen=True)
class InstrumentReport:
    """One dated message from an instrument, decoded."""

    time: datetime
    values: dict[str, Any]


# The content, the time after which reports are wanted, and the time now. May raise `DeviceError`.
Decoder = Callable[[bytes, datetime, datetime], Iterable[InstrumentReport]]


@dataclass(frozen=True)
class MessageFeed:
    """How to read one instrument. `name` is both its role and the `source` of its readings, and
    a report stays current for `fresh_s` beyond the interval."""

    name: str
    source: MessageSource
    decode: Decoder
    interval_s: float
    fresh_s: float


class Poller:
    """Stores an instrument's new reports. `current` is the newest, unless that is stale."""

    def __init__(
        self,
        clock: SiteClock,
        store: Store,
        recorder: Recorder,
        logbook: Logbook,
        feed: MessageFeed,
    ) -> None:
        self._clock = clock
        self._store = store
        self._recorder = recorder
        self._name = feed.name
        self._source = feed.source
        self._decode = feed.decode
        self._interval_s = feed.interval_s
        self._fresh = timedelta(seconds=feed.interval_s + feed.fresh_s)
        self._newest: InstrumentReport | None = None
        self._complaints = Complaints(logbook, feed.name)
        self.status: DeviceStatus | None = None
        self.current: InstrumentReport | None = None

    async def run(self) -> None:
        while True:
            self.current = await self._look()
            await asyncio.sleep(self._interval_s)

    async def _look(self) -> InstrumentReport | None:
        try:
            await self._store_new()
            problem = None
        except TimeoutError:
            problem = f"no answer in {_DEADLINE_S:.0f} s"
        except DeviceError as error:
            problem = str(error)
        except StoreError:
            return None  # not the instrument's fault; its log is read once the database is back
        newest = self._newest
        if newest and self._clock.now() - newest.time < self._fresh:
            self._report(None)
            return newest
        last = f"the last is of {newest.time:%Y-%m-%d %H:%M}" if newest else "none could be read"
        problem = problem or f"no recent report ({last}; their times must be UTC)"
        self._report(problem)
        return None

    def _report(self, problem: str | None) -> None:
        self.status = DeviceStatus(problem is None, problem)
        self._complaints.note(problem)

    async def _store_new(self) -> None:
        async with asyncio.timeout(_DEADLINE_S):
            content = await self._source.latest()
        now = self._clock.now()
        if self._newest is None or self._newest.time > now + _CLOCKS_MAY_DIFFER:
            self._newest = await asyncio.to_thread(self._last_stored, now)
        after = self._newest.time if self._newest else now - _LOOK_BACK
        reports = await asyncio.to_thread(lambda: list(self._decode(content, after, now)))
        # One report from the future would hide all that follow it.
        wanted = [one for one in reports if after < one.time <= now + _CLOCKS_MAY_DIFFER]
        for report in sorted(wanted, key=lambda one: one.time):
            night = night_of(report.time, self._clock.site.longitude_deg)
            row = Reading(night=night, time=report.time, source=self._name, values=report.values)
            self._recorder.record(row)
            self._newest = report

    def _last_stored(self, now: datetime) -> InstrumentReport | None:
        """So that a restart does not store the same reports again."""
        row = latest_reading(self._store, self._name, now + _CLOCKS_MAY_DIFFER)
        return InstrumentReport(row.time, row.values) if row else None
