"""The report's pictures, as data URIs. They hold no text from users."""

import base64
import io
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aureole_daemon.products.hours import Interval
from aureole_daemon.telemetry.report.record import NightRecord, with_ice
from aureole_retrieval.plots import BLUE, GREEN, GREY, ORANGE, RED, draw_distribution, draw_profile

# Pale for what the sky did, strong for what the observatory did.
_COLOURS = {
    None: GREEN, "clear": "#a9d6f2", "unsteady": "#f0dc82", "thick": "#c4c4c4",
    "blocked": "#8a8a8a", "weather": BLUE, "no_target": "#c9b8e8", "setup": ORANGE,
    "paused": "#CC79A7", "device": RED, "stopped": "#222222",
}  # fmt: skip
_TAU_BIN_S = 15.0
_DAY_S = 86_400.0


def colour_of(cause: str | None) -> str:
    return _COLOURS.get(cause, GREY)


def night_picture(record: NightRecord, width_in: float) -> str | None:
    """The use of the time, τ and the crystal size, over one time axis."""
    panels = [
        (draw, height)
        for draw, height, wanted in (
            (_draw_spells, 0.45, record.timeline.spells),
            (_draw_tau, 2.1, record.tau.size),
            (_draw_sizes, 2.1, with_ice(record.retrievals + record.stacks)),
        )
        if wanted
    ]
    if not panels:
        return None
    heights = [height for _, height in panels]
    figure = Figure(figsize=(width_in, sum(heights) + 0.7), layout="constrained")
    column = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for (draw, _), axes in zip(panels, column, strict=True):
        draw(axes, record)
        axes.spines[["top", "right"]].set_visible(False)
    column[-1].set(xlim=[_days(time) for time in _extent(record)], xlabel="UTC")
    locator = dates.AutoDateLocator(UTC, minticks=3, maxticks=round(1.6 * width_in))  # type: ignore[no-untyped-call]
    column[-1].xaxis.set_major_locator(locator)
    column[-1].xaxis.set_major_formatter(dates.DateFormatter("%H:%M", UTC))  # type: ignore[no-untyped-call]
    figure.align_ylabels()
    return _encode(figure)


def retrieval_pictures(result: dict[str, Any]) -> list[str]:
    """Draw a retrieval's profile and its size distribution.

    Two pictures, so that they can stand one above the other on a phone.
    """
    pictures = []
    for draw in (draw_profile, draw_distribution):
        figure = Figure(figsize=(4.6, 3.8), layout="constrained")
        draw(figure.subplots(), result)
        pictures.append(_encode(figure))
    return pictures


def _days(time: datetime) -> float:
    return time.timestamp() / _DAY_S  # matplotlib's dates


def _extent(record: NightRecord) -> Interval:
    times = [
        *(time for spell in record.timeline.spells for time in (spell.start, spell.end)),
        *(
            datetime.fromtimestamp(s, UTC)
            for s in (*record.tau_time_s[:1], *record.tau_time_s[-1:])
        ),
        *(row.time for row in record.retrievals + record.stacks),
    ]
    margin = timedelta(minutes=3)
    return min(times) - margin, max(times) + margin


def _draw_spells(axes: Axes, record: NightRecord) -> None:
    spells = record.timeline.spells
    bars = [(_days(spell.start), spell.hours / 24) for spell in spells]
    colours = [colour_of(spell.cause) for spell in spells]
    axes.broken_barh(bars, (0, 1), facecolors=colours, linewidth=0, antialiased=False)
    axes.set(ylim=(0, 1), yticks=[])
    axes.spines["left"].set_visible(False)


def _draw_tau(axes: Axes, record: NightRecord) -> None:
    bins = ((record.tau_time_s - record.tau_time_s[0]) // _TAU_BIN_S).astype(int)
    with np.errstate(invalid="ignore"):  # An empty bin is NaN, and so a gap in the line.
        means = np.bincount(bins, record.tau) / np.bincount(bins)
    middles_s = record.tau_time_s[0] + (np.arange(means.size) + 0.5) * _TAU_BIN_S
    axes.plot(middles_s / _DAY_S, means, color=GREY, lw=0.7, label="15 s means")
    for accepted, style, colour in ((True, ".", GREEN), (False, "x", RED)):
        frames = [f for f in record.frames if f.accepted == accepted and f.tau is not None]
        if frames:
            times = [_days(frame.time) + frame.exposure_s / 2 / _DAY_S for frame in frames]
            tau = np.array([frame.tau for frame in frames])
            label = "accepted" if accepted else "rejected"
            axes.plot(times, tau, style, color=colour, markersize=4, label=label)
    axes.set_ylim(bottom=min(axes.get_ylim()[0], 0))
    _label(axes, "line-of-sight τ")


def _draw_sizes(axes: Axes, record: NightRecord) -> None:
    for rows, label, style in (
        (record.retrievals, "frame", {"fmt": ".", "ms": 4, "color": BLUE, "ecolor": "#c5dff0"}),
        (record.stacks, "stack", {"fmt": "D", "ms": 3.5, "color": "k", "zorder": 3}),
    ):
        if icy := with_ice(rows):
            times = [(_days(row.time) + _days(row.end_time)) / 2 for row in icy]
            sizes_um = np.array([row.area_weighted_diameter_um for row in icy])
            sigmas_um = [row.area_weighted_diameter_sigma_um or 0 for row in icy]
            axes.errorbar(times, sizes_um, sigmas_um, lw=0.8, label=f"{label} ±1σ", **style)  # type: ignore[arg-type]
    _label(axes, "area-weighted D (µm)")


def _label(axes: Axes, quantity: str) -> None:
    axes.set_ylabel(quantity)
    axes.grid(alpha=0.2)
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=3,
        frameon=False,
        borderaxespad=0,
        borderpad=0,
        handletextpad=0.3,
        columnspacing=1,
        handlelength=1.2,
    )


def _encode(figure: Figure) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=160)
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
