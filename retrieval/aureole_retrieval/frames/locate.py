"""Find the brightest star and its centre, whether or not its core is saturated (paper §4.1)."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from aureole_retrieval.arrays import Floats, Pixels
from aureole_retrieval.errors import InputError
from aureole_retrieval.frames.robust import median, median_and_sigma
from aureole_retrieval.result import StarPosition

_DETECTION_SIGMAS = 4.0
_SKY_SAMPLES = 64
_SHAPE_RADIUS_PX = 30


class NoStar(InputError):
    """Nothing in the frame stands out from the sky as a star does."""


def _ramps(pixels: Pixels) -> tuple[Floats, Floats, float]:
    """The sky as a level for each row plus one for each column, and the pixel noise about that.

    Dark current that gathers during readout makes such a ramp, and it can be higher than a star.
    """
    rows, columns = (_samples(size) for size in pixels.shape)
    sample = pixels[np.ix_(rows, columns)].astype(float)
    by_row = _smoothed(median(sample))
    by_column = _smoothed(median(sample.T - by_row))
    noise = median_and_sigma((sample - by_row[:, None] - by_column).ravel())[1]
    everywhere = map(np.arange, pixels.shape)
    levels = map(np.interp, everywhere, (rows, columns), (by_row, by_column))
    return next(levels), next(levels), float(noise)


def _samples(size: int) -> NDArray[np.intp]:
    return np.arange(0, size, size // _SKY_SAMPLES | 1)  # an odd step, to cross a Bayer pattern


def _smoothed(levels: Floats) -> Floats:
    """A running median keeps a ramp, and drops a bleed trail or a hot column."""
    smoothed: Floats = ndimage.median_filter(levels, 7, mode="nearest")
    return smoothed


def locate_star(pixels: Pixels, saturation_adu: float) -> StarPosition:
    """The centre of the brightest source that is at least 2×2 pixels."""
    by_row, by_column, noise = _ramps(pixels)
    light = pixels - by_row.astype(np.float32)[:, None]
    light -= by_column.astype(np.float32)
    start, core_px = _brightest_blob(light, noise)
    sky = by_row[int(start.y)] + by_column[int(start.x)]
    x, y, values = _window(pixels, start, core_px + 2)
    if values.max() < saturation_adu:
        return _centroid(x, y, values - sky, start)
    x, y, values = _window(pixels, start, 2 * core_px + 7)
    usable = (values < saturation_adu) & (values > sky + 5 * noise)
    return _centre_of_symmetry(x[usable], y[usable], values[usable] - sky, start, core_px)


def is_round(pixels: Pixels, star: StarPosition) -> bool:
    """Whether the star's brightest pixels lie about it, and not along a line."""
    x, y, values = _window(pixels, star, _SHAPE_RADIUS_PX)
    place = (x - star.x + 1j * (y - star.y))[values >= (values.max() + values.min()) / 2]
    # The 1 keeps a star of a pixel or two from counting as a line.
    return bool(abs(np.sum(place**2)) < np.sum(abs(place) ** 2 + 1) / 2)


def _brightest_blob(light: Pixels, noise: float) -> tuple[StarPosition, float]:
    """The rough centre and the radius of the source with most light above half the maximum."""
    # The least of each 2×2 block is blind to hot pixels and hot columns.
    pairs = np.minimum(light[1:], light[:-1])
    blocks = np.minimum(pairs[:, 1:], pairs[:, :-1])
    row_peaks = blocks.max(axis=1)
    height = float(row_peaks.max())
    if not height > _DETECTION_SIGMAS * noise:
        raise NoStar("no star stands out from the sky; check the pointing, focus and exposure")
    rows = np.flatnonzero(row_peaks >= height / 2)
    band = blocks[rows[0] : rows[-1] + 1]
    bright = band >= height / 2
    labels = ndimage.label(bright)[0][bright]
    row, column = np.nonzero(bright)
    chosen = labels == np.bincount(labels, band[bright]).argmax()
    row, column = row[chosen] + rows[0], column[chosen]
    # A bleed trail is long and narrow: the core is where the blob is widest.
    widths = np.bincount(row)[row], np.bincount(column)[column]
    core = np.minimum(*widths) >= 0.7 * np.minimum(*widths).max()
    centre = StarPosition(float(column[core].mean()) + 0.5, float(row[core].mean()) + 0.5)
    return centre, float(np.minimum(*widths).max() + 1) / 2


def _window(pixels: Pixels, at: StarPosition, radius_px: float) -> tuple[Floats, Floats, Floats]:
    """Columns, rows and values of the pixels within a circle."""
    top, left = max(0, int(at.y - radius_px)), max(0, int(at.x - radius_px))
    cut = pixels[top : int(at.y + radius_px) + 2, left : int(at.x + radius_px) + 2]
    y, x = np.indices(cut.shape, dtype=float)
    inside = np.hypot(x + left - at.x, y + top - at.y) <= radius_px
    return x[inside] + left, y[inside] + top, cut[inside].astype(float)


def _centroid(x: Floats, y: Floats, light: Floats, start: StarPosition) -> StarPosition:
    weight = np.maximum(light - 0.01 * light.max(), 0)
    if not weight.sum() > 0:
        return start
    return StarPosition(float(np.average(x, weights=weight)), float(np.average(y, weights=weight)))


def _centre_of_symmetry(
    x: Floats, y: Floats, light: Floats, start: StarPosition, core_px: float
) -> StarPosition:
    """The point about which the logarithm of the light is most nearly a function of radius."""
    if light.size < 16:
        return start
    centre, log_light = np.array([start.x, start.y]), np.log(light)
    powers = np.arange(6)
    weight = np.ones_like(light)
    for _ in range(5):
        dx, dy = x - centre[0], y - centre[1]
        radius = np.hypot(dx, dy) + 0.1
        basis = np.vander(np.log(radius / (2 * core_px)), powers.size, increasing=True)
        shape = np.linalg.lstsq(basis * weight[:, None], log_light * weight)[0]
        slope = basis[:, :-1] @ (shape * powers)[1:] / radius**2
        design = np.column_stack([basis, -slope * dx, -slope * dy])
        solution = np.linalg.lstsq(design * weight[:, None], log_light * weight)[0]
        centre += np.clip(solution[-2:], -1, 1)
        misfit = np.abs(log_light - design @ solution)
        weight = 1 / np.hypot(1, misfit / (3 * np.median(misfit) + 1e-9))
    if np.hypot(centre[0] - start.x, centre[1] - start.y) > core_px + 1:
        return start
    return StarPosition(float(centre[0]), float(centre[1]))
