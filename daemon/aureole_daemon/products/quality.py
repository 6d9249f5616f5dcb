"""Bit-packed quality checks as ARM has them, and levels as AERONET has them."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aureole_daemon.calibration import photometric
from aureole_daemon.calibration.photometric import Photometric
from aureole_daemon.products.variables import CONFIRMED_AFTER, LEVELS, VARIABLES
from aureole_daemon.storage.queries.calibrations import calibrations_of_kind
from aureole_db import Store
from aureole_db.models import Calibration
from aureole_drivers.catalogue import find_source
from aureole_retrieval.arrays import Floats, Mask

_CONFIRMED_WITHIN = 0.02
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

TAU_CHECKS = (
    MISSING,
    Check("saturated", "Bad", "The star saturated the camera."),
    Check("lost", "Bad", "The star was not found."),
    Check("late", "Bad", "The sample came too late."),
    _PROVISIONAL,
    Check("negative", "Bad", "Optical depth is below zero by more than four standard errors."),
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
)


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


class Calibrations:
    """The store's photometric calibrations, oldest first."""

    def __init__(self, store: Store) -> None:
        self._rows = calibrations_of_kind(store, photometric.KIND)
        # The configuration's S0, stored again at a later start, is no second opinion.
        self._opinions = [row for row in self._rows if row.origin != "configured"]

    def confirm(
        self, times: Sequence[datetime], targets: Sequence[str | None], airmass: Floats, s0: Floats
    ) -> Mask:
        """Whether the first calibration of a later night, or the newest, agrees with each S0."""
        source_of = functools.cache(lambda name, hour: find_source(name or "", hour))
        fits = [Photometric.from_row(row) for row in self._opinions]
        confirmed = np.zeros(len(times), dtype=bool)
        for row, following in enumerate(self._confirming(times)):
            if later := fits[following : following + 1]:
                hour = times[row].replace(minute=0, second=0, microsecond=0)
                source = source_of(targets[row], hour)
                confirmed[row] = source is not None and any(
                    abs((fit.tau_s0 or 0) * fit.relative_flux(source, airmass[row]) - s0[row])
                    < _CONFIRMED_WITHIN * s0[row]
                    for fit in (*later, fits[-1])
                )
        return confirmed

    def relative_sigma(self, times: Sequence[datetime], targets: Sequence[str]) -> Floats:
        """The relative error of S0, by the calibration in force at the time, or else the first."""
        known = [Photometric.from_row(row) for row in self._rows] or [Photometric()]
        fits = (known[max(following - 1, 0)] for following in _following(self._rows, times))
        return np.array([fit.relative_sigma(name) for fit, name in zip(fits, targets, strict=True)])

    def ids_around(self, times: Sequence[datetime]) -> list[int]:
        """The calibrations in force at these times, and those that could confirm them."""
        in_force = {self._rows[i - 1].id for i in set(_following(self._rows, times)) if i}
        later = [self._opinions[i] for i in set(self._confirming(times)) if i < len(self._opinions)]
        return sorted(in_force | {row.id for row in later + self._rows[-1:]})

    def _confirming(self, times: Sequence[datetime]) -> NDArray[np.intp]:
        return _following(self._opinions, (time + CONFIRMED_AFTER for time in times))


def _following(rows: Sequence[Calibration], times: Iterable[datetime]) -> NDArray[np.intp]:
    """For each time, the index of the first of the rows after it."""
    times_s = np.maximum.accumulate([row.time.timestamp() for row in rows])
    return np.searchsorted(times_s, [time.timestamp() for time in times])
