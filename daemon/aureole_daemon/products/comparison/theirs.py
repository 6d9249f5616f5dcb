"""What another instrument measured, and how it is read from a table."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aureole_daemon.config.inputs.series import tau_table_of
from aureole_daemon.config.inputs.table import Table, plain_name, read_table
from aureole_daemon.config.inputs.times import unix_times_s
from aureole_daemon.core.errors import BadInput
from aureole_daemon.products.size_bins import bins_of
from aureole_retrieval.arrays import Floats

_SIZE = r"(?=.*\b(diameter|dimension|size|bin|d|dmax)\b)(?!.*\b(n|dn|number|conc\w*|weighted)\b)"
_AMOUNT = r"(n|dn|number|counts?|conc\w*|psd)( .*)?"
_MICRONS = {"um": 1.0, "microns?": 1.0, "micromet(er|re)s?": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6}


@dataclass(frozen=True, eq=False)
class TheirTau:
    """Another instrument's series of optical depths."""

    unix_time_s: Floats
    tau: Floats
    airmass: Floats  # NaN where not given
    name: str


@dataclass(frozen=True, eq=False)
class TheirSizes:
    """Another instrument's series of size distributions.

    `number` is per bin, as [time, bin], in any unit. `bins_um` is [bin, lower and upper].
    """

    unix_time_s: Floats
    bins_um: Floats
    number: Floats
    name: str


def read_csv(path: Path, variable: str | None) -> TheirTau | TheirSizes:
    """Read another instrument's τ or sizes from a table.

    A table with a column of sizes has one row per time and bin.
    """
    table = read_table(path)
    wanted = re.escape(plain_name(variable)) if variable else None
    if any(re.match(_SIZE, name) for name in table.names) and table.find_all(wanted or _AMOUNT):
        return _sizes(table, table.require(variable or "number", 0, wanted or _AMOUNT))
    series = tau_table_of(table, wanted)
    return TheirTau(series.unix_time_s, series.tau, series.numbers("air ?mass"), variable or "tau")


def microns_per_unit(text: str) -> float | None:
    words = plain_name(text)
    return next((um for unit, um in _MICRONS.items() if re.search(rf"\b{unit}$", words)), None)


def bins_around(middles_um: Floats) -> Floats:
    """Edges halfway between the middles: in D if these are evenly spaced, or else in ln D."""
    if middles_um.size < 2 or not np.all(np.diff(middles_um) > 0) or middles_um[0] <= 0:
        raise BadInput("the sizes must be two or more positive numbers, rising")
    even = np.allclose(np.diff(middles_um, 2), 0, atol=1e-3 * middles_um[0])
    places = middles_um if even else np.log(middles_um)
    padded = np.pad(places, 1, "reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    edges_um = edges if even else np.exp(edges)
    return bins_of(edges_um)


def per_bin(amount: Floats, bins_um: Floats, name_and_units: str) -> Floats:
    """Turn a size distribution into an amount in each bin.

    A density dN/dD or dN/d log D is multiplied by the widths. Its unit cancels out later.
    """
    words = plain_name(name_and_units)
    if re.search(r"\b(dn ?)?d ?(log|ln)", words):
        return np.asarray(amount * np.diff(np.log(np.maximum(bins_um, 1e-3))).T)
    if re.search(r"dn ?dd|\b(um|mm|microns?)\b|\bc?m ?4\b", words):
        return np.asarray(amount * np.diff(bins_um).T)
    return amount


def _sizes(table: Table, amounts: int) -> TheirSizes:
    low = table.find(rf"{_SIZE}.*\b(min|low|lower|from)\b.*")
    if low is None:
        middles_um, bins = np.unique(
            _microns(table, table.require("diameter", 0, _SIZE + ".*")), return_inverse=True
        )
        bins_um = bins_around(middles_um)
    else:
        high = table.require(
            "diameter_max_um", 0, rf"{_SIZE}(?!.*\b(min|low|lower)\b).*\b(max|high|upper|to)\b.*"
        )
        edges_um = np.c_[_microns(table, low), _microns(table, high)]
        table.refuse(edges_um[:, 1] <= edges_um[:, 0], high, "is not above the bin's lower edge")
        bins_um, bins = np.unique(edges_um, axis=0, return_inverse=True)
    times_s, moments = np.unique(unix_times_s(table), return_inverse=True)
    number = np.zeros((times_s.size, len(bins_um)))
    np.add.at(number, (moments, bins.ravel()), table.numbers(amounts))
    name = table.name(amounts)
    return TheirSizes(times_s, bins_um, per_bin(number, bins_um, name), name)


def _microns(table: Table, column: int) -> Floats:
    factor = microns_per_unit(table.name(column))
    if factor is None:
        name = table.name(column)
        raise BadInput(f"{table.path}: the column '{name}' has no unit; end its name in _um or _mm")
    sizes = table.numbers(column)
    table.refuse(~(sizes >= 0), column, "is not a size")
    return sizes * factor
