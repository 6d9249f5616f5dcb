"""S0 and clear-air extinction from stars seen at several airmasses (a Langley fit).

    ln F = ln S0 + ln(catalogue brightness) + offset of the star − k·(airmass − 1)

S0 and k are a night's own. The offsets, and the k that is usual at the site, are the same on all
nights, so each night is fitted together with what the others have shown of those.

A steady, even veil of cirrus dims stars exactly as clear air does. What gives it away is the halo
around each star: a lens's wings hold the same share at every airmass, and an aureole does not.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from aureole_retrieval.tau.normal_equations import Equations

CATALOGUE_SIGMA = 0.08
_LEAST_VISITS = 8
_LEAST_AIRMASS_SPAN = 0.4
# Cirrus puts about a sixth of its τ into the halo, so this is a veil of τ = 0.02.
HALO_TOLERANCE = 0.003
# Of the site's extinction about the configured one, and of a night's about the site's.
_SITE_EXTINCTION_SIGMA, _NIGHT_EXTINCTION_SIGMA = 0.04, 0.03
_MOST_EXTRA_EXTINCTION = 0.15
_SCATTER_FLOOR = 0.005
_LOG_S0, _K, _SITE_K = "ln S0", "k", "k of the site"

# For each star Σw, Σwx, Σwx², Σwy and Σwxy over its visits, where x = 1 − airmass and y = ln flux.
Sums = Mapping[str, Sequence[float]]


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
    """One night's S0, and its clear air's extinction with the σ of that.

    `offsets` maps a star to ln(true over catalogue brightness), and the σ of its own S0.
    """

    s0: float
    extinction_per_airmass: float
    extinction_sigma: float
    offsets: dict[str, tuple[float, float]]


def find_clear(visits: Sequence[Visit], usual_extinction: float) -> list[Visit]:
    """The visits that are shown to have been clear, or none if too few are."""
    if len(visits) < _LEAST_VISITS:
        return []
    floor = float(np.percentile([visit.halo for visit in visits], 20))
    clear = [visit for visit in visits if visit.halo < floor + HALO_TOLERANCE]
    while len(clear) >= max(_LEAST_VISITS, len(visits) // 4):
        airmass = np.array([visit.airmass for visit in clear])
        if np.ptp(airmass) < _LEAST_AIRMASS_SPAN:
            return []
        fit = fit_night(sums_of(clear), usual_extinction, Equations())
        residuals = np.array([_residual(visit, fit) for visit in clear])
        if np.abs(residuals).max() > 3.5:
            del clear[int(residuals.argmin())]  # cloud only ever dims
            continue
        halo_slope = np.polyfit(airmass, [visit.halo for visit in clear], 1)[0]
        hazy = fit.extinction_per_airmass > usual_extinction + _MOST_EXTRA_EXTINCTION
        return [] if hazy or halo_slope > HALO_TOLERANCE else clear
    return []


def sums_of(visits: Sequence[Visit]) -> dict[str, list[float]]:
    """All that a fit needs of any number of visits."""
    sums = {visit.star: np.zeros(5) for visit in visits}
    for visit in visits:
        x, y = 1 - visit.airmass, math.log(visit.flux)
        sums[visit.star] += np.array([1, x, x * x, y, x * y]) / _sigma(visit) ** 2
    return {star: terms.tolist() for star, terms in sums.items()}


def lasting_evidence(sums: Sums) -> Equations:
    """What a night has shown that holds on other nights too."""
    return _equations(sums).eliminating([_LOG_S0, _K])


def fit_night(sums: Sums, usual_extinction: float, other_nights: Equations) -> LangleyFit:
    """Weighted least squares. `other_nights` is the sum of their `lasting_evidence`."""
    measured = _equations(sums) + other_nights
    stars = measured.names[3:]
    expected = dict.fromkeys(stars, (0.0, CATALOGUE_SIGMA))
    expected[_SITE_K] = usual_extinction, _SITE_EXTINCTION_SIGMA
    solution, covariance = (measured + Equations.direct(expected)).solve()
    # A star's error is that of its own S0: the offset and the common S0 trade against each other.
    variance = covariance[0, 0] + 2 * covariance[0] + np.diag(covariance)
    offsets = {
        star: (float(solution[i]), math.hypot(math.sqrt(variance[i]), _SCATTER_FLOOR))
        for i, star in enumerate(stars, start=3)
    }
    return LangleyFit(
        math.exp(solution[0]), float(solution[1]), math.sqrt(covariance[1, 1]), offsets
    )


def _equations(sums: Sums) -> Equations:
    """In ln S0, k, the site's k, and then the stars' offsets."""
    stars = sorted(sums)
    matrix, vector = np.zeros((len(stars) + 3, len(stars) + 3)), np.zeros(len(stars) + 3)
    matrix[1:3, 1:3] = np.array([[1, -1], [-1, 1]]) / _NIGHT_EXTINCTION_SIGMA**2
    for place, star in enumerate(stars, start=3):
        w, wx, wxx, wy, wxy = sums[star]
        rows = np.array([0, 1, place])
        matrix[rows[:, None], rows] += [[w, wx, w], [wx, wxx, wx], [w, wx, w]]
        vector[rows] += [wy, wxy, wy]
    return Equations((_LOG_S0, _K, _SITE_K, *stars), matrix, vector)


def _residual(visit: Visit, fit: LangleyFit) -> float:
    """In units of the visit's σ."""
    expected = fit.offsets[visit.star][0] - fit.extinction_per_airmass * (visit.airmass - 1)
    return (math.log(visit.flux / fit.s0) - expected) / _sigma(visit)


def _sigma(visit: Visit) -> float:
    return math.hypot(visit.relative_sigma, _SCATTER_FLOOR)
