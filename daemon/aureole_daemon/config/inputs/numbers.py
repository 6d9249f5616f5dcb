"""Columns of numbers, with a decimal point or comma, and perhaps marks between the thousands."""

import math
import re
from collections.abc import Iterable

_MISSING = {
    "", "-", "--", "—", "?", "nan", "na", "n/a", "#n/a", "null", "none", "missing", "inf", "-inf",
}  # fmt: skip
# The limits of integers, and what Campbell's loggers and ICARTT write.
_SENTINELS = {32767, -32767, -32768, 65535, 6999, -6999, 7999, -7999, -7777, -8888}
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}((?P=mark)\d{3})*")
_GROUP_SPACE = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_GROUP_SPACE.sub("", cell)))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells prove to be decimal: 0,5 does, and 1,500 does not."""
    return {
        max(".,", key=cell.rfind)
        for cell in cells
        if ("." in cell or "," in cell) and is_number(cell) and not _GROUPED.fullmatch(cell)
    }


def parse_number(cell: str, marks: set[str]) -> float:
    """NaN for a missing value. `marks` are the decimal marks that this column is known to use."""
    if is_missing(cell):
        return math.nan
    if not is_number(cell):
        raise ValueError("is not a number")
    text = _GROUP_SPACE.sub("", cell)
    mark = max(".,", key=text.rfind)
    if _GROUPED.fullmatch(text) and (text.count(mark) > 1 or mark not in (marks or {"."})):
        if not marks and text.count(mark) == 1:
            raise ValueError("may have a decimal comma or count thousands; use a decimal point")
        text = text.replace(mark, "")
    whole, found, fraction = text.rpartition(mark)
    if found and re.search("[.,]", whole) and (mark in whole or not _GROUPED.fullmatch(whole)):
        raise ValueError("is not a number")
    value = float(f"{re.sub('[.,]', '', whole)}.{fraction}" if found else text)
    if math.isinf(value):
        raise ValueError("is too large")
    return math.nan if value <= -999 and is_all_nines(value, 3) else value


def is_all_nines(value: float, least: int) -> bool:
    """Such as 99.99, with at least so many digits, and one or more before the point."""
    digits = f"{abs(value):.7g}".replace(".", "")
    return len(digits) >= least and set(digits) == {"9"}


def is_sentinel(value: float) -> bool:
    """What programs write for no value. NetCDF's own is 9.97e36."""
    return value in _SENTINELS or abs(value) >= 1e20
