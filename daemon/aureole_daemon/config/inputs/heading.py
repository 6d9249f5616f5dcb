"""A column's header, read word by word. No word may be left over."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from aureole_daemon.config.inputs.table import Table
from aureole_daemon.config.inputs.words import plain_name, says
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.text import one_line

_T = TypeVar("_T")

_FILLER = r"in|of|the|at|per|and|values?|avg|average|mean|smp|sample|measured|observed|obs"
_SCALED = (
    r"scaled? (by|factor)(?! 1( 0+)?$)|multiplied by|divided by|(x ?|times )10+"
    r"|in (percent|mag(nitudes?)?|db)|log ?10|logarithm"
)


@dataclass(frozen=True)
class Qualifier(Generic[_T]):
    """One thing that can be said of a column, such as its unit.

    `in_header` and `in_notes` map each meaning to the pattern of its words. Those for notes are
    stricter, since prose speaks of other things too. `cure` says how to settle a doubt.
    """

    what: str
    in_header: Mapping[_T, str]
    in_notes: Mapping[_T, str] = field(default_factory=dict)
    cure: str = "say which in the column's name"


class Heading:
    """The words of a column's header that have not been understood yet."""

    def __init__(self, table: Table, column: int, words: str | None = None) -> None:
        self._table, self._label = table, table.label(column)
        self._rest = table.name(column) if words is None else words

    def take(self, pattern: str) -> bool:
        """Strike out the words that match, and say whether there were any."""
        rest, count = re.subn(rf"\b(?:{pattern})\b", " ", self._rest)
        self._rest = " ".join(rest.split())
        return count > 0

    def choose(self, qualifier: Qualifier[_T], given: _T | None = None) -> _T | None:
        """What the header says; else what a flag has `given`; else what the notes say."""
        said = [meaning for meaning, words in qualifier.in_header.items() if self.take(words)]
        if said and given is not None and given not in said:
            raise self.refusal(f"gives its {qualifier.what} as {said[0]}, but a flag as {given}")
        if given is not None:
            return given
        if len(said) > 1:
            raise self.refusal(f"is both {said[0]} and {said[1]}; {qualifier.cure}")
        if said:
            return said[0]
        notes = [plain_name(note) for note in self._table.notes]
        for meaning, words in qualifier.in_notes.items():
            if any(says(rf"(not|no|than) (in |the |a )?({words})", note) for note in notes):
                raise self.refusal(f"may or may not be {meaning}, by a comment; {qualifier.cure}")
            said += [meaning] * any(says(words, note) for note in notes)
        if len(said) > 1:
            raise self.refusal(f"may be {said[0]} or {said[1]}, by the comments; {qualifier.cure}")
        return said[0] if said else None

    def forbid_in_notes(self, pattern: str, cure: str) -> None:
        for note in self._table.notes:
            if says(pattern, plain_name(note)):
                raise self.refusal(f"is qualified by '{one_line(note[:80])}'; {cure}")

    def forbid_scaling(self, quantity: str) -> None:
        """Refuse values that a comment says are not the `quantity` itself."""
        pattern = rf"({quantity}|values?)\b.{{0,30}}\b({_SCALED})|({_SCALED}) (of )?({quantity})"
        self.forbid_in_notes(rf"{pattern}|^scale factor(?! 1( 0+)?$)", "give the plain values")

    def finish(self, harmless: str, cure: str = "") -> None:
        """Refuse any word that is left, but for those that change no meaning."""
        self.take(harmless)
        self.take(_FILLER)
        if self._rest:
            cure = cure or "convert the values if it matters, and take it out of the name"
            raise self.refusal(f"says '{self._rest[:40]}', which is not understood; {cure}")

    def refusal(self, problem: str) -> BadInput:
        column = f"the column {self._label}" if self._table.headers else self._label
        return BadInput(f"{self._table.path}: {column} {problem}")
