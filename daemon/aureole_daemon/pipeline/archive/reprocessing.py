"""Redoing a span. What is newer than the mark set at the start is done, so a run can resume."""

import contextlib
import fcntl
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aureole_daemon.calibration import photometric
from aureole_daemon.calibration.photometric import Photometric
from aureole_daemon.calibration.redo import redo_samples
from aureole_daemon.config.observing import RetrievalConfig
from aureole_daemon.core.errors import BadInput
from aureole_daemon.pipeline.archive.records import MASTERS
from aureole_daemon.pipeline.archive.refit import Outcome, RefitJob, run_jobs
from aureole_daemon.storage.queries.frames import frames_of
from aureole_daemon.storage.queries.redoing import (
    count_to_reprocess,
    frame_batches,
    frames_to_reprocess,
    stacks_to_reprocess,
    update_frames,
)
from aureole_daemon.storage.queries.retrievals import (
    current_retrieval,
    highest_retrieval_id,
    save_retrieval,
)
from aureole_daemon.storage.queries.tau_samples import sample_batches
from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_db.durable import write_durably
from aureole_db.models import StoredFrame, StoredRetrieval

_STATE_FILE = "reprocess.json"
_DERIVED = ("tau", "s0", "calibration_id", "provisional", "details")


@dataclass(frozen=True)
class ReprocessRequest:
    """What to reprocess, and how.

    `choices` are laid over the settings that each retrieval was made with.
    """

    span: Span
    choices: dict[str, Any]
    keep_s0: bool


class Reprocessing:
    """One run of `aureole reprocess`, which takes up an interrupted run of the same request."""

    def __init__(self, store: Store, data_dir: Path, request: ReprocessRequest) -> None:
        self._store, self._data_dir, self._request = store, data_dir, request
        row = None if request.keep_s0 else store.latest_calibration(photometric.KIND)
        self._calibration = Photometric.from_row(row) if row else None
        self._state_file = data_dir / _STATE_FILE
        wanted = [str(request.span), request.choices, row and row.id]
        self._state = self._saved_state()
        self.resumed = self._state.get("wanted") == wanted
        if not self.resumed:
            newest = highest_retrieval_id(store)
            self._state = {"wanted": wanted, "mark": newest, "calibrated": False}

    def count(self) -> int:
        return count_to_reprocess(self._store, self._request.span, self._state["mark"])

    def run(self, workers: int) -> Iterator[Outcome]:
        self._save_state()
        if self._calibration and self._calibration.tau_s0 and not self._state["calibrated"]:
            self._calibrate(self._calibration)
            self._state["calibrated"] = True
            self._save_state()
        for _, outcome in run_jobs(self._store, self._data_dir, self._jobs(), workers):
            if isinstance(outcome, StoredRetrieval):
                save_retrieval(self._store, outcome)
            yield outcome
        self._state_file.unlink()

    def _calibrate(self, calibration: Photometric) -> None:
        """τ and S0 from the raw fluxes again, for every sample and frame of the span."""
        span = self._request.span
        redo_samples(self._store, calibration, sample_batches(self._store, span))
        for page in frame_batches(self._store, span):
            changed = [frame for frame in page if calibration.apply_to(frame)]
            changes = [{key: getattr(f, key) for key in ("id", *_DERIVED)} for f in changed]
            if changes:
                update_frames(self._store, changes)

    def _jobs(self) -> Iterator[RefitJob]:
        store, span, mark = self._store, self._request.span, self._state["mark"]
        for frame in frames_to_reprocess(store, span, mark):
            yield self._job("frame", [frame], current_retrieval(store, frame, "frame"))
        for stack in stacks_to_reprocess(store, span, mark):
            rows = [row for row in frames_of(store, stack) if row.kind not in MASTERS]
            yield self._job("stack", rows, stack)

    def _job(self, kind: str, rows: list[StoredFrame], earlier: StoredRetrieval | None) -> RefitJob:
        settings = RetrievalConfig(**(earlier.settings if earlier else {}) | self._request.choices)
        return RefitJob(
            kind, rows, settings, cloud_base_m=earlier.cloud_base_m if earlier else None
        )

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
