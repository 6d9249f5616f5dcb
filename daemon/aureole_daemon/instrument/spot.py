"""The brightest object in a picture, however far out of focus it is."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter

from aureole_drivers.recovery.pixels import background
from aureole_retrieval.arrays import Floats, Pixels
from aureole_retrieval.tau.photometry import find_stars

_FWHM_PER_SIGMA = math.sqrt(8 * math.log(2))
_LEAST_RADIUS_PX = 4.0
# The aperture settles at this many mean radii of the light within it, which is 3.7 σ of a Gaussian.
_APERTURE_RADII = 3.0
_ROUNDS = 24
# Even the sharpest star gives this share of its peak to each pixel around it.
_LEAST_SPILL = 0.005
_WIDE_PX, _WIDE_SIGMAS = 15, 8.0


@dataclass(frozen=True)
class Spot:
    """`x` and `y` are the array's column and row; `counts` and `peak_adu` are above the sky.
    `width_px` is the FWHM of a Gaussian that is as sharp."""

    x: float
    y: float
    width_px: float
    counts: float
    peak_adu: float
    sky_adu: float


def find_spot(pixels: Pixels) -> Spot | None:
    """`None` for an empty sky, and for a scene that fills the picture, as by day."""
    if min(pixels.shape) < 2 * _LEAST_RADIUS_PX:
        return None
    sky_adu, noise_adu = background(pixels)
    light = pixels.astype(np.float32) - sky_adu
    if stars := find_stars(pixels, _LEAST_RADIUS_PX):
        return _grow(light, stars[0].x, stars[0].y, _LEAST_RADIUS_PX, sky_adu, noise_adu)
    # A wide disc may be too faint in any one pixel. Clipping keeps hot pixels out of it.
    smooth = uniform_filter(np.minimum(light, 4 * noise_adu), _WIDE_PX)
    smooth -= uniform_filter(smooth, 8 * _WIDE_PX)
    inner = smooth[_WIDE_PX:-_WIDE_PX, _WIDE_PX:-_WIDE_PX]
    if not inner.size or inner.max() <= _WIDE_SIGMAS * max(noise_adu, 0.5) / _WIDE_PX:
        return None
    row, column = divmod(int(inner.argmax()), inner.shape[1])
    return _grow(light, column + _WIDE_PX, row + _WIDE_PX, _WIDE_PX, sky_adu, noise_adu)


def contrast(pixels: Pixels) -> float:
    """The RMS step between pixels two apart, less the noise's, in per cent of the mean level.
    It peaks when a landscape is in focus."""
    image = pixels.astype(np.float32)
    steps = (image[:, 2:] - image[:, :-2], image[2:] - image[:-2])
    variance = sum(float(np.mean(step**2)) for step in steps if step.size) / 2
    excess = variance - 2 * background(pixels).noise_adu ** 2
    return 100 * math.sqrt(max(excess, 0)) / max(float(image.mean()), 1)


def _grow(
    light: Pixels, x: float, y: float, radius_px: float, sky_adu: float, noise_adu: float
) -> Spot | None:
    """Widens an aperture until it holds the object. From the rim of a ring it finds the ring."""
    for _ in range(_ROUNDS):
        columns, rows, values = _within(light, x, y, radius_px, noise_adu)
        if (counts := float(values.sum())) <= 0:
            return None
        before = x, y
        x, y = float(values @ columns) / counts, float(values @ rows) / counts
        if not math.dist(before, (x, y)) < radius_px:  # mere noise has no centre
            return None
        mean_px = float(values @ np.hypot(columns - x, rows - y)) / counts
        wanted_px = max(_APERTURE_RADII * mean_px, _LEAST_RADIUS_PX)
        if wanted_px < 1.02 * radius_px and math.dist(before, (x, y)) < 0.2:
            squares = float(values @ values) - values.size * noise_adu**2
            if squares <= 0:
                return None
            width_px = _FWHM_PER_SIGMA * counts / math.sqrt(4 * math.pi * squares)
            return Spot(x, y, width_px, counts, float(values.max()), sky_adu)
        if (radius_px := max(wanted_px, radius_px)) > min(light.shape) / 2:
            return None
    return None


def _within(
    light: Pixels, x: float, y: float, radius_px: float, noise_adu: float
) -> tuple[Floats, Floats, Floats]:
    """The columns, rows and values of the pixels in a circle."""
    top, left = max(math.floor(y - radius_px), 0), max(math.floor(x - radius_px), 0)
    cut = light[top : math.ceil(y + radius_px) + 1, left : math.ceil(x + radius_px) + 1]
    cut = _without_hot_pixels(cut, noise_adu)
    rows, columns = np.indices(cut.shape, dtype=float)
    inside = np.hypot(columns + left - x, rows + top - y) <= radius_px
    return columns[inside] + left, rows[inside] + top, cut[inside].astype(float)


def _without_hot_pixels(light: Pixels, noise_adu: float) -> Pixels:
    """One inside a blurred star would make it look sharp."""
    three, five = (side**2 * uniform_filter(light, side) for side in (3, 5))
    inner, outer = (three - light) / 8, (five - three) / 16
    excess = light - inner
    hot = (excess > _WIDE_SIGMAS * noise_adu) & (inner - outer < _LEAST_SPILL * excess + noise_adu)
    return np.where(hot, inner, light)
