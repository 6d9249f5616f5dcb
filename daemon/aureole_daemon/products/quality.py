"""Bit-packed quality checks as ARM has them, and levels as AERONET has them."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aureole_daemon.calibration.history import History
from aureole_daemon.calibration.series import JUMP
from aureole_daemon.products.variables import LEVELS, VARIABLES
from aureole_drivers.catalogue import find_source
from aureole_retrieval.arrays import Floats, Mask
from aureole_retrieval.tau.langley import CATALOGUE_SIGMA

_FINAL_WITHIN = 0.02
_BIT_DESCRIPTION = (
    "This variable contains bit-packed integer values, where each bit represents a QC test on the "
    "data. Non-zero bits indicate the QC condition given in the description for those bits; a "
    "value of 0 (no bits set) indicates the data has not failed any QC tests."
)


@dataclass(frozen=True)
class Check:
    """One quality check, as a qc_ variable describes it.

    A check's bit is its place in its stream's list, so new ones go at the end.
    """

    name: str
    assessment: str
    description: str


MISSING = Check("missing", "Bad", "The value is missing.")
_PROVISIONAL = Check("provisional", "Indeterminate", "S0 was not yet calibrated.")
_S0_IN_DOUBT = Check("s0_in_doubt", "Bad", "The calibrations around this time disagree.")

TAU_CHECKS = (
    MISSING,
    Check("saturated", "Bad", "The star saturated the camera."),
    Check("lost", "Bad", "The star was not found."),
    Check("late", "Bad", "The sample came too late."),
    _PROVISIONAL,
    Check("negative", "Bad", "Optical depth is below zero by more than four standard errors."),
    _S0_IN_DOUBT,
)
RETRIEVAL_CHECKS = (
    MISSING,
    Check("unusable", "Bad", "The frame is unusable."),
    Check("poor_fit", "Bad", "The model does not fit the profile."),
    Check("cloud_gradient", "Bad", "The cloud is uneven across the field."),
    _PROVISIONAL,
    Check("low_cloud", "Indeterminate", "The ceilometer saw low cloud."),
    Check("tau_out_of_range", "Indeterminate", "Optical depth is outside the method's range."),
    Check("tau_unsteady", "Indeterminate", "Optical depth varied during the exposure."),
    Check("calibration_mismatch", "Indeterminate", "The star's light disagrees with tau and S0."),
    Check("negative_bins", "Indeterminate", "The linear inversion gave negative numbers."),
    _S0_IN_DOUBT,
    Check("cameras_in_doubt", "Bad", "The cameras disagreed, or one was not as it had been."),
    Check("outdated_calibration", "Bad", "It could not be redone for a new calibration."),
)
SKY_CHECKS = (MISSING, _PROVISIONAL, _S0_IN_DOUBT)

_BAD_FOR_A_RETRIEVAL = frozenset(c.name for c in RETRIEVAL_CHECKS if c.assessment == "Bad")


def is_sound_retrieval(flags: Iterable[str], frame_flags: Iterable[str]) -> bool:
    """Whether its flags and those of its frame fail no check that is assessed as Bad."""
    return _BAD_FOR_A_RETRIEVAL.isdisjoint(flags) and not any(frame_flags)


def pack(checks: Sequence[Check], failed: Mapping[str, Mask], values: Floats) -> NDArray[np.int32]:
    """Pack the failed checks of each value into bits.

    `failed` holds a mask along time, the first axis of `values`, for each other check.
    """
    bits = np.isnan(values).astype(np.int32).T
    for place, check in enumerate(checks[1:], 1):
        bits |= failed[check.name].astype(np.int32) << place
    return bits.T


def qc_attributes(name: str, checks: Sequence[Check]) -> dict[str, Any]:
    """The attributes of a qc_ variable, both ARM's and CF's."""
    attributes = {
        "long_name": f"Quality check results on variable: {VARIABLES[name].long_name}",
        "units": "1",
        "standard_name": "quality_flag",
        "description": _BIT_DESCRIPTION,
        "flag_method": "bit",
        "flag_masks": 1 << np.arange(len(checks), dtype=np.int32),
        "flag_meanings": " ".join(check.name for check in checks),
        "flag_assessments": " ".join(check.assessment for check in checks),
    }
    for bit, check in enumerate(checks, 1):
        attributes[f"bit_{bit}_description"] = check.description
        attributes[f"bit_{bit}_assessment"] = check.assessment
    return attributes


def levels(checks: Sequence[Check], failed: Mapping[str, Mask], confirmed: Mask) -> NDArray[Any]:
    bad = [failed[check.name] for check in checks if check.assessment == "Bad"]
    raw = np.any([*bad, failed["provisional"]], axis=0)
    chosen = np.select([raw, confirmed], [LEVELS["raw"], LEVELS["final"]], LEVELS["screened"])
    return chosen.astype(np.int32)


@dataclass(frozen=True)
class S0Quality:
    """How well S0 is known for each of some samples or frames."""

    relative_sigma: Floats
    doubtful: Mask
    final: Mask
    ids: list[int]


def s0_quality(
    history: History,
    times: Sequence[datetime],
    targets: Sequence[str | None],
    airmass: Floats,
    s0: Floats,
    imported: Mask,
) -> S0Quality:
    """Judge the τ camera's S0 that was used by what the history now says.

    It is final once a later night bears it out. It is doubtful if the history contradicts itself
    there, or has changed and the value has not been worked out again. An `imported` one is of
    another instrument, of which this history says nothing.
    """
    ids = set[int]()
    source_of = functools.cache(find_source)
    sigma = np.full(len(times), CATALOGUE_SIGMA)
    doubtful, final = np.zeros((2, len(times)), dtype=bool)
    for row, time in enumerate(times):
        source = source_of(targets[row] or "", time.replace(minute=0, second=0, microsecond=0))
        if source and not imported[row] and (known := history.tau_s0(source, time, airmass[row])):
            error = abs(s0[row] / known.flux - 1)
            sigma[row], doubtful[row] = known.relative_sigma, known.doubtful or error > JUMP
            settled = known.confirmed and known.drift_sigma < _FINAL_WITHIN / 2
            final[row] = settled and error < _FINAL_WITHIN
            ids.update(known.ids)
    return S0Quality(sigma, doubtful, final, sorted(ids))
