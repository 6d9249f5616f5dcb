"""A job is one retrieval to make. Storing its outcome moves its frames on."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from aureole_daemon.calibration.history import History
from aureole_daemon.config.observing import RetrievalConfig
from aureole_daemon.pipeline import verdicts
from aureole_daemon.pipeline.stacking import LEAST_STACKED
from aureole_daemon.pipeline.verdicts import MASTERS, PINS, Masters
from aureole_daemon.storage.queries.stages import Revision, revise
from aureole_db import Store
from aureole_db.models import Stage, StoredFrame, StoredRetrieval

_log = logging.getLogger("aureole")

# The key of the cloud's temperature in a result, and in `StoredFrame.fitted_with`.
TEMPERATURE = "cloud_temperature_c"


@dataclass(frozen=True)
class Job:
    """One frame or stack to retrieve, with the masters of each of its rows.

    `run` names the reprocessing that asked for it, if one did.
    """

    kind: str  # frame or stack
    rows: Sequence[StoredFrame]
    masters: Sequence[Masters]
    settings: RetrievalConfig
    run: str | None = None

    @classmethod
    def of_frame(
        cls, frame: StoredFrame, history: History, settings: RetrievalConfig, run: str | None = None
    ) -> Self:
        return cls("frame", [frame], [verdicts.masters_for(frame, history)], settings, run)

    @classmethod
    def of_stack(cls, rows: Sequence[StoredFrame]) -> Self:
        """Each frame keeps the masters of its own fit, and the first gives the settings."""
        longs = [row for row in rows if row.kind == "aureole"]
        masters = [row.fitted_with if row in longs else _for_short(row, longs) for row in rows]
        return cls("stack", rows, masters, settings_of(rows[0], RetrievalConfig()))


@dataclass(frozen=True)
class Outcome:
    """What came of a job. It has neither if the frame was rejected, or changed during the fit."""

    job: Job
    retrieval: StoredRetrieval | None = None
    error: str | None = None

    @property
    def problem(self) -> str:
        return f"no {self.job.kind} retrieval from frame {self.job.rows[0].id}: {self.error}"


def settings_of(frame: StoredFrame, otherwise: RetrievalConfig) -> RetrievalConfig:
    """A frame is fitted again as it was before, so that a new calibration changes nothing else."""
    settings = frame.fitted_with.get("settings")
    return RetrievalConfig(**settings) if settings else otherwise


def _for_short(short: StoredFrame, longs: Sequence[StoredFrame]) -> Masters:
    """No darks are taken for short frames, so they borrow from the nearest of their filter."""
    if any((pins := short.details.get(PINS, {})).get(kind) for kind in MASTERS):
        return dict(pins)
    nearest = min(
        longs, key=lambda f: (f.wavelength_nm != short.wavelength_nm, abs(f.time - short.time))
    )
    same_filter = nearest.wavelength_nm == short.wavelength_nm
    return nearest.fitted_with | ({} if same_filter else {"flat": None})


def is_as_read(frame: StoredFrame, read: StoredFrame) -> bool:
    """False if it was calibrated or fitted meanwhile, perhaps by another process."""
    same = verdicts.flux_values(frame) == verdicts.flux_values(read)
    return same and (frame.reason, frame.fitted_with) == (read.reason, read.fitted_with)


def finish(store: Store, job: Job, fitted: StoredRetrieval | str) -> Outcome:
    """Store a retrieval, or why there is none, and move the frames on.

    That is one transaction, so that a restart neither repeats nor skips the work.
    """

    def store_outcome(revision: Revision) -> Outcome:
        if not all(map(is_as_read, revision.frames, job.rows)):
            return Outcome(job)  # the frames still wait, or another fit has served them
        first, key = revision.frames[0], f"{job.kind}_error"
        first.details = {name: value for name, value in first.details.items() if name != key}
        if job.kind == "frame":
            _note_fit(revision, job, fitted)
        else:
            for frame in revision.frames:
                if frame.stage == Stage.TO_STACK:
                    frame.stage = Stage.DONE
        if isinstance(fitted, str):
            _log.warning("No retrieval from frame %d: %s", first.id, fitted)
            first.details = first.details | {key: fitted}
            return Outcome(job, error=fitted)
        if not first.accepted:
            revision.retire(first.id, "frame")
            return Outcome(job)
        revision.add(fitted)
        return Outcome(job, fitted)

    return revise(store, job.rows, store_outcome)


def _note_fit(revision: Revision, job: Job, fitted: StoredRetrieval | str) -> None:
    (frame,) = revision.frames
    was_fitted = bool(frame.fitted_with)
    if isinstance(fitted, str):
        gradient, celsius = frame.reason == "gradient", None
        if frame.stage == Stage.TO_FIT:
            revision.flag(frame.id, verdicts.OUTDATED, raised=True)
    else:
        gradient, celsius = "cloud_gradient" in fitted.flags, fitted.result.get(TEMPERATURE)
    note: dict[str, Any] = {
        **job.masters[0],
        **verdicts.flux_values(frame),
        "settings": job.settings.model_dump(mode="json"),
        TEMPERATURE: celsius,
        "gradient": gradient,
        "failed": isinstance(fitted, str),
        "run": job.run,
    }
    frame.fitted_with = note
    frame.accepted, frame.reason = not gradient, "gradient" if gradient else None
    joins_a_stack = frame.accepted and job.settings.stack_frames >= LEAST_STACKED
    frame.stage = Stage.TO_STACK if joins_a_stack or was_fitted else Stage.DONE
