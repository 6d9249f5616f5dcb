"""A retrieval in words, for the terminal."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

_VERDICTS = {
    "ice": "the star has an aureole of large crystals",
    "no_aureole": "nothing beyond what the lens itself scatters",
    "unusable": "no sizes can be had from this",
}
# Why a frame is unusable, with the surest cause first.
_FAULTS = {
    "stretched": "the pixels are not proportional to the light",
    "no_star": "no star stands out from the sky",
    "pixels_too_coarse": "the pixels are too coarse; use a longer lens or less binning",
    "field_too_small": "the frame ends too near the star; use a shorter lens, or centre the star",
    "saturated_aureole": "too much is saturated; add a shorter exposure",
    "out_of_focus": "the star is out of focus",
    "elongated": "the light around the star is not round",
    "sizes_unresolved": "there is extra light, but it does not tell sizes",
    "poor_fit": "neither clear sky nor ice fits the light around the star",
}
_INPUTS = {
    "pixel_scale_arcsec": ("pixel scale", "″"),
    "wavelength_nm": ("wavelength", " nm"),
    "exposure_s": ("exposure", " s"),
    "aperture_mm": ("aperture", " mm"),
    "saturation_adu": ("clipping", " ADU"),
    "tau": ("τ", ""),
    "s0": ("S0", " counts/m²/s"),
    "airmass": ("airmass", ""),
    "source_diameter_arcsec": ("disc", "″"),
}
_FILES_SHOWN = 3
_BAR_WIDTH = 30


def summarise(result: Mapping[str, Any]) -> str:
    notes = [
        textwrap.fill(f"Note: {note}", 100, break_on_hyphens=False) for note in result["notes"]
    ]
    blocks = _findings(result), _distribution(result), _inputs(result), notes
    return "\n\n".join(filter(None, map("\n".join, blocks)))


def _findings(result: Mapping[str, Any]) -> Iterator[str]:
    verdict = result["verdict"]
    faults = [why for flag, why in _FAULTS.items() if flag in result["flags"]]
    reason = faults[0] if faults and verdict == "unusable" else _VERDICTS[verdict]
    if "profiles" in result and verdict == "ice":
        reason = "the source has an aureole of cloud particles"
    yield _row("Verdict", f"{verdict}: {reason}")
    yield _row("Method", result["method"])
    if result["flags"]:
        yield _row("Flags", ", ".join(result["flags"]))
    if star := result["star"]:
        yield _row("Star", f"column {star['x']:.1f}, row {star['y']:.1f}")
    if result["tau"] is not None:
        yield _row("τ", f"{result['tau']:.3f}")
    if (diameter_um := result["area_weighted_diameter_um"]) is not None:
        value = _plus_minus(diameter_um, result["area_weighted_diameter_sigma_um"], 1)
        yield _row("Area-weighted diameter", f"{value} µm")
        yield _row("", "∫D³N / ∫D²N over 50–400 µm, not the 3V/2A effective diameter")
    if result.get("tau_5_50") is not None:
        yield _row("τ of 5–50 µm", _plus_minus(result["tau_5_50"], result["tau_5_50_sigma"], 3))
    if result["tau_50_400"] is not None:
        value = _plus_minus(result["tau_50_400"], result["tau_50_400_sigma"], 3)
        yield _row("τ of 50–400 µm", value)
    yield from _diagnostics(result["diagnostics"])


def _diagnostics(found: Mapping[str, Any]) -> Iterator[str]:
    column = (found.get("columns_50_400") or {}).get("line_of_sight") or {}
    if (grams := column.get("ice_water_path_g_per_m2")) is not None:
        value = _plus_minus(grams, column["ice_water_path_g_per_m2_sigma"], 1)
        yield _row("Ice water path", f"{value} g/m², of 50–400 µm along the line of sight")
    if limits_um := found.get("size_range_um"):
        yield _row("Sizes constrained", f"{limits_um[0]:.0f}–{limits_um[1]:.0f} µm")
    if weights := found.get("habit_weights"):
        likely = sorted((name for name in weights if weights[name] >= 0.05), key=weights.get)
        yield _row("Habits averaged", ", ".join(f"{n} {weights[n]:.0%}" for n in reversed(likely)))
    if found.get("s0"):
        yield _row("S0", f"{found['s0']:.4g} counts/m²/s")


def _distribution(result: Mapping[str, Any]) -> Iterator[str]:
    sizes = result["psd"]
    if not sizes or not any(sizes["shape"]):
        return
    values = [value or 0.0 for value in sizes["tau"] or sizes["shape"]]
    numbers = sizes["number_per_m2"] or [None] * len(values)
    heads = ("τ", "per m²") if sizes["tau"] else ("share", "")
    yield f"{'D (µm)':>13}{heads[0]:>9}{heads[1]:>11}".rstrip()
    edges_um, tallest = sizes["edges_um"], max(map(abs, values))
    for low, high, value, number in zip(edges_um, edges_um[1:], values, numbers, strict=False):
        count = "" if number is None else f"{number:.2e}"
        bar = "█" * round(_BAR_WIDTH * value / tallest)
        yield f"{low:6.0f} –{high:5.0f}{value:9.4f}{count:>11}  {bar}".rstrip()


def _inputs(result: Mapping[str, Any]) -> Iterator[str]:
    for file in result["inputs"][:_FILES_SHOWN]:
        yield file["file"] + (" (clear sky)" if file["role"] == "clear" else "")
        if file.get("understood"):
            yield _row("  read as", file["understood"].partition(": ")[2])
        if source := file["values"].get("source"):
            yield _row("  source", source["value"])
        for name, (label, unit) in _INPUTS.items():
            unit = "" if name == "s0" and file["role"] == "profile" else unit
            if found := file["values"].get(name):
                source = (
                    found["source"] if found["source"] == "assumed" else f"from {found['source']}"
                )
                yield _row(f"  {label}", f"{found['value']:.5g}{unit}".ljust(23) + " " + source)
        if file.get("colour"):
            yield _row("  colour", file["colour"])
    if (more := len(result["inputs"]) - _FILES_SHOWN) > 0:
        yield f"and {more} more; --json lists them all"


def _plus_minus(value: float, sigma: float | None, digits: int) -> str:
    return f"{value:.{digits}f}" + ("" if sigma is None else f" ± {sigma:.{digits}f}")


def _row(label: str, text: str) -> str:
    return f"{label:<24}{text}"
