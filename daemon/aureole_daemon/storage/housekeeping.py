"""Watches the disk and the database, and applies retention."""

import asyncio
import math
from pathlib import Path

from aureole_daemon.config.storage import StorageConfig
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.plurals import counted
from aureole_daemon.core.progress import Progress
from aureole_daemon.storage import disk
from aureole_daemon.storage.queries.nights import ping
from aureole_daemon.storage.recorder import Recorder
from aureole_daemon.storage.retention import remove_some_pixels
from aureole_daemon.storage.spool import REFUSED_FOLDER
from aureole_db import Store, StoreError
from aureole_drivers.clock import monotonic

_LOOK_EVERY_S = 30.0
_RETENTION_EVERY_S = 3600.0
_RETENTION_STEPS = 20  # between two looks
_DATABASE_PATIENCE_S = 120.0  # a restart of the server needs nobody
_LOSS_ALARM_S = 86400.0
_PROMISE_S = 300.0


class Housekeeper:
    """Raises the alarms for the disk, the database and lost records, and removes old pixels."""

    def __init__(
        self,
        config: StorageConfig,
        data_dir: Path,
        store: Store,
        recorder: Recorder,
        logbook: Logbook,
        progress: Progress,
    ) -> None:
        self._config = config
        self._data_dir = data_dir
        self._store = store
        self._recorder = recorder
        self._logbook = logbook
        self._progress = progress
        self._retention_due_s = 0.0
        self._away_since_s = math.inf
        self._losses = (0, 0)
        self._lost_at_s = -math.inf
        self.disk_free_bytes: int | None = None

    async def run(self) -> None:
        try:
            while True:
                await self._look()
                await asyncio.sleep(_LOOK_EVERY_S)
        finally:
            disk.drop_ballast(self._data_dir)

    async def _look(self) -> None:
        self._progress.promise("housekeeping", _PROMISE_S)
        await asyncio.to_thread(disk.adjust_ballast, self._data_dir)
        try:
            # By day nothing is written, and that is the time to learn that it is away.
            await asyncio.to_thread(ping, self._store)
            await self._apply_retention()
            problem = self._recorder.health().database_problem
        except StoreError as error:
            problem = str(error)
        self._report_database(problem)
        self._report_disk(await asyncio.to_thread(disk.free_bytes, self._data_dir))
        self._report_losses()

    async def _apply_retention(self) -> None:
        wanted_gb = max(self._config.alarm_below_gb, self._config.keep_free_gb or 0)
        short = (self.disk_free_bytes or 0) < wanted_gb * 1e9
        if not short and monotonic() < self._retention_due_s:
            return
        sizes: list[int] = []
        for _ in range(_RETENTION_STEPS):
            step = await asyncio.to_thread(remove_some_pixels, self._store, self._config)
            self._progress.promise("housekeeping", _PROMISE_S)
            sizes += step
            if not step:
                self._retention_due_s = monotonic() + _RETENTION_EVERY_S
                break
        if sizes:
            frames = counted(len(sizes), "frame")
            message = f"Removed the pixels of {frames} ({sum(sizes) / 1e6:.1f} MB)."
            self._logbook.event("retention", message, frames=len(sizes), bytes=sum(sizes))

    def _report_database(self, problem: str | None) -> None:
        if problem is None:
            self._away_since_s = math.inf
            self._logbook.clear_alarm("database")
            return
        self._away_since_s = min(self._away_since_s, monotonic())
        if monotonic() - self._away_since_s >= _DATABASE_PATIENCE_S:
            self._logbook.raise_alarm("database", f"New records are waiting: {problem}.")

    def _report_disk(self, free: int) -> None:
        self.disk_free_bytes = free
        room = f"{free / 1e9:.2f} GB left for {self._data_dir}"
        problem = self._recorder.health().disk_problem
        if problem or free <= disk.RESERVE_BYTES:
            message = f"The disk is full ({problem or room}). Frames wait in memory: make room."
            self._logbook.raise_alarm("disk_full", message)
        elif free > 1.5 * disk.RESERVE_BYTES:
            self._logbook.clear_alarm("disk_full")
        limit = self._config.alarm_below_gb * 1e9
        if disk.RESERVE_BYTES < free < limit:
            message = f"The disk is filling: {room}. Make room, or set retention in [storage]."
            self._logbook.raise_alarm("disk_low", message)
        elif free > 1.1 * limit:
            self._logbook.clear_alarm("disk_low")

    def _report_losses(self) -> None:
        health = self._recorder.health()
        losses = (health.lost_records, health.refused_batches)
        if losses != self._losses:
            self._losses, self._lost_at_s = losses, monotonic()
            folder = self._data_dir / REFUSED_FOLDER
            self._logbook.raise_alarm(
                "records_lost",
                f"Records were not stored: {health.lost_records} dropped, and "
                f"{health.refused_batches} batches set aside in {folder}.",
            )
        elif monotonic() - self._lost_at_s > _LOSS_ALARM_S:
            self._logbook.clear_alarm("records_lost")
