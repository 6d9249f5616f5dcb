"""Connections, set up so that a commit is on the disk when it returns and no call hangs."""

from sqlalchemy import URL, Engine
from sqlalchemy.exc import DataError, DBAPIError, IntegrityError, ProgrammingError

from aureole_db import postgres, sqlite
from aureole_db.json_text import to_json

LOCK_WAIT_S = 10

_BEYOND_A_LIMIT = "54"
_NO_RIGHT_OR_NO_TABLE = ("42501", "42P01", "3F000")


def make_engine(url: URL) -> Engine:
    """An engine for SQLite or PostgreSQL.

    A transaction that will write must be begun with the execution option `writes`.

    The pool has no ceiling, so that many readers cannot keep the writer waiting.
    """
    backend = sqlite if url.get_backend_name() == "sqlite" else postgres
    options = {"json_serializer": to_json, "hide_parameters": True}
    engine: Engine = backend.make_engine(url, LOCK_WAIT_S, options)
    return engine


def is_outage(error: DBAPIError) -> bool:
    """Whether the database is at fault, rather than the statement or its values."""
    state = getattr(error.orig, "sqlstate", None) or ""
    if isinstance(error, IntegrityError | DataError) or state.startswith(_BEYOND_A_LIMIT):
        return False
    return not isinstance(error, ProgrammingError) or state in _NO_RIGHT_OR_NO_TABLE
