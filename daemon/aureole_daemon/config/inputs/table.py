"""A delimited table, found among title rows, comments, empty rows and footers."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from aureole_daemon.config.inputs.numbers import decimal_marks, is_missing, is_number, parse_number
from aureole_daemon.config.inputs.text import read_text
from aureole_daemon.core.errors import BadInput
from aureole_retrieval.arrays import Floats

_T = TypeVar("_T")
_Row = tuple[int, list[str]]

_DELIMITERS = "\t;|, "
_ROWS_SAMPLED = 300
_CLOCK = r"\d\d?:\d\d(:\d\d([.,]\d+)?)?"
_MOMENT = re.compile(
    rf"(\d{{1,4}}[-/.:]\w{{1,9}}[-/.:]\d{{1,4}}|\d{{8}}T\d{{4,6}}([.,]\d+)?Z?"
    rf"|([\w ,./-]*\w[ ,T_]+)?{_CLOCK}(\s?[AP]M)?"
    r"\s?[A-Z]{0,4}\s?([-+]\d\d:?(\d\d)?)?( \d{4})?)",
    re.IGNORECASE,
)
_QUOTED_CELL = re.compile(r'"(?<![^,;\t|\n]")(?:[^"]|""){0,2000}+"(?![^,;\t|\n])')
_SUMMARY = re.compile(r"(total|sum|summe|mean|average|avg|median)\b", re.IGNORECASE)
_ANGLE = re.compile(r"[-+]?\d[\d.,]* ?(°|deg)[\d .,'\"′″]*")


@dataclass(frozen=True)
class Table:
    """The cells of a delimited text file, with ways to find and convert its columns.

    `names` are in lower case with single spaces for punctuation; empty without a header.
    """

    path: Path
    names: list[str]
    lines: list[int]
    columns: list[Sequence[str]]
    delimiter: str
    has_header: bool  # names in a comment may be mere words

    def find_all(self, pattern: str) -> list[int]:
        return [i for i, name in enumerate(self.names) if re.fullmatch(pattern, name)]

    def find(self, *patterns: str) -> int | None:
        """The column whose whole name matches the earliest pattern."""
        for pattern in patterns:
            found = self.find_all(pattern)
            if len(found) > 1:
                names = " and ".join(f"'{self.names[i]}'" for i in found)
                raise BadInput(f"{self.path}: the columns {names} are alike; keep only one")
            if found:
                return found[0]
        return None

    def require(self, what: str, position: int, *patterns: str) -> int:
        """Find a column that must be there. A table of two columns needs no header."""
        if (column := self.find(*patterns)) is not None:
            return column
        if len(self.columns) == 2 and not self.has_header:
            return position
        found = ", ".join(filter(None, self.names)) or f"{len(self.columns)} with no header"
        raise BadInput(f"{self.path} has no column named {what}; its columns are: {found[:200]}")

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""

    def convert(self, cells: Sequence[str], parse: Callable[[str], _T]) -> list[_T]:
        """Parse each cell, and name the row of one that fails.

        `parse` raises a `ValueError` that finishes the sentence "This cell …".
        """
        values = []
        for line, cell in zip(self.lines, cells, strict=True):
            try:
                values.append(parse(cell))
            except ValueError as error:
                raise BadInput(f"{self.path}, line {line}: '{cell[:60]}' {error}") from error
        return values

    def numbers(self, column: int) -> Floats:
        """A column as numbers, with NaN where a value is missing."""
        marks = (
            decimal_marks(self.columns[column])
            or decimal_marks(itertools.chain(*self.columns))
            or ({",", "."} if self.delimiter == ";" else set())
        )
        return np.array(self.convert(self.columns[column], lambda cell: parse_number(cell, marks)))

    def refuse(self, wrong: Sequence[bool] | np.ndarray, column: int, problem: str) -> None:
        """Name the first row that is `wrong`, if any is."""
        for row in np.flatnonzero(wrong)[:1]:
            cell = self.columns[column][row]
            raise BadInput(f"{self.path}, line {self.lines[row]}: '{cell}' {problem}")


def read_table(path: Path) -> Table:
    text = unicodedata.normalize("NFKC", read_text(path)).replace("−", "-")
    lines = _lines(text)
    try:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fitness(lines, candidate))
        rows = list(_rows(lines, delimiter))
    except csv.Error as error:
        raise BadInput(f"{path} is not a table: {error}") from error
    if not any(_is_data(cells) for _, cells in rows):
        found = f"it begins '{delimiter.join(rows[0][1])[:40]}'" if rows else "it is empty"
        raise BadInput(f"{path} has no row with values in two or more columns; {found}")
    header, first = _header_and_first_row([cells for _, cells in rows])
    body = _body(rows[first:], [cells for _, cells in rows[:first]])
    width = len(header) or len(body[0][1])
    for line, cells in body:
        if len(cells) > width and not _is_comment(cells[width]):
            hint = "; with decimal commas, separate by semicolons" if delimiter == "," else ""
            raise BadInput(f"{path}, line {line}: {len(cells)} cells for {width} columns{hint}")
    columns = list(zip(*((cells + [""] * width)[:width] for _, cells in body), strict=True))
    if not header:
        columns = [column for column in columns if any(column)]
    names, has_header = list(map(plain_name, header)), bool(header) and not _is_comment(header[0])
    return Table(path, names, [line for line, _ in body], list(columns), delimiter, has_header)


def _lines(text: str) -> list[str]:
    """A quoted cell's own line breaks move to the end of its row, so that line numbers hold."""
    lines = []
    for row in _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", "\0"), text).split("\n"):
        lines += [row.replace("\0", " "), *[""] * row.count("\0")]
    return lines


def _rows(lines: list[str], delimiter: str) -> Iterator[_Row]:
    """Rows that are not empty, with their line numbers."""
    for number, line in enumerate(lines, 1):
        text = _single_spaced(line) if delimiter == " " else line
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _single_spaced(line: str) -> str:
    """Neither the space in a date and time nor that after # or before a unit parts columns."""
    line = re.sub(rf"(\d+[-/.]\d+[-/.]\d+) +(?={_CLOCK})", r"\1T", " ".join(line.split()))
    return re.sub(r"(?<=^#) | (?=[\[(])", "", line)


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(
        len(cell) < 60 and (_MOMENT.fullmatch(cell) or _ANGLE.fullmatch(cell))
    )


def _is_comment(cell: str) -> bool:
    """A spreadsheet's #DIV/0! is none."""
    return cell.startswith("#") and not re.fullmatch(r"#([A-Z/0]+[!?]|N/A)", cell)


def _is_data(cells: list[str]) -> bool:
    return not _is_comment(cells[0]) and sum(map(_is_value, cells)) >= 2


def _fitness(lines: list[str], delimiter: str) -> tuple[int, int]:
    """The right delimiter makes the most rows of values, and the fewest broken values."""
    sample = [line for line in lines[: 10 * _ROWS_SAMPLED] if line.strip()][:_ROWS_SAMPLED]
    rows = [cells for _, cells in _rows(sample, delimiter) if _is_data(cells)]
    broken = sum(cell[:1].isdigit() and not _is_value(cell) for cells in rows for cell in cells)
    return len(rows) - 2 * broken // max(map(len, rows), default=1), -broken


def _header_and_first_row(rows: list[list[str]]) -> tuple[list[str], int]:
    """The header is the last row of names above the data; a row of units under it joins it."""
    # A title may hold a row or two of values, such as the site's coordinates.
    starts = (i for i in range(len(rows) - 2) if all(map(_is_data, rows[i : i + 3])))
    data = next(itertools.chain(starts, (i for i, cells in enumerate(rows) if _is_data(cells))))
    named = [i for i in range(data) if _is_names(rows[i], len(rows[data]))]
    named = [i for i in named if not _is_comment(rows[i][0])] or named
    if not named:
        return [], next(i for i, cells in enumerate(rows) if _is_value(cells[0]) or i == data)
    first = rows.index(rows[named[-1]]) + 1
    names = rows[first - 1]
    if first - 2 in named and all(map(_is_unit, names)):
        names = list(map(" ".join, itertools.zip_longest(rows[first - 2], names, fillvalue="")))
    while not any(map(_is_value, rows[first])):
        first += 1
    return names, first


def _is_names(cells: list[str], width: int) -> bool:
    return sum(map(bool, cells)) >= max(2, width / 2) and not any(map(_is_value, cells))


def _is_unit(cell: str) -> bool:
    return bool(re.fullmatch(r"[\[(].*[\])]|s|min|h|deg\w*|°|utc?|1|-|[μu]m|", cell.lower()))


def plain_name(name: str) -> str:
    name = unicodedata.normalize("NFKC", name)
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower().replace("τ", " tau ")
    return " ".join(re.findall(r"(?:utc|gmt) ?[-+]\d+|[^\W_]+", words.replace("μ", "u")))


def _body(rows: list[_Row], above: list[list[str]]) -> list[_Row]:
    """Without comments, repeated headers and a footer."""
    body = [row for row in rows if not _is_comment(row[1][0]) and row[1] not in above]
    while body[1:] and _is_footer(body[-1][1]):
        body.pop()
    return body


def _is_footer(cells: list[str]) -> bool:
    label = cells[0]
    is_words = label[:1].isalpha() and not is_missing(label) and not _is_data(cells)
    is_rule = len(cells) == 1 and not re.search(r"\d", label)
    return is_words or is_rule or bool(_SUMMARY.match(label))
