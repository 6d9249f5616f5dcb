"""One figure of the statistics, as wide as a journal's two columns."""

import math
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aureole_daemon.products.sky.styles import STATE_STYLES
from aureole_daemon.products.sky.vocabulary import State
from aureole_daemon.products.statistics.model import Distribution, Period, Statistics
from aureole_daemon.products.statistics.text import headline
from aureole_retrieval.plots import BLUE, GREY, plain_log_ticks

_QUANTITIES = {
    "tau_vertical": ("vertical optical depth", ""),
    "area_weighted_diameter_um": ("area-weighted $D$", " (µm)"),
    "ice_water_path_g_per_m2": ("ice water path", " (g m$^{-2}$)"),
}
_STYLE = {"font.size": 8, "axes.spines.top": False, "axes.spines.right": False, "pdf.fonttype": 42}
_PALE = "#a9cfe5"


def save_statistics_figure(statistics: Statistics, path: Path) -> None:
    with mpl.rc_context(_STYLE):  # type: ignore[arg-type]
        _figure(statistics).savefig(path, dpi=300)


def _figure(statistics: Statistics) -> Figure:
    figure = Figure(figsize=(7.1, 6.6), layout="constrained")
    axes = figure.subplot_mosaic("aaa;bcd;efg", height_ratios=[1.1, 1, 1])
    months = statistics.months
    _draw_states(axes["a"], months)
    for (name, (label, unit)), course, spread in zip(
        _QUANTITIES.items(), "bcd", "efg", strict=True
    ):
        _draw_course(axes[course], months, name)
        _draw_histogram(axes[spread], getattr(statistics.overall, name))
        axes[course].set_ylabel(label + unit)
        axes[spread].set_xlabel(label + unit)
    axes["e"].set_ylabel("share of the cirrus (%)")
    for letter, each in axes.items():
        each.set_title(f"({letter})", loc="left", fontsize=8, fontweight="bold")
    figure.suptitle(headline(statistics), fontsize=9, parse_math=False)
    figure.supxlabel(_caption(statistics.overall), fontsize=7, color=GREY)
    return figure


def _caption(overall: Period) -> str:
    sized = (
        f", and {overall.sized_share:.0%} of the cirrus was sized" if overall.sized_share else ""
    )
    return (
        "(a) Above each bar, the hours observed. (b–d) Medians, with the middle half shaded. "
        "(e–g) All months, with the median dashed.\n"
        f"Error bars are 1σ. The diameter $D$ and the ice water path are of 50–400 µm{sized}."
    )


def _draw_states(axes: Axes, months: list[Period]) -> None:
    places = _month_axis(axes, months, most_labels=12)
    states = [state for state in STATE_STYLES if state != State.not_observed]
    counts = np.array([[month.minutes[state.name] for month in months] for state in states])
    observed = counts.sum(axis=0)
    shares = 100 * counts / np.maximum(observed, 1)
    for state, share, top in zip(states, shares, shares.cumsum(axis=0), strict=True):
        label, colour = STATE_STYLES[state]
        axes.bar(places, share, 0.75, top - share, color=colour, label=label)
    sigmas = np.array([month.cirrus_frequency_sigma for month in months], float)
    axes.errorbar(places, shares[0], 100 * sigmas, fmt="none", color="black", capsize=2, lw=0.9)
    if np.ptp(places) < 30:
        for place, minutes in zip(places, observed, strict=True):
            hours = f"{minutes / 60:.{int(minutes < 600)}f}"
            axes.text(place, 101, hours, ha="center", va="bottom", fontsize=6.5, color=GREY)
    axes.set(ylim=(0, 110), yticks=range(0, 101, 25), ylabel="observed minutes (%)")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderpad=0)


def _draw_course(axes: Axes, months: list[Period], name: str) -> None:
    places = _month_axis(axes, months, most_labels=4)
    keys = "percentile_25", "percentile_75", "median", "median_sigma"
    found = [getattr(month, name) for month in months]
    low, high, median, sigma = np.array(
        [[getattr(each, key, None) for each in found] for key in keys], float
    )
    if np.isnan(median).all():
        _say_none(axes)
        return
    axes.bar(places, high - low, 0.75, low, color=_PALE)
    axes.errorbar(places, median, sigma, fmt="o", color=BLUE, ms=2.5, lw=0.9)
    axes.set_ylim(0, 1.3 * np.nanmax(high))


def _draw_histogram(axes: Axes, found: Distribution | None) -> None:
    if found is None:
        axes.set_xticks([])
        _say_none(axes)
        return
    edges = np.array(found.histogram.edges)
    share, sigma = 100 * np.array([found.histogram.share, found.histogram.share_sigma], float)
    axes.stairs(share, edges, fill=True, color=_PALE)
    middles = np.sqrt(edges[:-1] * edges[1:])
    axes.errorbar(
        middles, share, np.where(share > 0, sigma, np.nan), fmt="none", color=BLUE, lw=0.9
    )
    axes.axvline(found.median, color="black", ls="--", lw=0.8)
    axes.set(xscale="log", xlim=edges[[0, -1]], ylim=(0, min(1.5 * share.max(), 105)))
    plain_log_ticks(axes.xaxis)


def _month_axis(axes: Axes, months: list[Period], most_labels: int) -> np.ndarray:
    """Lay out the calendar, with its gaps, and give each month's place in it."""
    dates = np.array([month.month for month in months], "datetime64[M]")
    every = np.arange(dates[0], dates[-1] + 1)
    labelled = every[:: math.ceil(every.size / most_labels)]
    axes.set_xticks(labelled.astype(int), [each.strftime("%b\n%Y") for each in labelled.tolist()])
    places = dates.astype(int)
    margin = max(0.6, (min(most_labels, 6) - every.size) / 2)
    axes.set_xlim(places[0] - margin, places[-1] + margin)
    return places


def _say_none(axes: Axes) -> None:
    axes.set_yticks([])
    axes.text(0.5, 0.5, "none measured", ha="center", color=GREY, transform=axes.transAxes)
