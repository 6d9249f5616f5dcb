"""A probe's size distributions: a row for each time and bin, or a column for each bin."""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from aureole_daemon.config.inputs.heading import Heading, Qualifier
from aureole_daemon.config.inputs.numbers import is_all_nines, is_sentinel
from aureole_daemon.config.inputs.series import TAU_NAMES
from aureole_daemon.config.inputs.stated import Amount
from aureole_daemon.config.inputs.table import Table
from aureole_daemon.config.inputs.times import unix_times_s
from aureole_daemon.config.inputs.words import plain_name, says
from aureole_daemon.core.errors import BadInput
from aureole_retrieval.arrays import Floats

Measure = Literal["maximum dimension", "area diameter"]
MICRONS_IN = {"nm": 1e-3, "um": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6}

_LARGEST = 1e8  # in any of the units
_UNITS = {
    "nm": "nm", "um": "um|microns?|micromet(er|re)s?", "mm": "mm|millimet(er|re)s?", "cm": "cm",
    "m": "m|met(er|re)s?",
}  # fmt: skip
_SIZE = r"diam(eters?)?|dimensions?|sizes?|bins?|d|dp|dmax|dmin|radi(us|i)|r"
_RADIUS = r"radi(us|i)|r"
_UNIT = Qualifier(
    "unit",
    _UNITS,
    {
        unit: rf"({_SIZE}|edges|cent(er|re)s|midpoints|units?)( (are|is|given|in))* ({words})"
        + r"(?! \d\b)"
        + rf"|({_SIZE}|edges) ({words})" * (unit != "m")
        for unit, words in _UNITS.items()
    },
    "give --size-unit",
)
EXTENT = Qualifier(
    "size",
    {"radius": _RADIUS, "diameter": r"diam(eters?)?|d|dp"},
    {"radius": r"(?<!effective )radi(us|i)", "diameter": "diameters?"},
)
MEASURE = Qualifier[Measure](
    "measure",
    {
        "maximum dimension": r"max(imum)?(?= dimension| diam| size)|dmax|(?<=\bd )max",
        "area diameter": r"(projected |equivalent )?area( equivalent)?",
    },
    {
        "maximum dimension": "max(imum)? dimensions?",
        "area diameter": "area (equivalent )?diameters?",
    },
)
_OF = r"(d|dp|dmax|r)"
_LOG_DENSITY = rf"d ?n ?d ?(log|ln) ?(10)? ?{_OF}?|per (log|ln) ?(10)? ?{_OF}?"
_PER_LENGTH = r"(um|mm|microns?)(?! 3)( ?1)?|c?m ?4"
AMOUNT = Qualifier[Amount](
    "kind",
    {
        "log-density": _LOG_DENSITY,
        "density": rf"d ?n ?d ?{_OF}|n {_OF}|nd|{_PER_LENGTH}",
        "count": r"(per|in( each)?) bin",
    },
    {
        "log-density": _LOG_DENSITY,
        "density": rf"d ?n ?d ?{_OF}|n d|per (um|mm|micron|unit (size|diameter))|c?m 4|(um|mm) 1"
        r"|(normali[sz]ed|divided) by (the )?bin width",
        "count": r"(per|in each) bin(?! width)",
    },
    "give --amount",
)
_NUMBER = r"n|dn|number|counts?|conc\w*"
_AMOUNTS = (
    rf"(?!.*\b(total|err\w*|sigma|unc\w*)\b)((particle|ice) )?({_NUMBER}|nd|psd|d ?n ?d\w*)( .*)?"
)
_HARMLESS_IN_AMOUNT = rf"{_NUMBER}|psd|particles?|ice|density|c?m ?3|cc|l|lit(er|re)|m ?2|1|bin"
_ANY_TAU = rf".*\b({TAU_NAMES})\b.*"
_LOWER, _UPPER = r"min|low|lower|from|left|dmin|lo", r"max|high|upper|to|right|dmax|hi"
_WIDTH = r"width|dd|delta|dr|d ?(log|ln) ?(10)? ?(d|dp|r)"
_HARMLESS_IN_SIZE = rf"{_SIZE}|particle|mid(dle| ?points?)?|cent(er|re)|edges?|limit|bound(ary)?"
_VALUE = r"\d{1,8}(?:[.,p]\d+)?(?:e[-+]?0?\d)?"
_BIN_IN_HEADER = re.compile(
    rf"(?i)(?<![\d.^])(?<![a-z]-)(?<!log)({_VALUE})(?:\s?(?:-|–|to|_|_to_)\s?({_VALUE}))?"
    r"[ _]?(?:([nμumc]?m|microns?)(?![a-z]|[-^ ]?-?\d))?"
)


@dataclass(frozen=True, eq=False)
class SizeTable:
    """Size distributions in time.

    `number` is per bin, as [time, bin], in any unit. `bins_um` is [bin, lower and upper], as
    diameters; `measure` says of which kind, if the file does.
    """

    unix_time_s: Floats
    bins_um: Floats
    number: Floats
    name: str
    measure: Measure | None = None


class _Scale(NamedTuple):
    """What turns a column's sizes into diameters in µm."""

    factor: float
    measure: Measure | None
    radius: bool


def holds_sizes(table: Table) -> bool:
    """Sizes beside a column of τ are only a remark on it, unless something is counted."""
    counted = _amount_columns(table) or not (table.stated.column or table.find_all(_ANY_TAU))
    return bool(_bin_columns(table) or (_size_columns(table) and counted))


def size_table_of(table: Table) -> SizeTable:
    sizes = _wide(table, columns) if (columns := _bin_columns(table)) else _long(table)
    if np.isnan(sizes.number).all():
        raise BadInput(f"{table.path} has no value of '{sizes.name}'")
    return sizes


def microns_per_unit(text: str) -> float | None:
    words = plain_name(text)
    return next((MICRONS_IN[u] for u, p in _UNITS.items() if re.search(rf"\b({p})$", words)), None)


def bins_around(middles_um: Floats) -> Floats:
    """Edges halfway between the middles: in D if these are evenly spaced, or else in ln D."""
    if middles_um.size < 2 or not np.all(np.diff(middles_um) > 0) or middles_um[0] <= 0:
        raise BadInput("the sizes must be two or more positive numbers, rising")
    even = np.allclose(np.diff(middles_um, 2), 0, atol=1e-3 * middles_um[0])
    padded = np.pad(middles_um if even else np.log(middles_um), 1, "reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    return _between(np.maximum(edges, 0) if even else np.exp(edges))


def bins_beside(edges_um: Floats, *, upper: bool) -> Floats:
    """From one edge of each bin. The bin at the open end is as wide as its neighbour."""
    padding = (1, 0) if upper else (0, 1)
    return _between(np.maximum(np.pad(edges_um, padding, "reflect", reflect_type="odd"), 0))


def per_bin(values: Floats, bins_um: Floats, amount: Amount) -> Floats:
    """A density dN/dD or dN/d log D is multiplied by the widths. Its unit cancels out later."""
    if amount == "count":
        return values
    edges = bins_um if amount == "density" else np.log(np.maximum(bins_um, 1e-3))
    return np.asarray(values * np.diff(edges).T)


def _between(edges: Floats) -> Floats:
    return np.column_stack([edges[:-1], edges[1:]])


def _amount_columns(table: Table) -> list[int]:
    if table.stated.column:
        return table.find_all(re.escape(plain_name(table.stated.column)))
    found = table.find_all(_AMOUNTS)
    # Beside raw counts a probe gives a density, which allows for its sample volume.
    return [i for i in found if says(r"d ?n ?d\w*", table.name(i))][:1] or found


def _size_columns(table: Table) -> list[int]:
    others = rf"{_NUMBER}|weighted|effective|index|no|id|photometry|d ?n ?d\w*"
    found = table.find_all(rf"(?!.*\b({others})\b).*\b({_SIZE}|{_WIDTH}|midpoint)\b.*")
    # Beside a column of sizes, a plain `bin` only numbers the rows.
    return [i for i in found if table.name(i) != "bin"] or found


def _long(table: Table) -> SizeTable:
    import pandas as pd  # slow to import

    column = table.only(_amount_columns(table))
    if column is None:
        column = table.require("number, dN/dD or dN/dlogD", 0)
    times_s, (bins_um, bins, measure) = unix_times_s(table), _bins_of_rows(table)
    amount = _amount(table, column, table.name(column), bins_um)
    rows = pd.DataFrame({"time": times_s, "bin": bins, "value": _values(table, column)})
    rows = rows.drop_duplicates()
    again = rows.index[rows.duplicated(["time", "bin"])]
    problem = "is a second value for its time and size; keep one probe's"
    table.refuse(np.isin(np.arange(times_s.size), again), column, problem)
    # Probes leave empty bins out, but a bin that is listed with no value is not known.
    grid = rows.set_index(["time", "bin"])["value"].unstack(fill_value=0.0)
    number = per_bin(grid.to_numpy(), bins_um, amount)
    return SizeTable(grid.index.to_numpy(), bins_um, number, table.name(column), measure)


def _bins_of_rows(table: Table) -> tuple[Floats, np.ndarray, Measure | None]:
    """The bins, the bin of each row, and what their sizes measure."""
    columns = _size_columns(table)
    width = table.only([i for i in columns if says(_WIDTH, table.name(i))])
    columns = [i for i in columns if i != width]
    low = table.only([i for i in columns if says(_LOWER, table.name(i))])
    edge = _UPPER if low is not None else "upper|high|right"
    high = table.only([i for i in columns if i != low and says(edge, table.name(i))])
    middle = table.only([i for i in columns if i not in (low, high)])
    if low is not None and high is not None:
        (lower, scale), (upper, _) = _sizes(table, low, _LOWER), _sizes(table, high, _UPPER)
        table.refuse(upper <= lower, high, "is not above the bin's lower edge")
        return *_distinct(np.column_stack([lower, upper])), scale.measure
    column = next((i for i in (middle, low, high) if i is not None), None)
    if column is None:
        raise BadInput(f"{table.path} has the widths of bins but not their sizes; add diameter_um")
    sizes_um, scale = _sizes(table, column, {middle: "(?!)", low: _LOWER, high: edge}[column])
    below = {middle: 0.5, low: 0.0, high: 1.0}[column]
    if width is not None:
        return *_distinct(_with_widths(table, width, sizes_um, below, scale)), scale.measure
    distinct_um, bins = _distinct(sizes_um)
    if column == middle:
        return bins_around(distinct_um), bins, scale.measure
    return bins_beside(distinct_um, upper=column == high), bins, scale.measure


def _distinct(sizes_um: Floats) -> tuple[Floats, np.ndarray]:
    distinct_um, which = np.unique(sizes_um, axis=0, return_inverse=True)
    return distinct_um, which.ravel()


def _with_widths(table: Table, column: int, sizes_um: Floats, below: float, of: _Scale) -> Floats:
    """Each row's edges. `below` is the share of the width that lies below its size."""
    heading, widths = Heading(table, column), table.numbers(column)
    table.refuse(~((widths > 0) & (widths < _LARGEST)), column, "is not a width")
    shares = np.array([-below, 1 - below])
    table.understand(f"widths from {table.label(column)}")
    if says(r"d? ?(log|ln) ?\w*", table.name(column)):
        base = np.e if "ln" in table.name(column) else 10.0
        return np.asarray(sizes_um[:, None] * base ** np.outer(widths, shares))
    has_unit = says("|".join(_UNITS.values()), table.name(column))
    factor = MICRONS_IN[heading.choose(_UNIT) or "um"] * (1 + of.radius) if has_unit else of.factor
    heading.finish(f"{_WIDTH}|{_HARMLESS_IN_SIZE}")
    return np.asarray(np.maximum(sizes_um[:, None] + factor * np.outer(widths, shares), 0))


def _sizes(table: Table, column: int, edge: str) -> tuple[Floats, _Scale]:
    heading = Heading(table, column)
    heading.take(edge)
    scale = _scale(table, heading, table.label(column))
    heading.finish(_HARMLESS_IN_SIZE)
    sizes = table.numbers(column)
    table.refuse(~((sizes >= 0) & (sizes < _LARGEST)), column, "is not a size")
    return sizes * scale.factor, scale


def _scale(table: Table, heading: Heading, where: str) -> _Scale:
    measure = heading.choose(MEASURE)
    extent = heading.choose(EXTENT, "radius" if table.stated.radius else None)
    unit = heading.choose(_UNIT, table.stated.unit)
    if unit is None:
        raise heading.refusal("has no unit; end its name in _um or _mm, or give --size-unit")
    table.understand(f"{extent or 'diameter (assumed)'} in {unit} from {where}")
    return _Scale(MICRONS_IN[unit] * (2 if extent == "radius" else 1), measure, extent == "radius")


def _values(table: Table, column: int) -> Floats:
    values = table.measured(column, _is_fill)
    table.refuse(
        values < 0, column, "is below zero; leave a missing one empty, or give --fill-value"
    )
    return values


def _is_fill(value: float) -> bool:
    if value < 0:
        return value == -1 or is_all_nines(value, 1) or is_sentinel(value)
    return value >= 1e20 or (value > 999 and is_all_nines(value, 4))


def _amount(table: Table, column: int, words: str, bins_um: Floats) -> Amount:
    """On bins of one width, a count and a density differ only by a factor."""
    heading = Heading(table, column, words)
    if says(_LOG_DENSITY, words):
        heading.take(_PER_LENGTH)
    amount = heading.choose(AMOUNT, table.stated.amount)
    if not table.stated.column:
        heading.forbid_in_notes(r"d ?[vmas] ?d ?(log|ln)? ?(d|dp|r)", "give numbers of particles")
        heading.finish(_HARMLESS_IN_AMOUNT, "if it counts particles, name it number or dN/dD")
    widths_um = np.diff(bins_um)
    is_count = says(_NUMBER, words) and not says("density|psd", words)
    if amount is None and not is_count and np.ptp(widths_um) > 0.01 * widths_um.max():
        raise heading.refusal("may be a count in each bin or a density; give --amount")
    meaning = {"density": "dN/dD", "log-density": "dN/d log D"}.get(amount or "", "a count per bin")
    table.understand(f"{len(bins_um)} bins of {bins_um.min():.4g}–{bins_um.max():.4g} µm")
    table.understand(f"{table.label(column)} is {meaning}")
    return amount or "count"


def _bin_columns(table: Table) -> list[int]:
    """Four or more columns whose headers differ only in a number."""
    families: dict[str, list[int]] = {}
    for column, header in enumerate(table.headers):
        if _BIN_IN_HEADER.search(header):
            families.setdefault(plain_name(_BIN_IN_HEADER.sub(" ", header, 1)), []).append(column)
    wanted = re.escape(plain_name(table.stated.column or ""))
    usual = rf"{_AMOUNTS}|({_SIZE}|c|ch|channel)( .*)?|"
    found = [
        columns
        for words, columns in families.items()
        if len(columns) > 3 and re.fullmatch(rf"{wanted}( .*)?" if wanted else usual, words)
    ]
    table.only([columns[0] for columns in found])
    return found[0] if found else []


def _wide(table: Table, columns: list[int]) -> SizeTable:
    found = [each for i in columns if (each := _BIN_IN_HEADER.search(table.header(i)))]
    words = plain_name(_BIN_IN_HEADER.sub(" ", table.header(columns[0]), 1))
    sizes = np.array([[_number(each[1]), _number(each[2] or each[1])] for each in found])
    units = {plain_name(each[3] or "") for each in found}
    if len(units) > 1:
        raise BadInput(f"{table.path}: its bins' names have several units; use one")
    leading = re.match(rf"({_SIZE}|c|ch|channel)\b", words)
    of_size = f"{leading[0] if leading else ''} {next(iter(units))}"
    where = f"{table.label(columns[0])} to {table.label(columns[-1])}"
    if units == {""} and np.all(np.diff(sizes[:, 0]) == 1) and sizes[0, 0] <= 2:
        sizes, note = _sizes_in_notes(table, len(columns))
        of_size, where = note, "a comment"
    scale = _scale(table, Heading(table, columns[0], of_size), where)
    order = np.argsort(sizes[:, 0])
    sizes_um = sizes[order] * scale.factor
    bins_um = sizes_um if np.all(np.diff(sizes_um) > 0) else bins_around(sizes_um[:, 0])
    amount = _amount(table, columns[0], words[leading.end() if leading else 0 :], bins_um)
    values = np.column_stack([_values(table, columns[i]) for i in order])
    number = per_bin(values, bins_um, amount)
    return SizeTable(unix_times_s(table), bins_um, number, words or "bins", scale.measure)


def _number(text: str) -> float:
    return float(re.sub("[,pP]", ".", text))


def _sizes_in_notes(table: Table, count: int) -> tuple[Floats, str]:
    """For bins that are only numbered: their edges or middles, and the words that announce them."""
    lists = {}
    for note in table.notes:
        values = np.array(re.findall(r"(?<![\w.])\d{1,8}(?:\.\d+)?(?:[eE][-+]?0?\d)?", note), float)
        words = plain_name(re.sub(r"(?<![\w.])\d[\d.eE+-]*", " ", note))
        if values.size in (count, count + 1) and np.all(np.diff(values) > 0):
            side = next((side for side in (_LOWER, _UPPER) if says(side, words)), "")
            lists["edges" if values.size > count else side] = values, words
    if "edges" in lists:
        return _between(lists["edges"][0]), lists["edges"][1]
    if _LOWER in lists and _UPPER in lists:
        return np.column_stack([lists[_LOWER][0], lists[_UPPER][0]]), lists[_LOWER][1]
    for side, (values, words) in lists.items():
        return (bins_beside(values, upper=side == _UPPER) if side else bins_around(values)), words
    cure = "name them as N_37.5um, or add a comment such as '# bin edges (um): 25, 50, 75'"
    raise BadInput(f"{table.path}: its {count} bins are numbered, but have no sizes; {cure}")
