"""What a frame's pixels show of the camera, whatever its driver says."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[np.uint16]

_CEILINGS_ADU = (255, 1023, 4095, 16383)  # of converters with 8, 10, 12 and 14 bits
_LEAST_PLATEAU_PX = 5  # a noiseless star may have four equal pixels at its top
_LEAST_RELIEF_ADU = 100
_SLOPE_ADU = 8
_SAMPLE_PX = 4096
_LEAST_SAMPLE_PX = 64
# The mean of the lower three quarters of |a − 2b + c|, for Gaussian noise of σ = 1.
_CURVATURE_PER_SIGMA = 0.515 * math.sqrt(6)


class Background(NamedTuple):
    """The level of a frame away from its stars, and the scatter from pixel to pixel."""

    level_adu: float
    noise_adu: float


def background(pixels: Pixels) -> Background:
    """From a few rows, so that it is quick. Stars, hot pixels and slopes leave it alone."""
    rows = pixels[:: max(1, pixels.size // _SAMPLE_PX)].astype(np.int32)
    curvature = np.sort(np.abs(rows[:, :-2] - 2 * rows[:, 1:-1] + rows[:, 2:]), None)
    lower = curvature[: 3 * curvature.size // 4]
    noise_adu = float(lower.sum()) / max(lower.size, 1) / _CURVATURE_PER_SIGMA
    return Background(float(np.sort(rows, None)[rows.size // 2]), noise_adu)


def is_noisy(pixels: Pixels) -> bool:
    """Whether no second exposure could give these pixels. A clipped or drawn frame could recur."""
    return pixels.size >= _LEAST_SAMPLE_PX and background(pixels).noise_adu > 0.5


def is_clipped_at(pixels: Pixels, top_adu: int) -> bool:
    """Whether pixels pile up at `top_adu`, the highest value, as neither stars nor noise do."""
    plateau_px = np.count_nonzero(pixels == top_adu)
    if plateau_px < _LEAST_PLATEAU_PX:
        return False
    if not is_ceiling(top_adu) and top_adu - int(pixels.min()) < _LEAST_RELIEF_ADU:
        return False
    step = step_adu(pixels)
    just_below_px = np.count_nonzero(pixels >= max(top_adu - _SLOPE_ADU * step, 0)) - plateau_px
    return bool(plateau_px > 2 * just_below_px)


def is_ceiling(adu: int) -> bool:
    """Whether a converter of fewer than 16 bits ends here. Some never give their last count."""
    return adu in _CEILINGS_ADU or adu + 1 in _CEILINGS_ADU


def step_adu(pixels: Pixels) -> int:
    """The gap between the values that occur: 16 where 12 bits were shifted up to fill 16."""
    return int(np.gcd.reduce(pixels[:: max(1, pixels.size // _SAMPLE_PX)], None)) or 1


def is_stretched_from_8_bits(pixels: Pixels) -> bool:
    """Drivers multiply by 256 or by 257."""
    first = int(pixels[0, 0])
    if (first % 256 and first % 257) or len(pixels) < 2:
        return False
    return step_adu(pixels) in (256, 257) and pixels.min() < pixels.max()
