"""The level at which a camera clipped. Few headers give it, and it is often not 65,535."""

import numpy as np

from aureole_retrieval.arrays import Mask, Pixels
from aureole_retrieval.fits.cards import Cards, Found

# The top codes of 12-, 14- and 16-bit converters, as they are and shifted up to 16 bits.
_FULL_SCALES = (4095, 16383, 65504, 65520, 65528, 65532, 65534, 65535)
_PLATEAU_PIXELS = 5
# A flat field roughens a clip. As shares of the peak: the plateau's thickness, and the depth to
# which it is compared; then how many times as crowded it must be.
_ROUGH_PLATEAUS = ((0.12, 0.6, 2), (0.02, 0.2, 4))


def saturation_adu(pixels: Pixels, cards: Cards, sites: Mask | None = None) -> Found[float] | None:
    """The level at which the pixels saturate.

    The lowest of what the header, the pixels and their type say. `sites` picks one colour.
    """
    sky, noise = _sky_and_noise(pixels if sites is None else pixels[sites])
    if sites is not None:
        pixels = np.where(sites, pixels, np.nanmin(pixels))
    levels = [cards.number("SATURATE", "SATLEVEL", "SATURLEV", "MAXADU", above=sky)]
    peak = float(np.nanmax(pixels))
    if peak in _FULL_SCALES:
        levels.append(Found(peak, "the converter's full scale"))
    if pixels.dtype.kind in "iu" and pixels.dtype.itemsize <= 2:
        levels.append(Found(float(np.iinfo(pixels.dtype).max), "the pixel type"))
    levels.append(_plateau(pixels, sky, noise))
    return min(filter(None, levels), key=lambda level: level.value, default=None)


def _sky_and_noise(pixels: Pixels) -> tuple[float, float]:
    sample = pixels[np.isfinite(pixels)][:: 1 + 2 * (pixels.size // 200_000)]
    low, sky = np.percentile(sample, [16, 50])
    return float(sky), max(float(sky - low), 1.0 if pixels.dtype.kind in "iu" else 0.0)


def _plateau(pixels: Pixels, sky: float, noise: float) -> Found[float] | None:
    """Pixels pile up at a clip, while they thin out evenly towards a star's own peak."""
    # Diagonal pairs: a hot pixel may stand above the clip, and a mosaic's green is diagonal.
    top = float(np.nanmax(np.minimum(pixels[1:, 1:], pixels[:-1, :-1]), initial=sky))
    height = top - sky
    if height <= 20 * noise:
        return None
    bright = pixels[pixels > top - 0.6 * height]
    near_top = bright[abs(bright - top) <= 0.02 * height]
    exact = np.count_nonzero(near_top == top)
    if exact >= _PLATEAU_PIXELS and 2 * exact >= near_top.size:
        return Found(top, "flat-topped stars")
    for roughness, depth, crowding in _ROUGH_PLATEAUS:
        below = (top - bright) / height
        flat = bright[(below > -2 * roughness) & (below <= roughness)]
        beneath = np.count_nonzero((below > roughness) & (below < depth))
        if flat.size >= _PLATEAU_PIXELS + crowding * beneath * roughness / (depth - roughness):
            # The star's own flank reaches into the band too, but is not clipped.
            middle = np.median(flat)
            lowest = max(flat.min(), middle - 4.5 * np.median(abs(flat - middle)))
            return Found(float(lowest), "flat-topped stars")
    return None
