"""Pixels as a PNG, stretched so that the faint aureole shows beside the saturated star."""

import io

import numpy as np
from PIL import Image

from aureole_retrieval.arrays import Pixels

_MAX_SIDE = 768
# Night blue through ice blue to white.
_COLOURS = np.array([(6, 10, 24), (24, 52, 100), (62, 128, 190), (170, 216, 244), (255, 255, 255)])


def as_png(pixels: Pixels) -> bytes:
    image = Image.fromarray(np.nan_to_num(pixels.astype(np.float32)))
    image = image.reduce(-(-max(image.size) // _MAX_SIDE))
    # FITS counts rows from the bottom.
    picture = Image.fromarray(_stretch(np.asarray(image))[::-1])
    stops = np.linspace(0, 255, len(_COLOURS))
    palette = [np.interp(np.arange(256), stops, channel) for channel in _COLOURS.T]
    picture.putpalette(np.column_stack(palette).astype(np.uint8).tobytes())
    png = io.BytesIO()
    picture.save(png, "PNG", compress_level=3)
    return png.getvalue()


def _stretch(values: np.ndarray) -> np.ndarray:
    """Linear within the sky's noise, logarithmic above it."""
    black, sky, white = np.percentile(values, [2, 30, 99.99])
    softening = 6 * (sky - black) or 1.0
    top = np.arcsinh(max((white - black) / softening, 3))
    level = np.arcsinh((values - black) / softening) / top
    stretched: np.ndarray = (255 * level.clip(0, 1)).astype(np.uint8)
    return stretched
