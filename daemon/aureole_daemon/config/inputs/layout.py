"""Where a table's header and rows are, among titles, comments, units, empty rows and footers."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from aureole_daemon.config.inputs.numbers import is_missing, is_number
from aureole_daemon.config.inputs.words import plain_name, says

_DELIMITERS = "\t;|, "
_ROWS_SAMPLED = 300
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?"
_MOMENT = re.compile(
    rf"(\d{{1,4}}[-/.:]\w{{1,9}}[-/.:]\d{{1,4}}|\d{{8}}T\d{{4,6}}([.,]\d+)?Z?"
    rf"|(?!.*(since|after|time))([\w ,./-]*\w[ ,T_]+)?{_CLOCK}(\s?[AP]M)?"
    r"\s?[A-Z]{0,4}\s?([-+]\d\d?:?(\d\d)?)?( \d{4})?)",
    re.IGNORECASE,
)
_ANGLE = re.compile(r"[-+]?\d[\d.,]* ?(°|deg)[\d .,'\"′″]*")
_QUOTED_CELL = re.compile(r'"(?<![^,;\t|\n]")(?:[^"]|""){0,2000}+"(?![^,;\t|\n])')
_SUMMARY = re.compile(r"(total|sum|summe|mean|average|avg|median|count|rows|min|max)\b", re.I)
_COMMENT = re.compile(r"#(?!([A-Z/0]+[!?]|N/A)$)|//|%|!")  # a spreadsheet's #DIV/0! is none
# Words by which a header is told from a title or a row of units.
_USUAL_NAMES = (
    r"(date ?)?time( ?stamp)?|date|datum|(uhr)?zeit|year|month|m?jd|tau|optical|c?od|air ?mass"
    r"|az|azimuth|alt|altitude|elevation|angle|theta|radiance|diameter|radius|number"
    r"|r|err(or)?|sigma|intensity"
    r"|height|hght|temp(erature)?"
)
REMARKS = r"notes?|comments?|remarks?|bemerkung|description"
# Stands for a space within a cell of a table that is parted by spaces.
_TIE = "\x1f"


class LayoutError(ValueError):
    """Finishes a sentence that begins with the file's name."""


class _Row(NamedTuple):
    line: int
    cells: list[str]  # without the empty ones at the end
    width: int  # with them


@dataclass(frozen=True)
class Layout:
    """A text taken apart. Every row has one cell for each column.

    `headers` include any rows of units, and are empty if there is no header. `notes` are the
    titles, comments and footers; those that stand between rows are also `interjections`.
    """

    headers: list[str]
    lines: list[int]
    rows: list[list[str]]
    delimiter: str
    notes: list[str] = field(default_factory=list)
    interjections: list[str] = field(default_factory=list)


def find_layout(text: str) -> Layout:
    lines = _lines(text)
    try:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fitness(lines, candidate))
        rows = list(_rows(lines, delimiter))
    except csv.Error as error:
        raise LayoutError(f" is not a table: {error}") from error
    if not any(_is_data(row.cells) for row in rows):
        found = f"it begins '{lines[rows[0].line - 1][:40]}'" if rows else "it is empty"
        raise LayoutError(f" has no row with values in two or more columns; {found}")
    heading, first = _heading(rows, lines, delimiter)
    body = _body(rows[first:], [row.cells for row in rows[:first]])
    names = itertools.zip_longest(*(row.cells for row in heading), fillvalue="")
    headers = [" ".join(filter(None, parts)).replace(_TIE, " ") for parts in names]
    cells = _lined_up(body, headers, delimiter)
    taken = {row.line for row in heading + body}
    repeated = [row.cells for row in rows[:first] if row.line in taken]
    notes = {
        row.line: lines[row.line - 1].strip()
        for row in rows
        if row.line not in taken and row.cells not in repeated
    }
    between = [note for line, note in notes.items() if body[0].line < line < body[-1].line]
    width = len(cells[0])
    between += [" ".join(row.cells[width:]) for row in body if _is_comment(row.cells[width:])]
    every = list(dict.fromkeys([*notes.values(), *between]))
    between = [note for note in between if note not in lines[: body[0].line]]
    return Layout(headers, [row.line for row in body], cells, delimiter, every, between)


def _lines(text: str) -> list[str]:
    """A quoted cell's own line breaks move to the end of its row, so that line numbers hold."""
    lines = []
    for row in _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", "\0"), text).split("\n"):
        lines += [row.replace("\0", " "), *[""] * row.count("\0")]
    return lines


def _rows(lines: list[str], delimiter: str) -> Iterator[_Row]:
    """Rows that are neither empty nor a ruled line."""
    for number, line in enumerate(lines, 1):
        text = _single_spaced(line) if delimiter == " " else line
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
        cells, width = [cell.strip() for cell in cells], len(cells)
        while cells and not cells[-1]:
            cells.pop()
        if cells and not re.fullmatch(r"[\W_]*([-=]{3}|```)[\W_]*|```\w+", line):
            yield _Row(number, cells, width)


def _single_spaced(line: str) -> str:
    """No space within a date and time, after # or in and before a unit parts columns."""
    line = re.sub(r"(?<=^[#%!]) ", "", " ".join(line.split()))
    line = re.sub(r" ?[\[(][^\])]{0,80}[\])]", lambda unit: unit[0].replace(" ", _TIE), line)
    stamp = rf"(\d+[-/.]\w+[-/.]\d+ )?{_CLOCK}( [AaPp][Mm]\b)?"
    return re.sub(stamp, lambda found: found[0].replace(" ", _TIE), line)


def _is_moment(cell: str) -> bool:
    return len(cell) < 60 and bool(_MOMENT.fullmatch(cell.replace(_TIE, " ")))


def _is_value(cell: str) -> bool:
    return is_number(cell) or _is_moment(cell) or bool(len(cell) < 60 and _ANGLE.fullmatch(cell))


def _is_comment(cells: list[str]) -> bool:
    return bool(cells and _COMMENT.match(cells[0]))


def _is_no_comment(cell: str) -> bool:
    """Within a row only # begins one, since % is a unit."""
    return not (cell.startswith("#") and _COMMENT.match(cell))


def _is_named(cell: str) -> bool:
    return says(_USUAL_NAMES, plain_name(cell))


def _is_data(cells: list[str]) -> bool:
    """The header of a probe's table may be `time` and then the sizes."""
    values = filter(_is_value, itertools.takewhile(_is_no_comment, cells))
    if _is_comment(cells) or len(list(itertools.islice(values, 2))) < 2:
        return False
    return _is_value(cells[0]) or not _is_named(cells[0]) or any(map(_is_moment, cells))


def _fitness(lines: list[str], delimiter: str) -> tuple[int, int]:
    """The right delimiter makes the most rows of values, and the fewest broken values."""
    sample = [line for line in lines[: 10 * _ROWS_SAMPLED] if line.strip()][:_ROWS_SAMPLED]
    rows = [row.cells for row in _rows(sample, delimiter) if _is_data(row.cells)]
    broken = sum(cell[:1].isdigit() and not _is_value(cell) for cells in rows for cell in cells)
    return len(rows) - 2 * broken // max(map(len, rows), default=1), -broken


def _heading(rows: list[_Row], lines: list[str], delimiter: str) -> tuple[list[_Row], int]:
    """The row of names with any rows of units below it, and where the data begin."""
    # A title may hold a row or two of values, such as the site's coordinates.
    runs = (i for i in range(len(rows) - 2) if all(_is_record(r.cells) for r in rows[i : i + 3]))
    last = next(runs, len(rows) - 1)
    data = [i for i in range(last + 1) if _is_data(rows[i].cells)]
    ranked = []
    for i in range(data[-1]):
        below = next(j for j in data if j > i)
        names = _names(rows[i], lines[rows[i].line - 1], rows[below], delimiter)
        if rank := _rank(names, rows[below], _is_comment(rows[i].cells)):
            # Of equals, the nearest to the first data: a later one heads another table.
            ranked.append(((*rank, -below, i), names))
    if not ranked:
        first = next(i for i, row in enumerate(rows) if _is_value(row.cells[0]) or i == data[-1])
        return [], min([first, *(i for i in data if _is_record(rows[i].cells))])
    (*_, at), names = max(ranked)
    heading = [names]
    while at + 2 < len(rows) and _is_units(rows[at + 1].cells):
        at += 1
        if not _is_comment(rows[at].cells) and rows[at].width > 1:
            heading.append(rows[at])
        elif len(rows[at].cells) == len(names.cells) and not _rank(rows[at], names, True):
            heading += [rows[at]] * all(len(cell) < 12 for cell in rows[at].cells)
    return heading, at + 1


def _is_record(cells: list[str]) -> bool:
    return _is_data(cells) and (_is_value(cells[0] or "0") or any(map(_is_moment, cells)))


def _names(row: _Row, line: str, below: _Row, delimiter: str) -> _Row:
    """Names with spaces in them can be told apart where wider gaps lie between them."""
    cells = row.cells
    if delimiter == " " and len(wide := re.split(r"\s{2,}|\t", line.strip("#%! \t"))) > 1:
        cells = wide if len(wide) in _widths(below) else cells
    if _is_comment(cells):
        cells = [re.sub(r"(?i)^[#%!/ ]+((columns?|fields):\s*)?", "", cells[0]), *cells[1:]]
        cells = cells[delimiter == " " and not cells[0] :]
    return _Row(row.line, cells, row.width)


def _widths(row: _Row) -> range:
    """How many names may head it: a date and its time are one column or two."""
    return range(len(row.cells), row.width + 1 + sum(_TIE in cell for cell in row.cells))


def _rank(names: _Row, below: _Row, commented: bool) -> tuple[bool, bool, int] | None:
    """How well a row serves as the header of the data below it; `None` if not at all."""
    cells = names.cells
    if sum(map(bool, cells)) < 2 or _is_data(cells) or any(map(_is_moment, cells)):
        return None
    known, fits = sum(map(_is_named, cells)), len(cells) in _widths(below)
    if any(map(_is_value, cells)) and not (fits and len(cells) > 2 and _is_named(cells[0])):
        return None
    apart = below.line > names.line + 1
    if (
        (known and fits)
        if commented or (apart and not known)
        else (fits or known or names.width == below.width)
    ):
        return known > 0 and not commented, fits, known
    return None


def _is_units(cells: list[str]) -> bool:
    """The unit of a pure number is often written 1."""
    if _is_comment(cells):
        return True
    is_words = any(cell and not is_missing(cell) and not _is_value(cell) for cell in cells)
    values = {cell for cell in cells if _is_value(cell)}
    return not values or (values == {"1"} and is_words and not _is_data(cells[:2]))


def _body(rows: list[_Row], above: list[list[str]]) -> list[_Row]:
    """Without comments, repeated headers and a footer."""
    titles = [cells for cells in above if not _is_record(cells)]
    body = [row for row in rows if not _is_comment(row.cells) and row.cells not in titles]
    if not body:
        raise LayoutError(" has no row of values below its header")
    while body[1:] and _is_footer(body[-1].cells, len(body[0].cells)):
        body.pop()
    return body


def _is_footer(cells: list[str], width: int) -> bool:
    label = cells[0]
    is_row = _is_data(cells) or (len(cells) == width and any(map(_is_value, cells)))
    is_words = label[:1].isalpha() and not is_missing(label) and not is_row
    is_sign = len(cells) == 1 and not re.search(r"\d", label)
    return is_words or is_sign or any(map(_SUMMARY.match, (label, cells[-1] * (not is_row))))


def _lined_up(body: list[_Row], headers: list[str], delimiter: str) -> list[list[str]]:
    """A row with too many or too few cells is refused, since any of them may be out of place."""
    rows = [list(itertools.takewhile(_is_no_comment, row.cells)) for row in body]
    if delimiter == " ":
        parted = [_date_apart(cells) for cells in rows]
        apart = max(map(len, rows)) < len(headers) and len(parted[0]) <= len(headers)
        rows = [[c.replace(_TIE, " ") for c in cells] for cells in (parted if apart else rows)]
    usual = Counter(row.width for row in body).most_common(1)[0][0]
    width = len(headers) or max(len(rows[0]), Counter(map(len, rows)).most_common(1)[0][0])
    if width < 2:
        raise LayoutError(f", line {body[0].line}: the rows have only one column")
    # Between commas a gap leaves its mark, so last columns that no row reaches are just unused.
    needed = width if delimiter == " " else min(width, max(2, *(row.width for row in body)))
    while needed > 2 and _holds_remarks(rows, headers, needed - 1):
        needed -= 1
    for row, cells in zip(body, rows, strict=True):
        if delimiter == " " and needed < width < len(cells):
            cells[width - 1 :] = [" ".join(cells[width - 1 :])]
        count = (
            len(cells) if delimiter == " " or _is_comment(row.cells[len(cells) :]) else row.width
        )
        if len(cells) > width or (count > max(width, usual) and len(cells) == width):
            cure = "; with decimal commas, separate by semicolons" * (delimiter == ",")
        elif 1 < count < needed:
            cure = "; mark each missing value, as with NaN, and put no space within a name"
        else:
            continue
        raise LayoutError(f", line {row.line}: {count} cells for {width} columns{cure}")
    return [cells + [""] * (width - len(cells)) for cells in rows]


def _date_apart(cells: list[str]) -> list[str]:
    return [part for cell in cells for part in re.split(rf"{_TIE}(?=\d)", cell, maxsplit=1)]


def _holds_remarks(rows: list[list[str]], headers: list[str], column: int) -> bool:
    """People leave a last column of remarks out where they have none."""
    cells = [row[column] for row in rows if len(row) > column and not is_missing(row[column])]
    if cells:
        return not any(map(_is_value, cells))
    return column < len(headers) and says(REMARKS, plain_name(headers[column]))
