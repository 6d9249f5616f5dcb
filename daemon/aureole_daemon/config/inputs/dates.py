"""Dates and times of day that are written out, in any order of day, month and year."""

import contextlib
import re
from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

from dateutil import parser

from aureole_daemon.config.inputs.stated import DateOrder

DAY_S = 86400.0
ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
EXAMPLE = "2026-12-21T01:30:00"

_UNIX_EPOCH = date(1970, 1, 1)
_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/.: ])(\d\d?)\2(\d{1,4})\.?")
_CLOCK = re.compile(
    r"(?:(?<![\d:+-])|(?<=\d{4}-\d\d-\d\d-))(?P<h>\d\d?):(?P<m>\d\d)"
    r"(?::(?P<s>\d\d(?:[.,]\d+)?))?(?![:\d])(?: ?(?P<half>[AP])\.?M\.?(?![A-Z]))?"
    r" ?(?P<zone>(?:UTC?|GMT)? ?[-+]\d\d?(?::?\d\d)?|[A-Z]+(?:/\w+)+|[A-Z]{1,5}\b)?",
    re.IGNORECASE,
)
_PACKED = re.compile(r"^(\d{4}-?\d\d-?\d\d)[T_ ]?(\d\d)(\d\d)(\d\d(?:[.,]\d+)?)?(?![\d:])")


class Stamp(NamedTuple):
    """A cell taken apart. Each part may be absent."""

    day: str
    clock_s: float | None
    zone: str


def split_stamp(cell: str) -> Stamp:
    """Midnight may be 24:00 of the day before."""
    text = _PACKED.sub(lambda at: f"{at[1]} {at[2]}:{at[3]}:{at[4] or '00'}", cell)
    if (clock := _CLOCK.search(text)) is None:
        return Stamp(cell, None, "")
    hour, minute = int(clock["h"]), int(clock["m"])
    second = float((clock["s"] or "0").replace(",", "."))
    too_late = minute > 59 or second >= 61 or hour > (12 if clock["half"] else 24)
    if too_late or (hour == 24 and minute + second):
        raise ValueError("is not a time of day")
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].upper() == "P")
    day = re.sub(r"(?<=\d)[Tt]$", "", text[: clock.start()]) + " " + text[clock.end() :]
    return Stamp(day.strip(" ,_-"), 3600 * hour + 60 * minute + second, clock["zone"] or "")


def midnight_s(day: str, order: DateOrder) -> float:
    """The start of a day as if it were in UTC. A year of four digits in front needs no order."""
    if day.isdecimal() and len(day) in (5, 6, 7, 8):
        day = _unpacked(day, order)
    try:
        found = _in_numbers(day, order) or _in_words(day, order)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"is not a date and time such as {EXAMPLE}") from error
    if found.year < 1000:
        raise ValueError(f"has no year; write it as {EXAMPLE}")
    return (found - _UNIX_EPOCH).days * DAY_S


def possible_orders(days: Sequence[str]) -> list[DateOrder]:
    """Those in which all the days are dates, but only one of any that give the same dates."""
    dotted = any(re.fullmatch(r"\d\d?\.\d\d?\.\d+", day) for day in days)
    readings: dict[tuple[float, ...], DateOrder] = {}
    for order in ORDERS:
        with contextlib.suppress(ValueError):
            readings.setdefault(tuple(midnight_s(day, order) for day in days), order)
    orders = list(readings.values())
    # By custom, dots and a month's name come with the day first.
    customary = dotted or any(re.search(r"[^\W\d]{3}", day) for day in days)
    return orders[:1] if customary else orders


def _unpacked(digits: str, order: DateOrder) -> str:
    """A spreadsheet drops a leading zero."""
    digits = digits.zfill(len(digits) + len(digits) % 2)
    if len(digits) == 8 and (order == "ymd" or not 1900 < int(digits[4:]) < 2200):
        return f"{digits[:4]}-{digits[4:6]}-{digits[6:]}"
    return f"{digits[:2]}-{digits[2:4]}-{digits[4:]}"


def _in_numbers(day: str, order: DateOrder) -> date | None:
    if (found := _THREE_NUMBERS.fullmatch(day)) is None:
        return None
    parts = dict(zip("ymd" if len(found[1]) == 4 else order, found.group(1, 3, 4), strict=True))
    if len(parts["y"]) not in (2, 4):
        raise ValueError("no year")
    year = int(parts["y"])
    century = 0 if year > 99 else 1900 if year >= 70 else 2000
    return date(century + year, int(parts["m"]), int(parts["d"]))


def _in_words(day: str, order: DateOrder) -> date:
    """Parsed twice, so that a part that the text lacks cannot come from a default."""
    first, second = (
        parser.parse(day, default=datetime(4, n, n), yearfirst=order == "ymd", ignoretz=True)  # noqa: DTZ001
        for n in (1, 3)
    )
    if first != second or first.time() != datetime.min.time() or not re.search(r"[^\W\d]", day):
        raise ValueError("not a whole date")
    return first.date()
