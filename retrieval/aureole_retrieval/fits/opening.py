"""From a path to header and pixels, whatever the file is called and however it is packed."""

import bz2
import contextlib
import gzip
import io
import lzma
import math
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from aureole_retrieval.arrays import Pixels
from aureole_retrieval.errors import InputError
from aureole_retrieval.fits.cards import Cards

MAX_FILE_BYTES = 2 * 2**30
MAX_IMAGE_VALUES = 500_000_000

_CHUNK_BYTES = 32 * 2**20
_HEADER_BYTES = 20 * 2880
# Slips in a card that would keep astropy from reading the file or the value.
_REPAIRS = {
    rb"\0": b" ",
    rb"^([\w -]{8}=)(?=\S)": rb"\1 ",
    rb"^(SIMPLE  = *)F": rb"\1T",
    rb"^((?:BZERO   |BSCALE  )= *[-+]?\d+),": rb"\1.",
    rb"^((?:BITPIX  |NAXIS[ \d]  )= *-?\d+)\.0*": rb"\1 ",
}
_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


@contextlib.contextmanager
def open_fits(path: Path) -> Iterator[fits.HDUList]:
    """Open a FITS file. Whatever goes wrong inside becomes an `InputError` that names the file."""
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with fits.open(
                _unpacked(file, path.stat().st_size),
                memmap=False,
                do_not_scale_image_data=True,
                ignore_missing_simple=True,
            ) as units:
                yield units
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except MemoryError as error:
        raise InputError(f"{path}: the image does not fit in memory; crop or bin it") from error
    except Exception as error:  # Astropy and the unpackers raise a dozen kinds for a damaged file.
        if isinstance(error, OSError) and error.filename:
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        raise InputError(f"{path}: the FITS file is truncated or damaged ({error})") from error


def _unpacked(file: io.BufferedReader, size_bytes: int) -> Any:
    _check_size(size_bytes)
    start = file.peek(8)
    for magic, unpack in _UNPACKERS.items():
        if start.startswith(magic):
            with unpack(file) as stream:
                content = _read_within_limit(stream)
            _check_signature(content)
            return io.BytesIO(_repaired(content))
    _check_signature(start)
    header = file.read(_HEADER_BYTES)
    file.seek(0)
    return file if _repaired(header) == header else io.BytesIO(_repaired(file.read()))


def _repaired(content: bytes) -> bytes:
    """With the cards of the first header mended, each in its own 80 bytes."""
    cards = []
    for at in range(0, min(len(content) - 79, _HEADER_BYTES), 80):
        card = content[at : at + 80]
        for slip, repair in _REPAIRS.items():
            card = re.sub(slip, repair, card)
        cards.append(card.ljust(80)[:80])
        if card.startswith(b"END     "):
            break
    header = b"".join(cards)
    return content if content.startswith(header) else header + content[len(header) :]


def _read_within_limit(stream: Any) -> bytes:
    content: bytes = stream.read(_CHUNK_BYTES)
    if len(content) < _CHUNK_BYTES:
        return content
    while stream.read(_CHUNK_BYTES):
        _check_size(stream.tell())
    stream.seek(0)
    return bytes(stream.read())


def _check_size(size_bytes: int) -> None:
    if size_bytes > MAX_FILE_BYTES:
        raise InputError(f"larger than the limit of {MAX_FILE_BYTES / 2**30:g} GiB, unpacked")


def _check_signature(start: bytes) -> None:
    if not start:
        raise InputError("the file is empty; expected a FITS image")
    if not start.startswith(b"SIMPLE"):
        raise InputError("not a FITS file, a TIFF or a camera's raw file; save it as one of those")


def main_image(units: fits.HDUList) -> Any:
    """The first image of two or more axes, in the primary unit or in an extension."""
    for unit in units:
        if unit.is_image and sum(length > 1 for length in unit.shape) >= 2:
            return unit
    raise InputError("the FITS file holds no image: it is truncated, or has only tables or spectra")


def physical_pixels(unit: Any) -> Pixels:
    """The image with BZERO, BSCALE and BLANK applied. Undefined pixels are NaN."""
    if math.prod(unit.shape) > MAX_IMAGE_VALUES:
        size = " × ".join(map(str, reversed(unit.shape)))
        raise InputError(f"{size} pixels is past the limit of {MAX_IMAGE_VALUES:,}; crop or bin it")
    cards = Cards([unit.header])
    zero, scale, blank = (cards.number(key) for key in ("BZERO", "BSCALE", "BLANK"))
    stored = np.squeeze(unit.data)
    stored = stored.astype(stored.dtype.newbyteorder("="), copy=False)
    pixels = _scaled(stored, zero.value if zero else 0, (scale.value if scale else 1) or 1)
    if stored.dtype.kind == "f":
        return np.where(np.isfinite(pixels), pixels, np.nan)
    if blank and np.any(stored == blank.value):
        return np.where(stored == blank.value, np.nan, pixels)
    return pixels


def _scaled(stored: Pixels, zero: float, scale: float) -> Pixels:
    if stored.dtype == np.int16 and scale == 1:
        if zero == 32768:
            return stored.view(np.uint16) ^ np.uint16(32768)
        # Unsigned counts written with no BZERO: the brightest pixels wrap far below the sky.
        if zero == 0 and _wraps(stored):
            return stored.view(np.uint16)
    return stored if (zero, scale) == (0, 1) else stored * float(scale) + float(zero)


def _wraps(stored: Pixels) -> bool:
    sky = np.percentile(stored, 5)
    return bool(sky > 0 > stored.min() and stored.max() > 16384)
