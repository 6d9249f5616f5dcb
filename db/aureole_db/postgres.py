"""What only PostgreSQL needs. Nothing is left to the server's own defaults."""

import os
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event

from aureole_db.errors import StoreAway, StoreError

# The server ends a write that has been silent for this long, so that others get their turn.
ABANDONED_AFTER_S = 60

_CLIENT = {
    "client_encoding": "utf8",
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 2,
    "tcp_user_timeout": 20_000,
}
_SERVER = {
    "extra_float_digits": 3,  # at 0, numbers are rounded as they are read
    # Otherwise it holds the locks of a site whose link has dropped, for two hours.
    "tcp_keepalives_idle": 20,
    "tcp_keepalives_interval": 10,
    "tcp_keepalives_count": 4,
    "tcp_user_timeout": 60_000,
}
# A spooled batch is deleted after its commit, so the commit must be on the disk by then.
_SYNC_THE_COMMIT = (
    "SELECT set_config('synchronous_commit', 'local', true) "
    "WHERE current_setting('synchronous_commit') = 'off'"
)
# As on SQLite, what a writer has read stays true, and ids rise in the order of the commits.
_TAKE_TURN = (
    f"SELECT pg_advisory_xact_lock({int.from_bytes(b'aure')}, oid::integer) "
    "FROM pg_namespace WHERE nspname = current_schema()"
)
_WHOLE_ENCODINGS = ("UTF8", "SQL_ASCII")  # the latter keeps whatever bytes it is given


def make_engine(url: URL, lock_wait_s: float, options: dict[str, Any]) -> Engine:
    client = {key: value for key, value in _CLIENT.items() if key not in url.query}
    try:
        engine = create_engine(
            url, connect_args=client, pool_pre_ping=True, max_overflow=-1, **options
        )
    except ImportError:
        raise StoreError("PostgreSQL needs an extra: pip install 'aureole[postgres]'") from None
    event.listen(engine, "begin", lambda connection: _begin(connection, lock_wait_s))
    return engine


def refuse_unfit(connection: Connection, name: str) -> None:
    encoding, schema, path = connection.exec_driver_sql(
        "SELECT getdatabaseencoding(), current_schema(), current_setting('search_path')"
    ).one()
    if encoding not in _WHOLE_ENCODINGS:
        raise StoreError(f"{name} is in {encoding}, which has no τ; make it with --encoding UTF8")
    if schema is None:
        raise StoreAway(f"{name} has no schema {path} that this user may use; create it")


def outside_password(connection: Connection) -> str | None:
    """Where the password came from, if one was needed and the URL has no word of it."""
    url, link = connection.engine.url, connection.connection.pgconn
    if not link.used_password or url.password or {"password", "passfile"} & url.query.keys():
        return None
    return "PGPASSWORD" if os.environ.get("PGPASSWORD") else str(_password_file(url))


def with_advice(cause: str, url: URL) -> str:
    """Say where a missing password was looked for: a service has a home of its own."""
    if "no password supplied" not in cause:
        return cause
    return (
        "it asks for a password, and none was found in the URL, in PGPASSWORD or in "
        f"{_password_file(url)}, which only its owner may be able to read"
    )


def _password_file(url: URL) -> Path:
    named = url.query.get("passfile") or os.environ.get("PGPASSFILE")
    return Path(str(named)) if named else Path.home() / ".pgpass"


def _begin(connection: Connection, lock_wait_s: float) -> None:
    settings = _SERVER | {"lock_timeout": round(1000 * lock_wait_s)}
    if connection.get_execution_options().get("writes"):
        settings["idle_in_transaction_session_timeout"] = round(1000 * ABANDONED_AFTER_S)
        # A snapshot would be taken before the turn, and miss the last writer's work.
        isolation, last = "READ COMMITTED", [_SYNC_THE_COMMIT, _TAKE_TURN]
    else:
        isolation, last = "REPEATABLE READ", []  # one snapshot for the whole of a read
    local = (f"SET LOCAL {name} = {value}" for name, value in settings.items())
    statements = [f"SET TRANSACTION ISOLATION LEVEL {isolation}", *local, *last]
    connection.exec_driver_sql("; ".join(statements))
