"""Sums over the sectors of each annulus: means, honest errors and lopsidedness."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from aureole_retrieval.arrays import Floats, Mask
from aureole_retrieval.frames.annuli import RINGS_PER_ANNULUS, SECTORS, Annuli, sector_directions
from aureole_retrieval.frames.outline import Outline
from aureole_retrieval.frames.sky import Sky

# As shares of the sky's level, bias included. Moonlight 10° from the Moon is less steep than this.
_NOTABLE_SLOPE_PER_DEG, _STEEPEST_SLOPE_PER_DEG = 0.04, 0.25
_PATCHINESS = 0.02
# How much brighter than its mean one side of an aureole may be.
_LOPSIDEDNESS = 0.06
# And how much along one axis, near the star: if it trailed, and if it is round and so level plates
# are the cause.
_TRAILED_STRETCH, _MOST_STRETCH, _NEAR_DEG = 0.05, 0.15, (0.03, 0.12)
# Level plates show at these angles, which an oval core does not reach.
_AUREOLE_DEG = (0.05, 0.25)


@dataclass(frozen=True)
class Harmonic:
    """Light that goes as 1 + a·cos n(azimuth − φ) around the star.

    `value` is a·exp(inφ), and `noise` the size that it would have by chance alone.
    """

    value: complex = 0
    noise: float = math.inf

    @property
    def size(self) -> float:
        """a, less what noise adds to it."""
        return math.sqrt(max(abs(self.value) ** 2 - self.noise**2, 0))

    def exceeds(self, size: float) -> bool:
        return abs(self.value) > max(size, 3 * self.noise)


@dataclass(frozen=True, eq=False)
class Sectors:
    """Sums over the sectors of each annulus, which give its mean, error and lopsidedness.

    Arrays are [annulus, sector] or [annulus, ring]; residuals are from the outline.
    """

    counts: Floats
    residual_sums: Floats
    squared_sums: Floats
    ring_counts: Floats
    ring_radius_px: Floats
    ring_level: Floats
    slope_per_px: Floats
    sky: Sky

    @classmethod
    def sum(
        cls,
        residual: NDArray[np.float32],
        mask: Mask,
        annuli: Annuli,
        outline: Outline,
        sky: Sky,
        first_annulus: int,
    ) -> "Sectors":
        shape = (annuli.count, RINGS_PER_ANNULUS, SECTORS)
        size = int(np.prod(shape))
        cell = annuli.ring * SECTORS
        cell += annuli.sector()
        cell[mask] = size
        weights = residual.ravel().astype(float)
        counts, sums, squares = (
            np.bincount(cell.ravel(), w, minlength=size)[:size].reshape(shape).astype(float)
            for w in (None, weights, weights * weights)
        )
        counts[:first_annulus] = sums[:first_annulus] = squares[:first_annulus] = 0
        return cls(
            counts.sum(axis=1),
            sums.sum(axis=1),
            squares.sum(axis=1),
            counts.sum(axis=2),
            annuli.ring_radius_px[:-1].reshape(shape[:2]),
            outline.level[:-1].reshape(shape[:2]),
            outline.slope_per_px + sky.uneven[:2],
            sky,
        )

    @cached_property
    def pixel_count(self) -> Floats:
        count: Floats = self.counts.sum(axis=1)
        return count

    def _per_pixel(self, sums: Floats) -> Floats:
        mean: Floats = sums.sum(axis=1) / np.maximum(self.pixel_count, 1)
        return mean

    def mean(self) -> Floats:
        level = self._per_pixel(self.ring_counts * self.ring_level)
        return level + self._per_pixel(self.residual_sums)

    def radius_and_spread_px(self) -> tuple[Floats, Floats]:
        radius = self._per_pixel(self.ring_counts * self.ring_radius_px)
        squares = self.ring_counts * (self.ring_radius_px - radius[:, None]) ** 2
        return radius, np.sqrt(self._per_pixel(squares))

    @cached_property
    def _sector_offsets(self) -> Floats:
        """Each sector's mean less its annulus's."""
        means = self.residual_sums / np.maximum(self.counts, 1)
        return (means - self._per_pixel(self.residual_sums)[:, None]) * (self.counts > 0)

    @cached_property
    def _light(self) -> Floats:
        mean = self.mean()
        return np.maximum(mean - np.median(mean[self.pixel_count > 0][-3:]), 0)

    @cached_property
    def _pixel_variance(self) -> Floats:
        """Measured, but pulled towards sky noise plus photon noise where pixels are few."""
        count = self.pixel_count
        within = self.squared_sums - self.residual_sums**2 / np.maximum(self.counts, 1)
        freedom = count - (self.counts > 0).sum(axis=1)
        measured = np.maximum(within.sum(axis=1), 0) / np.maximum(freedom, 1)
        sky = np.median(measured[count > 0][-8:]) + 1e-12
        excess = np.maximum(measured - sky, 0) / np.maximum(self._light, 1e-12)
        lit = (freedom >= 20) & (measured > 1.5 * sky) & (self._light > 3 * np.sqrt(sky))
        # With nothing to measure it on, take one photon per ADU.
        expected = sky + self._light * (np.percentile(excess[lit], 35) if lit.any() else 1.0)
        blend: Floats = (freedom * measured + 30 * expected) / (freedom + 30)
        return blend

    def disagreement(self) -> Floats:
        """The sectors' offsets, scaled so that their squares sum to the variance of the mean."""
        freedom = np.maximum((self.counts > 0).sum(axis=1) - 1, 1)
        share = self.counts / (freedom * np.maximum(self.pixel_count, 1))[:, None]
        scaled: Floats = self._sector_offsets * np.sqrt(share)
        return scaled

    def sigma(self) -> Floats:
        """The error of the mean, raised where sectors disagree beyond their noise."""
        noise = self._pixel_variance / np.maximum(self.pixel_count, 1)
        between = (self.disagreement() ** 2).sum(axis=1)
        sigma: Floats = np.sqrt(np.maximum(noise, between - noise))
        return sigma

    def stretch(
        self, degrees_per_px: float, band_deg: tuple[float, float] = _AUREOLE_DEG
    ) -> Harmonic:
        angle_deg = self.ring_radius_px.mean(axis=1) * degrees_per_px
        return self._harmonic(2, (angle_deg > band_deg[0]) & (angle_deg < band_deg[1]))

    def flags(self, degrees_per_px: float, round_star: bool) -> list[str]:
        most = _MOST_STRETCH if round_star else _TRAILED_STRETCH
        elongated = ["elongated"] if self.stretch(degrees_per_px, _NEAR_DEG).exceeds(most) else []
        if self._harmonic(1, self.counts.min(axis=1) >= 6).exceeds(_LOPSIDEDNESS):
            return [*elongated, "cloud_gradient"]
        return elongated + self._sky_flags(degrees_per_px)

    def _sky_flags(self, degrees_per_px: float) -> list[str]:
        """A smooth slope, as from the Moon, cancels in annuli; uneven cloud does not."""
        outer = np.flatnonzero(self.pixel_count > 0)[-10:]
        radius_px, count = np.mean(self.ring_radius_px[outer]), self.pixel_count[outer].sum()
        noise = np.sqrt(self._pixel_variance[outer].mean() * SECTORS * outer.size / count)
        level = abs(self.mean()[outer].mean())
        saddle = np.hypot(*self.sky.uneven[2:]) * radius_px**2
        scatter = (self.counts * self._sector_offsets**2)[outer].sum() / count
        patches = np.sqrt(scatter + saddle**2 / 2)
        change = np.hypot(*self.slope_per_px) * radius_px
        sloping, steep = (
            change > max(limit * radius_px * degrees_per_px * level, 4 * noise)
            for limit in (_NOTABLE_SLOPE_PER_DEG, _STEEPEST_SLOPE_PER_DEG)
        )
        if steep or patches > max(_PATCHINESS * level, 4 * noise):
            return ["cloud_gradient"]
        return ["sky_slope"] if sloping else []

    def _harmonic(self, harmonic: int, among: Mask) -> Harmonic:
        """How much the light varies `harmonic` times a turn."""
        bowl = self.sky.curvature * self.ring_radius_px[-1, -1] ** 2
        lit = self._light > 3 * np.sqrt(self._pixel_variance) + bowl
        whole = among & lit & (self.counts.min(axis=1) > 0)
        if whole.sum() < 5:
            return Harmonic()
        amplitude = 2 * self._sector_offsets[whole] @ sector_directions(harmonic) / SECTORS
        relative = amplitude / self._light[whole, None]
        # The scatter of so few annuli may by chance be less than their pixels' noise.
        least = 4 * self._pixel_variance[whole] / self.pixel_count[whole] / self._light[whole] ** 2
        noise = np.sqrt(max(relative.var(axis=0).sum(), least.mean()) / whole.sum())
        return Harmonic(complex(*relative.mean(axis=0)), float(noise))
