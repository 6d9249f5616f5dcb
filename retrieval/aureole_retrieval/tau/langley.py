"""S0 and clear-air extinction from stars seen at several airmasses (a Langley fit).

    ln F = ln S0 + ln(catalogue brightness) + offset of the star − k·(airmass − 1)

A steady, even veil of cirrus dims stars exactly as clear air does. What gives it away is the halo
around each star: a lens's wings hold the same share at every airmass, and an aureole does not.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from aureole_retrieval.arrays import Floats

CATALOGUE_SIGMA = 0.08
_LEAST_VISITS = 8
_LEAST_AIRMASS_SPAN = 0.4
# Cirrus puts about a sixth of its τ into the halo, so this is a veil of τ = 0.02.
HALO_TOLERANCE = 0.003
_EXTINCTION_SIGMA = 0.05
_MOST_EXTRA_EXTINCTION = 0.15
_SCATTER_FLOOR = 0.005


@dataclass(frozen=True)
class Visit:
    """A steady minute or two on one star. `flux` is over its catalogue brightness, and `halo` is
    the share of its light that lies 2′ to 12′ away."""

    star: str
    airmass: float
    flux: float
    relative_sigma: float
    halo: float


@dataclass(frozen=True)
class LangleyFit:
    """S0 and the clear air's extinction, fitted to the visits that proved clear.

    `offsets` maps a star to ln(true over catalogue brightness) and the σ of that.
    """

    s0: float
    extinction_per_airmass: float
    offsets: dict[str, tuple[float, float]]
    halo: float
    clear: tuple[Visit, ...]


def fit_clear_sky(
    visits: Sequence[Visit],
    usual_extinction: float,
    known_offsets: Mapping[str, tuple[float, float]],
) -> LangleyFit | None:
    """Fit S0 and the extinction to visits to stars.

    `None` unless enough of the visits are shown to have been clear.
    """
    if len(visits) < _LEAST_VISITS:
        return None
    floor = float(np.percentile([visit.halo for visit in visits], 20))
    clear = [visit for visit in visits if visit.halo < floor + HALO_TOLERANCE]
    while len(clear) >= max(_LEAST_VISITS, len(visits) // 4):
        airmass = np.array([visit.airmass for visit in clear])
        if np.ptp(airmass) < _LEAST_AIRMASS_SPAN:
            return None
        fit, residuals = fit_visits(clear, usual_extinction, known_offsets)
        if np.abs(residuals).max() > 3.5:
            del clear[int(residuals.argmin())]  # cloud only ever dims
            continue
        halo_slope = np.polyfit(airmass, [visit.halo for visit in clear], 1)[0]
        hazy = fit.extinction_per_airmass > usual_extinction + _MOST_EXTRA_EXTINCTION
        return None if hazy or halo_slope > HALO_TOLERANCE else fit
    return None


def fit_visits(
    visits: Sequence[Visit], usual_extinction: float, known: Mapping[str, tuple[float, float]]
) -> tuple[LangleyFit, Floats]:
    """Weighted least squares for ln S0, k and the offsets; also the residuals in σ."""
    stars = sorted({visit.star for visit in visits})
    design = np.array([[1, 1 - v.airmass, *(v.star == star for star in stars)] for v in visits])
    weight = 1 / np.hypot([visit.relative_sigma for visit in visits], _SCATTER_FLOOR)
    measured = np.log([visit.flux for visit in visits])
    prior, prior_sigma = np.array(
        [
            (0.0, np.inf),
            (usual_extinction, _EXTINCTION_SIGMA),
            *(known.get(star, (0.0, CATALOGUE_SIGMA)) for star in stars),
        ]
    ).T
    weighted = design * weight[:, None]
    covariance = np.linalg.inv(weighted.T @ weighted + np.diag(prior_sigma**-2.0))
    solution = covariance @ (weighted.T @ (measured * weight) + prior / prior_sigma**2)
    # A star's error is that of its own S0: the offset and the common S0 trade against each other.
    variance = covariance[0, 0] + 2 * covariance[0] + np.diag(covariance)
    offsets = {
        star: (float(solution[i]), math.hypot(math.sqrt(variance[i]), _SCATTER_FLOOR))
        for i, star in enumerate(stars, start=2)
    }
    fit = LangleyFit(
        s0=math.exp(solution[0]),
        extinction_per_airmass=float(solution[1]),
        offsets={**known, **offsets},
        halo=float(np.median([visit.halo for visit in visits])),
        clear=tuple(visits),
    )
    return fit, (measured - design @ solution) * weight
