"""Another instrument's NetCDF file, with the values that its own checks call Bad left out."""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from aureole_daemon.core.errors import BadInput
from aureole_daemon.products.comparison.theirs import (
    TheirSizes,
    TheirTau,
    bins_around,
    microns_per_unit,
    per_bin,
)
from aureole_daemon.products.size_bins import bins_of
from aureole_retrieval.arrays import Floats, Mask

MAX_VALUES = 200_000_000

_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_TAU_NAMES = (
    "tau_vertical", "optical_depth_instantaneous", "cloud_optical_depth", "cloud_od",
    "optical_depth", "cod", "tau",
)  # fmt: skip
_BAD = ("bad", "incorrect", "missing")
_SIZE_NAMES = r"(?!qc_).*(conc|number|dnd|psd|size_dist).*"


def is_netcdf(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) in _SIGNATURES
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from error


def read_netcdf(path: Path, variable: str | None) -> TheirTau | TheirSizes:
    try:
        with netCDF4.Dataset(path.resolve()) as file:
            chosen = _choose(file, variable)
            times_s, values = _unix_times_s(file, chosen), _good_values(file, chosen)
            if chosen.ndim == 1:
                airmass = _floats(file["airmass"]) if "airmass" in file.variables else np.nan
                return TheirTau(
                    times_s, values, np.broadcast_to(airmass, values.shape), chosen.name
                )
            bins_um = _bins_um(file, chosen)
            number = per_bin(values, bins_um, _kind_of_amount(chosen))
            return TheirSizes(times_s, bins_um, number, chosen.name)
    except (BadInput, OSError, RuntimeError, ValueError, IndexError) as error:
        raise BadInput(f"{path}: {getattr(error, 'strerror', None) or error}") from error


def _choose(file: Any, name: str | None) -> Any:
    series = {
        key.lower(): variable
        for key, variable in file.variables.items()
        if variable.ndim in (1, 2)
        and variable.dimensions[0].startswith("time")
        and not key.startswith(("qc_", "time"))
    }
    if name:
        found = [series[name.lower()]] if name.lower() in series else []
    else:
        found = [series[key] for key in _TAU_NAMES if key in series and series[key].ndim == 1][:1]
        found = found or [
            v for k, v in series.items() if v.ndim == 2 and re.fullmatch(_SIZE_NAMES, k)
        ]
    if len(found) != 1:
        names = ", ".join(variable.name for variable in found or series.values())[:300]
        raise BadInput(f"name the optical depth or size distribution with --variable: {names}")
    return found[0]


def _floats(variable: Any) -> Floats:
    if variable.size > MAX_VALUES:
        raise BadInput(f"{variable.name} is past the limit of {MAX_VALUES:,} values")
    values: Floats = np.ma.filled(np.ma.asarray(variable[...], dtype=float), np.nan)
    return np.where(values == -9999, np.nan, values)


def _unix_times_s(file: Any, chosen: Any) -> Floats:
    """The middle of each period: ARM stamps some at their start and some at their end."""
    times = file.variables.get(chosen.dimensions[0])
    units = getattr(times, "units", "")
    if not re.search(r"since \d", units):
        if not {"base_time", "time_offset"} <= file.variables.keys():
            raise BadInput("it has no times with units such as 'seconds since 2026-12-21'")
        return _floats(file["base_time"]) + _floats(file["time_offset"])
    counts = _floats(times)
    if (bounds := file.variables.get(getattr(times, "bounds", ""))) is not None:
        middles = _floats(bounds).mean(axis=1)
        counts = np.where(np.isnan(middles), counts, middles)
    zero, day = (netCDF4.date2num(datetime(1970, 1, d, tzinfo=UTC), units) for d in (1, 2))
    return np.asarray((counts - zero) / (day - zero) * 86400)


def _good_values(file: Any, variable: Any) -> Floats:
    values, qc = _floats(variable), file.variables.get(f"qc_{variable.name}")
    if qc is not None:
        values[_is_bad(file, qc)] = np.nan
    return values


def _is_bad(file: Any, qc: Any) -> Mask:
    """ARM packs its checks into bits, or numbers them. With no assessments, any is Bad."""
    states = np.nan_to_num(_floats(qc)).astype(np.int64)
    numbered = getattr(qc, "flag_method", "") == "integer" or (
        "flag_values" in qc.ncattrs() and "flag_masks" not in qc.ncattrs()
    )
    assessed = _assessments(qc, numbered) or _assessments(file, numbered)
    if not assessed:
        return np.asarray(states != 0)
    bad = [state for state, word in assessed.items() if word.strip().lower() in _BAD]
    return np.isin(states, bad) if numbered else np.asarray(states & sum(bad) != 0)


def _assessments(holder: Any, numbered: bool) -> dict[int, str]:
    """By ARM's attributes, or else by those that ACT writes."""
    kind, listed = ("flag", "flag_values") if numbered else ("bit", "flag_masks")
    found = (re.fullmatch(rf"(?:qc_)?{kind}_(\d+)_assessment", key) for key in holder.ncattrs())
    words = {int(key[1]): str(holder.getncattr(key[0])) for key in found if key}
    if words or not {listed, "flag_assessments"} <= set(holder.ncattrs()):
        return words if numbered else {1 << bit - 1: word for bit, word in words.items()}
    states = np.atleast_1d(holder.getncattr(listed)).tolist()
    return dict(zip(states, " ".join(np.atleast_1d(holder.flag_assessments)).split(), strict=True))


def _kind_of_amount(variable: Any) -> str:
    """Its name and units. A density in log D has the units of a count; its long name tells."""
    density = re.search(r"dN ?/ ?d ?(log|ln|D)", getattr(variable, "long_name", ""))
    return (
        f"{variable.name} {getattr(variable, 'units', '')} {density[0].lower() if density else ''}"
    )


def _bins_um(file: Any, variable: Any) -> Floats:
    sizes = file.variables.get(variable.dimensions[1])
    factor = microns_per_unit(getattr(sizes, "units", ""))
    if factor is None:
        raise BadInput(
            f"{variable.name} varies along {variable.dimensions[1]}, not sizes in um or mm"
        )
    if (bounds := file.variables.get(getattr(sizes, "bounds", ""))) is not None:
        return _floats(bounds) * factor
    sizes_um = _floats(sizes) * factor
    # Without bounds the coordinate is each bin's middle, unless its long name says otherwise.
    if edge := re.search(r"(?i)(upper|lower) (limit|edge|bound)", getattr(sizes, "long_name", "")):
        side = int(edge[1].lower() == "upper")
        edges_um = np.pad(sizes_um, (side, 1 - side), "reflect", reflect_type="odd")
        return bins_of(np.maximum(edges_um, 0))
    return bins_around(sizes_um)
