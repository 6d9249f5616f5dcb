"""The stretch of stored data that a command works on."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Self

from sqlalchemy import ColumnElement

from aureole_daemon.core.errors import BadInput
from aureole_db.models import Event, StoredFrame, StoredRetrieval, TauSample

Limit = date | str | None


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


def _limit(given: Limit) -> date | None:
    if isinstance(given, str):
        kind = date if len(given.strip()) <= 10 else datetime
        try:
            given = kind.fromisoformat(given.strip())
        except ValueError:
            raise BadInput(
                f"'{given}' is neither a night such as 2026-12-21 nor a time such as "
                "2026-12-22T01:30"
            ) from None
    if isinstance(given, datetime) and given.tzinfo is None:
        return given.replace(tzinfo=UTC)
    return given
