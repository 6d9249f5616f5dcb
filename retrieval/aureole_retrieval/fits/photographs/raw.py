"""Camera raw files, through LibRaw: the sensor's own counts, less its black level."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from aureole_retrieval.errors import InputError
from aureole_retrieval.fits.photographs.photograph import Photograph, check_size


def raw_shape(path: Path) -> tuple[int, int]:
    with _opened(path) as raw:
        return raw.sizes.height, raw.sizes.width


def read_raw(path: Path) -> Photograph:
    with _opened(path) as raw:
        raw.unpack()
        counts, black = raw.raw_image_visible, np.array(raw.black_level_per_channel, np.int32)
        limits = [raw.white_level, *(raw.camera_white_level_per_channel or ())]
        full_scale = float(min(filter(None, limits)) - black.max())
        if counts.ndim == 3:
            planes = np.moveaxis(counts[..., :3] - black[:3], -1, 0)
            return Photograph(planes, full_scale=full_scale)
        if raw.num_colors == 1:
            return Photograph(counts - black[0], full_scale=full_scale)
        colours = raw.raw_colors_visible
        green = np.array([letter == ord("G") for letter in raw.color_desc])[colours]
        if green.mean() < 0.45:
            raise InputError(
                "its mosaic is not of red, green and blue; develop it to a linear TIFF"
            )
        return Photograph(counts - black[colours], green, full_scale)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        import rawpy
    except ImportError as error:
        raise InputError("a raw file needs the extra `raw`: pip install rawpy") from error
    try:
        with rawpy.RawPy() as raw, path.open("rb") as file:
            raw.open_buffer(file)
            check_size((raw.sizes.raw_height, raw.sizes.raw_width))
            yield raw
    except rawpy.LibRawError as error:
        cure = "if it is whole, convert it to DNG"
        raise InputError(f"LibRaw cannot read it: it is damaged, or too new; {cure}") from error
