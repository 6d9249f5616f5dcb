"""Pictures of a retrieval. Each panel draws the document of `Retrieval.to_json()` on given axes."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.colors import AsinhNorm
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from aureole_retrieval.arrays import Floats, Pixels
from aureole_retrieval.errors import InputError
from aureole_retrieval.sizes.distributions import SUMMARY_RANGE_UM

Document = Mapping[str, Any]

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#666666"


def retrieval_figure(result: Document, pixels: Pixels, title: str = "") -> Figure:
    """The frame, the profile with its residuals, the phase function and the distribution."""
    figure = Figure(figsize=(11, 8.5), layout="constrained")
    axes = figure.subplot_mosaic(
        [["frame", "profile"], ["frame", "residuals"], ["phase", "sizes"]], height_ratios=[3, 1, 4]
    )
    draw_frame(axes["frame"], result, pixels)
    draw_profile(axes["profile"], result, axes["residuals"])
    draw_phase_function(axes["phase"], result)
    draw_distribution(axes["sizes"], result)
    figure.suptitle("\n".join(filter(None, [title, headline(result)])), parse_math=False)
    return figure


def profiles_figure(result: Document, names: Sequence[str], title: str = "") -> Figure:
    """Each radial profile with its residuals, then the phase function and the distribution."""
    figure = Figure(figsize=(11, 8.5), layout="constrained")
    above, below = figure.subfigures(2, 1, squeeze=False)[:, 0]
    columns = above.subplots(2, len(names), height_ratios=[3, 1], squeeze=False).T
    for (axes, residuals), fit, name in zip(columns, result["profiles"], names, strict=True):
        draw_profile(axes, {**result, "profile": fit}, residuals, "source")
        axes.set_title(name, parse_math=False)
        axes.set_ylabel("radiance (per sr)")
    phase, sizes = below.subplots(1, 2)
    draw_phase_function(phase, result)
    draw_distribution(sizes, result)
    figure.suptitle("\n".join(filter(None, [title, headline(result)])), parse_math=False)
    return figure


def headline(result: Document) -> str:
    parts = [result["verdict"].replace("_", " "), f"{result['method']} method"]
    if result["tau"] is not None:
        parts.append(f"τ = {result['tau']:.2f}")
    return " · ".join([*parts, *(flag.replace("_", " ") for flag in result["flags"])])


def check_picture_path(path: Path) -> None:
    """Refuse a path that no picture can be saved to, before the work is done."""
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"cannot tell a picture format from {path}; end it in .png, .pdf or .svg")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")


def draw_frame(axes: Axes, result: Document, pixels: Pixels) -> None:
    """The sky within about 0.6° of the star, or the whole frame if none was found."""
    star, per_pixel_deg = result["star"], (result["pixel_scale_arcsec"] or 0) / 3600
    left, bottom = 0, 0
    if star and per_pixel_deg:
        reach = max(round(0.6 / per_pixel_deg), 30)
        x, y = round(star["x"]), round(star["y"])
        left, bottom = max(x - reach, 0), max(y - reach, 0)
        pixels = pixels[bottom : y + reach, left : x + reach]
    rows, columns = pixels.shape
    step = 1 + max(rows, columns) // 1200
    shown = pixels[::step, ::step].astype(float)
    finite = shown[np.isfinite(shown)]
    if finite.size == 0:
        return _say(axes, "Frame", "No pixel has a value.")
    low, sky, top = np.percentile(finite, [16, 50, 100])
    noise = float(sky - low) or float(top - sky) / 1000 or 1.0
    image = axes.imshow(
        shown - sky,
        origin="lower",
        cmap="magma",
        norm=AsinhNorm(3 * noise, vmin=-2 * noise, vmax=max(top - sky, 10 * noise)),
        extent=(left - 0.5, left + columns - 0.5, bottom - 0.5, bottom + rows - 0.5),
    )
    bar = axes.figure.colorbar(image, label="ADU above the median")
    decades = np.arange(np.ceil(np.log10(3 * noise)), math.log10(max(top - sky, 10 * noise)))
    bar.set_ticks([0, *10**decades], labels=[f"{tick:g}" for tick in (0, *10**decades)])
    bar.minorticks_off()
    axes.set(title="Frame", xlabel="column", ylabel="row")
    if star and per_pixel_deg:
        radius_deg = 0.2 if 10 < 0.2 / per_pixel_deg < min(rows, columns) / 2 else None
        radius = radius_deg / per_pixel_deg if radius_deg else min(rows, columns) / 6
        axes.add_artist(Circle((star["x"], star["y"]), radius, fill=False, color="w", ls=":"))
        axes.set_title(f"Frame, with a circle of {radius * per_pixel_deg:.2g}° radius")
    return None


def draw_profile(
    axes: Axes, result: Document, residual_axes: Axes | None = None, source: str = "star"
) -> None:
    """The annuli and the model's parts, with the fitted background taken away."""
    if not result.get("profile"):
        if residual_axes:
            residual_axes.set_axis_off()
        return _say(axes, "Profile", "No profile was fitted.")
    fit = {name: _floats(values) for name, values in result["profile"].items()}
    angle_deg, sky = fit["angle_deg"], fit["background"]
    light = fit["measured"] - sky
    axes.errorbar(angle_deg, light, fit["sigma"], fmt=".", color="k", lw=0.6, label="measured")
    axes.plot(angle_deg, fit["model"] - sky, color=RED, label="model")
    excess = "aureole" if result["verdict"] == "ice" else "excess (not an aureole)"
    axes.plot(angle_deg, fit["aureole"], color=BLUE, ls="--", label=excess)
    axes.plot(angle_deg, fit["psf"], color=GREEN, ls="-.", label=f"{source} through the lens")
    axes.plot(angle_deg, sky, color=GREY, ls=":", label="background (taken away)")
    floor = min(fit["sigma"][fit["sigma"] > 0], default=1e-3)
    axes.set_ylim(floor, 10 * max(np.nanmax(light), np.nanmax(sky), floor))
    axes.set(xscale="log", yscale="log", title="Profile", ylabel="ADU per pixel")
    axes.legend(fontsize="small", loc="upper right", frameon=False)
    if residual_axes:
        residual_axes.set_xscale("log")
        residual_axes.sharex(axes)
        residual_axes.axhspan(-2, 2, color=GREY, alpha=0.15, lw=0)
        residual_axes.plot(angle_deg, (fit["measured"] - fit["model"]) / fit["sigma"], "k.")
        residual_axes.set_ylabel("residual (σ)")
        axes.tick_params(labelbottom=False)
    (residual_axes or axes).set_xlabel(f"angle from the {source} (°)")
    return plain_log_ticks(axes.xaxis)


def draw_phase_function(axes: Axes, result: Document) -> None:
    phase = result.get("phase_function") or {}
    if not np.any(_floats(phase.get("value")) > 0):
        return _say(axes, "Phase function", _why_missing(result))
    axes.loglog(_floats(phase["angle_deg"]), _floats(phase["value"]), color=BLUE)
    axes.set(title="Phase function", xlabel="scattering angle (°)", ylabel="$P_\\mathrm{diff}$")
    axes.grid(alpha=0.25)
    return plain_log_ticks(axes.xaxis)


def draw_distribution(axes: Axes, result: Document) -> None:
    """dτ/d ln D with its 1σ band; without S0, relative to the τ of 50–400 µm."""
    sizes = result.get("psd") or {}
    name = "tau" if sizes.get("tau") else "shape"
    if not sizes.get(name):
        return _say(axes, "Size distribution", _why_missing(result))
    edges_um = _floats(sizes["edges_um"])
    widths = np.diff(np.log(edges_um))
    axes.axvspan(*SUMMARY_RANGE_UM, color=GREY, alpha=0.08, lw=0, label="50–400 µm")
    if sizes.get(f"{name}_low"):
        low, high = (_floats(sizes[f"{name}_{end}"]) / widths for end in ("low", "high"))
        axes.stairs(high, edges_um, baseline=low, fill=True, color=BLUE, alpha=0.25, label="±1σ")
    values = _floats(sizes[name]) / widths
    axes.stairs(values, edges_um, baseline=None, color=BLUE, lw=1.8, label="retrieved")
    axes.axhline(0, color="k", lw=0.5)
    total = "all these sizes" if result["area_weighted_diameter_um"] is None else "50–400 µm"
    label = "dτ / d ln D" if name == "tau" else f"dτ / d ln D, over τ of {total}"
    axes.set(xscale="log", xlabel="area diameter D (µm)", ylabel=label, title="Size distribution")
    axes.set_xlim(edges_um[0], edges_um[-1])
    if (diameter_um := result["area_weighted_diameter_um"]) is not None:
        sigma_um = result["area_weighted_diameter_sigma_um"]
        value = f"{diameter_um:.0f}" + (f" ± {sigma_um:.0f}" if sigma_um else "")
        label = f"∫D³N / ∫D²N = {value} µm\n(not 3V/2A)"
        axes.axvline(diameter_um, ymax=0.8, color=ORANGE, ls="--", label=label)
    axes.set_ymargin(0.3)  # room for the legend
    axes.legend(fontsize="small", frameon=False, loc="upper center", ncols=2)
    return plain_log_ticks(axes.xaxis)


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with 0.1 and 200, not with powers of ten."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def _why_missing(result: Document) -> str:
    reasons = {"no_aureole": "There is no aureole.", "unusable": "The frame is unusable."}
    return reasons.get(result["verdict"], "Not retrieved.")


def _say(axes: Axes, title: str, text: str) -> None:
    axes.set(title=title, xticks=[], yticks=[])
    axes.text(0.5, 0.5, text, ha="center", va="center", color=GREY, transform=axes.transAxes)


def _floats(values: Any) -> Floats:
    """JSON's null becomes NaN."""
    return np.array(values or [], dtype=float)
