"""Lists: their common filters, and pages that stay stable while rows are added."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Any, Generic, TypeVar
from urllib.parse import urlencode

from fastapi import Path, Request
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from aureole_daemon.api.backend import Backend
from aureole_daemon.storage.queries.windows import Order, Window
from aureole_db import Store

MAX_PAGE = 1000

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def _restore_plus(text: Any) -> Any:
    """The + of a time zone, typed into a URL, arrives as a space."""
    return re.sub(r"(:[\d.]+) (\d\d:?\d\d)$", r"\1+\2", text) if isinstance(text, str) else text


def _sane_year(day: date) -> date:
    if not 1800 <= day.year <= 9000:
        raise ValueError("the year must be from 1800 to 9000")
    return day


def _aware(time: datetime) -> datetime:
    return time if time.tzinfo else time.replace(tzinfo=UTC)


Time = Annotated[
    datetime, BeforeValidator(_restore_plus), AfterValidator(_sane_year), AfterValidator(_aware)
]
NightId = Annotated[date, AfterValidator(_sane_year)]
Name = Annotated[str, Field(max_length=200, pattern=r"^[^\x00]*$")]
RowId = Annotated[int, Path(ge=0, lt=10**15, examples=[1])]


class ListQuery(BaseModel):
    """The parameters that every list takes: its span of time, its order and its page."""

    # A misspelt filter would otherwise pass for a list that it had filtered.
    model_config = ConfigDict(extra="forbid")

    since: Time | None = Field(None, description="From this time on. Without a zone it is UTC.")
    until: Time | None = Field(None, description="Before this time.")
    order: Order = Field("desc", description="`desc` is newest first, `asc` oldest first.")
    limit: int = Field(100, ge=1, le=MAX_PAGE, description="The most items on a page.")
    cursor: str | None = Field(
        None, pattern=r"^-?[0-9]{1,16}_[0-9]{1,15}$", description="Set by `next`."
    )

    def wanted_night(self) -> date | None:
        return None

    def window(self) -> Window:
        return Window(*self.span(), self.wanted_night(), self.position(), self.order, self.limit)

    def span(self) -> tuple[datetime | None, datetime | None]:
        """Every bound on time as one range, for SQLite seeks by only one bound on each side."""
        starts, ends = [self.since], [self.until]
        if (night := self.wanted_night()) is not None:
            # At any longitude, noon to noon lies within two UTC days.
            midnight = datetime(night.year, night.month, night.day, tzinfo=UTC)
            starts.append(midnight)
            ends.append(midnight + timedelta(days=2))
        if (position := self.position()) and self.order == "asc":
            starts.append(position[0])
        elif position:
            ends.append(position[0] + _MICROSECOND)
        return max(filter(None, starts), default=None), min(filter(None, ends), default=None)

    def position(self) -> tuple[datetime, int] | None:
        """The time and id of the first item of the page."""
        if self.cursor is None:
            return None
        microseconds, row_id = map(int, self.cursor.split("_"))
        return _EPOCH + microseconds * _MICROSECOND, row_id


class NightQuery(ListQuery):
    """The parameters of a list that can also be narrowed to one night."""

    night: NightId | None = Field(None, description="The date on which the night begins.")

    def wanted_night(self) -> date | None:
        return self.night


Item = TypeVar("Item", bound=BaseModel)


class Page(BaseModel, Generic[Item]):
    """One page of a list, and the way to the next."""

    items: list[Item]
    next: str | None = Field(
        description="The URL of the next page, with the same filters, or null on the last.",
        examples=[None],
    )


async def read_page(
    backend: Backend,
    request: Request,
    query: ListQuery,
    item: type[Item],
    read_rows: Callable[..., Sequence[Mapping[str, Any]]],
    **wanted: Any,
) -> Page[Item]:
    """One page of items, from the query in `storage.queries.pages` that is `read_rows`."""

    def read(store: Store) -> Page[Item]:
        found, limit = read_rows(store, item.model_fields, query.window(), **wanted), query.limit
        cursor = _cursor(found[limit]) if len(found) > limit else None
        return Page[item](items=found[:limit], next=next_url(request, cursor))  # type: ignore[valid-type]

    return await backend.read(read)


def _cursor(row: Mapping[str, Any]) -> str:
    return f"{(row['time'] - _EPOCH) // _MICROSECOND}_{row['id']}"


def next_url(request: Request, cursor: str | None) -> str | None:
    if cursor is None:
        return None
    return f"{request.scope['path']}?{urlencode({**request.query_params, 'cursor': cursor})}"
