"""Shares and medians of minutes, with errors that take the night as the unit of sampling.

The minutes of one night are far from independent, and one night resembles the next.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from aureole_retrieval.arrays import Floats, Mask

_TWO_SIGMA_QUANTILE = 0.97725
# Assumed: weather persists at least this much from night to night. A month is too short to tell.
_LEAST_CORRELATION, _MOST_CORRELATION = 0.25, 0.8
# The median's error comes from the distribution's slope within this share on either side.
_WIDEST_SHARE = 0.4


class NightSample:
    """Weighted minutes. `night` gives each one's night as a number of days."""

    def __init__(self, night: NDArray[np.integer], weight: Floats | None = None) -> None:
        self._weight = np.ones(night.size) if weight is None else weight
        days, self._night = np.unique(night, return_inverse=True)
        self._follows = np.diff(days) == 1
        self._of_nights = np.bincount(self._night, self._weight) / self._weight.sum()
        self.nights = days.size

    def share(self, chosen: Mask) -> tuple[float | None, float | None]:
        """The share that is chosen, and its σ. One night gives no σ, and none no share."""
        if not self.nights:
            return None, None
        share = float(np.average(chosen, weights=self._weight))
        if self.nights == 1:
            return share, None
        # A share that comes out too near 0 or 1 also gets too small an error. So 2σ is made to
        # reach the farther end of Wilson's interval, for as many trials as would give that error.
        variance, sigma = max(share * (1 - share), 0.0), self._sigma(chosen)
        trials = variance / sigma**2 if sigma else self.nights
        reach = abs(4 * share - 2) + 2 * math.sqrt(trials * variance + 1)
        return share, reach / (trials + 4) / 2

    def quantiles(self, values: Floats, shares: list[float]) -> list[float]:
        order = np.argsort(values)
        weight = self._weight[order]
        below = (np.cumsum(weight) - weight / 2) / weight.sum()
        return np.interp(shares, below, values[order]).tolist()

    def median_sigma(self, values: Floats) -> float | None:
        """From the error of the share that lies below the median (Woodruff's method)."""
        if self.nights < 2:
            return None
        (median,) = self.quantiles(values, [0.5])
        if not (sigma := self._sigma((1 - np.sign(values - median)) / 2)):
            return 0.0
        reach = min(2 * sigma, _WIDEST_SHARE)
        low, high = self.quantiles(values, [0.5 - reach, 0.5 + reach])
        return sigma * (high - low) / (2 * reach)

    def _sigma(self, chosen: Mask | Floats) -> float:
        """By leaving out one night at a time. It is widened for the likeness of successive nights,
        and by Student's t so that 2σ holds 95 % even of few."""
        hits = np.bincount(self._night, self._weight * chosen) / self._weight.sum()
        residual = (hits - hits.sum() * self._of_nights) / (1 - self._of_nights)
        if (squares := float(residual @ residual)) < 1e-20:
            return 0.0
        pairs = float((residual[1:] * residual[:-1])[self._follows].sum()) / squares
        # Measured about their own mean, n values show a correlation too low by (1 + 4r) / n.
        successive = float(self._follows.mean())
        correlation = pairs + successive * (1 + 4 * pairs) / self.nights
        correlation = min(max(correlation, successive * _LEAST_CORRELATION), _MOST_CORRELATION)
        widening = (1 + correlation) / (1 - correlation)
        equal_nights = 1 / float(self._of_nights @ self._of_nights)
        # Below three, t is so large that the two widenings together would be far too much.
        independent = max(equal_nights / widening, min(equal_nights, 3))
        student = float(special.stdtrit(max(independent - 1, 1), _TWO_SIGMA_QUANTILE)) / 2
        return student * math.sqrt(widening * squares * (self.nights - 1) / self.nights)
