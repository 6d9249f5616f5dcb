"""Whether an image was stretched for display, which swells a lens's own wings into an aureole."""

import math
import re

import numpy as np

from aureole_retrieval.arrays import Pixels
from aureole_retrieval.fits.cards import Cards

_STEPS = re.compile(
    r"(auto|masked|a(rc)?sinh)[- ]?stretch|(histogram|curves?|asinh) ?transf|GHS\W+(pivot|asinh)",
    re.IGNORECASE,
)
_BRIGHT = 0.3, 0.97  # of the way from the sky to the clip
_FEWEST_PATCHES, _MOST_PATCHES = 10, 20_000
_LEAST_NOISE_RATIO = 0.8
_SECOND_DIFFERENCE = np.outer([1, -2, 1], [1, -2, 1]).ravel()


def sign_of_stretch(pixels: Pixels, cards: Cards, saturation_adu: float | None) -> str | None:
    """Evidence in words that the image was stretched, or `None` if it may well be linear."""
    for line in cards.history:
        if _STEPS.search(line):
            return f"its HISTORY has '{line.strip()}'"
    if _noise_ratio(pixels, saturation_adu) < _LEAST_NOISE_RATIO:
        return "its bright parts have less noise than its sky"
    return None


def _noise_ratio(pixels: Pixels, saturation_adu: float | None) -> float:
    """An upper limit on bright parts over sky. Photons and a star's shape can only raise it."""
    inner = pixels[1:-1, 1:-1]
    step = 1 + math.isqrt(inner.size // _MOST_PATCHES)
    rows, columns = np.nonzero(np.isfinite(inner[::step, ::step]))
    anywhere = _patches(pixels, rows * step, columns * step)
    if len(anywhere) < _FEWEST_PATCHES:
        return np.inf
    sky = np.median(anywhere)
    low, high = sky + np.array(_BRIGHT) * ((saturation_adu or np.nanmax(pixels)) - sky)
    rows, columns = np.nonzero((inner > low) & (inner < high))
    step = 1 + rows.size // _MOST_PATCHES
    bright = _patches(pixels, rows[::step], columns[::step])
    bright = bright[((bright > low) & (bright < high)).all(axis=1)]
    if len(bright) < _FEWEST_PATCHES or not (sky_noise := _roughness(anywhere)):
        return np.inf
    return _roughness(bright) / sky_noise * (1 + 4 / math.sqrt(len(bright)))


def _patches(pixels: Pixels, rows: np.ndarray, columns: np.ndarray) -> Pixels:
    """The whole 3 × 3 patches with these corners, one to a row."""
    down, across = np.divmod(np.arange(9), 3)
    patches = pixels[rows[:, None] + down, columns[:, None] + across].astype(float)
    return np.asarray(patches[np.isfinite(patches).all(axis=1)])


def _roughness(patches: Pixels) -> float:
    return float(np.median(np.abs(patches @ _SECOND_DIFFERENCE)))
