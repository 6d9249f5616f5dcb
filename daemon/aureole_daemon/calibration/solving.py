"""From a night's visits to a calibration, and what has changed since the last one."""

import dataclasses
import math
import statistics
from collections.abc import Sequence

import numpy as np

from aureole_daemon.calibration.photometric import Photometric, ratio_terms
from aureole_daemon.calibration.visit_record import VisitRecord
from aureole_retrieval.tau.langley import Visit, fit_clear_sky

_RATIO_SIGMA = 0.04
_RATIO_PRIOR_SIGMAS = (math.inf, 1.0, 0.05)
_DRIFT = 0.1
_HALO_DRIFT = 1.5


def solve(
    records: Sequence[VisitRecord], before: Photometric, usual_extinction: float, first_filter: str
) -> tuple[Photometric, list[VisitRecord]] | None:
    """The calibration and the visits that proved clear. `before` is from earlier nights."""
    if not records:
        return None
    ratio = statistics.median(r.aureole_fluxes[first_filter] / r.flux for r in records)
    visits = [
        Visit(
            r.star, r.airmass, r.flux / r.brightness, r.relative_sigma, r.halo_flux / r.flux / ratio
        )
        for r in records
    ]
    fit = fit_clear_sky(visits, usual_extinction, before.offsets, before.halo)
    if fit is None:
        return None
    clear = [record for record, visit in zip(records, visits, strict=True) if visit in fit.clear]
    ratios = {**before.ratios, **_ratios(clear)}
    return Photometric(fit.s0, fit.extinction_per_airmass, fit.offsets, ratios, fit.halo), clear


def assume_clear(record: VisitRecord, before: Photometric) -> Photometric:
    """Calibrate from one visit, taking the sky as clear. The extinction stays as it was."""
    offset, _ = before.offsets.get(record.star, (0.0, 0.0))
    air = before.extinction_per_airmass * (record.airmass - 1)
    return dataclasses.replace(
        before,
        tau_s0=record.flux / record.brightness * math.exp(air - offset),
        offsets={**before.offsets, record.star: (offset, record.relative_sigma)},
        ratios={**_ratios([record]), **(before.ratios if before.halo else {})},
        id=None,
    )


def drift(before: Photometric, after: Photometric) -> str | None:
    if before.halo is None or not (before.tau_s0 and after.tau_s0 and after.halo):
        return None
    change = after.tau_s0 / before.tau_s0 - 1
    if abs(change) > _DRIFT:
        return f"The τ camera's response has changed by {change:+.0%}: look for dust or dew."
    if after.halo > _HALO_DRIFT * before.halo > 0:
        growth = after.halo / before.halo
        return f"The aureole lens scatters {growth:.1f} times as much: look for dust or dew."
    return None


def _ratios(records: Sequence[VisitRecord]) -> dict[str, tuple[float, float, float]]:
    """The cameras' cross-calibration for each filter, against colour and airmass."""
    ratios = {}
    for key in sorted({key for record in records for key in record.aureole_fluxes}):
        seen = [record for record in records if key in record.aureole_fluxes]
        design = np.array([ratio_terms(r.red_excess_mag, r.airmass) for r in seen])
        measured = np.log([r.aureole_fluxes[key] / r.flux for r in seen])
        ridge = np.diag((_RATIO_SIGMA / np.array(_RATIO_PRIOR_SIGMAS)) ** 2)
        level, colour, airmass = np.linalg.solve(design.T @ design + ridge, design.T @ measured)
        ratios[key] = float(level), float(colour), float(airmass)
    return ratios
