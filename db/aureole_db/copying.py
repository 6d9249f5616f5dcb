"""Copying one consistent state of a store into an empty one, and checking the copy."""

import contextlib
import hashlib
import sqlite3
from collections.abc import Callable
from pathlib import Path

from sqlalchemy import Connection, Table, func, insert, select

from aureole_db import sqlite
from aureole_db.errors import StoreAway
from aureole_db.models import FramePixels, Owner, Row, StoredFrame
from aureole_db.store import Store

Progress = Callable[[int, int], None]  # done, total

_TABLES = [table for table in Row.metadata.sorted_tables if table is not Owner.__table__]
_PAGES_AT_ONCE = 4096
_ROWS_AT_ONCE = {"frame_pixels": 20, "retrievals": 200}


def copy_store(source: Store, target: Store, progress: Progress) -> None:
    """Copy every table from one store to another.

    The source may be written to meanwhile. The target must be empty.
    """
    with source.read() as reading, target.write() as writing:
        # The first query fixes the state that this transaction sees.
        total = sum(_count_rows(reading.connection()).values())
        done = 0
        for table in _TABLES:
            query = select(table).execution_options(yield_per=_ROWS_AT_ONCE.get(table.name, 5000))
            for rows in reading.execute(query).mappings().partitions():
                writing.execute(insert(table), [dict(row) for row in rows])
                done += len(rows)
                progress(done, total)
            _continue_numbering(writing.connection(), table)


def copy_to_file(source: Store, path: Path, progress: Progress) -> None:
    """Into a new SQLite file: page by page from SQLite, and row by row from PostgreSQL."""
    if source.file is None:
        with Store.at(path) as target:
            copy_store(source, target, progress)
        return
    with source.read() as reading, contextlib.closing(sqlite3.connect(path)) as copy:
        # Without an open snapshot, the copy would begin again at each commit of the daemon.
        reading.scalar(select(StoredFrame.id).limit(1))
        try:
            sqlite.driver_of(reading.connection()).backup(
                copy,
                pages=_PAGES_AT_ONCE,
                progress=lambda _status, left, total: progress(total - left, total),
            )
        except sqlite3.Error as error:
            raise StoreAway(f"cannot copy {source.name} to {path.parent}: {error}") from error


def seal(path: Path) -> None:
    """Make a copied SQLite file complete in itself.

    Any program can then read it from read-only media, where it can make no log.
    """
    with contextlib.closing(sqlite3.connect(path)) as copy:
        copy.execute("PRAGMA journal_mode = DELETE")


def count_rows(store: Store) -> dict[str, int]:
    with store.read() as session:
        return _count_rows(session.connection())


def damaged_pages(store: Store) -> str | None:
    """The first fault that SQLite finds: it copies pages without looking into them."""
    with store.read() as session:
        finding: str = session.connection().exec_driver_sql("PRAGMA quick_check(1)").scalar_one()
    return None if finding == "ok" else finding.splitlines()[-1]


def damaged_frames(store: Store) -> list[int]:
    """The frames whose pixels no longer have the checksum that they were stored with."""
    query = select(StoredFrame.id, StoredFrame.sha256, FramePixels.fits).join(FramePixels)
    with store.read() as session:
        rows = session.execute(query.execution_options(yield_per=20))
        return [row.id for row in rows if hashlib.sha256(row.fits).hexdigest() != row.sha256]


def _count_rows(connection: Connection) -> dict[str, int]:
    return {
        table.name: connection.scalar(select(func.count()).select_from(table)) or 0
        for table in _TABLES
    }


def _continue_numbering(connection: Connection, table: Table) -> None:
    """PostgreSQL does not notice the ids that it is given."""
    column = table.autoincrement_column
    if column is not None and connection.dialect.name == "postgresql":
        sequence = func.pg_get_serial_sequence(table.name, column.name)
        connection.execute(select(func.setval(sequence, func.max(column))))
