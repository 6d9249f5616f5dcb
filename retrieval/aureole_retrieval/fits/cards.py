"""A header read leniently: numbers as strings, decimal commas, cards that break the standard."""

import math
import re
from collections.abc import Iterable
from typing import Any, Generic, NamedTuple, TypeVar

from astropy.io import fits

_T = TypeVar("_T")
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][-+]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER})(?:\s*/\s*(\d+))?\s*([^\d\s:.,].*)?")


class Found(NamedTuple, Generic[_T]):
    """A value, and where it came from in words for the user."""

    value: _T
    source: str


class Cards:
    """The cards of several headers; the first to give a keyword a value wins."""

    def __init__(self, headers: Iterable[fits.Header]) -> None:
        self._cards: dict[str, tuple[str, str]] = {}
        self.history: list[str] = []
        for header in headers:
            for card in header.cards:
                value, comment = _value_and_comment(card)
                if card.keyword == "HISTORY":
                    self.history.append(value)
                elif value:
                    self._cards.setdefault(card.keyword.upper(), (value, comment))

    def text(self, *keys: str) -> Found[str] | None:
        return next((Found(self._cards[key][0], key) for key in keys if key in self._cards), None)

    def number(
        self, *keys: str, above: float = -math.inf, below: float = math.inf
    ) -> Found[float] | None:
        """The number under one of these keywords.

        The first that is in range. Programs write 0 or −1 for what they do not know.
        """
        for key in keys:
            value = _number(self._cards.get(key, ("", ""))[0])
            if above < value < below:
                return Found(value, key)
        return None

    def says(self, key: str, pattern: str) -> bool:
        """Whether the card's comment, or a unit after its value, matches."""
        return bool(re.search(pattern, " ".join(self._cards.get(key, ())), re.IGNORECASE))


def _value_and_comment(card: Any) -> tuple[str, str]:
    try:
        value = card.value
    except fits.VerifyError:
        # Astropy's own repair can fail on the same card.
        text, _, comment = str(card._image).partition("=")[2].partition("/")
        return text.strip(" '\""), comment
    return ("" if isinstance(value, fits.Undefined | None) else str(value).strip()), card.comment


def _number(text: str) -> float:
    parts = _QUANTITY.fullmatch(text)
    if parts is None:
        return math.nan
    value = float(parts[1].replace(",", ".").lower().replace("d", "e"))
    return value / (float(parts[2] or 1) or math.nan)
