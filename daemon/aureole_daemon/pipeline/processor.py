"""The daemon's task that works off the backlog, woken by each stored frame."""

import asyncio
import contextlib
from concurrent.futures import Executor, ThreadPoolExecutor

from aureole_daemon.config import Config
from aureole_daemon.config.observing import GateConfig
from aureole_daemon.core.feed import Feed
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.plurals import counted
from aureole_daemon.core.progress import Progress
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.pipeline.backlog import Backlog
from aureole_daemon.pipeline.runner import Runner
from aureole_daemon.storage.recorder import Recorder
from aureole_db import Store, StoreAway
from aureole_db.models import StoredRetrieval

_FAILURES_FOR_ALARM = 3
_IDLE_S = 120.0
# Between the reviews of two nights, so that a long archive does not slow the τ stream.
_REVIEW_PAUSE_S = 1.0
_LONGEST_FIT_S = 600.0


class Processor:
    """Retrieves the frames and stacks that wait in the store, newest first.

    After a change of calibration it also reviews the stored nights, one between any two fits.
    """

    def __init__(
        self,
        config: Config,
        clock: SiteClock,
        store: Store,
        recorder: Recorder,
        feed: Feed,
        logbook: Logbook,
        progress: Progress,
        fitting: Executor | None = None,
    ) -> None:
        """`fitting` takes the fits themselves, in place of the thread."""
        self._backlog = Backlog(store, config.retrieval, config.gate)
        self._clock = clock
        self._store = store
        self._recorder = recorder
        self._feed = feed
        self._logbook = logbook
        self._progress = progress
        self._fitting = fitting
        self._failures = 0
        self.latest: StoredRetrieval | None = None

    def use_gate(self, gate: GateConfig) -> None:
        """For the frames that come from now on."""
        self._backlog.gate = gate

    @property
    def pending(self) -> int:
        return self._backlog.pending

    def wake(self) -> None:
        self._recorder.frame_stored.set()

    async def run(self) -> None:
        woken = self._recorder.frame_stored
        thread = ThreadPoolExecutor(1, "retrieval")
        runner = Runner(self._store, self._fitting or thread, at_hand=self._recorder.recent_pixels)
        try:
            while True:
                woken.clear()
                self._progress.promise("processing", _IDLE_S + _LONGEST_FIT_S)
                pause_s = _IDLE_S
                # The recorder raises the alarm for a database that is away.
                with contextlib.suppress(StoreAway):
                    reviewed = await self._review()
                    if await self._retrieve_some(runner):
                        continue
                    pause_s = _REVIEW_PAUSE_S if reviewed else _IDLE_S
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(pause_s):
                        await woken.wait()
        finally:
            thread.shutdown(wait=False)  # parking must not wait for a fit

    async def _review(self) -> bool:
        reviewed = await asyncio.to_thread(self._backlog.review_a_night, self._clock.now())
        if reviewed and reviewed[1].to_fit:
            retrievals = counted(reviewed[1].to_fit, "retrieval")
            message = (
                f"Redoing {retrievals} of the night of {reviewed[0]}: the calibration changed."
            )
            self._logbook.event("calibration", message)
        return reviewed is not None

    async def _retrieve_some(self, runner: Runner) -> bool:
        jobs = await asyncio.to_thread(self._backlog.next_jobs, self._clock.now(), 1)
        async with contextlib.aclosing(runner.run(jobs)) as outcomes:
            async for outcome in outcomes:
                self._progress.promise("processing", _LONGEST_FIT_S)
                if outcome.retrieval:
                    self._announce(outcome.retrieval)
                elif outcome.error:
                    self._note_failure(outcome.error)
        return bool(jobs)

    def _note_failure(self, error: str) -> None:
        self._failures += 1
        if self._failures < _FAILURES_FOR_ALARM:
            self._logbook.event("retrieval", f"A retrieval failed: {error}", "warning")
        else:
            advice = "The frames are kept, and `aureole reprocess` fits them again."
            self._logbook.raise_alarm("retrievals", f"Retrievals keep failing: {error}. {advice}")

    def _announce(self, retrieval: StoredRetrieval) -> None:
        self._failures = 0
        self._logbook.clear_alarm("retrievals")
        self._feed.publish(retrieval)
        if retrieval.kind == "frame" and (
            not self.latest or retrieval.frame_id > self.latest.frame_id
        ):
            self.latest = retrieval
