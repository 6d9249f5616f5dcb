"""The zone of a table's times, from its cells, a column, its header, a flag or a comment."""

import re
import zoneinfo
from collections.abc import Sequence
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np

from aureole_daemon.config.inputs.heading import Heading
from aureole_daemon.config.inputs.layout import REMARKS
from aureole_daemon.config.inputs.table import Table
from aureole_daemon.config.inputs.words import plain_name, says
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.text import one_line
from aureole_retrieval.arrays import Floats

ZONE_COLUMN = r"(tz|(time ?)?zone|zeitzone|(utc|gmt) ?offset)( .*)?|offset (from )?(utc|gmt).*"

_CURE = "give --time-zone, as -05:00 or America/New_York"
_OFFSET = r"([-+])\s?(\d\d?)(?::?(\d\d)|([.,]\d+))?"
_REGIONS = "Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc"
# An abbreviation fixes no offset: CST is three zones, and people write CET and EST all year round.
_ABBREVIATIONS = r"[ECMP][SD]T|[CEW]ES?T|MES?Z|[ABHIJK]ST|A[CEKW][SD]T|NZ[SD]T|L[SD]?T"
_ZONE = re.compile(
    rf"(?<![A-Za-z])(?:(?P<place>(?:{_REGIONS})(?:/[A-Za-z_]+(?:[-+]\w+)?)+)"
    rf"|(?i:(?:utc|gmt|ut|(?:time)?zone|tz)(?:[ _]?offset(?:[ _(]+h(?:ours?)?\)?)?)?"
    rf"[\s:=,;]*)(?P<offset>{_OFFSET})(?: ?h\b)?"
    rf"|(?P<bare>[-+]\d\d:\d\d)"
    rf"|(?P<utc>(?i:utc|gmt|zulu|universal time)|UT|Z(?<![\w-]Z))"
    rf"|(?P<vague>{_ABBREVIATIONS}|(?i:local|lokal|ortszeit|(?:standard|daylight|summer|solar"
    r"|sidereal|eastern|central|mountain|pacific|gps) time"
    r"|(?<=[(\[_])(?:eastern|central|mountain|pacific))|TAI|TDB))(?![A-Za-z])"
)
_ON_TIME = re.compile(r"(?i)time|zeit|clock|zone|\btz\b|hours|date|stamp|utc|gmt")
# Talk of a zone in words that name none, as in "times are in Arizona time" or "5 h behind UTC".
_NO_ZONE_NAMED = (
    r"time ?zone|tz|(times?|time ?stamps?|clock)( are| is)?( given| recorded)? in (?!"
    r"(iso|the|decimal|unix|excel|m?jd|julian|[mun]?s|sec\w*|milli\w*|min\w*|h|hours|days|yy\w*"
    r"|dd\w*|mm\w*|hh\w*|column|24)\b)\w+"
)
_SHIFTED = r"minus|plus|behind|ahead|offset(?! 0$)|(east|west) of"


def parse_zone(text: str) -> tzinfo | None:
    """An offset such as -05:00 or UTC+1, or a place such as Europe/Oslo. `None` for all else."""
    text = text.strip().replace("−", "-")
    if re.fullmatch(r"(?i)utc?|gmt|z|zulu|0", text):
        return UTC
    signed = f"+{text}" if text[:1].isdigit() else text
    if found := re.fullmatch(rf"(?i)(?:utc?|gmt)?\s?{_OFFSET}", signed):
        hours = int(found[2]) + int(found[3] or 0) / 60 + float((found[4] or "0").replace(",", "."))
        return timezone(timedelta(hours=hours) * int(f"{found[1]}1")) if hours <= 14 else None
    if not re.fullmatch(r"\w+(/[\w+-]+)+", text):
        return None
    try:
        return zoneinfo.ZoneInfo(text)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return None


def flagged_zone(text: str, flag: str) -> tzinfo:
    if (zone := parse_zone(text)) is None:
        raise BadInput(f"{flag} is '{text}'; expected UTC, an offset as -05:00, or Europe/Oslo")
    return zone


def without_zone(header: str) -> str:
    return _ZONE.sub(" ", _in_capitals(header))


def to_utc(table: Table, header: str, clock_s: Floats, of_rows: Sequence[str]) -> Floats:
    """Unix times from what the clock showed. `of_rows` is the zone in each row's own cell."""
    if _zones_in(header)[0] != {UTC} and (column := _zone_column(table)) is not None:
        of_rows = [own or cell for own, cell in zip(of_rows, table.columns[column], strict=True)]
    names, times_s = np.array(of_rows), clock_s.copy()
    zones = {name: parse_zone(name) for name in dict.fromkeys(of_rows)}
    for name, zone in zones.items():
        if zone is None:
            zone, origin = _zone_of_the_rest(table, header, name, zones, of_rows.index(name))
        else:
            origin = "as the rows say"
        times_s[names == name] = _localised(table, clock_s[names == name], zone)
        table.understand(f"{zone} ({origin})")
    return times_s


def _zone_column(table: Table) -> int | None:
    """By its name, or by cells such as -05:00."""
    shaped = [
        i for i, cells in enumerate(table.columns) if re.fullmatch(r"[-+]\d\d:\d\d", cells[0])
    ]
    if (column := table.find(ZONE_COLUMN)) is not None:
        known = r"tz|time|zone|timezone|zeitzone|utc|gmt|offset|from|name|h|hours?|hh mm"
        Heading(table, column).finish(known, "give offsets such as -05:00 in a column named zone")
    return table.only(shaped) if column is None else column


def _zone_of_the_rest(
    table: Table, header: str, name: str, zones: dict[str, tzinfo | None], row: int
) -> tuple[tzinfo, str]:
    """For rows with no zone, or with a `name` that fixes none."""
    flag = table.stated.time_zone and flagged_zone(table.stated.time_zone, "--time-zone")
    certain, vague = _zones_in(header)
    if len(certain) > 1 or (flag and certain and certain != {flag}):
        both = " and ".join(sorted(map(str, certain | ({flag} if flag else set()))))
        raise BadInput(f"{table.path}: its times are said to be in both {both}; keep one")
    unknown = [each for each, zone in zones.items() if each and zone is None]
    zone = flag or next(iter(certain), None)
    if zone and not isinstance(zone, zoneinfo.ZoneInfo) and len(unknown) > 1:
        problem = (
            f"and {unknown[-1]} cannot have one offset; give a place, as --time-zone Europe/Oslo"
        )
        raise table.refusal(row, unknown[0], problem)
    if flag:
        return flag, "--time-zone"
    if zone and not (zone == UTC and (name or vague)):
        return zone, "as the header says"
    noted = _zone_in_notes(table)
    if noted and not (noted == UTC and (name or vague)):
        return noted, "as a comment says"
    if name:
        raise table.refusal(row, name, f"is the zone {name}, which fixes no offset; {_CURE}")
    if vague:
        raise BadInput(f"{table.path}: '{one_line(header)}' is local time or not UTC; {_CURE}")
    if set(zones.values()) - {None, UTC}:
        raise BadInput(
            f"{table.path}, line {table.lines[row]}: only other rows have a zone; {_CURE}"
        )
    return UTC, "assumed"


def _zone_in_notes(table: Table) -> tzinfo | None:
    """The one zone that the notes give. Any other talk of zones leaves a doubt, and is refused."""
    zones: set[tzinfo] = set()
    unsettled = []
    remarks = [cell for i in table.find_all(REMARKS) for cell in dict.fromkeys(table.columns[i])]
    for note in table.notes + remarks:
        certain, vague = _zones_in(note)
        vague = vague and bool(_ON_TIME.search(note) or re.search(_ABBREVIATIONS, note))
        if certain <= {UTC} and says(_SHIFTED if certain else _NO_ZONE_NAMED, plain_name(note)):
            vague = True
        # The zone of one moment, such as that of the export, need not be that of the rows.
        partial = note in table.interjections or note not in table.notes
        partial = partial or bool(re.search(r"(?<![-+\d])\d\d?:\d\d", note))
        if partial and not re.search(r"(?i)\bsince\b", note):
            vague, certain = vague or bool(certain - {UTC}), set()
        if vague and re.search(r"(?i)daylight|summer|\bdst\b|\bnot\b", note):
            certain = {zone for zone in certain if isinstance(zone, zoneinfo.ZoneInfo)}
        zones |= certain
        unsettled += [note] * bool(vague or certain - {UTC})
    if len(zones) > 1 or (unsettled and not zones - {UTC}):
        raise BadInput(
            f"{table.path}: '{one_line(unsettled[0][:80])}' leaves the zone open; {_CURE}"
        )
    return next(iter(zones), None)


def _zones_in(text: str) -> tuple[set[tzinfo], bool]:
    """The zones that the text fixes, and whether it names one that it does not fix."""
    certain, vague = set(), False
    for found in _ZONE.finditer(_in_capitals(text)):
        name = found["place"] or found["offset"] or found["bare"] or ("UTC" if found["utc"] else "")
        if zone := parse_zone(name):
            certain.add(zone)
        vague = vague or not zone
    return certain, vague


def _in_capitals(text: str) -> str:
    """Zones as they are usually typed: `time_est` becomes `time EST`."""
    text = re.sub(r"(?<=[a-z]{2})(?=UT|GMT|L[oST])", " ", text)
    typed = rf"(?i)(?:(?<=[_(\[])|(?<=time )|(?<=times )|^)({_ABBREVIATIONS}|ut|z)(?![a-z])"
    return re.sub(typed, lambda found: " " + found[0].upper(), text)


def _localised(table: Table, clock_s: Floats, zone: tzinfo) -> Floats:
    if (offset := zone.utcoffset(None)) is not None:
        return clock_s - offset.total_seconds()
    import pandas as pd  # slow to import

    clock = pd.to_datetime(np.floor(clock_s), unit="s")
    try:
        moments = clock.tz_localize(zone, ambiguous="infer")
    except Exception as error:  # its kind depends on the release of pandas
        problem = f"some of its times are skipped or come twice when the clocks of {zone} change"
        raise BadInput(f"{table.path}: {problem}; give an offset, or UTC") from error
    return np.asarray(clock_s - (clock - moments.tz_convert(None)).total_seconds())
