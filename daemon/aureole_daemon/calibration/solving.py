"""From a night's visits to what each camera measures in clear sky."""

import math
import statistics
from collections.abc import Mapping, Sequence

import numpy as np

from aureole_daemon.calibration.photometric import Photometric, ratio_terms
from aureole_daemon.calibration.response import Response
from aureole_daemon.calibration.visit_record import VisitRecord
from aureole_retrieval.tau.langley import Visit, fit_clear_sky, fit_visits

_RATIO_SIGMA = 0.04
_RATIO_PRIOR_SIGMAS = (math.inf, 1.0, 0.05)


def clear_visits(records: Sequence[VisitRecord], usual_extinction: float) -> list[VisitRecord]:
    """The visits that prove to have been clear, or none if too few do.

    No earlier calibration is consulted, so that withdrawing one leaves no trace in the choice.
    """
    visits = _as_visits(records)
    fit = fit_clear_sky(visits, usual_extinction, {})
    pairs = zip(records, visits, strict=True)
    return [record for record, visit in pairs if fit and visit in fit.clear]


def assume_clear(record: VisitRecord, before: Photometric) -> Photometric:
    """What one visit comes to, taking the sky as clear. The extinction stays as it was."""
    known = Response(1.0, before.extinction_per_airmass, before.offsets)
    responses = {key: known.through(record, flux) for key, flux in record.fluxes.items()}
    return Photometric.of(responses, halo_shares([record])[0], None)


def solve(
    clear: Sequence[VisitRecord],
    usual_extinction: float,
    known_offsets: Mapping[str, tuple[float, float]],
) -> Photometric:
    """Both cameras' S0 from clear visits, given what earlier nights have shown of the stars."""
    fit, _ = fit_visits(_as_visits(clear), usual_extinction, known_offsets)
    return Photometric(
        fit.s0, fit.extinction_per_airmass, fit.offsets, camera_ratios(clear), fit.halo
    )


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
