"""Which columns of a table hold its times, and what their headers say of them."""

import re
from dataclasses import dataclass

from aureole_daemon.config.inputs.dates import ORDERS
from aureole_daemon.config.inputs.heading import Heading, Qualifier
from aureole_daemon.config.inputs.numbers import is_number
from aureole_daemon.config.inputs.stated import DateOrder
from aureole_daemon.config.inputs.table import Table
from aureole_daemon.config.inputs.words import plain_name, says
from aureole_daemon.config.inputs.zones import ZONE_COLUMN, without_zone

SECONDS_IN = {
    "ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "seconds": 1.0, "minutes": 60.0, "hours": 3600.0,
    "days": 86400.0,
}  # fmt: skip

_UNITS = {
    "ns": "ns|nanoseconds?", "µs": "us|microseconds?", "ms": "ms|msec|millis(econds?)?",
    "seconds": "s|secs?|seconds?|sod|sfm", "minutes": "mins?|minutes?", "hours": "h|hrs?|hours?",
    "days": "d|days?",
}  # fmt: skip
_UNIT = Qualifier(
    "unit",
    _UNITS,
    {
        unit: rf"(times?|t|elapsed)( \w+){{0,2}} in (decimal )?({words})|({words}) (since|after)"
        for unit, words in _UNITS.items()
    },
)
_COUNTS = {
    "mjd": "mjd|modified julian( da(te|y))?",
    "jd": "jd|(?<!modified )julian( da(te|y))?",
    "unix": "unix( epoch)?|posix|epoch",
    "excel 1904": "(excel )?1904( date system)?",
    "excel": "excel|serial|1900",
}
_COUNT = Qualifier(
    "count of days",
    _COUNTS,
    {name: _COUNTS[name] for name in ("mjd", "jd")} | {"excel 1904": "1904 (date|system|epoch)"},
)
_FIELD = r"(?:y{4}|yy|j{4}|jj|m{2,3}|dd|tt|%[ymd]|(?<![a-z])[ymd](?![a-z]))"
_DATE_FORMAT = re.compile(
    rf"(?<![a-z])(?:({_FIELD})[-/.:_ ]?({_FIELD})[-/.:_ ]?({_FIELD})|dmy|mdy|ymd)(?![a-gi-su-z])",
    re.IGNORECASE,
)
_CLOCK_FORMAT = re.compile(r"(?i)T?(hh|%H)([:_ ]?)(mm|%M)(\2(ss|%S)(\.[sf]+)?)?")
_EPOCH = re.compile(
    r"(?i)(?<![a-z])(?:since|after|from|epoch|origin|t0)[\s_:=]+"
    r"(?:(?:midnight|00:00(?::00)?)(?: ?UTC?)?,? (?:on |of )?)?"
    r"(\d{4}(?:[-/_]\d\d?[-/_]\d\d?"
    r"(?:[T _]\d\d?:\d\d(?::[\d.]+)?(?:Z| ?[-+]\d\d?:?\d\d| 0:00)?)?)?)(?!\d)"
)
_OTHER_EPOCH = (
    r"(seconds|secs|minutes|hours|days) (since|after|from)(?! (the )?(midnight|start|unix|epoch))"
    r"(?!.*\b1970\b)|gps (seconds|time|epoch)|j2000"
)
_TIME = r"(date ?)?time( ?stamp)?|(uhr)?zeit|zeitstempel|heure|hora|date obs"
_TIME_NAMES = (
    rf"((start|end|stop|mid|obs|utc|gmt|local|unix|gps|elapsed) )?({_TIME})( .*)?|(start )?utc?",
    r"(m|h|b)?jd( .*)?|(modified )?julian( .*)?|(unix|epoch|excel)( .*)?",
    r"(elapsed |decimal )?(t|s|secs?|seconds?|minutes?|hours?|days|hhmm(ss)?)( .*)?|elapsed( .*)?",
)
_DATE_NAMES = r"((utc|local|obs) )?(date|datum|fecha|day(?! of)|yy(yy)?mmdd)( .*)?"
_PARTS = {
    "year": "year|yyyy|yy|yr|jahr",
    "doy": "doy|day of (the )?year|jday|julian day|yday",
    "month": "month|mon?|monat|mm",
    "day": "day|dd|dy|tag",
    "hour": "hours?|hh|hr|stunde",
    "minute": "minutes?|min?|mn|mm",
    "second": "seconds?|secs?|ss|sc|sekunde",
}
_HARMLESS = (
    rf"{_TIME}|date|datum|fecha|stamp|start|begin|end|stop|mid|middle|cent(er|re)|elapsed|ts|t"
    r"|iso( ?8601)?|decimal|fractional|24 ?h|am pm|text|string|1"
)


@dataclass(frozen=True)
class TimeColumns:
    """The columns that together give each row's time, by role, and how to read them.

    The roles are `time`, `end`, `date`, and the parts from `year` to `second`. `packed` is a time
    of day written as 2230 or 223000.
    """

    columns: dict[str, int]
    header: str
    order: DateOrder | None
    unit: str | None
    count: str | None
    epoch: str | None
    packed: str | None

    @property
    def main(self) -> int:
        return self.columns.get("time", next(iter(self.columns.values())))


def time_columns(table: Table) -> TimeColumns:
    columns = _roles(table)
    header = " ".join(table.header(column) for column in columns.values())
    whole = [table.header(columns[role]) for role in ("date", "time") if role in columns]
    text, main = " ".join(whole), columns.get("time", next(iter(columns.values())))
    for role in columns.keys() & _PARTS.keys():
        words = plain_name(without_zone(table.header(columns[role])))
        Heading(table, columns[role], words).finish(f"{_PARTS[role]}|{_HARMLESS}|day|[hsd]")
    epoch, clock = _EPOCH.search(text), _CLOCK_FORMAT.search(text)
    rest = _DATE_FORMAT.sub(_as_order, _CLOCK_FORMAT.sub(" ", _EPOCH.sub(" ", text)))
    heading = Heading(table, main, plain_name(without_zone(rest)))
    heading.take(r"(since|from|after|past) (midnight|(the )?start)|of (the )?day")
    order = heading.choose(_order_qualifier(table), table.stated.date_order)
    count = heading.choose(_COUNT)
    heading.take(r"day" if "date" in columns else r"(?!)")
    unit = heading.choose(_UNIT)
    heading.finish(_HARMLESS, "give times in UTC, and take that out of the name")
    if epoch and table.stated.epoch:
        raise heading.refusal("has its own epoch; leave out --epoch")
    notes = (note for note in table.notes if re.search(r"(?i)since|after|epoch|origin|t0", note))
    epoch = epoch or next(filter(None, map(_EPOCH.search, notes)), None)
    if not (epoch or table.stated.epoch or count) and is_number(table.columns[main][0]):
        heading.forbid_in_notes(_OTHER_EPOCH, "give the moment from which it counts with --epoch")
    packed = ("hhmmss" if clock[4] else "hhmm") if clock else None
    origin = table.stated.epoch or (
        epoch[1].replace("_", "-").removesuffix(" 0:00") if epoch else None
    )
    return TimeColumns(columns, header, order, unit, count, origin, packed)


def _as_order(found: re.Match[str]) -> str:
    """dd.mm.yyyy becomes dmy."""
    letters = "".join(part.strip("%")[0] for part in found.groups() if part) or found[0]
    return f" {letters.lower().translate(str.maketrans('jt', 'yd'))} "


def _order_qualifier(table: Table) -> Qualifier[DateOrder]:
    in_notes: dict[DateOrder, str] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
    for note in table.notes:
        for found in _DATE_FORMAT.finditer(note):
            for order in ORDERS:
                if order == _as_order(found).strip():
                    in_notes[order] += f"|{plain_name(found[0])}t?(hh)?"
    return Qualifier("date order", {o: o for o in ORDERS}, in_notes, "give --date-order")


def _roles(table: Table) -> dict[str, int]:
    parts = _parts(table)
    dated = "year" in parts and ("doy" in parts or {"month", "day"} <= parts.keys())
    clocked = "hour" in parts and (dated or "minute" in parts)
    roles = {
        role: column
        for role, column in parts.items()
        if (clocked if role in ("hour", "minute", "second") else dated)
    }
    if "month" in roles:
        roles.pop("doy", None)
    taken = {*roles.values(), *table.find_all(ZONE_COLUMN)}
    found = ([i for i in table.find_all(names) if i not in taken] for names in _TIME_NAMES)
    times = _preferred(table, next(filter(None, found), []))
    if len(times) == 2 and says("end|stop", table.name(times[1])):
        roles["end"] = times.pop()
    if (time := table.only(times)) is not None:
        if re.search(r"\d[-/.]\w+[-/.]\d", table.columns[time][0]):
            return {"time": time} | {role: roles[role] for role in roles.keys() & {"end"}}
        roles |= {} if clocked else {"time": time}
    dates = [i for i in table.find_all(_DATE_NAMES) if i not in {*taken, *times}]
    if not dated and (day := table.only(_preferred(table, dates))) is not None:
        roles["date" if roles else "time"] = day
    return roles or {"time": table.require("time", 0)}


def _preferred(table: Table, columns: list[int]) -> list[int]:
    """Of a local time and UTC, UTC; else the column with the plainest name."""
    in_utc = [i for i in columns if re.search(r"\b(utc?|gmt)\b(?! \d)", table.name(i))]
    plain = [i for i in columns if re.fullmatch(rf"{_TIME}|date|.*\bmid(dle)?", table.name(i))]
    return in_utc or plain or columns


def _parts(table: Table) -> dict[str, int]:
    """`mm` is the month before the hour, and the minute after it."""
    parts: dict[str, int] = {}
    for column, name in enumerate(table.names):
        for role, words in _PARTS.items():
            is_minute = role == "month" and name == "mm" and "hour" in parts
            if role not in parts and not is_minute and re.fullmatch(rf"({words})( .*)?", name):
                parts[role] = column
                break
    if "year" in parts and "day" in parts and not parts.keys() & {"month", "doy"}:
        parts["doy"] = parts.pop("day")
    return parts
