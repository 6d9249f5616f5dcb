"""One picture of a simulation: τ and the exposures, a fitted profile, sizes beside the truth."""

from datetime import datetime
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aureole_daemon.cli.simulation.summary import Comparison
from aureole_daemon.storage.queries.retrievals import retrieval_result
from aureole_daemon.storage.queries.tau_samples import tau_and_exposures_since
from aureole_db import Store
from aureole_retrieval.plots import draw_distribution, draw_profile

_MOST_SAMPLES = 50_000
_GAP_H = 10 / 3600


def draw(path: Path, store: Store, since: datetime, comparisons: list[Comparison]) -> None:
    figure = Figure(figsize=(11, 7.5 if comparisons else 3.5), layout="constrained")
    panels = figure.subplot_mosaic(
        "TT;PS" if comparisons else "T", height_ratios=[2, 3][: 1 + bool(comparisons)]
    )
    _draw_tau(panels["T"], store, since)
    if comparisons:
        typical = _typical(comparisons)
        result = retrieval_result(store, typical.retrieval.id)
        draw_profile(panels["P"], result)
        draw_distribution(panels["S"], result)
        _draw_truth(panels["S"], typical, absolute=result["psd"]["tau"] is not None)
        shown = typical.retrieval
        panels["T"].plot(
            _hours(shown.time, since), shown.tau or 0, "k*", ms=14, label="shown below"
        )
    panels["T"].legend(loc="upper right", ncols=4, framealpha=0.9)
    figure.savefig(path, dpi=110)


def _typical(comparisons: list[Comparison]) -> Comparison:
    """The retrieval with the median error: neither the best nor the worst."""

    def error(one: Comparison) -> float:
        found_um = one.retrieval.area_weighted_diameter_um or 0
        return abs(found_um / one.true.area_weighted_diameter_um - 1)

    return sorted(comparisons, key=error)[len(comparisons) // 2]


def _hours(time: datetime, since: datetime) -> float:
    return (time - since).total_seconds() / 3600


def _draw_tau(axes: Axes, store: Store, since: datetime) -> None:
    rows, exposures = tau_and_exposures_since(store, since, _MOST_SAMPLES)
    hours = np.array([_hours(row.time, since) for row in rows])
    tau = np.array([row.tau for row in rows], dtype=float)
    tau[np.diff(hours, prepend=0) > _GAP_H] = np.nan
    axes.plot(hours, tau, color="0.65", lw=0.5, label="τ, mean of 5 s")
    for accepted, style, colour in ((True, "o", "tab:blue"), (False, "x", "tab:red")):
        chosen = [row for row in exposures if row.accepted == accepted]
        axes.plot(
            [_hours(row.time, since) for row in chosen],
            np.array([row.tau for row in chosen], dtype=float),
            style,
            color=colour,
            ms=4,
            label=f"{len(chosen)} {'accepted' if accepted else 'rejected'}",
        )
    axes.margins(x=0.01)
    low, high = axes.get_ylim()
    axes.set(
        title="A simulated night: optical depth and 30 s exposures",
        xlabel=f"hours after {since:%Y-%m-%d %H:%M} UTC",
        ylabel="line-of-sight τ",
        ylim=(low, high + 0.2 * (high - low)),
    )


def _draw_truth(axes: Axes, one: Comparison, *, absolute: bool) -> None:
    true = one.true
    density = true.tau / np.diff(np.log(true.edges_um)) / (1 if absolute else true.tau_50_400)
    limits, (_, top) = axes.get_xlim(), axes.get_ylim()
    centres_um = np.sqrt(true.edges_um[1:] * true.edges_um[:-1])
    label = f"truth: {true.area_weighted_diameter_um:.0f} µm"
    axes.plot(centres_um, density, "k--", lw=1.5, label=label)
    axes.set(xlim=limits, ylim=(0, max(top, 1.35 * density.max())))
    axes.legend(fontsize="small", frameon=False, loc="upper center", ncols=2)
