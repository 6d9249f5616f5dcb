"""The night that a release stored, put into either database as that release would have it."""

import gzip
from pathlib import Path

from alembic import command
from alembic.config import Config
from sqlalchemy import MetaData, create_engine, func, select

from aureole_db import location, schema

RELEASED = Path(__file__).parents[1] / "released"


def released_file(path, release="0.1.0"):
    path.write_bytes(gzip.decompress((RELEASED / f"{release}.sqlite.gz").read_bytes()))
    return path


def released_store(data_dir, url=None):
    """Returns the database's URL. No table has been upgraded."""
    data_dir.mkdir(exist_ok=True)
    file = released_file(data_dir / ("released.sqlite" if url else "aureole.sqlite"))
    if url is None:
        return location.sqlite_url(file)
    values, engine = (
        all_values(location.sqlite_url(file)),
        create_engine(location.locate(data_dir, url)),
    )
    with engine.begin() as connection:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(schema.MIGRATIONS))
        command.upgrade(config, values.pop("alembic_version")[0]["version_num"])
        for table in _tables(connection):
            if values.get(table.name):
                connection.execute(table.insert(), values[table.name])
                if (id_ := table.autoincrement_column) is not None:
                    sequence = func.pg_get_serial_sequence(table.name, id_.name)
                    connection.execute(select(func.setval(sequence, func.max(id_))))
    engine.dispose()
    return engine.url


def all_values(url):
    """Every row of every table, read with none of our models."""
    engine = create_engine(url)
    with engine.connect() as connection:
        values = {
            table.name: [
                row._asdict()
                for row in connection.execute(select(table).order_by(*table.primary_key))
            ]
            for table in _tables(connection)
            if table.name != "owner"
        }
    engine.dispose()
    return values


def _tables(connection):
    tables = MetaData()
    tables.reflect(connection)
    return tables.sorted_tables
