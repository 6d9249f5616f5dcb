"""From the nights' minutes to the statistics of each month."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aureole_daemon.products.sky.classifying import CLEAR_BELOW_TAU, OPAQUE_ABOVE_TAU
from aureole_daemon.products.sky.minutes import Minutes
from aureole_daemon.products.sky.vocabulary import Basis, Reason, State
from aureole_daemon.products.statistics.model import Distribution, Histogram, Period, Statistics
from aureole_daemon.products.statistics.sampling import NightSample
from aureole_retrieval.arrays import Floats

_EDGES = {
    "tau_vertical": 0.05 * 2 ** (np.arange(14) / 2),
    "area_weighted_diameter_um": 50 * 2 ** (np.arange(13) / 4),
    "effective_diameter_um": 25 * 2 ** (np.arange(13) / 3),
    "ice_water_path_g_per_m2": 0.5 * 2 ** (np.arange(13) / 1.5),
}
_COLUMNS = (
    *("state", "reason", "basis", "airmass", "tau_vertical", "tau_calibration_sigma"),
    *("area_weighted_diameter_um", "area_weighted_diameter_sigma_um"),
    *("effective_diameter_um", "effective_diameter_sigma_um"),
    *("ice_water_path_g_per_m2", "ice_water_path_sigma_g_per_m2"),
)
# Beyond this, a few minutes would stand for too many.
_MOST_WEIGHT = 4.0

_Columns = dict[str, NDArray[Any]]


class Tally:
    """Takes nights one at a time, oldest first, and keeps only what the statistics need."""

    def __init__(self, level: str) -> None:
        self._level = level
        self._nights: dict[str, _Columns] = {}
        self._sites: dict[str, None] = {}
        self._simulated = False

    def add(self, minutes: Minutes) -> None:
        if not len(minutes):
            return
        kept, day = minutes.at_level(self._level), date.fromisoformat(minutes.night).toordinal()
        self._nights[minutes.night] = {name: kept[name] for name in _COLUMNS}
        self._nights[minutes.night]["night"] = np.full(len(minutes), day, np.int32)
        self._sites[minutes.site.site_name] = None
        self._simulated |= minutes.site.simulated

    def statistics(self) -> Statistics:
        nights = list(self._nights)
        months = itertools.groupby(nights, lambda night: night[:7])
        everything = self._joined(nights)
        overall = _period(None, everything)
        return Statistics(
            site=", ".join(self._sites) or None,
            simulated=self._simulated,
            level=self._level,
            first_night=min(nights, default=None),
            last_night=max(nights, default=None),
            months=[_period(month, self._joined(list(group))) for month, group in months],
            overall=overall,
            notes=list(_notes(overall, everything, self._level)),
        )

    def _joined(self, nights: Sequence[str]) -> _Columns:
        return {
            name: np.concatenate([np.empty(0, np.int32), *(self._nights[n][name] for n in nights)])
            for name in (*_COLUMNS, "night")
        }


def _period(month: str | None, minutes: _Columns) -> Period:
    state, night = minutes["state"], minutes["night"]
    counts = {each.name: int((state == each).sum()) for each in State}
    observed, ice = state != State.not_observed, state == State.ice
    reasons = Counter(minutes["reason"][~observed].tolist())
    sample, unobscured = NightSample(night[observed]), observed & (state != State.opaque)
    frequency = sample.share(ice[observed])
    where_seen = NightSample(night[unobscured]).share(ice[unobscured])
    sized = NightSample(night[ice]).share(np.isfinite(minutes["area_weighted_diameter_um"][ice]))
    looked = int(observed.sum()) + reasons[Reason.unclassified]
    no_cirrus = counts["clear"] + counts["no_aureole"]
    return Period(
        month=month,
        nights=sample.nights,
        minutes=counts,
        not_observed={Reason(reason).name: count for reason, count in reasons.most_common()},
        cirrus_frequency=frequency[0],
        cirrus_frequency_sigma=frequency[1],
        cirrus_frequency_unobscured=where_seen[0],
        cirrus_frequency_unobscured_sigma=where_seen[1],
        cirrus_frequency_min=counts["ice"] / looked if looked else None,
        cirrus_frequency_max=1 - no_cirrus / looked if looked else None,
        sized_share=sized[0],
        sized_share_sigma=sized[1],
        **_distributions({name: each[ice] for name, each in minutes.items()}),
    )


def _distributions(ice: _Columns) -> dict[str, Any]:
    airmass, tau = ice["airmass"], ice["tau_vertical"]
    measured = {
        "tau_vertical": (tau, ice["tau_calibration_sigma"] / airmass),
        **{
            f"{name}_um": (ice[f"{name}_um"], ice[f"{name}_sigma_um"])
            for name in ("area_weighted_diameter", "effective_diameter")
        },
        "ice_water_path_g_per_m2": (
            ice["ice_water_path_g_per_m2"] / airmass,
            ice["ice_water_path_sigma_g_per_m2"] / airmass,
        ),
    }
    found: dict[str, Any] = dict.fromkeys(measured)
    for name, (values, sigma) in measured.items():
        if (known := np.isfinite(values)).any():
            sample = NightSample(ice["night"][known], _weights_for_all_ice(tau, known)[known])
            found[name] = _distribution(sample, values[known], sigma[known], _EDGES[name])
    return found


def _weights_for_all_ice(tau: Floats, known: NDArray[np.bool_]) -> Floats:
    """Thin and steady cirrus is sized more often than thick. So each quartile of the cirrus in τ
    is given the weight that it has among all minutes of ice, and not among the `known`."""
    finite = np.isfinite(tau)
    quartiles = np.quantile(tau[finite], [0.25, 0.5, 0.75]) if finite.any() else np.empty(0)
    group = np.where(finite, np.searchsorted(quartiles, tau), 4)
    of_all, of_known = np.bincount(group, minlength=5), np.bincount(group[known], minlength=5)
    weights: Floats = np.minimum(of_all / np.maximum(of_known, 1) * known.mean(), _MOST_WEIGHT)
    return weights[group]


def _distribution(
    sample: NightSample, values: Floats, sigma: Floats, edges: Floats
) -> Distribution:
    low, lower, median, upper, high = sample.quantiles(values, [0.1, 0.25, 0.5, 0.75, 0.9])
    sampling = sample.median_sigma(values)
    # Most of a retrieval's error is the habit's or S0's, which more minutes do not average away.
    stated = sigma[np.isfinite(sigma)]
    shared = float(np.median(stated)) if stated.size else 0.0
    bins = np.searchsorted(edges[1:-1], values, "right")
    shares, sigmas = zip(*(sample.share(bins == i) for i in range(edges.size - 1)), strict=True)
    return Distribution(
        minutes=values.size,
        nights=sample.nights,
        median=median,
        median_sigma=None if sampling is None else math.hypot(sampling, shared),
        median_sampling_sigma=sampling,
        percentile_10=low,
        percentile_25=lower,
        percentile_75=upper,
        percentile_90=high,
        histogram=Histogram(edges=edges.tolist(), share=list(shares), share_sigma=list(sigmas)),
    )


def _notes(overall: Period, minutes: _Columns, level: str) -> Iterator[str]:
    yield (
        f"Cirrus is ice with a line-of-sight τ of about {CLEAR_BELOW_TAU} to {OPAQUE_ABOVE_TAU}, "
        "by night, and in weather that lets the instrument open."
    )
    yield (
        "The daemon leaves a hidden star for another and prefers clear parts of the sky. In broken "
        "cloud it so finds less opaque cloud, and more cirrus and clear sky, than a fixed line of "
        "sight would. That bias is in neither the figures nor their errors."
    )
    yield (
        "Sizes and ice water path are weighted so that thick cirrus counts as much as it occurs, "
        "although it is sized less often."
    )
    inferred = np.isin(minutes["basis"], (Basis.nearby_frame, Basis.ceilometer))
    if (ice := minutes["state"] == State.ice).any() and inferred[ice].any():
        yield (
            f"{inferred[ice].mean():.0%} of the minutes of ice had no frame of their own, and are "
            "taken for ice from a frame nearby or from the cloud's height."
        )
    if count := overall.not_observed.get("below_level"):
        yield (
            f"{count} minutes are left out because they are below the level {level}, as before "
            "the first calibration. The level raw keeps them."
        )
    if overall.not_observed.get("no_samples", 0) > sum(overall.minutes.values()) / 4:
        yield (
            "Much of the time has no τ samples, as with imported frames. The frequency then tells "
            "when frames were taken more than when there was cirrus."
        )
    if overall.nights == 1:
        yield "One night cannot show how nights differ, so there are no errors."
