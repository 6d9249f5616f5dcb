"""The work still to do, read from the frames' stages so that a restart resumes it."""

import asyncio
import contextlib
from collections.abc import AsyncGenerator, Sequence
from datetime import datetime, timedelta
from itertools import chain

from aureole_daemon.calibration.history import History
from aureole_daemon.config.observing import GateConfig, RetrievalConfig
from aureole_daemon.pipeline.jobs import Job, Outcome, is_as_read, settings_of
from aureole_daemon.pipeline.review import Changes, Review
from aureole_daemon.pipeline.runner import Runner
from aureole_daemon.pipeline.stacking import LEAST_STACKED, STACK_GAP, plan_stacks
from aureole_daemon.storage.queries import stages
from aureole_daemon.storage.queries.tau_samples import newest_sample_id, nights_of_samples_after
from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_db.models import Stage, StoredFrame

# Each visit of a clear spell refines S0 a little. Earlier nights follow once, when it is over.
_SETTLED_AFTER = timedelta(minutes=20)


class Backlog:
    """Turns what waits in the store into jobs, and notices when the calibration has changed.

    `settings` are for frames that were never fitted. Its plain methods block.
    """

    def __init__(self, store: Store, settings: RetrievalConfig, gate: GateConfig) -> None:
        self._store, self._settings, self.gate = store, settings, gate
        self._history: History | None = None
        self._unreviewed: list[str] = []  # nights, newest first
        self._reviewed_by: History | None = None
        self._changed_at: datetime | None = None
        self._reviewed_sample_id: int | None = None
        self.pending = 0

    async def work_off(self, runner: Runner) -> AsyncGenerator[Outcome]:
        """Retrieve everything that waits, unfinished stacks included."""
        while jobs := await asyncio.to_thread(self.next_jobs, None, 25 * runner.at_once):
            async with contextlib.aclosing(runner.run(jobs)) as outcomes:
                async for outcome in outcomes:
                    yield outcome

    def next_jobs(self, now: datetime | None, most_frames: int) -> list[Job]:
        """Some frames of the newest night that has work, or else its stacks.

        Finish them before asking again. Given `now`, a stack that may still grow is left.
        """
        history = self._refreshed(now)
        Review(self._store, history, self.gate).new_frames()
        nights = stages.waiting_work(self._store)
        self.pending = sum(work.to_fit for work in nights)
        for work in nights:
            if work.to_fit:
                frames = stages.frames_to_fit(self._store, work.night, most_frames)
                return [Job.of_frame(f, history, settings_of(f, self._settings)) for f in frames]
            too_few = work.to_stack < max(self._settings.stack_frames, LEAST_STACKED)
            if now and too_few and abs(now - work.newest) <= STACK_GAP:
                continue
            if jobs := stack_jobs(self._store, work.night, now):
                return jobs
        return []

    def review_a_night(self, now: datetime | None = None) -> tuple[str, Changes] | None:
        """Review the newest night that has not been since the history last changed, if any.

        Given `now`, measurements that only refine the calibration are left to settle first.
        """
        history = self._refreshed(now)
        if history is not self._reviewed_by and not self._is_settling(history, now):
            self._unreviewed = stages.stored_nights(self._store, Span())
            self._reviewed_by = history
        review = Review(self._store, history, self.gate, keeps_gate=True)
        # A sample is recorded with the S0 of its moment, and may be stored after a change.
        after_id, newest_id = self._reviewed_sample_id, newest_sample_id(self._store)
        if after_id is not None:
            for night in nights_of_samples_after(self._store, after_id):
                review.samples(night, Span(), after_id)
        self._reviewed_sample_id = newest_id
        if not self._unreviewed:
            return None
        review.night(self._unreviewed[0], Span())
        return self._unreviewed.pop(0), review.changes

    def _refreshed(self, now: datetime | None) -> History:
        known = self._history
        self._history = known.refreshed(self._store) if known else History.load(self._store)
        if self._history is not known:
            self._changed_at = now
        return self._history

    def _is_settling(self, history: History, now: datetime | None) -> bool:
        before, changed_at = self._reviewed_by, self._changed_at
        if not (before and now and changed_at) or abs(now - changed_at) > _SETTLED_AFTER:
            return False
        measured = all(row.origin == "measured" for row in history.rows[len(before.rows) :])
        return measured and _what_is_known(history) == _what_is_known(before)


def _what_is_known(history: History) -> tuple[object, ...]:
    """Which cameras and filters have an S0, and whether there is a PSF."""
    return set(history.latest_s0()), history.latest_psf() is not None


def stack_jobs(store: Store, night: str, now: datetime | None) -> list[Job]:
    """Retire the night's stacks that no longer hold, and return jobs for those that it lacks."""
    stored = stages.current_stacks(store, night)
    frames = list(chain.from_iterable(stages.star_frame_batches(store, night, Span())))
    plan = plan_stacks(frames, stored, now)
    # In this order, so that after a kill some frame still says that there is work.
    _move(store, [group[0] for group in plan.to_fit], Stage.DONE, Stage.TO_STACK)
    if plan.to_retire:
        stages.retire_retrievals(store, plan.to_retire)
    _move(store, plan.settled, Stage.TO_STACK, Stage.DONE)
    return [Job.of_stack(group) for group in plan.to_fit]


def _move(store: Store, frames: Sequence[StoredFrame], start: Stage, end: Stage) -> None:
    moving = [frame for frame in frames if frame.stage == start]

    def move(revision: stages.Revision) -> None:
        for frame, read in zip(revision.frames, moving, strict=True):
            if frame.stage == start and is_as_read(frame, read):
                frame.stage = end

    if moving:
        stages.revise(store, moving, move)
