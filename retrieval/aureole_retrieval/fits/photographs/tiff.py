"""TIFF files, which are of use only if they were developed with no tone curve."""

import contextlib
import logging
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from aureole_retrieval.errors import InputError
from aureole_retrieval.fits.photographs.photograph import Photograph, check_size

_GREY, _RGB, _MOSAIC = 1, 2, 32803


def tiff_shape(path: Path) -> tuple[int, int]:
    with _main_page(path) as page:
        return page.imagelength, page.imagewidth


def read_tiff(path: Path) -> Photograph:
    import tifffile  # slow to import

    with _main_page(path) as page:
        if page.compression not in tifffile.TIFF.DECOMPRESSORS:
            raise InputError(
                f"its compression, {getattr(page.compression, 'name', page.compression)}, needs "
                "the extra `raw`: pip install imagecodecs; or save it with ZIP or with none"
            )
        pixels = page.asarray()
        if "S" in page.axes:  # any further sample is transparency
            planes = np.moveaxis(pixels, page.axes.index("S"), 0)
            pixels = planes[:3] if page.photometric == _RGB else planes[0]
        curved = _has_tone_curve(page.iccprofile or b"")
    if pixels.dtype.kind == "f":
        pixels = np.where(np.isfinite(pixels), pixels, np.nan).astype(np.float32)
    return Photograph(pixels, stretched="its colour profile has a gamma curve" if curved else None)


@contextlib.contextmanager
def _main_page(path: Path) -> Iterator[Any]:
    """The largest image, since the first may be a preview."""
    import tifffile

    # Its complaints about a camera's private tags would land on the user's terminal.
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    with tifffile.TiffFile(path) as file:
        if file.is_dng:
            raise InputError("it is a raw file; end its name in .dng")
        page = max((series.keyframe for series in file.series), key=lambda page: page.size)
        check_size(page.shape)
        if page.bitspersample <= 8:
            raise InputError(
                f"it has {page.bitspersample} bits a colour, too few for an aureole; "
                "use the raw file, or a linear 16-bit TIFF"
            )
        if page.photometric not in (_GREY, _RGB, _MOSAIC):
            raise InputError("it is neither grey nor RGB; save it as one of those")
        yield page


def _has_tone_curve(profile: bytes) -> bool:
    """Whether an ICC profile's curve for green or grey is far from straight at its middle."""
    count = struct.unpack_from(">I", profile, 128)[0] if len(profile) > 132 else 0
    for index in range(min(count, (len(profile) - 132) // 12)):
        name, start, _ = struct.unpack_from(">4sII", profile, 132 + 12 * index)
        if name in (b"gTRC", b"kTRC"):
            return abs(_light_at_half(profile[start:]) - 0.5) > 0.02
    return False


def _light_at_half(curve: bytes) -> float:
    """A curve is a formula that begins with its gamma, a gamma alone, or a table."""
    if curve.startswith(b"para"):
        return float(0.5 ** (struct.unpack_from(">i", curve, 12)[0] / 2**16))
    values = np.frombuffer(curve, ">u2", struct.unpack_from(">I", curve, 8)[0], 12)
    if values.size < 2:
        return float(0.5 ** (values[0] / 256)) if values.size else 0.5
    return float(np.interp(0.5, np.linspace(0, 1, values.size), values / 65535))
