"""Rows as plain values, stored exactly once however often their batch is offered."""

import functools
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Self

from numpy.typing import NDArray
from sqlalchemy import Connection, insert, text
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import DBAPIError

from aureole_db.engine import is_outage
from aureole_db.json_text import plain
from aureole_db.models import Row, StoredFrame
from aureole_db.pixels import attach_pixels
from aureole_db.store import Store

_TABLES = Row.metadata.tables
_INSERTS = {name: insert(table) for name, table in _TABLES.items()}
# The mark commits with the rows, so it tells whether a commit that gave no answer happened.
_ADVANCE_MARK = text(
    "INSERT INTO writer_marks (writer, batch) VALUES (:writer, :batch) ON CONFLICT (writer) "
    "DO UPDATE SET batch = excluded.batch WHERE writer_marks.batch < excluded.batch"
)


@dataclass(frozen=True)
class Record:
    """A copy of a row, with its defaults filled in. A frame's record carries its pixels."""

    table: str
    values: dict[str, Any]
    fits: bytes | None = None

    @classmethod
    def of(cls, row: Row) -> Self:
        given = vars(row)
        return cls.of_values(row.__tablename__, given, given.get("pixels") and given["pixels"].fits)

    @classmethod
    def of_values(cls, table: str, given: dict[str, Any], fits: bytes | None) -> Self:
        """The values may be an earlier release's: columns that have gone since are left out."""
        values = {}
        for name, default in _defaults(table).items():
            value = default if given.get(name) is None else given[name]
            values[name] = plain(value) if isinstance(value, dict | list) else value
        return cls(table, values, fits)

    def with_pixels(self, array: NDArray[Any]) -> "Record":
        frame = StoredFrame(**self.values)
        attach_pixels(frame, array)
        return Record.of(frame)


@dataclass(frozen=True)
class Batch:
    """Records that are stored in one transaction.

    A writer numbers its batches upwards, and must offer them in that order.
    """

    writer: str
    number: int
    records: list[Record]


def store_batch(store: Store, batch: Batch, *, skip_bad: bool = False) -> list[StoredFrame]:
    """The frames that this call stored, with their ids; none if the batch was stored before.

    A row that the database will not take fails the batch, unless `skip_bad`.
    """
    with store.write() as session:
        connection = session.connection()
        mark = {"writer": batch.writer, "batch": batch.number}
        if connection.execute(_ADVANCE_MARK, mark).rowcount == 0:
            return []
        if skip_bad:
            return [frame for one in batch.records for frame in _try_insert(connection, one)]
        return _insert(connection, batch.records)


@functools.cache
def _defaults(table_name: str) -> dict[str, Any]:
    table = _TABLES[table_name]
    defaults = {
        column.name: getattr(column.default, "arg", None)
        for column in table.columns
        if column is not table.autoincrement_column
    }
    return {name: value(None) if callable(value) else value for name, value in defaults.items()}


def _try_insert(connection: Connection, record: Record) -> list[StoredFrame]:
    try:
        with connection.begin_nested():
            return _insert(connection, [record])
    except Exception as error:
        if isinstance(error, DBAPIError) and is_outage(error):
            raise
        return []


def _insert(connection: Connection, records: list[Record]) -> list[StoredFrame]:
    frames = []
    others = defaultdict(list)
    for record in records:
        if record.table == "frames":
            frames.append(_insert_frame(connection, record))
        else:
            others[record.table].append(record.values)
    for name, rows in others.items():
        if name == "nights":
            _insert_new_nights(connection, rows)
        else:
            connection.execute(_INSERTS[name], rows)
    return frames


def _insert_new_nights(connection: Connection, rows: list[dict[str, Any]]) -> None:
    dialect = sqlite if connection.dialect.name == "sqlite" else postgresql
    connection.execute(dialect.insert(_TABLES["nights"]).on_conflict_do_nothing(), rows)


def _insert_frame(connection: Connection, record: Record) -> StoredFrame:
    # Not by RETURNING, which SQLite has only since 3.35.
    key = connection.execute(_INSERTS["frames"], record.values).inserted_primary_key
    assert key is not None
    frame_id = key.id
    if record.fits is not None:
        connection.execute(_INSERTS["frame_pixels"], {"frame_id": frame_id, "fits": record.fits})
    return StoredFrame(id=frame_id, **record.values)
