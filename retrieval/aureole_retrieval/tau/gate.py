"""Is τ steady enough for an exposure? Pure functions of the τ stream.

Scintillation alone scatters one-second τ by 0.1–0.25, so a limit on the raw scatter would reject
everything on a bad night. The white noise is estimated, and only the variation above it is tested.
"""

import functools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.tau.limits import Limits as Limits
from aureole_retrieval.tau.photometry import optical_depth

Reason = Literal["gap", "unsteady", "tau_low", "tau_high"]

LEAD_SAMPLES = 12
NOISE_SAMPLES = 90
_LONG_LEAD_SAMPLES = 30
# One missing sample is bridged; two in a row are a gap.
_GAP_INTERVALS = 2.6
_LEAST_COVERAGE = 0.75
_MAX_DEGREE = 4
_SMOOTHED_SAMPLES = 5


@dataclass(frozen=True, eq=False)
class Series:
    """The τ stream as the gate reads it.

    The good samples only, in order of time; `tau` is of single samples, not averaged.
    """

    time_s: Floats
    tau: Floats

    def between(self, start_s: float, end_s: float) -> "Series":
        first, last = self.time_s.searchsorted(start_s), self.time_s.searchsorted(end_s, "right")
        return Series(self.time_s[first:last], self.tau[first:last])

    def noise(self, until_s: float) -> float:
        """White noise from recent second differences, which smooth cloud barely enters."""
        last = self.time_s.searchsorted(until_s, "right")
        recent = self.tau[max(last - NOISE_SAMPLES, 0) : last]
        if recent.size < 3:
            return 0.0
        sizes = np.abs(recent[2:] - 2 * recent[1:-1] + recent[:-2])
        # Clipped, so that a cloud's edge does not pass for twinkling.
        clipped = np.minimum(sizes, 4.5 * np.sort(sizes)[sizes.size // 2])
        return math.sqrt(float(clipped @ clipped) / (6 * clipped.size))


@dataclass(frozen=True)
class Judgement:
    """The gate's verdict on one exposure, with its τ.

    `reason` is `None` for an accepted exposure. `variation` excludes scintillation.
    """

    reason: Reason | None
    tau: float | None = None
    tau_sigma: float | None = None
    variation: float | None = None


def judge(series: Series, start_s: float, end_s: float, limits: Limits) -> Judgement:
    """Judge an exposure on the samples that it spanned. Earlier samples only measure the noise."""
    spanned = series.between(start_s, end_s)
    count = spanned.tau.size
    if count == 0:
        return Judgement("gap")
    noise = series.noise(end_s)
    tau = optical_depth(np.exp(-spanned.tau), s0=1.0)
    variation = math.sqrt(max(_cloud_sum_of_squares(spanned.tau, noise), 0.0) / count)
    slots = math.floor((end_s - start_s) / limits.interval_s)
    reason: Reason | None = None
    if _has_gap(spanned, start_s, end_s, limits) or count < math.floor(_LEAST_COVERAGE * slots):
        reason = "gap"
    elif variation > limits.most_variation(tau):
        reason = "unsteady"
    return Judgement(reason or out_of_range(tau, limits), tau, noise / math.sqrt(count), variation)


def departures(series: Series, start_s: float, end_s: float) -> list[float]:
    """τ less its mean during an exposure, with most of the twinkling smoothed away."""
    tau = series.between(start_s, end_s).tau
    if tau.size < _SMOOTHED_SAMPLES:
        return []
    window = np.ones(_SMOOTHED_SAMPLES)
    smooth = np.convolve(tau, window, "same") / np.convolve(np.ones(tau.size), window, "same")
    return [round(value, 2) for value in (smooth - smooth.mean()).tolist()]


def out_of_range(tau: float, limits: Limits) -> Reason | None:
    """The part of a verdict that rests on S0."""
    return "tau_low" if tau < limits.tau_min else "tau_high" if tau > limits.tau_max else None


def judge_lead(series: Series, now_s: float, limits: Limits) -> Judgement:
    """May an exposure start? The last samples are judged as if they had been one.

    A short span notices soon when the cloud settles. It also takes a run of twinkles for cloud
    more often, so a longer one has the last word.
    """
    recent = judge(series, now_s - LEAD_SAMPLES * limits.interval_s, now_s, limits)
    if recent.reason in ("gap", "tau_low", "tau_high"):
        return recent
    longer = judge(series, now_s - _LONG_LEAD_SAMPLES * limits.interval_s, now_s, limits)
    if longer.reason is None:
        return longer
    # Under a clear sky, twinkling alone carries a short mean over the limit.
    barely_cloudy = (recent.tau or 0) < limits.tau_min + 3 * (recent.tau_sigma or 0)
    return longer if longer.reason == "tau_low" and barely_cloudy else recent


def certainly_spoiled(
    series: Series, start_s: float, now_s: float, exposure_s: float, limits: Limits
) -> Reason | None:
    """Why an exposure under way cannot pass any more, however calm the rest of it is."""
    so_far = series.between(start_s, now_s)
    # The newest sample may still be on its way from the camera.
    if _has_gap(so_far, start_s, now_s - limits.interval_s, limits):
        return "gap"
    if so_far.tau.size < 3:
        return None
    noise = series.noise(now_s)
    # The limit rises with the mean τ, which is not known yet.
    most = limits.most_variation(float(so_far.tau.max()))
    allowed = most**2 * exposure_s / limits.interval_s
    # A sum of squares only grows with more samples. The margin is 2σ of its measured root.
    beyond_doubt = (math.sqrt(allowed) + 2 * noise) ** 2
    return "unsteady" if _cloud_sum_of_squares(so_far.tau, noise) > beyond_doubt else None


def _has_gap(series: Series, start_s: float, end_s: float, limits: Limits) -> bool:
    edges = np.concatenate([[start_s], series.time_s, [end_s]])
    # A stream faster than the usual one a second is held to no stricter a rule.
    return bool((edges[1:] - edges[:-1]).max() > _GAP_INTERVALS * max(limits.interval_s, 1.0))


def _cloud_sum_of_squares(tau: Floats, noise: float) -> float:
    """Σ(τ − mean)² less what white noise gives: the slow part, and any fast part beyond doubt."""
    if tau.size < 2:
        return 0.0
    degree = min(_MAX_DEGREE, max(tau.size // 5, 1))
    centred = tau - tau.mean()
    coefficients = centred @ _orthonormal_polynomials(tau.size, degree)
    slow = float(coefficients @ coefficients)
    freedom = tau.size - 1 - degree
    fast = float(centred @ centred) - slow
    fast_from_noise = noise**2 * (freedom + 4 * math.sqrt(2 * freedom))
    return slow - degree * noise**2 + max(fast - fast_from_noise, 0.0)


@functools.lru_cache(maxsize=256)
def _orthonormal_polynomials(count: int, degree: int) -> Floats:
    """Columns of degree 1 to `degree`."""
    basis, _ = np.linalg.qr(np.vander(np.linspace(-1, 1, count), degree + 1, increasing=True))
    return np.asarray(basis[:, 1:], dtype=float)
