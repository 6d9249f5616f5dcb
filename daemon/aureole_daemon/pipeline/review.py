"""Brings stored frames and τ samples into line with the calibration history."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from aureole_daemon.calibration.history import History
from aureole_daemon.config.observing import GateConfig
from aureole_daemon.pipeline import verdicts
from aureole_daemon.pipeline.lower_limit import BrightestSky
from aureole_daemon.storage.queries.stages import (
    Revision,
    new_frame_batches,
    revise,
    star_frame_batches,
)
from aureole_daemon.storage.queries.tau_samples import sample_batches, sample_probes, update_samples
from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_db.models import Stage, StoredFrame

# In τ and ln S0: a small part of any calibration's error. Changes are measured from the stored
# value, so that small ones cannot add up unnoticed.
NEGLIGIBLE_FOR_FRAMES = 0.005
NEGLIGIBLE_FOR_SAMPLES = 0.002
_NEGLIGIBLE_SIGMA = 0.01

_FROM_THE_HISTORY = ("tau", "s0", "calibration_id", "provisional", "details")
_DECIDED = (*_FROM_THE_HISTORY, "accepted", "reason", "stage", "confirmed", "tau_min", "tau_max")


@dataclass
class Changes:
    """How many samples and frames a review changed, and what became of those frames."""

    samples: int = 0
    frames: int = 0
    to_fit: int = 0
    rejected: int = 0
    brought_back: int = 0


class Review:
    """Derives τ, S0 and verdicts from raw values, and sends the frames on to their next stage.

    Unless `exact`, a negligible change is not made. `gate` serves for frames that do not say which
    range of τ they were taken under; with `keeps_gate` they say so from then on.
    """

    def __init__(
        self,
        store: Store,
        history: History,
        gate: GateConfig,
        *,
        exact: bool = False,
        keeps_gate: bool = False,
    ) -> None:
        self._store, self._history, self._gate = store, history, gate
        self._exact, self._keeps_gate = exact, keeps_gate
        self._brightest = functools.lru_cache(1)(functools.partial(BrightestSky, store))
        self.changes = Changes()

    def new_frames(self) -> None:
        self._frames(new_frame_batches(self._store))

    def night(self, night: str, span: Span) -> None:
        """Review the samples and frames that lie in both the night and the span."""
        self.samples(night, span)
        self._frames(star_frame_batches(self._store, night, span))

    def samples(self, night: str, span: Span, after_id: int = 0) -> None:
        # S0 changes slowly, so a few samples a minute tell whether the rest need reading.
        if self._exact or any(map(self._new_values, sample_probes(self._store, night, after_id))):
            for batch in sample_batches(self._store, night, span, after_id):
                if changes := [new for row in batch if (new := self._new_values(row, exact=True))]:
                    update_samples(self._store, changes)
                    self.changes.samples += len(changes)

    def _new_values(self, sample: Any, *, exact: bool = False) -> dict[str, Any] | None:
        if sample.imported_s0 or not (sample.airmass and sample.s0):
            return None
        clear = self._history.tau_s0(sample.target, sample.time, sample.airmass)
        s0 = clear.flux if clear else sample.s0
        if clear is None and (self._exact or not sample.provisional):
            sky = self._brightest(sample.night)
            s0 = sky.clear_flux(sample.target, sample.time, sample.airmass) or s0
        shift = math.log(s0 / sample.s0)
        negligible = abs(shift) <= (0 if exact else NEGLIGIBLE_FOR_SAMPLES)
        if negligible and sample.provisional == (clear is None):
            return None
        tau = None if sample.tau is None else sample.tau + shift
        return {"id": sample.id, "s0": s0, "tau": tau, "provisional": clear is None}

    def _frames(self, batches: Iterable[Sequence[StoredFrame]]) -> None:
        """Tried on the rows as read, so that the turn to write is taken only for a change."""
        for batch in batches:
            if changing := [frame for frame in batch if self._would_change(frame)]:
                revise(self._store, changing, self._apply)

    def _would_change(self, frame: StoredFrame) -> bool:
        before = _values(frame, (*_DECIDED, "fitted_with"))
        self._decide(frame)
        return before != _values(frame, before)

    def _apply(self, revision: Revision) -> None:
        for frame in revision.frames:
            was_accepted, was_new, waited = frame.accepted, frame.stage == Stage.NEW, frame.pending
            self._decide(frame)
            if was_new:
                continue
            self.changes.frames += 1
            self.changes.to_fit += frame.stage == Stage.TO_FIT and not waited
            self.changes.brought_back += bool(frame.accepted and not was_accepted)
            if was_accepted and not frame.accepted:
                self.changes.rejected += 1
                revision.retire(frame.id, "frame")
            elif frame.accepted and frame.pixel_bytes is None:
                revision.reinstate(frame.id)
                raised = bool(frame.fitted_with.get("outdated"))
                revision.flag(frame.id, verdicts.OUTDATED, raised=raised)

    def _decide(self, frame: StoredFrame) -> None:
        is_new, was_accepted = frame.stage == Stage.NEW, frame.accepted
        moved = self._recalibrate(frame, exact=self._exact or is_new)
        frame.confirmed = frame.imported_s0 or self._history.confirmed(frame)
        if is_new:
            frame.stage = Stage.DONE
        if frame.kind == "short" and (is_new or moved):
            frame.stage = Stage.TO_STACK
        if frame.kind != "aureole":
            return
        if self._keeps_gate and frame.tau_min is None and frame.tau_max is None:
            frame.tau_min, frame.tau_max = map(_finite, (self._gate.tau_min, self._gate.tau_max))
        verdicts.judge(frame, self._gate)
        if verdicts.can_be_fitted(frame):
            masters = verdicts.masters_for(frame, self._history)
            due = frame.accepted and (is_new or moved or not was_accepted)
            if due or verdicts.has_other_masters(frame, masters):
                frame.stage = Stage.TO_FIT
            return
        if not is_new and (frame.accepted != was_accepted or frame.stage == Stage.TO_FIT):
            frame.stage = Stage.TO_STACK
        outdated = frame.accepted and verdicts.is_outdated(frame, self._history)
        if outdated != frame.fitted_with.get("outdated", False):
            frame.fitted_with = frame.fitted_with | {"outdated": outdated}

    def _recalibrate(self, frame: StoredFrame, *, exact: bool) -> bool:
        """Give the frame its τ and S0 by the history. True if a fit would notice."""
        if frame.imported_s0 or not (frame.target and frame.airmass and frame.tau_flux):
            return False
        stored, used = _values(frame, _FROM_THE_HISTORY), verdicts.flux_values(frame)
        if not self._history.apply_to(frame) and (self._exact or not stored["provisional"]):
            end = frame.time + timedelta(seconds=frame.exposure_s)
            if clear := self._brightest(frame.night).clear_flux(frame.target, end, frame.airmass):
                frame.tau = math.log(clear / frame.tau_flux)
        sigmas = [d.get("s0_relative_sigma") or 0 for d in (stored["details"], frame.details)]
        moved = verdicts.differ(
            used, verdicts.flux_values(frame), 0 if exact else NEGLIGIBLE_FOR_FRAMES
        ) or abs(sigmas[0] - sigmas[1]) > (0 if exact else _NEGLIGIBLE_SIGMA)
        if not (moved or exact):
            for name, value in stored.items():
                setattr(frame, name, value)
        return moved


def _values(frame: StoredFrame, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(frame, name) for name in names}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
