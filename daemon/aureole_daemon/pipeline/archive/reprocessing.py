"""Redoing a span. Each frame notes the run that fitted it, so an interrupted run can resume."""

import contextlib
import fcntl
import json
import uuid
from collections.abc import AsyncGenerator, Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

from aureole_daemon.calibration.history import History
from aureole_daemon.config.observing import GateConfig, RetrievalConfig
from aureole_daemon.core.errors import BadInput
from aureole_daemon.pipeline.backlog import stack_jobs
from aureole_daemon.pipeline.jobs import Job, Outcome, settings_of
from aureole_daemon.pipeline.review import Changes, Review
from aureole_daemon.pipeline.runner import Runner
from aureole_daemon.pipeline.verdicts import can_be_fitted
from aureole_daemon.storage.queries.retrievals import latest_settings
from aureole_daemon.storage.queries.stages import star_frame_batches, stored_nights, waiting_work
from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_db.durable import write_durably
from aureole_db.models import Stage, StoredFrame

_STATE_FILE = "reprocess.json"


@dataclass(frozen=True)
class ReprocessRequest:
    """What to reprocess, and how.

    `choices` are laid over the settings that each retrieval was made with. `gate` serves for frames
    that do not say which range of τ they were taken under.
    """

    span: Span
    choices: dict[str, Any]
    keep_s0: bool
    gate: GateConfig = field(default_factory=GateConfig)


class Reprocessing:
    """One run of `aureole reprocess`, which takes up an interrupted run of the same request."""

    def __init__(self, store: Store, data_dir: Path, request: ReprocessRequest) -> None:
        self._store, self._request = store, request
        self._history = History.load(store)
        self._nights = stored_nights(store, request.span)
        self._usual = RetrievalConfig(**latest_settings(store))
        self._state_file = data_dir / _STATE_FILE
        wanted = [str(request.span), request.choices, request.keep_s0, [*self._history.revision]]
        self._state = self._saved_state()
        self.resumed = self._state.get("wanted") == wanted
        if not self.resumed:
            self._state = {"wanted": wanted, "run": uuid.uuid4().hex}

    def review(self) -> Changes:
        """Derive τ, S0 and the verdicts of the span again. Call it first."""
        review = Review(self._store, self._history, self._request.gate, exact=True)
        review.new_frames()
        for night in () if self._request.keep_s0 else self._nights:
            review.night(night, self._request.span)
        return review.changes

    def count(self) -> int:
        """How many frames are still to be fitted."""
        return sum(1 for _ in self._frames())

    async def run(self, runner: Runner) -> AsyncGenerator[Outcome]:
        """Fit the frames, and then the stacks that they are part of."""
        self._save_state()
        # Twice, since a daemon's own fit of a frame may overtake the first.
        for jobs in (self._frame_jobs(), self._frame_jobs(), self._stack_jobs()):
            async with contextlib.aclosing(runner.run(jobs)) as outcomes:
                async for outcome in outcomes:
                    yield outcome
        self._state_file.unlink()

    def _frames(self) -> Iterator[StoredFrame]:
        for night in self._nights:
            batches = star_frame_batches(self._store, night, self._request.span)
            for frame in filter(can_be_fitted, chain.from_iterable(batches)):
                if frame.stage != Stage.NEW and frame.fitted_with.get("run") != self._state["run"]:
                    yield frame

    def _frame_jobs(self) -> Iterator[Job]:
        for frame in self._frames():
            settings = settings_of(frame, self._usual).model_dump() | self._request.choices
            yield Job.of_frame(
                frame, self._history, RetrievalConfig(**settings), self._state["run"]
            )

    def _stack_jobs(self) -> Iterator[Job]:
        for work in waiting_work(self._store):
            if work.night in self._nights:
                yield from stack_jobs(self._store, work.night, None)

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
