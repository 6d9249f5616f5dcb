"""From a night's visits to what each camera measures in clear sky."""

import math
import statistics
from collections.abc import Sequence
from typing import Any

import numpy as np

from aureole_daemon.calibration.photometric import Photometric, ratio_terms
from aureole_daemon.calibration.response import Response
from aureole_daemon.calibration.visit_record import VisitRecord
from aureole_retrieval.tau.langley import Visit, find_clear, fit_night, sums_of
from aureole_retrieval.tau.normal_equations import Equations

_RATIO_SIGMA = 0.04
_RATIO_PRIOR_SIGMAS = (math.inf, 1.0, 0.05)


def clear_visits(records: Sequence[VisitRecord], usual_extinction: float) -> list[VisitRecord]:
    """The visits that prove to have been clear, or none if too few do.

    No earlier calibration is consulted, so that withdrawing one leaves no trace in the choice.
    """
    visits = _as_visits(records)
    clear = set(find_clear(visits, usual_extinction))
    return [record for record, visit in zip(records, visits, strict=True) if visit in clear]


def assume_clear(record: VisitRecord, before: Photometric) -> Photometric:
    """What one visit comes to, taking the sky as clear. The extinction stays as it was."""
    known = Response(1.0, before.extinction_per_airmass, before.offsets)
    responses = {key: known.through(record, flux) for key, flux in record.fluxes.items()}
    return Photometric.of(responses, halo_shares([record])[0], None)


def solve_alone(clear: Sequence[VisitRecord], usual_extinction: float) -> dict[str, Any]:
    """The values of a night's row: both cameras' S0 by its clear visits alone, and the sums from
    which it is fitted again with other nights."""
    sums = sums_of(_as_visits(clear))
    fit = fit_night(sums, usual_extinction, Equations())
    halo = statistics.median(halo_shares(clear))
    alone = Photometric(fit.s0, fit.extinction_per_airmass, fit.offsets, camera_ratios(clear), halo)
    return alone.to_values() | {"sums": sums, "usual_extinction": usual_extinction}


def halo_shares(records: Sequence[VisitRecord]) -> list[float]:
    """The share of each star's light that lay in its halo. The τ camera twinkles less."""
    ratio = statistics.median(record.first_aureole_flux / record.flux for record in records)
    return [record.halo_flux / record.flux / ratio for record in records]


def _as_visits(records: Sequence[VisitRecord]) -> list[Visit]:
    return [
        Visit(r.star, r.airmass, r.flux / r.brightness, r.relative_sigma, halo)
        for r, halo in zip(records, halo_shares(records), strict=True)
    ]


def camera_ratios(records: Sequence[VisitRecord]) -> dict[str, tuple[float, float, float]]:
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
