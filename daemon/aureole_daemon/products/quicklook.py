"""One picture of a day's sky, τ and sizes."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from aureole_daemon.products.datasets import screened
from aureole_daemon.products.sky.styles import STATE_STYLES
from aureole_retrieval.plots import BLUE, GREY, ORANGE, plain_log_ticks

# A frame's column is drawn up to the next one if that follows within this many days.
_JOINED_DAYS = 90 / 86400


def quicklook_figure(
    tau: xr.Dataset, sizes: xr.Dataset, sky: xr.Dataset, origin: Mapping[str, str], day: date
) -> Figure:
    """`origin` holds the attributes of one of the streams."""
    figure = Figure(figsize=(11, 8.6), layout="constrained")
    strip, top, middle, bottom = figure.subplots(4, sharex=True, height_ratios=[1, 8, 8, 8])
    _draw_states(strip, sky)
    tau, sizes = screened(tau), screened(sizes)
    _draw_tau(top, tau, sizes)
    _draw_diameter(middle, sizes)
    _draw_distributions(bottom, sizes)
    clock = dates.ConciseDateFormatter(bottom.xaxis.get_major_locator(), show_offset=False)  # type: ignore[no-untyped-call]
    bottom.xaxis.set_major_formatter(clock)
    bottom.set_xlabel("UTC")
    simulated = "SIMULATED · " if origin["simulated"] == "true" else ""
    figure.suptitle(f"{simulated}{origin['location_description']} · {day}", parse_math=False)
    return figure


def _draw_states(axes: Axes, sky: xr.Dataset) -> None:
    axes.xaxis_date()
    starts, ends = dates.date2num(sky["time_bounds"].values).reshape(-1, 2).T  # type: ignore[no-untyped-call]
    for state, (label, colour) in STATE_STYLES.items():
        spans = np.c_[starts, ends - starts][sky["sky_state"].values == state]
        axes.broken_barh(spans.tolist(), (0, 1), color=colour, label=label, lw=0, antialiased=False)
    axes.set(ylim=(0, 1), yticks=[], ylabel="sky")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False)


def _draw_tau(axes: Axes, tau: xr.Dataset, sizes: xr.Dataset) -> None:
    raw = tau["quality_level"] == tau["quality_level"].attrs["flag_values"][0]
    for chosen, colour, label in ((~raw, BLUE, "τ stream"), (raw, GREY, "not yet calibrated")):
        if (values := tau["tau"].where(chosen)).count():
            axes.plot(tau["time"], values, ".", ms=1.5, color=colour, label=label)
    axes.plot(sizes["time"], sizes["tau"], ".", ms=4, color=ORANGE, label="frames")
    axes.set_ylabel("τ, line of sight")
    if not (tau["tau"].count() or sizes["tau"].count()):
        _say(axes, "No τ was measured.")
        return
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, markerscale=3)


def _draw_diameter(axes: Axes, sizes: xr.Dataset) -> None:
    sigma_um = sizes["area_weighted_diameter_uncertainty"]
    diameter_um = sizes["area_weighted_diameter"]
    axes.vlines(sizes["time"].values, diameter_um - sigma_um, diameter_um + sigma_um, "#a9cfe5")
    axes.plot(sizes["time"], diameter_um, ".", color=BLUE)
    axes.set_ylabel("area-weighted diameter (µm)\n50–400 µm; not 3V/2A")
    if not diameter_um.count():
        _say(axes, "No ice was sized.")


def _say(axes: Axes, text: str) -> None:
    axes.set_yticks([])
    axes.text(0.5, 0.5, text, ha="center", color=GREY, transform=axes.transAxes)


def _draw_distributions(axes: Axes, sizes: xr.Dataset) -> None:
    axes.set(yscale="log", ylim=(20, 1000), ylabel="area diameter D (µm)")
    plain_log_ticks(axes.yaxis)
    bins_um = sizes["diameter_bounds"].values
    density = sizes["shape_per_bin"].values / np.diff(np.log(bins_um)).T
    if np.isnan(density).all():
        return
    starts, ends = dates.date2num(sizes["time_bounds"].values).T  # type: ignore[no-untyped-call]
    following = np.append(starts[1:], np.inf)
    ends = np.where(following - ends < _JOINED_DAYS, following, ends)
    rows, columns = np.nonzero(np.isfinite(density))
    x = np.c_[starts, ends, ends, starts][rows]
    y = bins_um[:, [0, 0, 1, 1]][columns]
    cells = PolyCollection(list(np.dstack([x, y])), array=density[rows, columns], antialiased=False)
    cells.set_clim(0, np.nanpercentile(density, 99))
    axes.add_collection(cells)
    axes.figure.colorbar(cells, ax=axes, pad=0.01, label="dτ / d ln D, over τ of 50–400 µm")
