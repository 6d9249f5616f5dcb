"""The work still to do, read from the database so that a restart resumes it."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from aureole_daemon.config.observing import RetrievalConfig
from aureole_daemon.pipeline.retrieving import AtHand, Inputs, gather, retrieve_stored
from aureole_daemon.storage.queries.backlog import (
    mark_frames,
    newest_pending_frame,
    oldest_unstacked_frames,
    short_frames_between,
)
from aureole_daemon.storage.queries.retrievals import save_retrieval
from aureole_db import Store, StoreAway
from aureole_db.models import StoredFrame, StoredRetrieval
from aureole_retrieval import group_by_tau

# `None` is a frame that its retrieval showed to have a cloud gradient.
Outcome = StoredRetrieval | Exception | None

_STACK_GAP = timedelta(minutes=10)
_LEAST_STACKED = 3
_log = logging.getLogger("aureole")


@dataclass(frozen=True)
class BacklogJob:
    """One frame or stack that waits in the store for its retrieval."""

    kind: str  # frame or stack
    rows: Sequence[StoredFrame]


def work_off(store: Store, settings: RetrievalConfig) -> list[StoredRetrieval]:
    """Retrieve everything that waits, unfinished stacks included."""
    return [one for one in steps(store, settings, now=None) if isinstance(one, StoredRetrieval)]


def steps(store: Store, settings: RetrievalConfig, now: datetime | None) -> Iterator[Outcome]:
    """Work off the backlog in this thread, one fit to each step."""
    for job in jobs(store, settings.stack_frames, now):
        yield finish(store, job, fit(load(store, job), settings, job.kind))


def jobs(store: Store, stack_frames: int, now: datetime | None) -> Iterator[BacklogJob]:
    """Yield the frames that wait, and then the stacks.

    Finish each before asking for the next. Given `now`, a stack that may grow is left.
    """
    while frame := newest_pending_frame(store):
        yield BacklogJob("frame", [frame])
    while run := _next_run(store, stack_frames, now):
        for group in _groups(run):
            yield BacklogJob("stack", [*group, *_shorts_within(store, group)])
        mark_frames(store, run, unstacked=False)


def load(store: Store, job: BacklogJob, at_hand: AtHand | None = None) -> Inputs | Exception:
    """Read what the job's fit needs.

    Errors are passed along, since one frame that cannot be fitted must not block the rest.
    """
    try:
        return gather(store, job.rows, at_hand=at_hand)
    except StoreAway:
        raise
    except Exception as error:
        return error


def fit(
    inputs: Inputs | Exception, settings: RetrievalConfig, kind: str
) -> StoredRetrieval | Exception:
    """Run one retrieval. It needs no store, so that it can run in another process."""
    try:
        return inputs if isinstance(inputs, Exception) else retrieve_stored(inputs, settings, kind)
    except Exception as error:
        return error


def finish(store: Store, job: BacklogJob, fitted: StoredRetrieval | Exception) -> Outcome:
    first = job.rows[0]
    if isinstance(fitted, Exception):
        _log.warning("No retrieval from frame %d: %r", first.id, fitted)
        details = {**first.details, f"{job.kind}_error": repr(fitted)}
        mark_frames(store, [first], pending=False, unstacked=False, details=details)
    elif job.kind == "frame" and "cloud_gradient" in fitted.flags:
        mark_frames(
            store, [first], pending=False, unstacked=False, accepted=False, reason="gradient"
        )
        return None
    else:
        save_retrieval(store, fitted)
    return fitted


def _next_run(store: Store, most: int, now: datetime | None) -> list[StoredFrame]:
    """The oldest unstacked frames of one target and subframe, with no long gap."""
    waiting = oldest_unstacked_frames(store, most)
    run = list(waiting[:1])
    for frame in waiting[1:]:
        if _setup(frame) != _setup(run[0]) or abs(frame.time - run[-1].time) > _STACK_GAP:
            return run
        run.append(frame)
    may_grow = now is not None and 0 < len(run) < most and abs(now - run[-1].time) < _STACK_GAP
    return [] if may_grow else run


def _setup(frame: StoredFrame) -> tuple[object, ...]:
    return frame.target, frame.binning, frame.origin_x, frame.origin_y, frame.provisional


def _groups(run: Sequence[StoredFrame]) -> list[list[StoredFrame]]:
    """Frames of like τ (paper §2.3), each group in order of time."""
    large = (group for group in group_by_tau(run) if len(group) >= _LEAST_STACKED)
    return [sorted(group, key=lambda frame: frame.time) for group in large]


def _shorts_within(store: Store, group: Sequence[StoredFrame]) -> list[StoredFrame]:
    taus = [frame.tau or 0.0 for frame in group]
    start, end = group[0].time, group[-1].time + timedelta(minutes=1)
    shorts = short_frames_between(store, start, end, min(taus), max(taus))
    return [short for short in shorts if _setup(short) == _setup(group[0])]
