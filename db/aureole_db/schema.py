"""Which release's tables a database has, and bringing them up to date."""

import re
from pathlib import Path

from sqlalchemy import Connection, inspect

from aureole_db.errors import StoreError
from aureole_db.models import Row

MIGRATIONS = Path(__file__).with_name("migrations")


def revisions() -> list[str]:
    """The ids of the migrations.

    Oldest first. Taking them from the files' names spares every command importing Alembic.
    """
    return sorted(path.name[:4] for path in MIGRATIONS.glob("versions/[0-9][0-9][0-9][0-9]_*.py"))


def known_revision(connection: Connection, name: str) -> str | None:
    """The revision that the tables are at, or `None` where they are still to be made."""
    tables = set(inspect(connection).get_table_names())
    revision = None
    if "alembic_version" in tables:
        revision = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    if revision in revisions() or (revision is None and tables.isdisjoint(Row.metadata.tables)):
        return revision
    if revision is None or not re.fullmatch(r"\d{4}", revision):
        raise StoreError(f"{name} holds another program's tables; give aureole a place of its own")
    raise StoreError(
        f"{name} was written by a newer release of aureole (schema {revision}; this one "
        f"knows up to {revisions()[-1]}). Upgrade aureole; nothing was changed"
    )


def upgrade(connection: Connection, name: str) -> None:
    """Migrate the tables to the newest revision.

    Within the caller's transaction, so that a kill leaves the old tables or the new.
    """
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")
    unchecked = connection.dialect.name == "sqlite"  # its foreign keys are off meanwhile
    if unchecked and connection.exec_driver_sql("PRAGMA foreign_key_check").first():
        raise StoreError(f"{name} cannot be upgraded: rows refer to frames that are not there")
