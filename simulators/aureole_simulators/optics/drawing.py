"""Adding shapes to a canvas. A place is the complex number column + i·row."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from aureole_retrieval.arrays import Floats
from aureole_simulators.optics.sensor import Canvas

Places = NDArray[np.complex128]

_REACH_SIGMAS = 5
_DISC_POINTS = np.arange(48)
# A sunflower pattern covers a disc of diameter 1 evenly.
_DISC = np.sqrt((_DISC_POINTS + 0.5) / 48) / 2 * np.exp(2.399963j * _DISC_POINTS)
DISC: Places = _DISC - _DISC.mean()


def add_spots(canvas: Canvas, places: Places, counts: Floats, sigma_px: float) -> None:
    """Gaussians, integrated over the pixels."""
    rows = _spread(places.imag, counts, sigma_px, canvas.shape[0])
    columns = _spread(places.real, np.ones(counts.size), sigma_px, canvas.shape[1])
    for (down, row_counts), (across, column_shares) in zip(rows, columns, strict=True):
        canvas[down, across] += row_counts[:, None] * column_shares


def _spread(
    centres: Floats, totals: Floats, sigma_px: float, size: int
) -> Iterator[tuple[slice, Canvas]]:
    """Along one axis: the pixels of the canvas around each centre, and their parts of its total."""
    reach = math.ceil(_REACH_SIGMAS * sigma_px)
    width = min(2 * reach + 1, size)
    firsts = np.minimum(np.maximum(np.rint(centres) - reach, 0), size - width)
    below = ndtr(((firsts - centres - 0.5)[:, None] + np.arange(width + 1)) / sigma_px)
    parts = ((below[:, 1:] - below[:, :-1]) * totals[:, None]).astype(np.float32)
    spans = (slice(first, first + width) for first in map(int, firsts.tolist()))
    return zip(spans, parts, strict=True)


def radial(shape: tuple[int, ...], centre: complex, radii_px: Floats, values: Floats) -> Floats:
    """A tabulated profile, turned about its centre."""
    rows, columns = np.arange(shape[0]) - centre.imag, np.arange(shape[1]) - centre.real
    distance_px: Floats = np.sqrt((rows * rows)[:, None] + columns * columns)
    return np.interp(distance_px, radii_px, values)


def ramp(shape: tuple[int, ...], centre: complex, slope_per_px: complex) -> Floats:
    """A plane that is 1 at the centre, kept above 0."""
    rows = (np.arange(shape[0]) - centre.imag) * slope_per_px.imag
    columns = (np.arange(shape[1]) - centre.real) * slope_per_px.real
    plane: Floats = 1 + rows[:, None] + columns
    return np.maximum(plane, 0.0)


def add_trail(canvas: Canvas, through: complex, angle: float, peak: float, sigma_px: float) -> None:
    """A straight line across the whole canvas."""
    rows = (np.arange(canvas.shape[0], dtype=np.float32) - through.imag) * math.cos(angle)
    columns = (np.arange(canvas.shape[1], dtype=np.float32) - through.real) * math.sin(angle)
    distance = np.minimum(np.abs(rows[:, None] - columns) / sigma_px, 8)
    canvas += peak * np.exp(-(distance**2) / 2)


def lobes(shape: tuple[int, int], centre: complex, stretch: complex) -> Canvas:
    """1 + |stretch|·cos 2φ, with φ counted about the centre from the direction of `stretch`."""
    y = (np.arange(shape[0], dtype=np.float32) - np.float32(centre.imag))[:, None]
    x = np.arange(shape[1], dtype=np.float32) - np.float32(centre.real)
    along = np.float32(stretch.real) * x + np.float32(stretch.imag) * y
    size = np.float32(abs(stretch))
    factor: Canvas = 1 - size + 2 / size * along**2 / (x**2 + y**2 + np.float32(1e-6))
    return factor
