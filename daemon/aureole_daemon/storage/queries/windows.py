"""The part of a table that one page of a list covers, and the SQL that seeks to it."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Literal

from sqlalchemy import ColumnElement, Select, or_

from aureole_db.models import Row

Order = Literal["desc", "asc"]


@dataclass(frozen=True)
class Window:
    """Which rows a page may hold: from `start` to before `end`, and of `night` if it is given.

    `position` is the time and id of the page's first row, and `limit` the most rows on it.
    """

    start: datetime | None
    end: datetime | None
    night: date | None
    position: tuple[datetime, int] | None
    order: Order
    limit: int


def columns_of(table: type[Row], names: Collection[str]) -> list[Any]:
    """Only the columns named: a retrieval's result is a hundred times the rest of its row."""
    return [column for column in table.__table__.columns if column.name in names]


def matching(table: Any, **wanted: Collection[Any] | None) -> list[ColumnElement[bool]]:
    """For each filter that was given, the condition that its column has any of its values."""
    return [any_of(getattr(table, name), each) for name, each in wanted.items() if each is not None]


def any_of(column: Any, values: Collection[Any]) -> ColumnElement[bool]:
    condition: ColumnElement[bool] = (
        column == next(iter(values)) if len(set(values)) == 1 else column.in_(values)
    )
    return condition


def in_night(table: Any, night: date | None) -> list[ColumnElement[bool]]:
    """The condition for a night, off its index: by that, SQLite would sort it for each seek."""
    return [] if night is None else [unindexed(table.night) == night.isoformat()]


def unindexed(text_column: Any) -> Any:
    """The same value, in a form that keeps the database from choosing the column's index."""
    return text_column.concat("")


def within(table: Any, start: Any, end: Any) -> list[ColumnElement[bool]]:
    """The conditions for a time from `start` to before `end`, where each is given."""
    return ([] if start is None else [table.time >= start]) + (
        [] if end is None else [table.time < end]
    )


def ordered(rows: Select[Any], table: Any, order: Order) -> Select[Any]:
    """`rows` by time, and by id where times are the same."""
    if order == "asc":
        return rows.order_by(table.time, table.id)
    return rows.order_by(table.time.desc(), table.id.desc())


def from_cursor(rows: Select[Any], table: Any, window: Window) -> Select[Any]:
    """`rows` within the window and in its order, from its position on."""
    rows = rows.where(*within(table, window.start, window.end), *in_night(table, window.night))
    if position := window.position:
        time, row_id = position
        later = table.id >= row_id if window.order == "asc" else table.id <= row_id
        rows = rows.where(or_(table.time != time, later))
    return ordered(rows, table, window.order)
