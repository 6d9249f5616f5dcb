"""Where a data folder's database is."""

import re
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from aureole_db.durable import write_durably
from aureole_db.errors import StoreError

DATABASE_FILE = "aureole.sqlite"
URL_FILE = "database-url"


def parse_url(text: str) -> URL:
    """Read and check a database URL.

    The messages do not repeat the text: a mistyped URL may show its password anywhere.
    """
    try:
        url = make_url(text.strip())
    except (ArgumentError, ValueError):
        url = None
    if url is None or "@" in f"{url.host}{url.database}":
        raise StoreError(
            "the database URL cannot be read; expected postgresql://USER:PASSWORD@HOST/NAME, "
            "with @ in a password written as %40"
        )
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    raise StoreError("the database URL must begin with postgresql://; SQLite needs none")


def locate(data_dir: Path, url: str | None) -> URL:
    """The given URL, or else the one that the folder remembers, or else its own SQLite file."""
    remembered = data_dir / URL_FILE
    if url is None and remembered.is_file():
        url = remembered.read_text(encoding="utf-8")
    if url is None:
        return sqlite_url(data_dir / DATABASE_FILE)
    return parse_url(url)


def remember(data_dir: Path, url: str) -> None:
    path = data_dir / URL_FILE
    if not path.is_file() or path.read_text(encoding="utf-8") != url:
        write_durably(path, url.encode(), mode=0o600)


def sqlite_url(file: Path) -> URL:
    return URL.create("sqlite", database=str(file.absolute()))


def sqlite_file(url: URL) -> Path | None:
    return Path(str(url.database)) if url.get_backend_name() == "sqlite" else None


def describe(url: URL) -> str:
    """Name the database for messages. The query is left out because it may hold a password too."""
    public = URL.create("postgresql", url.username, None, url.host, url.port, url.database)
    schema = re.search(r"search_path=(\w+)", str(url.query.get("options")))
    return str(sqlite_file(url) or public) + (f" (schema {schema[1]})" if schema else "")
