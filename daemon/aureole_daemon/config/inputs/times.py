"""A table's times: dates in many spellings, Julian dates, Unix time, or elapsed seconds."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from dateutil import parser, tz

from aureole_daemon.config.inputs.numbers import is_missing, is_number
from aureole_daemon.config.inputs.table import Table
from aureole_daemon.core.errors import BadInput
from aureole_retrieval.arrays import Floats

DAY_S = 86400.0

_NAMES = (
    r"time|datetime|date time|timestamp|time stamp",
    r"(start |obs |utc )?(date ?time|time|time ?stamp|zeit|date obs)( .*)?|utc?",
    r"(m|h|b)?jd( .*)?|(modified )?julian( .*)?|unix( .*)?|epoch( .*)?|excel( .*)?",
    r"(elapsed )?(t|s|secs?|seconds?|minutes?|hours?)( .*)?|elapsed( .*)?",
    r"date( .*)?",
)
_UNIX_DAY_OF = {"jd": -2440587.5, "mjd": -40587.0, "excel": -25569.0}
_SECONDS_IN = {"ms": 1e-3, "min(ute)?s?": 60.0, "h|hr|hours?": 3600.0}
_NOT_UTC = r"\b(local|lt|[cemp][sd]t|[cew]es?t|[bij]st)\b|(utc|gmt) ?[-+]0*[1-9]"
_DAY_AND_MONTH = re.compile(
    r"(?<![\d:./-])(\d\d?)([-/.]|:(?=\d\d:\d{4}))(\d\d?)\2(\d{4}|\d\d)(?!\d)"
)
_CLOCK_ONLY = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AP]M)?", re.IGNORECASE)


def time_column(table: Table) -> int:
    return table.require("time", 0, *_NAMES)


def unix_times_s(table: Table) -> Floats:
    """Each row's time as Unix seconds. Times with no zone are UTC."""
    column = time_column(table)
    if _is_numeric(table, column):
        times_s = _from_day_count(table, column)
        if times_s is None:
            problem = "is no date; write UTC as 2026-12-21T01:30:00, or name the column mjd or jd"
            raise _refusal(table, column, problem)
        return times_s
    cells = _dated_cells(table, column)
    if _CLOCK_ONLY.fullmatch(cells[0]):
        raise _refusal(table, column, "has no date; add one, as in 2026-12-21T01:30:00")
    if re.search(_NOT_UTC, table.name(column)) and not re.search(r":\d\d.*[-+]\d|Z$", cells[0]):
        raise _refusal(table, column, "is in local time; give UTC, or add the offset, as +01:00")
    first, *others = _readings(table, cells)
    if others:
        raise _ambiguous(table, column)
    return first


def elapsed_s(table: Table) -> Floats:
    """Each row's seconds since the earliest row.

    Neither the zone nor, within one day, the date's order matters.
    """
    column = time_column(table)
    if _is_numeric(table, column):
        times_s = _from_day_count(table, column)
        if times_s is None:
            units = (
                s for n, s in _SECONDS_IN.items() if re.search(rf"\b({n})\b", table.name(column))
            )
            times_s = _numbers(table, column) * next(units, 1.0)
    elif _CLOCK_ONLY.fullmatch((cells := _dated_cells(table, column))[0]):
        times_s = np.unwrap(_readings(table, [f"2000-01-01 {c}" for c in cells])[0], period=DAY_S)
    else:
        times_s, *others = _readings(table, cells)
        if others and np.ptp(times_s - others[0]):
            raise _ambiguous(table, column)
    return np.asarray(np.round(times_s - times_s.min(), 3))


def _is_numeric(table: Table, column: int) -> bool:
    table.refuse([is_missing(cell) for cell in table.columns[column]], column, "is no time")
    return is_number(first := table.columns[column][0]) and not _DAY_AND_MONTH.match(first)


def _numbers(table: Table, column: int) -> Floats:
    values = table.numbers(column)
    table.refuse(np.isnan(values), column, "is no time")
    return values


def _from_day_count(table: Table, column: int) -> Floats | None:
    """Unix times, if the numbers are dates at all."""
    values, name = _numbers(table, column), table.name(column)
    low, high = values.min(), values.max()
    for per_second in (1, 1e3):
        if low > 6e8 * per_second and high < 4e9 * per_second:
            return values / per_second
    count = None
    if low > 2_433_000 and high < 2_490_000:
        count = "jd"
    elif low > 30_000 and high < 90_000:
        # Rows less than half an hour apart are days, not seconds. Then the year tells the count.
        in_days = values.size > 1 and np.median(np.abs(np.diff(values))) < 0.02
        if re.search("mjd|modified", name) or (in_days and low > 55_000):
            count = "mjd"
        elif "excel" in name or (in_days and high < 47_900):
            count = "excel"
        elif in_days:
            raise _refusal(table, column, "may be an MJD or an Excel date; name the column for it")
    return None if count is None else np.round((values + _UNIX_DAY_OF[count]) * DAY_S, 3)


def _dated_cells(table: Table, column: int) -> Sequence[str]:
    """A column of clock times is joined with its column of dates."""
    cells, dates = table.columns[column], table.find(r"(date|day|datum)( .*)?")
    if dates is not None and dates != column and re.match(r"\d\d?:\d\d", cells[0]):
        return [f"{d} {c}" for d, c in zip(table.columns[dates], cells, strict=True)]
    return cells


def _readings(table: Table, cells: Sequence[str]) -> list[Floats]:
    """One reading, or two where neither the header nor a row shows the order of day and month."""
    dates = [found for cell in cells if (found := _DAY_AND_MONTH.search(cell))]
    stated = re.search(r"\b(dd mm|mm dd) yy", " ".join(table.names))
    if stated:
        orders = [stated[1] == "dd mm"]
    elif any(int(date[1]) > 12 or date[2] == "." for date in dates):
        orders = [True]
    elif any(int(date[3]) > 12 for date in dates) or all(int(d[1]) == int(d[3]) for d in dates):
        orders = [False]
    else:
        orders = [True, False]
    return [_read_all(table, cells, day_first) for day_first in orders]


def _read_all(table: Table, cells: Sequence[str], day_first: bool) -> Floats:
    return np.array(table.convert(cells, lambda cell: _unix_time_s(cell, day_first)))


def _unix_time_s(cell: str, day_first: bool) -> float:
    if not re.search(r"\d:\d\d|T\d{4}", cell):
        raise ValueError("is not a date with a time of day, such as 2026-12-21T01:30:00")
    try:
        when = datetime.fromisoformat(cell)
    except ValueError:
        when = _parse_loosely(cell, day_first)
    return (when if when.tzinfo else when.replace(tzinfo=UTC)).timestamp()


def _parse_loosely(cell: str, day_first: bool) -> datetime:
    def in_iso_order(date: re.Match[str]) -> str:
        day, month = (date[1], date[3]) if day_first else (date[3], date[1])
        if int(month) > 12:
            raise ValueError("has its day and month in another order than the header or other rows")
        return f"{parser.parserinfo().convertyear(int(date[4]))}-{month}-{day}"

    # dateutil reads UTC+1 as POSIX does, an hour west.
    text = re.sub(r"(UTC|GMT)(?= ?[-+]\d)", "", _DAY_AND_MONTH.sub(in_iso_order, cell))
    text = re.sub(r"^(\d{4}):(\d\d):(\d\d) ", r"\1-\2-\3 ", text)
    try:
        when = parser.parse(text, default=datetime.min, tzinfos=_zone)  # noqa: DTZ901
    except (parser.ParserError, OverflowError) as error:
        raise ValueError("is not a date and time such as 2026-12-21T01:30:00") from error
    if when.year == 1:
        raise ValueError("has no year; write it as 2026-12-21T01:30:00")
    return when


def _zone(name: str | None, offset_s: int | None) -> tz.tzoffset | None:
    if offset_s is None and name not in (None, "UT"):
        raise ValueError(f"is in the zone {name}, a name that is not unique; give UTC or an offset")
    return tz.tzoffset(None, offset_s or 0)


def _ambiguous(table: Table, column: int) -> BadInput:
    return _refusal(table, column, "may be day/month or month/day; write dates as 2026-12-21")


def _refusal(table: Table, column: int, problem: str) -> BadInput:
    cell = _dated_cells(table, column)[0]
    return BadInput(f"{table.path}, line {table.lines[0]}: '{cell}' {problem}")
