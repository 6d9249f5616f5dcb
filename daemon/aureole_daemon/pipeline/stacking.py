"""Which of a night's frames belong together in stacks (paper §2.3).

The plan is a function of the frames as they stand, so it is the same however they came there.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from aureole_db.models import Stage, StoredFrame
from aureole_retrieval import group_by_tau

STACK_GAP = timedelta(minutes=10)
LEAST_STACKED = 3
_SHORT_FOLLOWS_WITHIN = timedelta(minutes=1)


@dataclass
class StackPlan:
    """The stacks to fit, the ids of stored ones to retire, and frames that need nothing more."""

    to_fit: list[list[StoredFrame]] = field(default_factory=list)
    to_retire: list[int] = field(default_factory=list)
    settled: list[StoredFrame] = field(default_factory=list)


@dataclass(frozen=True)
class _Dimmed:
    frame: StoredFrame
    tau: float | None


def plan_stacks(
    frames: Sequence[StoredFrame], stored: Mapping[int, Sequence[int]], now: datetime | None
) -> StackPlan:
    """Compare the stacks that a night's frames call for with the `stored` ones' frame ids.

    Given `now`, a run of frames that may still grow is left for later.
    """
    by_id = {frame.id: frame for frame in frames}
    stacks = {key: [by_id[i] for i in ids if i in by_id] for key, ids in stored.items()}
    lasting = [rows for rows in stacks.values() if _cannot_be_remade(rows)]
    taken = {frame.id for rows in lasting for frame in rows}
    free = sorted(
        (frame for frame in frames if _can_be_stacked(frame) and frame.id not in taken),
        key=lambda frame: frame.time,
    )
    shorts = [frame for frame in free if frame.kind == "short"]
    runs = _runs([frame for frame in free if frame.kind == "aureole"])
    wanted: list[list[StoredFrame]] = []
    later: set[int] = set()
    for run in runs:
        if any(f.pending for f in run) or (run is runs[-1] and _may_grow(run, now)):
            later.update(frame.id for frame in run)
        else:
            wanted += [[*group, *_shorts_within(group, shorts)] for group in _groups(run)]

    plan, known = StackPlan(), {_ids(rows) for rows in stacks.values()}
    for group in wanted:
        is_there = _ids(group) in known or "stack_error" in group[0].details
        if not is_there or any(frame.stage == Stage.TO_STACK for frame in group):
            plan.to_fit.append(group)
    keep = {_ids(rows) for rows in (*wanted, *lasting)}
    plan.to_retire = [
        key
        for key, rows in stacks.items()
        if _ids(rows) not in keep
        and not (all(f.accepted for f in rows) and later.intersection(_ids(rows)))
    ]
    busy = later.union(*map(_ids, plan.to_fit))
    plan.settled = [f for f in frames if f.stage == Stage.TO_STACK and f.id not in busy]
    return plan


def _ids(frames: Sequence[StoredFrame]) -> frozenset[int]:
    return frozenset(frame.id for frame in frames)


def _can_be_stacked(frame: StoredFrame) -> bool:
    """A flagged frame is left out, since its flag would screen out the whole stack."""
    sound = frame.accepted and not frame.flags and not frame.fitted_with.get("failed")
    return sound and frame.pixel_bytes is not None


def _cannot_be_remade(members: Sequence[StoredFrame]) -> bool:
    """A sound stack outlasts the pixels that retention has removed."""
    sound = all(frame.accepted for frame in members)
    return sound and any(frame.pixel_bytes is None for frame in members)


def _runs(frames: Sequence[StoredFrame]) -> list[list[StoredFrame]]:
    """Consecutive frames of one target and subframe, with no long gap."""
    runs: list[list[StoredFrame]] = []
    for frame in frames:
        if runs and _may_grow(runs[-1], frame.time) and _setup(frame) == _setup(runs[-1][0]):
            runs[-1].append(frame)
        else:
            runs.append([frame])
    return runs


def _may_grow(run: Sequence[StoredFrame], time: datetime | None) -> bool:
    most = run[0].fitted_with.get("settings", {}).get("stack_frames", 1)
    return time is not None and len(run) < most and abs(time - run[-1].time) <= STACK_GAP


def _setup(frame: StoredFrame) -> tuple[object, ...]:
    return frame.target, frame.binning, frame.origin_x, frame.origin_y, frame.provisional


def _dimming(frame: StoredFrame) -> float | None:
    """τ but for a constant. From the raw flux, so that a new S0 does not regroup the frames."""
    return -math.log(frame.tau_flux) if frame.tau_flux else frame.tau


def _groups(run: Sequence[StoredFrame]) -> list[list[StoredFrame]]:
    """Frames of like τ, each group in order of time."""
    groups = group_by_tau([_Dimmed(frame, _dimming(frame)) for frame in run])
    large = ([each.frame for each in group] for group in groups if len(group) >= LEAST_STACKED)
    return [sorted(group, key=lambda frame: frame.time) for group in large]


def _shorts_within(group: list[StoredFrame], shorts: list[StoredFrame]) -> list[StoredFrame]:
    dimmings = [_dimming(frame) or 0.0 for frame in group]
    return [
        short
        for short in shorts
        if group[0].time <= short.time <= group[-1].time + _SHORT_FOLLOWS_WITHIN
        and _setup(short) == _setup(group[0])
        and (dimming := _dimming(short)) is not None
        and min(dimmings) <= dimming <= max(dimmings)
    ]
