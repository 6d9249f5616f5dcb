"""From a heap of frames to one stacked profile per filter and exposure time."""

from collections.abc import Sequence
from dataclasses import dataclass

from aureole_retrieval.frames.calibration import calibrate
from aureole_retrieval.frames.frame import Frame
from aureole_retrieval.frames.profile import MAX_RADIUS_DEG, NoStar, measure_profile
from aureole_retrieval.frames.stack import Exposure, stack

# An exposure this much shorter than its filter's longest adds nothing beyond the star's core.
_SHORT, _SHORT_RADIUS_DEG = 0.1, 0.25
_MOST_SHORT_EXPOSURES = 2
_UNEVEN = frozenset({"cloud_gradient", "elongated"})


@dataclass(frozen=True, eq=False)
class SortedFrames:
    """Frames stacked by filter and exposure time, with counts of the starless and the uneven.

    `exposures` begin with the longest of the first frame's filter.
    """

    exposures: list[Exposure]
    without_star: int
    with_gradient: int


def sort_frames(
    frames: Sequence[Frame], dark: Sequence[Frame], flat: Sequence[Frame]
) -> SortedFrames:
    """Stack the frames into one profile for each filter and exposure time.

    Frames with no star are left out, and uneven ones unless there are no others.
    """
    exposures: list[Exposure] = []
    without_star = with_gradient = 0
    for band in dict.fromkeys(frame.wavelength_nm for frame in frames):
        groups = _like_frames([frame for frame in frames if frame.wavelength_nm == band])
        longest = groups[0][0].exposure_s or 0
        short = [group for group in groups if (group[0].exposure_s or longest) < _SHORT * longest]
        for group in groups[: len(groups) - len(short)] + short[-_MOST_SHORT_EXPOSURES:]:
            radius_deg = _SHORT_RADIUS_DEG if group in short else MAX_RADIUS_DEG
            singles = _measure(group, dark, flat, radius_deg)
            even = [each for each in singles if _UNEVEN.isdisjoint(each.profile.flags)] or singles
            without_star += len(group) - len(singles)
            with_gradient += len(singles) - len(even)
            exposures += [stack(even)] if even else []
    return SortedFrames(exposures, without_star, with_gradient)


def _like_frames(frames: Sequence[Frame]) -> list[list[Frame]]:
    """Groups that can be stacked, the longest exposure and then the widest pixels first."""
    groups: dict[tuple[float, float], list[Frame]] = {}
    for frame in frames:
        key = float(f"{frame.exposure_s or 0:.3g}"), float(f"{frame.pixel_scale_arcsec:.3g}")
        groups.setdefault(key, []).append(frame)
    return [groups[key] for key in sorted(groups, reverse=True)]


def _measure(
    frames: Sequence[Frame], dark: Sequence[Frame], flat: Sequence[Frame], radius_deg: float
) -> list[Exposure]:
    singles = []
    for frame in frames:
        try:
            profile = measure_profile(calibrate(frame, dark, flat), radius_deg)
        except NoStar:
            continue
        singles.append(Exposure(profile, frame, flattened=bool(flat or frame.flat)))
    return singles
