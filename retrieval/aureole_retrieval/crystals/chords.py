"""The shadow's autocorrelation, averaged over orientation, from straight cuts through it.

Along one line the shadow is a few intervals, and its autocorrelation at lag r is exactly
Σ ±max(d − r, 0) over the distances d between their ends. There are no pixels, so the slope at
r = 0, which sets the θ⁻³ tail of the phase function, has no staircase in it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation
from scipy.stats import qmc

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals.shapes import Crystal

_CUTS_PER_ORIENTATION = 32
_ORIENTATIONS_PER_BATCH = 64


@dataclass(frozen=True, eq=False)
class MeanShadow:
    """A crystal's shadow: its area, its perimeter, and its overlap with itself when shifted.

    Means over orientation, in the crystal's unit of length. `overlap` is an area at each lag.
    """

    area: float
    perimeter: float
    overlap: Floats


def mean_shadow(crystal: Crystal, lags: Floats, orientations: int) -> MeanShadow:
    """Average the crystal's shadow over orientation.

    `lags` rise from 0 to the maximum dimension; `orientations` is a power of two.
    """
    edges = [_edges(solid) for solid in crystal.solids]
    points = qmc.Sobol(4, seed=0).random(orientations)
    count, length = np.zeros(len(lags)), np.zeros(len(lags))
    for batch in np.array_split(points, max(orientations // _ORIENTATIONS_PER_BATCH, 1)):
        distance, weight = _signed_distances(crystal, edges, batch)
        last_lag_within = np.searchsorted(lags, distance) - 1
        count += np.bincount(last_lag_within, weight, len(lags))
        length += np.bincount(last_lag_within, weight * distance, len(lags))
    count, length = (np.cumsum(sums[::-1])[::-1] / orientations for sums in (count, length))
    # Crofton's formula: the perimeter is π times the mean measure of the chords in one direction.
    return MeanShadow(float(length[0]), float(np.pi * count[0]), length - lags * count)


def uniform_rotations(points: Floats) -> Floats:
    """Rotation matrices, uniform over orientation, from points of the unit cube."""
    turn, tilt, spin = points[:, :3].T
    angles = np.column_stack([2 * np.pi * spin, np.arccos(1 - 2 * tilt), 2 * np.pi * turn])
    return np.asarray(Rotation.from_euler("zyz", angles).as_matrix())


def _edges(solid: Floats) -> NDArray[np.intp]:
    triangles = ConvexHull(solid).simplices
    pairs = np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=2).reshape(-1, 2)
    return np.unique(np.sort(pairs, axis=1), axis=0).astype(np.intp)


def _signed_distances(
    crystal: Crystal, edges: list[NDArray[np.intp]], points: Floats
) -> tuple[Floats, Floats]:
    """Distances between the ends of intervals, weighted by the spacing of the cuts."""
    shadows = [uniform_rotations(points)[:, :2] @ solid.T for solid in crystal.solids]
    heights = np.concatenate([shadow[:, 1] for shadow in shadows], axis=1)
    spacing = np.ptp(heights, axis=1, keepdims=True) / _CUTS_PER_ORIENTATION
    steps = np.arange(_CUTS_PER_ORIENTATION) + points[:, 3:]
    cuts = heights.min(axis=1, keepdims=True) + spacing * steps
    intervals = [cut(shadow, e, cuts) for shadow, e in zip(shadows, edges, strict=True)]
    position, step = _ends_of_union(np.stack(intervals, axis=-1))
    first, second = np.triu_indices(position.shape[-1], 1)
    distance = position[..., second] - position[..., first]
    weight = -step[..., first] * step[..., second] * spacing[..., None]
    counted = (weight != 0) & (distance > 0)
    return distance[counted], weight[counted]


def cut(shadow: Floats, edges: NDArray[np.intp], cuts: Floats) -> Floats:
    """Where each cut enters and leaves a convex solid's shadow; NaN where it misses."""
    x0, y0, x1, y1 = (shadow[:, axis, edges[:, end], None] for end in (0, 1) for axis in (0, 1))
    y = cuts[:, None, :]
    x = np.where((y0 < y) != (y1 < y), x0 + (y - y0) * ((x1 - x0) / (y1 - y0)), np.nan)
    return np.stack([np.fmin.reduce(x, axis=1), np.fmax.reduce(x, axis=1)])


def _ends_of_union(intervals: Floats) -> tuple[Floats, Floats]:
    """Sorted ends, with +1 where the union begins, −1 where it stops and 0 inside it."""
    position = np.concatenate(list(intervals), axis=-1)
    step = np.repeat([1.0, -1.0], intervals.shape[-1]) * np.isfinite(position)
    order = np.argsort(position, axis=-1)
    covered = np.cumsum(np.take_along_axis(step, order, axis=-1), axis=-1) > 0
    return np.take_along_axis(position, order, axis=-1), np.diff(covered * 1.0, prepend=0.0)
