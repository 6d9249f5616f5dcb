"""Gets each batch into the database once and in order, by way of the spool when it must."""

import contextlib
import logging
import uuid
from pathlib import Path

from aureole_daemon.storage.spool import DamagedBatch, Spool
from aureole_db import Store, StoreError
from aureole_db.batches import Batch, Record, store_batch
from aureole_db.models import StoredFrame

# New rows wait in memory while the spool drains, so it drains a little at a time.
_DRAIN_AT_ONCE = 100

_log = logging.getLogger("aureole")


class Delivery:
    """Takes batches to the database or the spool. It blocks, and is for one thread at a time.

    The problems are sentences, or `None`.
    """

    def __init__(self, store: Store, data_dir: Path) -> None:
        self.spool = Spool(data_dir)
        self.held: Batch | None = None  # taken by neither the database nor the disk
        self.database_problem: str | None = None
        self.disk_problem: str | None = None
        self.refused_batches = 0
        self._store = store
        self._writer = uuid.uuid4().hex
        self._number = 0

    def hold(self, records: list[Record]) -> None:
        self._number += 1
        self.held = Batch(self._writer, self._number, records)

    def deliver(self, *, try_database: bool) -> list[StoredFrame]:
        """Move the held batch and the spool onwards. Returns the frames that are now stored."""
        stored: list[StoredFrame] = []
        if self.spool:
            self._spool_held()
        if try_database:
            try:
                self._drain(stored)
                self._note_database(None)
            except StoreError as error:
                self._note_database(str(error))
            except OSError as error:
                self._note_database(f"cannot use {error.filename}: {error.strerror}")
        self._spool_held()
        if self.held is None:
            self.disk_problem = None
        return stored

    def _note_database(self, problem: str | None) -> None:
        """Log each change at once: an event would wait in the spool, and the alarm is patient."""
        if problem and problem != self.database_problem:
            _log.warning("New records go to the spool: %s", problem)
        elif self.database_problem and not problem:
            _log.info("The database takes records again.")
        self.database_problem = problem

    def _spool_held(self) -> None:
        if self.held is not None:
            try:
                self.spool.append(self.held)
                self.held = None
            except OSError as error:
                self.disk_problem = f"cannot write to the spool: {error.strerror}"

    def _drain(self, stored: list[StoredFrame]) -> None:
        for _ in range(min(len(self.spool), _DRAIN_AT_ONCE)):
            try:
                stored += self._commit(self.spool.oldest())
                self.spool.remove_oldest()
            except DamagedBatch as error:
                self.spool.set_oldest_aside()
                self._count_refusal(str(error))
        if self.held is not None and not self.spool:
            stored += self._commit(self.held)
            self.held = None

    def _commit(self, batch: Batch) -> list[StoredFrame]:
        try:
            return store_batch(self._store, batch)
        except StoreError:
            raise
        except Exception as error:
            # One bad row must not hold up the rest for ever.
            with contextlib.suppress(OSError):
                self.spool.keep_refused(batch)
            frames = store_batch(self._store, batch, skip_bad=True)
            self._count_refusal(str(error).partition("\n")[0])
            return frames

    def _count_refusal(self, cause: str) -> None:
        _log.error("The store refused a record: %s", cause)
        self.refused_batches += 1
