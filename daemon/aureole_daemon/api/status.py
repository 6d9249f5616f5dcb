"""What the daemon is doing. It answers at once, even while the database does not."""

import asyncio
import logging
import math
from datetime import UTC, datetime
from typing import Any

from aureole_daemon import __version__
from aureole_daemon.api.backend import Backend
from aureole_daemon.api.items import Answer, NightName, Utc, example
from aureole_daemon.api.routes.nights import Counts
from aureole_daemon.core.status import Status
from aureole_daemon.storage.queries.counts import count_latest_night, count_tonight
from aureole_db import Store
from aureole_db.models import Night
from aureole_drivers.clock import monotonic
from aureole_retrieval.result import plain

_RECOUNT_AFTER_S = 1.0
_TOO_OLD_S = 5.0
_PATIENCE_S = 1.0
_log = logging.getLogger("aureole.api")


class Device(Answer):
    ok: bool
    problem: str | None = example(None)


class Heaters(Answer):
    """The dew heaters."""

    on: bool | None = example(True)
    """As read back; null if their outlets differ or cannot be read."""
    reason: str = example("On: the air is 2.4 °C from its dew point.")
    dew_gap_c: float | None = example(2.4)
    problem: str | None = example(None)


class Tonight(Counts):
    night: NightName
    tau_samples: int = example(21600)


class StatusAnswer(Answer):
    daemon: bool
    """False under `aureole serve`, which has only stored data."""
    version: str = example("0.1.0")
    time: Utc
    """The daemon's own clock. Judge the age of `tau_time` and `since` by it."""
    site: str = example("West Acton")
    simulated: bool = example(False)
    night: NightName | None
    state: str = example("waiting")
    since: Utc | None
    reason: str = example("The cloud is changing too fast.")
    """Why it is in this state, as a sentence."""
    waiting_for: str | None = example("steady cirrus")
    paused: bool = example(False)
    safe: bool
    """Whether the weather allows opening."""
    sun_altitude_deg: float | None = example(-41.0)
    target: str | None = example("Capella")
    airmass: float | None = example(1.12)
    tau: float | None = example(0.82)
    tau_time: Utc | None
    exposing: bool = example(False)
    provisional: bool = example(False)
    """S0 has not been measured on a clear sky yet."""
    roof: str | None = example("open")
    camera_temperature_c: float | None = example(-10.0)
    devices: dict[str, Device] = example({"mount": {"ok": True, "problem": None}})
    weather: dict[str, Any] | None = example({"wind_speed_m_s": 2.4})
    cloud_base_m: float | None = example(8900.0)
    disk_free_bytes: int | None = example(52_000_000_000)
    spooled_batches: int = example(0)
    """Data that waits on disk because the database cannot take it."""
    pending_retrievals: int = example(0)
    loop_lag_s: float = example(0.002)
    alarms: dict[str, str] = example({})
    """What needs a person."""
    hands_off: bool = example(False)
    """The daemon commands nothing, not even for rain, until it is resumed."""
    faults: dict[str, str] = example({})
    """The faults that have latched. They stand until `control/clear-fault`."""
    facts: str | None = example("It is raining. The roof is closed. The mount is parked.")
    """The weather, the roof and the mount, in a few words."""
    dew_heaters: Heaters | None
    """Null where none is configured."""
    setting_up: bool = example(False)
    """The night's work waits for the set-up page, until it is resumed."""
    diagnosis: str | None = example(None)
    """Why the last search found no star, as far as the instruments can tell."""
    stalled: list[str] = example([])
    """Tasks that have stopped making progress."""
    tonight: Tonight | None
    """A few seconds old at most; null if the database is not answering. With no daemon, the
    latest night."""


class StatusSource:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._counting: asyncio.Task[None] | None = None
        self._started_s = self._counted_s = -math.inf
        self._night: Night | None = None
        self._tonight: Tonight | None = None

    async def status(self) -> StatusAnswer:
        await self._freshen_counts()
        tonight = self._tonight if monotonic() - self._counted_s <= _TOO_OLD_S else None
        if daemon := self._backend.daemon:
            status, time, stalled = daemon.status(), daemon.clock.now(), daemon.progress.stalled()
        else:
            status, time, stalled = _stored(self._night), datetime.now(UTC), []
        return StatusAnswer(
            **plain(status),
            daemon=daemon is not None,
            version=__version__,
            time=time,
            stalled=stalled,
            tonight=tonight,
        )

    async def _freshen_counts(self) -> None:
        """One query at a time serves every client, and only the first after a lull waits."""
        now_s = monotonic()
        idle = self._counting is None or self._counting.done()
        if idle and now_s - self._started_s > _RECOUNT_AFTER_S:
            self._started_s, self._counting = now_s, asyncio.create_task(self._count())
        patience_s = self._started_s + _PATIENCE_S - now_s
        if self._counting and now_s - self._counted_s > _TOO_OLD_S and patience_s > 0:
            await asyncio.wait([self._counting], timeout=patience_s)

    async def _count(self) -> None:
        daemon = self._backend.daemon
        try:
            if daemon is None:
                self._night, self._tonight = await self._backend.read(count_latest)
            else:
                night, site = daemon.clock.night(), daemon.clock.site
                counts = await self._backend.read(count_tonight, night, site.longitude_deg)
                self._tonight = Tonight(**counts)
            self._counted_s = monotonic()
        except Exception as error:  # The recorder raises the alarm; status must go on answering.
            _log.debug("Cannot count tonight's data: %s", error)

    def close(self) -> None:
        if self._counting is not None:
            self._counting.cancel()


def _stored(night: Night | None) -> Status:
    return Status(
        site=night.site_name if night else "aureole",
        simulated=bool(night and night.simulated),
        night=night.id if night else None,
        state="no_daemon",
        reason="There is no daemon behind this server: it shows stored data only.",
        provisional=False,
    )


def count_latest(store: Store) -> tuple[Night | None, Tonight | None]:
    latest = count_latest_night(store)
    return (latest[0], Tonight(**latest[1])) if latest else (None, None)
