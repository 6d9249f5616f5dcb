"""Works off the backlog in a thread of its own, woken by each stored frame."""

import asyncio
import contextlib
import functools
from concurrent.futures import Executor, ThreadPoolExecutor

from aureole_daemon.config.observing import RetrievalConfig
from aureole_daemon.core.feed import Feed
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.progress import Progress
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.pipeline import backlog
from aureole_daemon.storage.queries.backlog import count_pending
from aureole_daemon.storage.recorder import Recorder
from aureole_db import Store, StoreAway
from aureole_db.models import StoredRetrieval

_FAILURES_FOR_ALARM = 3
_IDLE_S = 120.0
_LONGEST_FIT_S = 600.0


class Processor:
    """Retrieves the frames and stacks that wait in the store, newest first."""

    def __init__(
        self,
        config: RetrievalConfig,
        clock: SiteClock,
        store: Store,
        recorder: Recorder,
        feed: Feed,
        logbook: Logbook,
        progress: Progress,
        fitting: Executor | None = None,
    ) -> None:
        """`fitting` takes the fits themselves, in place of the thread."""
        self._config = config
        self._clock = clock
        self._store = store
        self._recorder = recorder
        self._feed = feed
        self._logbook = logbook
        self._progress = progress
        self._fitting = fitting
        self._failures = self.pending = 0
        self.latest: StoredRetrieval | None = None

    def wake(self) -> None:
        self._recorder.frame_stored.set()

    async def run(self) -> None:
        woken = self._recorder.frame_stored
        thread = ThreadPoolExecutor(1, "retrieval")
        try:
            while True:
                woken.clear()
                # The recorder raises the alarm for a database that is away.
                with contextlib.suppress(StoreAway):
                    await self._work_off(thread)
                self._progress.promise("processing", _IDLE_S + _LONGEST_FIT_S)
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_IDLE_S):
                        await woken.wait()
        finally:
            thread.shutdown(wait=False)  # parking must not wait for a fit

    async def _work_off(self, thread: ThreadPoolExecutor) -> None:
        loop = asyncio.get_running_loop()
        store, settings = self._store, self._config
        jobs = backlog.jobs(store, settings.stack_frames, self._clock.now())
        in_thread = functools.partial(loop.run_in_executor, thread)
        while job := await in_thread(lambda: next(jobs, None)):
            self._progress.promise("processing", _LONGEST_FIT_S)
            self.pending = await in_thread(count_pending, store)
            inputs = await in_thread(backlog.load, store, job, self._recorder.recent_pixels)
            fitted = await loop.run_in_executor(
                self._fitting or thread, backlog.fit, inputs, settings, job.kind
            )
            outcome = await in_thread(backlog.finish, store, job, fitted)
            if isinstance(outcome, StoredRetrieval):
                self._announce(outcome)
            elif outcome is not None:
                self._note_failure(outcome)
        self.pending = 0

    def _note_failure(self, error: Exception) -> None:
        self._failures += 1
        if self._failures < _FAILURES_FOR_ALARM:
            self._logbook.event("retrieval", f"A retrieval failed: {error!r}", "warning")
        else:
            advice = "The frames are kept, and `aureole reprocess` fits them again."
            self._logbook.raise_alarm("retrievals", f"Retrievals keep failing: {error!r}. {advice}")

    def _announce(self, retrieval: StoredRetrieval) -> None:
        self._failures = 0
        self._logbook.clear_alarm("retrievals")
        self._feed.publish(retrieval)
        if retrieval.kind == "frame" and (
            not self.latest or retrieval.frame_id > self.latest.frame_id
        ):
            self.latest = retrieval
