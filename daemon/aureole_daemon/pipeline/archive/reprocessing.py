"""Redoing a span. What is newer than the mark set at the start is done, so a run can resume."""

import contextlib
import fcntl
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlalchemy import ColumnElement, exists, func, select, update

from aureole_daemon.calibration import photometric
from aureole_daemon.calibration.photometric import Photometric
from aureole_daemon.calibration.redo import redo_samples
from aureole_daemon.config.observing import RetrievalConfig
from aureole_daemon.core.errors import BadInput
from aureole_daemon.pipeline.archive.records import MASTERS, current_retrieval, frames_of
from aureole_daemon.pipeline.archive.refit import Job, Outcome, run_jobs
from aureole_daemon.pipeline.retrieving import save
from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_db.durable import write_durably
from aureole_db.models import StoredFrame, StoredRetrieval, TauSample

_STATE_FILE = "reprocess.json"
_PAGE = 200
_DERIVED = ("tau", "s0", "calibration_id", "provisional", "details")


@dataclass(frozen=True)
class Request:
    """`choices` are laid over the settings that each retrieval was made with."""

    span: Span
    choices: dict[str, Any]
    keep_s0: bool


class Reprocessing:
    def __init__(self, store: Store, data_dir: Path, request: Request) -> None:
        self._store, self._data_dir, self._request = store, data_dir, request
        row = None if request.keep_s0 else store.latest_calibration(photometric.KIND)
        self._calibration = Photometric.from_row(row) if row else None
        self._state_file = data_dir / _STATE_FILE
        wanted = [str(request.span), request.choices, row and row.id]
        self._state = self._saved_state()
        self.resumed = self._state.get("wanted") == wanted
        if not self.resumed:
            with store.read() as session:
                newest = session.scalar(select(func.max(StoredRetrieval.id))) or 0
            self._state = {"wanted": wanted, "mark": newest, "calibrated": False}

    def count(self) -> int:
        with self._store.read() as session:
            return sum(
                session.scalar(select(func.count(table.id)).where(*conditions)) or 0
                for table, conditions in (
                    (StoredFrame, self._frames_to_do()),
                    (StoredRetrieval, self._stacks_to_do()),
                )
            )

    def run(self, workers: int) -> Iterator[Outcome]:
        self._save_state()
        if self._calibration and self._calibration.tau_s0 and not self._state["calibrated"]:
            self._calibrate(self._calibration)
            self._state["calibrated"] = True
            self._save_state()
        for _, outcome in run_jobs(self._store, self._data_dir, self._jobs(), workers):
            if isinstance(outcome, StoredRetrieval):
                save(self._store, outcome)
            yield outcome
        self._state_file.unlink()

    def _calibrate(self, calibration: Photometric) -> None:
        """τ and S0 from the raw fluxes again, for every sample and frame of the span."""
        redo_samples(self._store, calibration, *self._request.span.of(TauSample))
        for page in self._pages(StoredFrame, self._request.span.of(StoredFrame)):
            changed = [frame for frame in page if calibration.apply_to(frame)]
            changes = [{key: getattr(f, key) for key in ("id", *_DERIVED)} for f in changed]
            if changes:
                with self._store.write() as session:
                    session.execute(update(StoredFrame), changes)

    def _jobs(self) -> Iterator[Job]:
        for page in self._pages(StoredFrame, self._frames_to_do()):
            for frame in page:
                yield self._job("frame", [frame], current_retrieval(self._store, frame, "frame"))
        for page in self._pages(StoredRetrieval, self._stacks_to_do()):
            for stack in page:
                rows = [row for row in frames_of(self._store, stack) if row.kind not in MASTERS]
                yield self._job("stack", rows, stack)

    def _job(self, kind: str, rows: list[StoredFrame], earlier: StoredRetrieval | None) -> Job:
        settings = RetrievalConfig(**(earlier.settings if earlier else {}) | self._request.choices)
        return Job(kind, rows, settings, cloud_base_m=earlier.cloud_base_m if earlier else None)

    def _frames_to_do(self) -> list[ColumnElement[bool]]:
        done = exists().where(
            StoredRetrieval.frame_id == StoredFrame.id,
            # Spelt so that the database looks up the frame, and not the kind or the mark.
            StoredRetrieval.kind != "stack",
            StoredRetrieval.id + 0 > self._state["mark"],
        )
        science = [
            StoredFrame.kind == "aureole",
            StoredFrame.accepted.is_(True),
            StoredFrame.pixels.has(),
        ]
        return [*science, *self._request.span.of(StoredFrame), ~done]

    def _stacks_to_do(self) -> list[ColumnElement[bool]]:
        has_pixels = exists().where(
            StoredFrame.id == StoredRetrieval.frame_id, StoredFrame.pixels.has()
        )
        return [
            StoredRetrieval.kind == "stack",
            StoredRetrieval.current.is_(True),
            StoredRetrieval.id <= self._state["mark"],
            has_pixels,
            *self._request.span.of(StoredRetrieval),
        ]

    def _pages(self, table: Any, conditions: list[ColumnElement[bool]]) -> Iterator[Any]:
        """Short reads: a long one would keep a live daemon's log from being emptied."""
        last_id = 0
        while True:
            query = select(table).where(table.id > last_id, *conditions).order_by(table.id)
            with self._store.read() as session:
                page = session.scalars(query.limit(_PAGE)).all()
            if not page:
                return
            last_id = page[-1].id
            yield page

    def _saved_state(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self._state_file.read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    def _save_state(self) -> None:
        write_durably(self._state_file, json.dumps(self._state).encode())


@contextlib.contextmanager
def only_reprocessing(data_dir: Path) -> Iterator[None]:
    with (data_dir / "reprocess.lock").open("w") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BadInput(f"another reprocess is running on {data_dir}; wait for it") from None
        yield
