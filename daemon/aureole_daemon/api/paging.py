"""Lists: their common filters, and pages that stay stable while rows are added."""

from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Any, Generic, Self, TypeVar
from urllib.parse import urlencode

from fastapi import Path, Request
from pydantic import BaseModel, ConfigDict, Field, model_validator

from aureole_daemon.api.backend import Backend
from aureole_daemon.api.filters import AnyCase, NightId, Time
from aureole_daemon.storage.queries.windows import Order, Window
from aureole_db import Store

MAX_PAGE = 1000

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)

Name = Annotated[str, Field(max_length=200, pattern=r"^[^\x00]*$")]
RowId = Annotated[int, Path(ge=0, lt=10**15, examples=[1])]


class _Range(BaseModel):
    # A misspelt filter would otherwise pass for a list that it had filtered.
    model_config = ConfigDict(extra="forbid")

    since: list[Any] | None
    until: list[Any] | None

    def limits(self) -> tuple[Any, Any]:
        """`since` and `until`. A row may meet any of several, so the widest hold."""
        return min(self.since or (), default=None), max(self.until or (), default=None)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        since, until = self.limits()
        if since and until and since > until:
            raise ValueError(f"since is {since.isoformat()}, after until at {until.isoformat()}")
        return self


class NightRange(_Range):
    """The parameters that choose a run of nights by their dates."""

    since: list[NightId] | None = Field(None, description="From this night on.")
    until: list[NightId] | None = Field(None, description="Before this night.")


class ListQuery(_Range):
    """The parameters that every list takes: its span of time, its order and its page."""

    since: list[Time] | None = Field(
        None, description="From this time on. Without a zone it is UTC."
    )
    until: list[Time] | None = Field(None, description="Before this time.")
    order: AnyCase[Order] = Field("desc", description="`desc` is newest first, `asc` oldest first.")
    limit: int = Field(100, ge=1, le=MAX_PAGE, description="The most items on a page.")
    cursor: str | None = Field(
        None, pattern=r"^-?[0-9]{1,16}_[0-9]{1,15}$", description="Set by `next`."
    )

    def wanted_nights(self) -> Sequence[date | None]:
        return [None]

    def windows(self) -> list[Window]:
        """One for each night that is wanted, in the list's order, so that none between is read."""
        position, order, limit = self.position(), self.order, self.limit
        return [Window(*self.span(n), n, position, order, limit) for n in self.wanted_nights()]

    def span(self, night: date | None = None) -> tuple[datetime | None, datetime | None]:
        """Every bound on time as one range, for SQLite seeks by only one bound on each side."""
        starts, ends = ([limit] for limit in self.limits())
        if night is not None:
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
    """The parameters of a list that can also be narrowed to some nights."""

    night: list[NightId] | None = Field(None, description="The date on which the night begins.")

    def wanted_nights(self) -> Sequence[date | None]:
        return sorted(set(self.night), reverse=self.order == "desc") if self.night else [None]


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
        found: list[Mapping[str, Any]] = []
        for window in query.windows():
            if len(found) <= query.limit:
                found += read_rows(store, item.model_fields, window, **wanted)
        shown, rest = found[: query.limit], found[query.limit :]
        cursor = cursor_at(rest[0]["time"], rest[0]["id"]) if rest else None
        return Page[item](items=shown, next=next_url(request, cursor))  # type: ignore[valid-type]

    return await backend.read(read)


def cursor_at(time: datetime, row_id: int) -> str:
    return f"{(time - _EPOCH) // _MICROSECOND}_{row_id}"


def next_url(request: Request, cursor: str | None) -> str | None:
    if cursor is None:
        return None
    kept = [pair for pair in request.query_params.multi_items() if pair[0] != "cursor"]
    return f"{request.scope['path']}?{urlencode([*kept, ('cursor', cursor)])}"
