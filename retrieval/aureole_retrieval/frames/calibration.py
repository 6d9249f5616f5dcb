"""Bias, dark and flat."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.errors import InputError
from aureole_retrieval.frames.frame import Frame
from aureole_retrieval.frames.masks import saturation_level

_LEAST_RESPONSE = 0.05


def calibrate(frame: Frame, dark: Sequence[Frame] = (), flat: Sequence[Frame] = ()) -> Frame:
    """(frame − dark) / flat. A bias frame is a dark of zero exposure.

    Where none are given, the frame's own serve. Only those of the frame's size are used, and the
    flats of its filter if there are any.
    Darks of two or more exposure times are scaled to the frame's; darks of one are taken as they
    are. Saturated pixels stay saturated, and pixels that the flat shows dead become NaN.
    """
    dark, flat = dark or frame.dark, flat or frame.flat
    if not dark and not flat:
        return frame
    dark, flat = _of_same_shape("dark", dark, frame), _of_same_shape("flat", flat, frame)
    flat = [each for each in flat if each.wavelength_nm == frame.wavelength_nm] or flat
    finite = np.nan_to_num(frame.pixels, posinf=0, neginf=0)
    saturated = finite >= saturation_level(finite, frame.saturation_adu)
    pixels = frame.pixels - _dark_for(frame.exposure_s, dark)
    if flat:
        pixels = pixels / _response(flat, dark)
    # Above every calibrated value, so that the level still marks the same pixels.
    ceiling = 1.05 * float(np.nan_to_num(pixels, posinf=0).max(initial=1.0))
    pixels[saturated] = ceiling
    return dataclasses.replace(frame, pixels=pixels, saturation_adu=ceiling, dark=(), flat=())


def _of_same_shape(kind: str, given: Sequence[Frame], image: Frame) -> list[Frame]:
    fitting = [each for each in given if each.pixels.shape == image.pixels.shape]
    if given and not fitting:
        found, expected = ("×".join(map(str, f.pixels.shape[::-1])) for f in (given[0], image))
        raise InputError(
            f"a {kind} frame is {found} pixels but the image is {expected}; "
            "take it with the same binning and subframe"
        )
    return fitting


def _dark_for(exposure_s: float | None, dark: Sequence[Frame]) -> Floats:
    """The master dark of that exposure, or the line through the shortest and the longest."""
    if not dark:
        return np.zeros((1, 1))
    times = sorted({frame.exposure_s or 0.0 for frame in dark})
    wanted = times[-1] if exposure_s is None else exposure_s

    def master(time: float) -> Floats:
        stack = [frame.pixels for frame in dark if (frame.exposure_s or 0.0) == time]
        return np.asarray(np.median(stack, axis=0), dtype=float)

    if wanted in times or len(times) == 1:
        return master(wanted if wanted in times else times[0])
    shortest = master(times[0])
    return shortest + (master(times[-1]) - shortest) * (wanted - times[0]) / (times[-1] - times[0])


def _response(flat: Sequence[Frame], dark: Sequence[Frame]) -> Floats:
    lit = [frame.pixels - _dark_for(frame.exposure_s, dark) for frame in flat]
    levels = [float(np.median(np.nan_to_num(pixels))) for pixels in lit]
    if min(levels) <= 0:
        raise InputError("a flat frame holds no light above the dark; expose it to mid-scale")
    response = np.median([p / level for p, level in zip(lit, levels, strict=True)], axis=0)
    return np.where(response > _LEAST_RESPONSE, response, np.nan)
