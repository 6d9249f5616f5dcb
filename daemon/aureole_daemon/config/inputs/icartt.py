"""ICARTT files, in which aircraft campaigns publish their probes' data (format 1001)."""

import dataclasses
import re
from datetime import date

from aureole_daemon.config.inputs.layout import Layout, LayoutError, find_layout

_FIRST_LINE = re.compile(r"\s*(\d{2,4})\s*,\s*1001\s*(,.*)?\n")
_DATE, _COUNT, _SCALES, _FILLS, _VARIABLES = 6, 9, 10, 11, 12


def is_icartt(text: str) -> bool:
    return bool(_FIRST_LINE.match(text)) and bool(re.match(r"(.*\n){6}\s*\d{4}\s*,", text))


def icartt_layout(text: str) -> Layout:
    """With the header's date, units, scale factors and fill values applied."""
    lines = text.split("\n")
    fields = [[cell.strip() for cell in line.split(",")] for line in lines[:10_000]]
    try:
        length, count = int(fields[0][0]), int(fields[_COUNT][0])
        year, month, day = map(int, fields[_DATE][:3])
        headers = [f"time (seconds since {date(year, month, day)} UTC)"]
        headers += [" ".join(cells[:2]) for cells in fields[_VARIABLES : _VARIABLES + count]]
        scales, fills = ([float(cell) for cell in fields[at]] for at in (_SCALES, _FILLS))
        found = find_layout("\n" * length + "\n".join(lines[length:]))
        rows = [
            [time, *(_value(*each) for each in zip(cells, scales, fills, strict=True))]
            for time, *cells in found.rows
        ]
    except LayoutError:
        raise
    except (ValueError, IndexError) as error:
        raise LayoutError(" has an ICARTT header that does not fit its rows") from error
    notes = lines[_VARIABLES + count : length - 1]
    return dataclasses.replace(found, headers=headers, rows=rows, notes=notes)


def _value(cell: str, scale: float, fill: float) -> str:
    """Beyond the limits of detection the format has rows of sevens and of eights."""
    if float(cell) == fill or re.fullmatch(r"-(7{4,}|8{4,})(\.0*)?", cell):
        return ""
    return repr(float(cell) * scale)
