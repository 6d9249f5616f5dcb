"""Another instrument's NetCDF file, with the values that its own checks call Bad left out."""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import netCDF4
import numpy as np

from aureole_daemon.config.inputs import sizes
from aureole_daemon.config.inputs.heading import Qualifier
from aureole_daemon.config.inputs.series import GEOMETRY, GEOMETRY_WORDS
from aureole_daemon.config.inputs.stated import Stated
from aureole_daemon.config.inputs.words import plain_name, says
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.text import one_line
from aureole_daemon.products.comparison.theirs import TheirTau
from aureole_retrieval.arrays import Floats, Mask

MAX_VALUES = 200_000_000

_T = TypeVar("_T")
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


def read_netcdf(path: Path, stated: Stated) -> tuple[TheirTau | sizes.SizeTable, str]:
    """Their τ or sizes, and a line on how the file was read."""
    if stated.time_zone or stated.date_order or stated.epoch:
        raise BadInput(f"{path} has its own times; leave out --time-zone, --date-order and --epoch")
    try:
        with netCDF4.Dataset(path.resolve()) as file:
            chosen = _choose(file, stated.column)
            times_s, values = _unix_times_s(file, chosen), _good_values(file, chosen)
            values[np.isin(values, stated.fill_values)] = np.nan
            read = _tau if chosen.ndim == 1 else _sizes
            theirs, meaning = read(file, chosen, times_s, values, stated)
            return theirs, one_line(f"{path.name}: {times_s.size} times; {meaning}")
    except (BadInput, OSError, RuntimeError, ValueError, IndexError) as error:
        raise BadInput(f"{path}: {getattr(error, 'strerror', None) or error}") from error


def _tau(
    file: Any, chosen: Any, times_s: Floats, tau: Floats, stated: Stated
) -> tuple[TheirTau, str]:
    airmass = _floats(file["airmass"]) if "airmass" in file.variables else np.nan
    said = _said(chosen, GEOMETRY, stated.geometry)
    geometry = said or "vertical"
    theirs = TheirTau(times_s, tau, np.broadcast_to(airmass, tau.shape), chosen.name, geometry)
    return theirs, f"τ from '{chosen.name}', {GEOMETRY_WORDS[geometry]}{' (assumed)' * (not said)}"


def _sizes(
    file: Any, chosen: Any, times_s: Floats, values: Floats, stated: Stated
) -> tuple[sizes.SizeTable, str]:
    coordinate = file.variables.get(chosen.dimensions[1])
    factor = sizes.microns_per_unit(getattr(coordinate, "units", "") or stated.unit or "")
    if coordinate is None or factor is None:
        raise BadInput(f"{chosen.name} varies along {chosen.dimensions[1]}, not sizes in um or mm")
    extent = _said(coordinate, sizes.EXTENT, "radius" if stated.radius else None) or "diameter"
    bins_um = _bins(file, coordinate) * factor * (2 if extent == "radius" else 1)
    amount = _said(chosen, sizes.AMOUNT, stated.amount) or "count"
    number, measure = sizes.per_bin(values, bins_um, amount), _said(coordinate, sizes.MEASURE)
    meaning = f"{extent} from '{coordinate.name}'; '{chosen.name}' is a {amount}"
    return sizes.SizeTable(times_s, bins_um, number, chosen.name, measure), meaning


def _said(variable: Any, qualifier: Qualifier[_T], given: _T | None = None) -> _T | None:
    """By its name and units, or else a flag, or else its long name, which is prose."""
    name = plain_name(f"{variable.name} {getattr(variable, 'units', '')}")
    long_name = plain_name(getattr(variable, "long_name", ""))
    named = [meaning for meaning, words in qualifier.in_header.items() if says(words, name)]
    if named and given and given not in named:
        raise BadInput(f"{variable.name} is {named[0]}, but a flag says {given}")
    noted = [meaning for meaning, words in qualifier.in_notes.items() if says(words, long_name)]
    return next(iter(named or ([given] if given else noted)), None)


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


def _bins(file: Any, coordinate: Any) -> Floats:
    if (bounds := file.variables.get(getattr(coordinate, "bounds", ""))) is not None:
        return _floats(bounds)
    # Without bounds the coordinate is each bin's middle, unless its long name says otherwise.
    long_name = getattr(coordinate, "long_name", "").lower()
    if edge := re.search(r"(upper|lower) (limit|edge|bound)", long_name):
        return sizes.bins_beside(_floats(coordinate), upper=edge[1] == "upper")
    return sizes.bins_around(_floats(coordinate))
