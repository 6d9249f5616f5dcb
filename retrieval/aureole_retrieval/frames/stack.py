"""Frames grouped by τ, stacked, and merged across exposure times (paper §2.3).

Stacking is done on profiles, each about its own star, so frames align without resampling.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, Protocol, TypeVar

import numpy as np
from scipy import ndimage

from aureole_retrieval.arrays import Floats
from aureole_retrieval.frames.course import Course
from aureole_retrieval.frames.frame import Frame
from aureole_retrieval.frames.profile import (
    CORE_ANNULI,
    LEAST_ANNULI,
    FixedPattern,
    NoStar,
    RadialProfile,
    measure_profile,
)
from aureole_retrieval.frames.sectors import Harmonic

_COLUMNS = ("angle_deg", "value", "sigma", "pixel_count", "angle_spread_deg", "annulus")
# Eight sectors give a rough variance, so that of a stack is pooled over this many annuli.
_POOLED_ANNULI = 5


class _HasTau(Protocol):
    @property
    def tau(self) -> float | None: ...


WithTau = TypeVar("WithTau", bound=_HasTau)


@dataclass(frozen=True, eq=False)
class Exposure:
    """The mean profile of `count` like frames; `frame` tells how they were taken, and their τ."""

    profile: RadialProfile
    frame: Frame
    count: int = 1
    flattened: bool = False


def has_cloud_gradient(frame: Frame) -> bool:
    """Whether the sky is patchy or the aureole lopsided; false for a frame with no star."""
    try:
        return "cloud_gradient" in measure_profile(frame).flags
    except NoStar:
        return False


def group_by_tau(frames: Sequence[WithTau], width: float = 0.2) -> list[list[WithTau]]:
    """Groups that each span at most `width` in τ, thinnest first; frames without τ come last."""
    groups: list[list[WithTau]] = []
    start = -math.inf
    for tau, index in sorted((f.tau, i) for i, f in enumerate(frames) if f.tau is not None):
        if tau > start + width:
            groups.append([])
            start = tau
        groups[-1].append(frames[index])
    unknown = [frame for frame in frames if frame.tau is None]
    return [*groups, unknown] if unknown else groups


def stack(exposures: Sequence[Exposure]) -> Exposure:
    """The mean of single frames of one filter, exposure time and pixel scale."""
    if len(exposures) == 1:
        return exposures[0]
    profile = stack_profiles([exposure.profile for exposure in exposures])
    if profile.annulus.size < LEAST_ANNULI:  # they saturate and end at very different radii
        return max(exposures, key=lambda exposure: exposure.profile.annulus.size)
    return Exposure(
        profile,
        _mean_conditions([exposure.frame for exposure in exposures]),
        len(exposures),
        exposures[0].flattened,
    )


def stack_profiles(profiles: Sequence[RadialProfile]) -> RadialProfile:
    """The profile of a mean frame, over the annuli that every profile has.

    Frames have equal weights, since their skies differ. In the core an annulus holds a pixel or
    two, or in some frames none, so there the pixels are pooled and the star's light is kept whole.
    """
    annuli = reduce(np.intersect1d, [profile.annulus for profile in profiles])
    if not any(profile.saturated for profile in profiles):
        annuli = reduce(np.union1d, [p.annulus[p.annulus < CORE_ANNULI] for p in profiles], annuli)

    def gather(name: str) -> Floats:
        return np.array([np.interp(annuli, p.annulus, getattr(p, name)) for p in profiles])

    count = gather("pixel_count") * [np.isin(annuli, profile.annulus) for profile in profiles]
    weight = np.where(annuli < CORE_ANNULI, count / count.sum(axis=0), 1 / len(profiles))
    angle = (weight * gather("angle_deg")).sum(axis=0)
    variance = gather("angle_spread_deg") ** 2 + (gather("angle_deg") - angle) ** 2
    sigma = np.linalg.norm(weight * gather("sigma"), axis=0)
    pattern = _mean_pattern(profiles, annuli)
    return RadialProfile(
        angle_deg=angle,
        value=(weight * gather("value")).sum(axis=0),
        sigma=_with_floor(sigma, pattern) if pattern else sigma,
        pixel_count=count.mean(axis=0),
        star=profiles[0].star,
        flags=tuple(dict.fromkeys(flag for profile in profiles for flag in profile.flags)),
        angle_spread_deg=np.sqrt((weight * variance).sum(axis=0)),
        annulus=annuli,
        pattern=pattern,
        stretch=Harmonic(
            sum(profile.stretch.value for profile in profiles) / len(profiles),
            math.hypot(*(profile.stretch.noise for profile in profiles)) / len(profiles),
        ),
    )


def _mean_pattern(profiles: Sequence[RadialProfile], annuli: Floats) -> FixedPattern | None:
    """The sky's shape is taken to be the same in every frame, so its error does not shrink."""
    covariances, disagreements = [], []
    for profile in profiles:
        if profile.pattern is None:
            return None
        rows = np.searchsorted(profile.annulus, annuli).clip(max=profile.annulus.size - 1)
        covariances.append(profile.pattern.covariance[np.ix_(rows, rows)])
        disagreements.append(profile.pattern.disagreement[rows])
    return FixedPattern(np.mean(covariances, axis=0), np.mean(disagreements, axis=0))


def _with_floor(sigma: Floats, pattern: FixedPattern) -> Floats:
    """Raised to what the stack's own sectors bear out."""
    excess = (pattern.disagreement**2).sum(axis=1) / sigma**2
    pooled: Floats = ndimage.uniform_filter1d(excess, _POOLED_ANNULI)
    return sigma * np.sqrt(np.maximum(pooled, 1))


def _mean_conditions(frames: Sequence[Frame]) -> Frame:
    """τ is −ln of the mean transmittance; its scatter between frames joins its variation."""
    known_s0 = [frame.s0 for frame in frames if frame.s0 is not None]
    first = dataclasses.replace(frames[0], s0=float(np.mean(known_s0)) if known_s0 else None)
    tau = np.array([frame.tau for frame in frames if frame.tau is not None])
    if tau.size == 0:
        return first
    sigmas = [frame.tau_sigma for frame in frames if frame.tau_sigma is not None]
    return dataclasses.replace(
        first,
        tau=float(tau.min() - np.log(np.mean(np.exp(tau.min() - tau)))),
        # Not divided by √n: frames of one night share the error of their calibration.
        tau_sigma=float(np.mean(sigmas)) if sigmas else None,
        tau_variation=math.sqrt(tau.var() + np.mean([f.tau_variation**2 for f in frames])),
        tau_series=[t for f in frames if f.tau is not None for t in Course.of(f).tau.tolist()],
    )


def merge_exposures(long: Exposure, short: Exposure) -> Exposure:
    """`long`, with the annuli that it lost to saturation scaled up from `short`."""
    if not long.frame.exposure_s or not short.frame.exposure_s:
        return long
    lost = short.profile.annulus < long.profile.annulus[0]
    if not lost.any():
        return long
    gain = long.frame.exposure_s / short.frame.exposure_s
    long_sky, short_sky = (np.median(e.profile.value[-3:]) for e in (long, short))
    core = dataclasses.replace(
        short.profile,
        value=(short.profile.value - short_sky) * gain + long_sky,
        sigma=short.profile.sigma * gain,
    )
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(core, name)[lost], getattr(long.profile, name)])
        for name in _COLUMNS
    }
    flags = [flag for flag in long.profile.flags if flag != "saturated_core" or core.saturated]
    flags.append("exposures_merged")
    profile = dataclasses.replace(long.profile, flags=tuple(flags), pattern=None, **columns)
    return dataclasses.replace(long, profile=profile)
