"""Takes rows from the loop without waiting, and has them stored in batches by a thread."""

import asyncio
import contextlib
import logging
import threading
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from aureole_daemon.core.feed import Feed
from aureole_daemon.core.progress import Progress
from aureole_daemon.storage import disk
from aureole_daemon.storage.delivery import Delivery
from aureole_db import Store
from aureole_db.batches import Record
from aureole_db.models import Row, StoredFrame
from aureole_drivers.clock import monotonic

MAX_WAITING_ROWS = 100_000
MAX_WAITING_PIXEL_BYTES = 256_000_000

_ROWS_PER_BATCH = 5000
_FRAMES_PER_BATCH = 8
_RETRY_DATABASE_S = 10.0
_PROMISE_S = 300.0
_RECENT_PIXEL_BYTES = 8_000_000

_log = logging.getLogger("aureole")


@dataclass(frozen=True)
class RecorderHealth:
    """Whether records reach the database, and how many wait or were lost."""

    spooled_batches: int
    database_problem: str | None
    disk_problem: str | None
    lost_records: int
    refused_batches: int


class Recorder:
    """Takes rows and frames without waiting, and stores them in the background.

    Records wait in memory only while neither the database nor the disk takes them.

    Once `MAX_WAITING_ROWS` or `MAX_WAITING_PIXEL_BYTES` wait, newer ones are dropped and counted.
    """

    def __init__(
        self,
        store: Store,
        data_dir: Path,
        feed: Feed,
        progress: Progress,
        *,
        flush_every_s: float = 2.0,
    ) -> None:
        self.frame_stored = asyncio.Event()
        # By checksum. It spares their retrieval and their stack the unpacking.
        self.recent_pixels: dict[str, NDArray[Any]] = {}
        self._data_dir = data_dir
        self._feed = feed
        self._progress = progress
        self._flush_every_s = flush_every_s
        self._delivery = Delivery(store, data_dir)
        # The thread empties these itself, so that cancelling its caller loses nothing.
        self._rows: deque[Record] = deque()
        self._frames: deque[tuple[Record, NDArray[Any] | None]] = deque()
        self._stored: deque[StoredFrame] = deque()
        self._writing = threading.Lock()
        self._wake = asyncio.Event()
        self._retry_at_s = 0.0
        self._dropped = 0
        self._unencodable = 0

    def record(self, row: Row) -> None:
        """Queue a copy of the row's values to be stored; the row itself is never touched."""
        if len(self._rows) < MAX_WAITING_ROWS:
            self._rows.append(Record.of(row))
        else:
            self._dropped += 1

    def record_frame(self, frame: StoredFrame, array: NDArray[Any] | None) -> None:
        """Queue a frame and its pixels to be stored.

        Once stored, a copy with its `id` is published. Do not change `array` afterwards.
        """
        arrays = [array, *(waiting for _, waiting in self._frames.copy())]
        pixel_bytes = sum(one.nbytes for one in arrays if one is not None)
        if pixel_bytes <= MAX_WAITING_PIXEL_BYTES and len(arrays) <= MAX_WAITING_ROWS:
            self._frames.append((Record.of(frame), array))
            self._wake.set()
        else:
            self._dropped += 1

    def health(self) -> RecorderHealth:
        delivery = self._delivery
        return RecorderHealth(
            spooled_batches=len(delivery.spool),
            database_problem=delivery.database_problem,
            disk_problem=delivery.disk_problem,
            lost_records=self._dropped + self._unencodable,
            refused_batches=delivery.refused_batches,
        )

    async def run(self) -> None:
        while True:
            self._progress.promise("recorder", self._flush_every_s + _PROMISE_S)
            self._wake.clear()
            try_database = monotonic() >= self._retry_at_s
            more = await self._write(try_database=try_database, use_reserve=False)
            if more:
                continue
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self._flush_every_s):
                    await self._wake.wait()

    async def flush(self) -> None:
        """Put all that was recorded on a disk: in the database, or else in the spool."""
        try_database = True
        for _ in range(self._rounds_to_flush()):
            if not await self._write(try_database=try_database, use_reserve=True):
                break
            try_database = self._delivery.database_problem is None
        if self._delivery.disk_problem:
            _log.error("Records are only in memory: %s", self._delivery.disk_problem)

    def _rounds_to_flush(self) -> int:
        """Bounded, so that a long spool does not hold up a shutdown: it keeps until next time."""
        return 10 + len(self._rows) // _ROWS_PER_BATCH + len(self._frames) // _FRAMES_PER_BATCH

    async def _write(self, *, try_database: bool, use_reserve: bool) -> bool:
        delivery = self._delivery
        waiting = self._rows or self._frames or self._stored or delivery.held or delivery.spool
        if not (waiting or self._writing.locked()):
            return False
        spooled = len(delivery.spool)
        more = await asyncio.to_thread(self._write_batch, try_database, use_reserve)
        if try_database and delivery.database_problem:
            self._retry_at_s = monotonic() + _RETRY_DATABASE_S
        # A frame whose commit gave no answer is not published, but it is there to be processed.
        if self._stored or len(delivery.spool) < spooled:
            self.frame_stored.set()
        while self._stored:
            self._feed.publish(self._stored.popleft())
        return more

    def _write_batch(self, try_database: bool, use_reserve: bool) -> bool:
        """Whether there is more that could be done at once."""
        with self._writing:
            delivery = self._delivery
            room = bool(self._frames) and (
                use_reserve or disk.free_bytes(self._data_dir) > disk.RESERVE_BYTES
            )
            if delivery.held is None and (records := self._take_records(with_frames=room)):
                delivery.hold(records)
            self._stored += delivery.deliver(try_database=try_database)
            if try_database and delivery.spool and not delivery.database_problem:
                return True
            return delivery.held is None and bool(self._rows or (room and self._frames))

    def _take_records(self, *, with_frames: bool) -> list[Record]:
        rows = [self._rows.popleft() for _ in range(min(len(self._rows), _ROWS_PER_BATCH))]
        frames = min(len(self._frames), _FRAMES_PER_BATCH) if with_frames else 0
        return rows + [self._compress(*self._frames.popleft()) for _ in range(frames)]

    def _compress(self, record: Record, array: NDArray[Any] | None) -> Record:
        if array is None:
            return record
        try:
            record = record.with_pixels(array)
        except Exception as error:
            _log.error("A frame is stored without its pixels: %s", error)
            self._unencodable += 1
            return record
        recent = self.recent_pixels
        recent[record.values["sha256"]] = array
        while sum(pixels.nbytes for pixels in recent.values()) > _RECENT_PIXEL_BYTES:
            del recent[next(iter(recent))]
        return record
