"""A table's times: dates written out or spread over columns, counts of days, or elapsed time."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from aureole_daemon.config.inputs import dates
from aureole_daemon.config.inputs.dates import DAY_S, EXAMPLE, Stamp
from aureole_daemon.config.inputs.numbers import is_missing, is_number
from aureole_daemon.config.inputs.stated import DateOrder
from aureole_daemon.config.inputs.table import Table
from aureole_daemon.config.inputs.time_columns import SECONDS_IN, TimeColumns, time_columns
from aureole_daemon.config.inputs.zones import to_utc
from aureole_daemon.core.errors import BadInput
from aureole_retrieval.arrays import Floats

_UNIX_DAY_OF = {"jd": -2440587.5, "mjd": -40587.0, "excel": -25569.0, "excel 1904": -24107.0}
# 1989 to 2049. Later ones are more likely counted from 1900 or 1904.
_LIKELY_UNIX_S = 6e8, 2.5e9
_YEARS_1900_TO_2200_S = -2.21e9, 7.26e9
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class _Clock(NamedTuple):
    """What the clock showed in each row, as seconds since 1970, and the row's own zone if any.

    There is one reading for each order of day and month that is possible. Times that are not
    `dated` count from some unknown moment.
    """

    readings: list[Floats]
    zones: Sequence[str]
    dated: bool = True


def time_column(table: Table) -> int:
    return time_columns(table).main


def unix_times_s(table: Table) -> Floats:
    """Each row's time as Unix seconds. Times of which nothing says the zone are UTC."""
    found = time_columns(table)
    clock = _read(table, found)
    if not clock.dated:
        problem = f"has no date; add one, as in {EXAMPLE}"
        if is_number(table.columns[found.main][0]):
            problem = (
                f"is no date; write it as {EXAMPLE}, name the column mjd or jd, or give --epoch"
            )
        table.refuse([True], found.main, problem)
    if clock.readings[1:]:
        raise _ambiguous(table, found)
    first_s, last_s = _YEARS_1900_TO_2200_S
    clock_s = clock.readings[0]
    table.refuse((clock_s < first_s) | (clock_s > last_s), found.main, "is not in 1900–2200")
    times_s = np.round(to_utc(table, found.header, clock_s, clock.zones), 6)
    first, last = (datetime.fromtimestamp(end(times_s), UTC) for end in (np.min, np.max))
    table.understand(f"{first:%F %T} to {last:%F %T} UTC")
    return times_s


def elapsed_s(table: Table) -> Floats:
    """Each row's seconds since the earliest row.

    Neither a zone that all rows share nor, within one day, the date's order matters.
    """
    found = time_columns(table)
    clock = _read(table, found)
    times_s, *others = clock.readings
    if any(np.ptp(times_s - other) for other in others):
        raise _ambiguous(table, found)
    if len(set(clock.zones)) > 1:
        times_s = to_utc(table, found.header, times_s, clock.zones)
    table.understand(f"{np.ptp(times_s):g} s long")
    return np.asarray(np.round(times_s - times_s.min(), 3))


def _read(table: Table, found: TimeColumns) -> _Clock:
    for column in found.columns.values():
        table.refuse([is_missing(cell) for cell in table.columns[column]], column, "is no time")
    table.understand(f"time from {', '.join(map(table.label, found.columns.values()))}")
    clock = _read_with(table, found, found.columns.get("time"))
    if "end" not in found.columns:
        return clock
    table.understand("the middle of each period")
    ends = _read_with(table, found, found.columns["end"]).readings
    # A period that is given as two times of day may hold midnight.
    lengths_s = [end - start for start, end in zip(clock.readings, ends, strict=False)]
    halves_s = [np.where(length < 0, length % DAY_S, length) / 2 for length in lengths_s]
    return clock._replace(readings=list(map(np.add, clock.readings, halves_s)))


def _read_with(table: Table, found: TimeColumns, time: int | None) -> _Clock:
    no_zones = [""] * len(table.lines)
    if time is None:
        days = _days(table, found)
        return _joined(table, found, days, _from_parts(table, found), no_zones)
    cells = table.columns[time]
    if is_number(cells[0]) and not re.fullmatch(r"(19|20)\d{10}(\d\d)?|\d+\.\d+\.\d+", cells[0]):
        if whole := _from_count(table, found, time):
            return whole
        days = _days(table, found)
        return _joined(table, found, days, _from_number(table, found, time, days), no_zones)
    if (halves := _half_of_day(table)) is not None:
        cells = [f"{cell} {half}" for cell, half in zip(cells, halves, strict=True)]
    stamps = table.convert(cells, _stamp)
    clock_s, zones = np.array([stamp.clock_s for stamp in stamps]), [s.zone for s in stamps]
    if stamps[0].day:
        days = _written_days(table, found, time, [stamp.day for stamp in stamps])
        return _Clock([day_s + clock_s for day_s in days], zones)
    table.refuse([bool(stamp.day) for stamp in stamps], time, "has a date, unlike the first row")
    if not (days := _days(table, found)):
        clock_s = np.unwrap(clock_s, period=DAY_S)
    return _joined(table, found, days, clock_s, zones)


def _half_of_day(table: Table) -> Sequence[str] | None:
    """A column of AM and PM."""
    return next((c for c in table.columns if c[0].upper() in ("AM", "PM")), None)


def _stamp(cell: str) -> Stamp:
    if (stamp := dates.split_stamp(cell)).clock_s is None:
        raise ValueError(f"is not a date with a time of day, such as {EXAMPLE}")
    return stamp


def _joined(
    table: Table, found: TimeColumns, days: list[Floats], clock_s: Floats, zones: Sequence[str]
) -> _Clock:
    """Times of day with their dates, or else with an epoch."""
    if days:
        stuck = (np.diff(clock_s) < -DAY_S / 2) & (np.diff(days[0]) == 0)
        if stuck.any() and np.mean(np.diff(clock_s) >= 0) >= 0.5:
            problem = "passes midnight, but its date stays; give each row its own date"
            table.refuse(np.append(False, stuck), found.main, problem)
        return _Clock([day_s + clock_s for day_s in days], zones)
    if found.epoch is None:
        return _Clock([clock_s], zones, dated=False)
    try:
        stamp = dates.split_stamp(found.epoch + "-01-01" * (len(found.epoch) == 4))
        if not re.match(r"\d{4}", stamp.day):
            raise ValueError("does not begin with its year")
        epoch_s = dates.midnight_s(stamp.day, "ymd") + (stamp.clock_s or 0)
    except ValueError as error:
        raise BadInput(f"{table.path}: the epoch '{found.epoch}' {error}") from error
    table.understand(f"counted from {found.epoch}")
    return _Clock([epoch_s + clock_s], [zone or stamp.zone for zone in zones])


def _numbers(table: Table, column: int) -> Floats:
    values = table.numbers(column)
    table.refuse(np.isnan(values), column, "is no time")
    return values


def _from_count(table: Table, found: TimeColumns, column: int) -> _Clock | None:
    """Unix times and counts of days, if the numbers are dates at all."""
    if found.epoch and not (found.epoch.startswith("1970") and found.unit is None):
        return None
    values = _numbers(table, column)
    units = [found.unit] if found.unit else ["seconds", "ms", "µs", "ns"]
    for times_s in (values * SECONDS_IN[unit] for unit in units):
        likely = _LIKELY_UNIX_S[0] < times_s.min() and times_s.max() < _LIKELY_UNIX_S[1]
        named = found.count == "unix" and 1e8 < times_s.min() < _YEARS_1900_TO_2200_S[1]
        if named or (likely and found.count is None):
            table.understand("Unix time")
            return _Clock([times_s], ["UTC"] * values.size)
    dated = found.columns.keys() & {"date", "year"}
    if found.unit not in (None, "days") or found.packed or (dated and not found.count):
        return None
    count = _count_of_days(table, found, column, values)
    if count is None:
        return None
    table.understand(f"days as in {count.upper() if 'jd' in count else count.title()}")
    return _Clock([np.round((values + _UNIX_DAY_OF[count]) * DAY_S, 3)], [""] * values.size)


def _count_of_days(table: Table, found: TimeColumns, column: int, values: Floats) -> str | None:
    low, high = values.min(), values.max()
    if low > 2_433_000 and high < 2_490_000 and found.count in (None, "jd"):
        return "jd"
    if not (low > 30_000 and high < 90_000) or found.count in ("jd", "unix"):
        if found.count:
            table.refuse([True], column, f"is no date in the count that is named, {found.count}")
        return None
    # Rows less than half an hour apart are days, not seconds. Then the year tells the count.
    in_days = values.size > 1 and np.median(np.abs(np.diff(values))) < 0.02
    if found.count or not (in_days or found.unit):
        return found.count
    if low <= 55_000 and high >= 47_900:
        table.refuse([True], column, "may be an MJD or an Excel date; name the column for it")
    return "mjd" if low > 55_000 else "excel"


def _from_number(table: Table, found: TimeColumns, column: int, days: list[Floats]) -> Floats:
    """Seconds of the day or since an epoch, from a number with a unit or such as 223000."""
    values, cells = _numbers(table, column), table.columns[column]
    six_digits = days and not found.unit and all(re.fullmatch(r"\d{6}", cell) for cell in cells)
    if packed := found.packed or ("hhmmss" if six_digits else None):
        hours, rest = np.divmod(values * (100 if packed == "hhmm" else 1), 10_000)
        minutes, seconds = np.divmod(rest, 100)
        wrong = (values < 0) | (hours > 24) | (minutes > 59) | (seconds >= 60)
        table.refuse(wrong, column, f"is not a time of day as {packed}")
        clock_s = 3600 * hours + 60 * minutes + seconds
        return np.asarray(clock_s if days else np.unwrap(clock_s, period=DAY_S))
    if found.unit is None and days:
        problem = "has no unit; name the column time (hours), time (s) or time (hhmm)"
        table.refuse([True], column, problem)
    table.understand(f"in {found.unit or 'seconds (assumed)'}")
    return values * SECONDS_IN[found.unit or "seconds"]


def _from_parts(table: Table, found: TimeColumns) -> Floats:
    """Seconds of the day, from columns of hours, minutes and seconds."""
    clock_s = np.zeros(len(table.lines))
    if "hour" not in found.columns:
        if "doy" not in found.columns or not np.any(_numbers(table, found.columns["doy"]) % 1):
            table.refuse([True], found.main, "has no time of day; add a column named time")
        return clock_s
    for part, seconds, most in (("hour", 3600, 24), ("minute", 60, 59.999), ("second", 1, 60.999)):
        if (column := found.columns.get(part)) is not None:
            values = _numbers(table, column)
            cure = "; name a column of times such as 2230 hhmm" * (part == "hour")
            table.refuse((values < 0) | (values > most), column, f"is no {part}{cure}")
            if part == "hour" and (halves := _half_of_day(table)) is not None:
                values = values % 12 + [12 * (half.upper() == "PM") for half in halves]
            clock_s += seconds * values
    return clock_s


def _days(table: Table, found: TimeColumns) -> list[Floats]:
    """The start of each row's day, from columns other than its time; none if there are none."""
    columns = found.columns
    if "date" in columns:
        cells = table.columns[columns["date"]]
        if all(re.fullmatch(r"4[0-7]\d{3}", cell) for cell in cells) and not found.order:
            return [(_numbers(table, columns["date"]) + _UNIX_DAY_OF["excel"]) * DAY_S]
        # A spreadsheet may add midnight to a date.
        days = [re.sub(r"[ T]0?0:00(:00)?$", "", cell) for cell in cells]
        return _written_days(table, found, columns["date"], days)
    if "year" not in columns:
        return []
    years = [f"{year:02.0f}" for year in _numbers(table, columns["year"])]
    if "doy" in columns:
        day = _numbers(table, columns["doy"])
        table.refuse((day < 1) | (day >= 367), columns["doy"], "is no day of the year, from 1")
        new_year_s = _midnights_s(table, [f"{year}-1-1" for year in years], "ymd")
        timed = columns.keys() & {"time", "hour"}
        days_s: Floats = new_year_s + ((day // 1 if timed else day) - 1) * DAY_S
        return [days_s.round(3)]
    parts = zip(years, *(table.columns[columns[part]] for part in ("month", "day")), strict=True)
    return [_midnights_s(table, [re.sub(r"[.,]0+\b", "", "-".join(p)) for p in parts], "ymd")]


def _written_days(table: Table, found: TimeColumns, column: int, days: list[str]) -> list[Floats]:
    distinct = list(dict.fromkeys(days))
    orders = [found.order] if found.order else dates.possible_orders(distinct)
    if not orders:
        each = {day: dates.possible_orders([day]) for day in distinct}
        if all(each.values()):
            other = [not set(each[day]) & set(each[days[0]]) for day in days]
            table.refuse(other, column, "has its day and month in another order than other rows")
        orders = each[days[0]][:1] or ["ymd"]
    if len(orders) == 1 and not re.match(r"\d{4}|\D", days[0]):
        table.understand(_ORDER_WORDS[orders[0]])
    return [_midnights_s(table, days, order) for order in orders]


def _midnights_s(table: Table, days: list[str], order: DateOrder) -> Floats:
    known: dict[str, float] = {}

    def midnight_s(day: str) -> float:
        if day not in known:
            known[day] = dates.midnight_s(day, order)
        return known[day]

    return np.array(table.convert(days, midnight_s))


def _ambiguous(table: Table, found: TimeColumns) -> BadInput:
    cell = table.columns[found.columns.get("date", found.main)][0]
    doubt = "day/month or month/day" if re.search(r"\D\d{4}", cell) else "in more than one order"
    return table.refusal(0, cell, f"may be {doubt}; write it as 2026-12-21, or give --date-order")
