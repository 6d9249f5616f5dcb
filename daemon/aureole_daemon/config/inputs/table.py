"""A table's cells by column, and a record of what was understood of them."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from aureole_daemon.config.inputs.icartt import icartt_layout, is_icartt
from aureole_daemon.config.inputs.layout import Layout, LayoutError, find_layout
from aureole_daemon.config.inputs.numbers import decimal_marks, is_number, parse_number
from aureole_daemon.config.inputs.stated import NOTHING, Stated
from aureole_daemon.config.inputs.text import read_text
from aureole_daemon.config.inputs.words import plain_name
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.plurals import counted
from aureole_daemon.core.text import one_line
from aureole_retrieval.arrays import Floats

_T = TypeVar("_T")

_GAP = r"(?:missing|fill|no[ _-]?data|bad|invalid|null)"
_NUMBER = r"(?<![\w.:/-])(-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)(?![\w:/-]|[.,]\d)"
_DECLARED_FILL = re.compile(
    rf"{_GAP}[ _-]?(?:data|values?)?[ _]?(?:values?|flag|code|indicator)?"
    rf"(?:[\s:=,;\"]|is|are|as|by|with|marked|coded|set to)+{_NUMBER}"
    rf"|{_NUMBER}\s*(?:=|:|means|marks|is|for|indicates|denotes|if|where)\s*(?:an? )?{_GAP}",
    re.IGNORECASE,
)
_DESCRIBING = r"units?|type|kind|geometry|path|direction|quantity|convention|reference|origin"


class Table:
    """The cells of a delimited text file, with ways to find and convert its columns.

    `headers` are as typed and `names` in plain words; both are empty without a header. `notes` is
    all else that the file says: titles, comments, and columns such as `unit`.
    """

    def __init__(self, path: Path, layout: Layout, stated: Stated) -> None:
        self.path, self.stated, self.lines = path, stated, layout.lines
        self.columns: list[Sequence[str]] = list(zip(*layout.rows, strict=True))
        self.headers, self.notes = list(layout.headers), list(layout.notes)
        self.interjections, self._delimiter = layout.interjections, layout.delimiter
        if not self.headers:
            self.columns = [column for column in self.columns if any(column)]
        self._take_in_descriptions()
        declared = [_DECLARED_FILL.finditer(text) for text in self.notes + self.headers]
        self._fills = [float((f[1] or f[2]).replace(",", ".")) for f in itertools.chain(*declared)]
        self.headers = [_DECLARED_FILL.sub("", header) for header in self.headers]
        self.names = [plain_name(header) for header in self.headers]
        self._understood = [counted(len(self.lines), "row")]

    def _take_in_descriptions(self) -> None:
        """A column of units belongs to the header of the column that it names or follows."""
        names = [plain_name(header) for header in self.headers]
        for column, name in enumerate(names):
            if not (found := re.fullmatch(rf"(?:(.+) )?({_DESCRIBING})", name)):
                continue
            words = sorted({cell for cell in self.columns[column] if cell and not is_number(cell)})
            if not found[2].startswith("unit"):  # a `path` may be a file's
                words = [word for word in words if re.fullmatch(r"[\w =-]+", word)]
            described = names.index(found[1]) if found[1] in names else column - 1
            if found[2].startswith("unit") and described >= 0:
                self.headers[described] += "".join(f" ({word})" for word in words[:5])
            if found[1] not in names or not found[2].startswith("unit"):
                self.notes += [f"{name}: {word}" for word in words[:20]]
            self.headers[column] = ""

    def understand(self, what: str) -> None:
        self._understood.append(what)

    @property
    def understood(self) -> str:
        """How the table was read, in a line."""
        return one_line(f"{self.path.name}: {'; '.join(dict.fromkeys(self._understood))}")

    def find_all(self, pattern: str) -> list[int]:
        return [i for i, name in enumerate(self.names) if name and re.fullmatch(pattern, name)]

    def find(self, *patterns: str) -> int | None:
        """The column whose whole name matches the earliest pattern."""
        return self.only(next(filter(None, map(self.find_all, patterns)), []))

    def only(self, columns: Sequence[int]) -> int | None:
        if len(columns) > 1:
            names = " and ".join(map(self.label, columns[:4]))
            raise BadInput(f"{self.path}: the columns {names} are alike; keep only one")
        return columns[0] if columns else None

    def require(self, what: str, position: int, *patterns: str) -> int:
        """Find a column that must be there. A table of two columns needs no header."""
        if (column := self.find(*patterns)) is not None:
            return column
        if len(self.columns) == 2 and not self.headers:
            return position
        found = ", ".join(filter(None, self.names)) or f"{len(self.columns)} with no header"
        raise BadInput(f"{self.path} has no column named {what}; its columns are: {found[:200]}")

    def header(self, column: int) -> str:
        return self.headers[column] if self.headers else ""

    def name(self, column: int) -> str:
        return self.names[column] if self.names else ""

    def label(self, column: int) -> str:
        return f"'{one_line(self.header(column)[:60])}'" if self.headers else f"column {column + 1}"

    def convert(self, cells: Sequence[str], parse: Callable[[str], _T]) -> list[_T]:
        """Parse each cell, and name the row of one that fails.

        `parse` raises a `ValueError` that finishes the sentence "This cell …".
        """
        values = []
        for row, cell in enumerate(cells):
            try:
                values.append(parse(cell))
            except ValueError as error:
                raise self.refusal(row, cell, str(error)) from error
        return values

    def numbers(self, column: int) -> Floats:
        """A column as numbers, with NaN where a cell is empty or says that it has none."""
        marks = (
            decimal_marks(self.columns[column])
            or decimal_marks(itertools.chain(*self.columns))
            or ({",", "."} if self._delimiter == ";" else set())
        )
        return np.array(self.convert(self.columns[column], lambda cell: parse_number(cell, marks)))

    def measured(self, column: int, is_fill: Callable[[float], bool] = lambda _: False) -> Floats:
        """`numbers`, with NaN also for the fill values that the file or a flag declares, and for
        those that `is_fill` knows for this quantity."""
        values = self.numbers(column)
        declared = {*self._fills, *self.stated.fill_values}
        fills = [value for value in np.unique(values) if value in declared or is_fill(value)]
        if fills:
            self.understand(f"gaps for {', '.join(f'{value:g}' for value in fills)}")
        return np.where(np.isin(values, fills), np.nan, values)

    def refuse(self, wrong: Sequence[bool] | np.ndarray, column: int, problem: str) -> None:
        """Name the first row that is `wrong`, if any is."""
        for row in np.flatnonzero(wrong)[:1]:
            raise self.refusal(row, self.columns[column][row], problem)

    def refusal(self, row: int, cell: str, problem: str) -> BadInput:
        return BadInput(f"{self.path}, line {self.lines[row]}: '{one_line(cell[:60])}' {problem}")


def read_table(path: Path, stated: Stated = NOTHING) -> Table:
    text = unicodedata.normalize("NFKC", read_text(path)).replace("−", "-")
    try:
        return Table(path, (icartt_layout if is_icartt(text) else find_layout)(text), stated)
    except LayoutError as error:
        raise BadInput(f"{path}{one_line(str(error))}") from error
