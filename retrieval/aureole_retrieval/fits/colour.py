"""Colour images give their green light, on the grid of the file.

Diffraction scales with wavelength, so colours must not be mixed. Green has half of a mosaic's
pixels, and can be told from the data where the header's pattern is missing or upside down.
"""

import re

import numpy as np

from aureole_retrieval.arrays import Mask, Pixels
from aureole_retrieval.fits.cards import Cards, Found

GREEN_NM = 530.0

_PATTERN_KEYS = ("BAYERPAT", "BAYER", "COLORTYP", "CFAPAT", "CFA-PAT", "CFAIMAGE", "FILTER")


def one_plane(cube: Pixels, notes: list[str]) -> tuple[Pixels, bool]:
    """The image, and whether it is the green plane of a colour cube."""
    if cube.ndim == 2:
        return cube, False
    if cube.ndim == 3 and cube.shape[-1] == 3:
        cube = np.moveaxis(cube, -1, 0)
    if cube.ndim != 3 or len(cube) != 3:
        planes = cube.reshape(-1, *cube.shape[-2:])
        notes.append(f"Only the first of {len(planes)} planes is used; save each as a file.")
        return planes[0].copy(), False
    return cube[1].copy(), not np.array_equal(cube[0], cube[1], equal_nan=True)


def green_sites(pixels: Pixels, cards: Cards) -> Found[Mask] | None:
    """Where a Bayer mosaic is green, or `None` if the image is not one."""
    declared = _declared_parity(cards, len(pixels))
    parity = _measured_parity(pixels)
    if parity is not None:
        source = declared.source if declared else "seen in the pixels"
    elif declared is not None:
        parity, source = declared
    else:
        return None
    sites = np.zeros(pixels.shape, dtype=bool)
    sites[0::2, parity::2] = sites[1::2, 1 - parity :: 2] = True
    return Found(sites, source)


def fill_from_green(pixels: Pixels, green: Mask, saturation_adu: float | None) -> Pixels:
    """Other sites take the mean of their green neighbours, and are clipped if any of those is.

    In a Bayer mosaic all four neighbours are green; in Fujifilm's, two or more.
    """
    only_green = np.where(green, pixels, 0).astype(np.float32)
    around, greens = _neighbours(only_green), _neighbours(green.astype(np.uint8))
    filled = np.asarray(sum(around) / np.maximum(sum(greens), 1), np.float32)
    if saturation_adu is not None:
        for neighbour in around:
            np.maximum(filled, neighbour, out=filled, where=neighbour >= saturation_adu)
    return np.where(green, only_green, filled)


def _neighbours(values: Pixels) -> tuple[Pixels, ...]:
    padded = np.pad(values, 1, mode="reflect")
    return padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]


def _declared_parity(cards: Cards, rows: int) -> Found[int] | None:
    """Row plus column, modulo 2, of the green sites."""
    for key in _PATTERN_KEYS:
        found = cards.text(key)
        if found and (pattern := re.search("RGGB|BGGR|GRBG|GBRG", found.value.upper())):
            offsets = cards.number("XBAYROFF", "BAYOFFX"), cards.number("YBAYROFF", "BAYOFFY")
            shift = sum(round(offset.value) for offset in offsets if offset)
            shift += (rows - 1) * cards.says("ROWORDER", "^BOTTOM")
            return Found((pattern[0].index("G") + shift) % 2, f"{key} {pattern[0]}")
    return None


def _measured_parity(pixels: Pixels) -> int | None:
    """In a mosaic the two sites of one diagonal agree, and the other two differ from them."""
    rows, columns = (length // 2 for length in pixels.shape)
    step = max(1, min(rows, columns) // 200)
    sites = [
        pixels[row::2, column::2][:rows:step, :columns:step].astype(float)
        for row in (0, 1)
        for column in (0, 1)
    ]
    for parity, (first, second, *others) in enumerate([(0, 3, 1, 2), (1, 2, 0, 3)]):
        mismatch, scatter = _offset(sites[first] - sites[second])
        green = (sites[first] + sites[second]) / 2
        contrasts = [_offset(sites[other] - green)[0] for other in others]
        floor = scatter * max(0.25, 8 / np.sqrt(green.size))
        if max(contrasts) > max(5 * mismatch, floor):
            return parity
    return None


def _offset(differences: Pixels) -> tuple[float, float]:
    """The size of the mean, and the scatter, with stars and hot pixels clipped away."""
    finite = differences[np.isfinite(differences)]
    if finite.size < 100:
        return 0.0, np.inf
    clipped = np.clip(finite, *np.percentile(finite, [10, 90]))
    return abs(float(clipped.mean())), float(clipped.std())
