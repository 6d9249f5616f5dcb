"""A TIFF or a raw file, opened."""

import contextlib
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aureole_retrieval.arrays import Mask, Pixels
from aureole_retrieval.errors import InputError
from aureole_retrieval.fits.opening import MAX_IMAGE_VALUES


@dataclass(frozen=True, eq=False)
class Photograph:
    """A photograph's counts, as [row, column] or [colour, row, column].

    `green` marks a mosaic's green sites, and `full_scale` is where the camera says that it clips.
    `stretched` is the evidence, if any, that the counts are not proportional to light.
    """

    pixels: Pixels
    green: Mask | None = None
    full_scale: float | None = None
    stretched: str | None = None


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Whatever goes wrong inside becomes an `InputError` that names the file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except MemoryError as error:
        raise InputError(f"{path}: the image does not fit in memory; crop or bin it") from error
    except Exception as error:  # each decoder raises its own kinds
        raise InputError(f"{path}: the file is truncated or damaged ({error})") from error


def check_size(shape: Any) -> None:
    if math.prod(shape) > MAX_IMAGE_VALUES:
        raise InputError(f"it has more than the limit of {MAX_IMAGE_VALUES:,} values; crop it")
