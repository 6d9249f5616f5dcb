"""The stretch of stored data that a command works on."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Self

from sqlalchemy import ColumnElement

from aureole_daemon.core.errors import BadInput
from aureole_db.models import Event, StoredFrame, StoredRetrieval, TauSample

Limit = date | str | None

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# From 1973 on, since fewer digits are a date or a slip. A plain 0 means the very beginning.
_UNIX_S, _UNIX_MS = re.compile(r"0|\d{9,10}(\.\d*)?"), re.compile(r"\d{12,13}(\.\d*)?")
_PACKED_TIME = re.compile(r"((?:19|20)\d{6})(\d{4}|\d{6})")


@dataclass(frozen=True)
class Span:
    """The stretch of stored data that a command works on.

    A date names a night, which is included. A time is included at the start but not the end.
    """

    start: date | None = None
    end: date | None = None

    @classmethod
    def parse(cls, start: Limit = None, end: Limit = None, night: Limit = None) -> Self:
        if night is not None:
            if start is not None or end is not None:
                raise BadInput("give either --night, or --from and --to")
            if isinstance(_limit(night), datetime):
                raise BadInput(f"a night is named by a date such as 2026-12-21, not by '{night}'")
            start = end = night
        first, last = _limit(start), _limit(end)
        if first and last and type(first) is type(last) and first > last:
            raise BadInput(f"the span starts at {start}, after its end at {end}")
        return cls(first, last)

    def of(
        self, table: type[TauSample | StoredFrame | StoredRetrieval | Event]
    ) -> list[ColumnElement[bool]]:
        conditions = []
        if isinstance(self.start, datetime):
            conditions.append(table.time >= self.start)
        elif self.start:
            conditions.append(table.night >= self.start.isoformat())
        if isinstance(self.end, datetime):
            conditions.append(table.time < self.end)
        elif self.end:
            conditions.append(table.night <= self.end.isoformat())
        return conditions

    def may_touch(self, night: str) -> bool:
        """By its name alone, which is within two days of its times at any longitude."""
        day = date.fromisoformat(night).toordinal()
        slack = [2 * isinstance(limit, datetime) for limit in (self.start, self.end)]
        too_early = self.start is not None and day < self.start.toordinal() - slack[0]
        return not (too_early or (self.end is not None and day > self.end.toordinal() + slack[1]))

    def __str__(self) -> str:
        limits = (("from", self.start), ("to", self.end))
        return " ".join(f"{word} {at.isoformat()}" for word, at in limits if at) or "at any time"


def read_moment(text: str) -> date:
    """A date or an aware time, as typed on the command line or in a URL.

    It is ISO 8601, with or without its separators, or Unix time in seconds or milliseconds.
    """
    typed, text = text, text.strip().upper()
    try:
        if _UNIX_S.fullmatch(text):
            return _EPOCH + timedelta(seconds=float(text))
        if packed := _PACKED_TIME.fullmatch(text):
            return datetime.fromisoformat("T".join(packed.groups())).replace(tzinfo=UTC)
        if _UNIX_MS.fullmatch(text):
            return _EPOCH + timedelta(milliseconds=float(text))
        moment = (date if len(text) <= 10 else datetime).fromisoformat(text)
    except ValueError:
        moment = None
    # Python would take any character, a digit too, for the T between the date and the time.
    if moment is None or (text.isdigit() and len(text) != 8):
        raise BadInput(
            f"{typed!r} is neither a night such as 2026-12-21 nor a time such as 2026-12-22T01:30"
        )
    return _in_utc(moment)


def _limit(given: Limit) -> date | None:
    return read_moment(given) if isinstance(given, str) else given and _in_utc(given)


def _in_utc(moment: date) -> date:
    naive = isinstance(moment, datetime) and moment.tzinfo is None
    return moment.replace(tzinfo=UTC) if naive else moment  # type: ignore[call-arg]
