"""Pairs matched in time, in the same terms, and their statistics."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
import xarray as xr

from aureole_daemon.config.inputs.sizes import SizeTable
from aureole_daemon.core.errors import BadInput, JobFailed
from aureole_daemon.products.comparison.theirs import TheirTau
from aureole_daemon.products.datasets import screened
from aureole_daemon.products.retrieval_stream import retrieval_dataset
from aureole_daemon.products.size_bins import EDGES_UM, overlap
from aureole_daemon.products.tau_stream import tau_dataset
from aureole_daemon.products.variables import LEVELS
from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals import max_dimension_ratio
from aureole_retrieval.result import plain
from aureole_retrieval.sizes.distributions import SUMMARY_RANGE_UM

_MARGIN_S = 600


@dataclass(frozen=True, eq=False)
class Pairs:
    """Our values and another instrument's, matched in time.

    `shapes` are our and their mean share of the 50–400 µm optical depth in each bin.
    """

    quantity: str
    unix_time_s: Floats
    ours: Floats
    theirs: Floats
    simulated: bool
    shapes: tuple[Floats, Floats] | None = None

    def statistics(self) -> dict[str, Any]:
        """Bias, scatter and correlation. Differences are ours minus theirs."""
        differences, count = self.ours - self.theirs, self.ours.size
        varies = count > 2 and np.ptp(self.ours) > 0 and np.ptp(self.theirs) > 0
        values = {
            "pairs": count,
            "mean_ours": self.ours.mean(),
            "mean_theirs": self.theirs.mean(),
            "bias": differences.mean(),
            "scatter": differences.std(ddof=1) if count > 1 else None,
            "rms_difference": np.sqrt(np.mean(differences**2)),
            "correlation": np.corrcoef(self.ours, self.theirs)[0, 1] if varies else None,
        }
        return {"quantity": self.quantity, "simulated": self.simulated, **plain(values)}


def pair_tau(store: Store, theirs: TheirTau, window_s: float) -> Pairs:
    """Vertical optical depth. A slant one with no airmass of its own is taken to share ours."""
    times_s, means = _thinned(theirs.unix_time_s, np.c_[theirs.tau, theirs.airmass], window_s)
    their_tau, their_airmass = means.T
    ours = screened(tau_dataset(store, _around(times_s, window_s)))
    ours = ours.isel(time=ours["quality_level"].values >= LEVELS["screened"])
    if theirs.geometry == "slant":
        our_airmass = _window_means(ours, "airmass", times_s, window_s)
        their_tau = their_tau / np.where(np.isnan(their_airmass), our_airmass, their_airmass)
    our_tau = _window_means(ours, "tau_vertical", times_s, window_s)
    both = _matched(times_s, our_tau, their_tau, "calibrated τ with an airmass")
    simulated = ours.attrs["simulated"] == "true"
    return Pairs("tau_vertical", times_s[both], our_tau[both], their_tau[both], simulated)


def pair_sizes(store: Store, theirs: SizeTable, window_s: float, habit: str | None) -> Pairs:
    """The area-weighted diameter and the shape, which do not depend on the depth of the cloud.

    With a `habit`, their sizes are maximum dimensions; without, area diameters.
    """
    times_s, number = _thinned(theirs.unix_time_s, theirs.number, window_s)
    bins_um = np.maximum(theirs.bins_um, 1e-3) / (max_dimension_ratio(habit) if habit else 1)
    their_um, their_shape = _summarise(bins_um, number)
    ours = screened(retrieval_dataset(store, _around(times_s, window_s)))
    our_um = _window_means(ours, "area_weighted_diameter", times_s, window_s)
    both = _matched(times_s, our_um, their_um, "sizes")
    our_shape = _window_means(ours, "shape_per_bin", times_s, window_s)
    shapes = our_shape[both].mean(axis=0), their_shape[both].mean(axis=0)
    simulated = ours.attrs["simulated"] == "true"
    return Pairs(
        "area_weighted_diameter_um", times_s[both], our_um[both], their_um[both], simulated, shapes
    )


def _summarise(bins_um: Floats, number: Floats) -> tuple[Floats, Floats]:
    """∫D³N / ∫D²N over 50–400 µm, and the shape on our bins. Area is even in ln D within a bin."""
    least_um, most_um = SUMMARY_RANGE_UM
    if bins_um.min() > 1.05 * least_um or bins_um.max() < most_um / 1.05:
        raise BadInput(
            f"their sizes cover area diameters of {bins_um.min():.0f}–{bins_um.max():.0f} µm, "
            f"and must cover {least_um:.0f}–{most_um:.0f} µm"
        )
    inside_um = np.clip(bins_um, least_um, most_um)
    widths = np.diff(np.log(bins_um))[:, 0]
    # Elsewhere a missing bin is taken as empty; within the range it spoils that time.
    area = np.where(np.ptp(inside_um, axis=1) > 0, number, np.nan_to_num(number))
    area *= bins_um.prod(axis=1)
    second = area @ (np.diff(np.log(inside_um))[:, 0] / widths)
    third = area @ (np.diff(inside_um)[:, 0] / widths)
    second = np.where(second > 0, second, np.nan)
    shares = overlap(bins_um, EDGES_UM)
    known = np.isfinite(number) @ shares.T > 0
    return third / second, np.where(known, area @ shares.T / second[:, None], np.nan)


def _thinned(times_s: Floats, values: Floats, window_s: float) -> tuple[Floats, Floats]:
    """Their rows in order. If a window holds several, its mean, so that both sides are alike."""
    rows = np.flatnonzero((times_s > 0) & (times_s < 1e10))
    if not rows.size:
        raise BadInput("their file has no usable time")
    rows = rows[np.argsort(times_s[rows], kind="stable")]
    times_s, values = times_s[rows], values[rows]
    if rows.size < 2 or np.median(np.diff(times_s)) > window_s / 2:
        return times_s, values
    _, first = np.unique((times_s - times_s[0]) // window_s, return_index=True)
    last = np.append(first[1:], rows.size)
    return (times_s[first] + times_s[last - 1]) / 2, _means(values, first, last)


def _around(times_s: Floats, window_s: float) -> Span:
    reach_s = window_s / 2 + _MARGIN_S
    ends_s = times_s[0] - reach_s, times_s[-1] + reach_s
    return Span(*(datetime.fromtimestamp(time_s, UTC) for time_s in ends_s))


def _window_means(dataset: xr.Dataset, name: str, centres_s: Floats, window_s: float) -> Floats:
    """The mean of the values within half a window of each centre; NaN where there is none."""
    times_s = dataset["time"].values.astype("int64") / 1e9
    first = times_s.searchsorted(centres_s - window_s / 2)
    last = times_s.searchsorted(centres_s + window_s / 2, "right")
    return _means(dataset[name].values, first, last)


def _means(values: Floats, first: np.ndarray, last: np.ndarray) -> Floats:
    """Of the finite values in each `values[first:last]`."""
    sums, counts = (
        np.insert(np.cumsum(terms, axis=0), 0, 0, axis=0)
        for terms in (np.nan_to_num(values), np.isfinite(values))
    )
    count = counts[last] - counts[first]
    return np.asarray((sums[last] - sums[first]) / np.where(count > 0, count, np.nan))


def _matched(times_s: Floats, ours: Floats, theirs: Floats, what: str) -> np.ndarray:
    both = np.flatnonzero(np.isfinite(ours + theirs))
    if not both.size:
        raise JobFailed(
            f"the store has no {what} at the times of their good values, {_around(times_s, 0)}"
        )
    return both
