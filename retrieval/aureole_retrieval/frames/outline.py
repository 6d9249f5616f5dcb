"""A robust first look at a frame: what each pixel should hold, so that intruders stand out."""

from dataclasses import dataclass

import numpy as np

from aureole_retrieval.arrays import Floats, Pixels
from aureole_retrieval.frames.annuli import Annuli, radius_of
from aureole_retrieval.frames.robust import median, median_and_sigma

_AZIMUTHS = np.linspace(0, 2 * np.pi, 192, endpoint=False)
_CENTRING_ERROR_PX = 0.08


@dataclass(frozen=True, eq=False)
class Outline:
    """What each pixel of a frame should hold, so that intruders stand out.

    Per ring, the expected level and a pixel's scatter about it; the sky's slope in (x, y).
    """

    level: Floats
    scatter: Floats
    slope_per_px: Floats


def outline_of(pixels: Pixels, annuli: Annuli) -> Outline:
    """Medians of pixels sampled around each annulus, joined up."""
    radius = radius_of(np.arange(0.5, annuli.count, dtype=float))
    dx, dy, values = _sample(pixels, annuli, radius)
    seen = np.isfinite(values).any(axis=1)
    radius, dx, dy, values = radius[seen], dx[seen], dy[seen], values[seen]
    level = median(values)
    slope = _sky_slope(dx, dy, values - level[:, None])
    values = values - slope[0] * dx - slope[1] * dy
    true_radius = np.hypot(dx, dy)
    level = median(values)
    shift, scatter = median_and_sigma(values - _between(true_radius, radius, level))
    level = level + shift
    # Few pixels make an inner annulus, so its scatter may be low by chance; noise grows inwards.
    outer_scatter = np.median(scatter[-5:])
    scatter = np.maximum.reduce(
        [scatter, np.append(scatter[1:], 0), np.append(scatter[2:], [0, 0])]
    )
    steepness = np.abs(np.gradient(level, radius))
    scatter = np.hypot(np.maximum(scatter, outer_scatter), _CENTRING_ERROR_PX * steepness)
    rings = annuli.ring_radius_px
    return Outline(_between(rings, radius, level), np.interp(rings, radius, scatter), slope)


def _sample(pixels: Pixels, annuli: Annuli, radius_px: Floats) -> tuple[Floats, Floats, Floats]:
    """Offsets and values of the pixels nearest to each circle; NaN off the frame."""
    star = annuli.star
    column = np.rint(star.x + np.outer(radius_px, np.cos(_AZIMUTHS))).astype(int)
    row = np.rint(star.y + np.outer(radius_px, np.sin(_AZIMUTHS))).astype(int)
    inside = (row >= 0) & (row < pixels.shape[0]) & (column >= 0) & (column < pixels.shape[1])
    values = np.where(inside, pixels[row * inside, column * inside], np.nan).astype(float)
    return column - star.x, row - star.y, values


def _between(radius: Floats, known_radius: Floats, known_level: Floats) -> Floats:
    """Interpolate as a power law above the sky."""
    floor = known_level.min() - 1e-3 * np.ptp(known_level[-len(known_level) // 2 :]) - 1e-6
    log_level = np.interp(np.log1p(radius), np.log1p(known_radius), np.log(known_level - floor))
    level: Floats = np.exp(log_level) + floor
    return level


def _sky_slope(dx: Floats, dy: Floats, residual: Floats) -> Floats:
    """A plane through the outer annuli, each about its own mean, with outliers left out."""
    outer = slice(-max(3, len(dx) // 3), None)
    residual = residual[outer]
    kept = np.abs(residual) <= 4 * median_and_sigma(residual.ravel())[1]
    count = np.maximum(kept.sum(axis=1, keepdims=True), 1)
    offsets = [(d - (d * kept).sum(1, keepdims=True) / count)[kept] for d in (dx[outer], dy[outer])]
    design = np.column_stack(offsets)
    slope: Floats = np.linalg.lstsq(design.T @ design, design.T @ residual[kept])[0]
    return slope
