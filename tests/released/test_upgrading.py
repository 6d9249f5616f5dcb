"""The released night and spool through the migrations, on both databases."""

import signal
import subprocess
import sys
import zipfile

import numpy as np
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import create_engine, text

from aureole_daemon.config.observing import GateConfig, RetrievalConfig
from aureole_daemon.pipeline.backlog import Backlog
from aureole_daemon.storage.backup import restore
from aureole_daemon.storage.spool import read_batch
from aureole_db import Store, location
from aureole_db.batches import store_batch
from aureole_db.models import Event, Row, StoredFrame
from tests.support.released import RELEASED, all_values, released_file, released_store
from tests.support.stores import rows

# Dies without warning once the old columns are gone, with the new index still to be made.
KILLED_PART_WAY = """
import os, pathlib, signal, sys
from sqlalchemy import Engine, event
from aureole_db import Store

@event.listens_for(Engine, "before_cursor_execute")
def die(connection, cursor, statement, *_):
    if "ix_frames_stage_night" in statement:
        os.kill(os.getpid(), signal.SIGKILL)

@event.listens_for(Engine, "connect")
def spill(connection, _):
    if len(sys.argv) == 2:  # so that the half-made tables are in SQLite's log
        connection.execute("PRAGMA cache_size = 1")

Store.open(pathlib.Path(sys.argv[1]), *sys.argv[2:])
"""


def assert_whole(before, url):
    after = all_values(url)
    for table in before.keys() - {"alembic_version"}:
        kept = before[table][0].keys() - {"pending", "unstacked"}
        assert [{name: row[name] for name in kept} for row in after[table]] == [
            {name: row[name] for name in kept} for row in before[table]
        ]


def execute(url, *statements):
    engine = create_engine(url)
    with engine.begin() as connection:
        for statement in statements:
            connection.execute(text(statement))
    engine.dispose()


def test_a_killed_upgrade_loses_nothing_and_the_next_keeps_every_value(tmp_path, database_url):
    url = released_store(tmp_path, database_url)
    before = all_values(url)
    command = [sys.executable, "-c", KILLED_PART_WAY, tmp_path, *filter(None, [database_url])]
    assert subprocess.run(command, check=False).returncode == -signal.SIGKILL
    assert database_url or (tmp_path / "aureole.sqlite-wal").stat().st_size
    assert all_values(url) == before

    with Store.open(tmp_path, database_url) as store:
        assert_whole(before, url)
        with store.read() as session:
            context = MigrationContext.configure(session.connection(), opts={"compare_type": True})
            assert compare_metadata(context, Row.metadata) == []
        (dark,) = store_batch(store, read_batch(RELEASED / "0.1.0.spool.zip"))
        np.testing.assert_array_equal(store.pixels(dark.id), np.full((8, 8), 300))
        assert rows(store, Event)[-1].message == "Spooled."


def test_the_flags_become_stages_and_the_upgrade_alone_refits_nothing(tmp_path, database_url):
    url = released_store(tmp_path, database_url)
    first, second, *_ = (row["id"] for row in all_values(url)["frames"] if row["kind"] == "aureole")
    execute(
        url,
        f"UPDATE frames SET pending = true, unstacked = true WHERE id = {first}",
        f"UPDATE frames SET unstacked = true WHERE id = {second}",
    )
    with Store.open(tmp_path, database_url) as store:
        backlog = Backlog(store, RetrievalConfig(), GateConfig())
        while backlog.review_a_night():
            pass
        waiting = {row.id: row.stage for row in rows(store, StoredFrame) if row.stage != "done"}
        assert not any(row.imported_s0 for row in rows(store, StoredFrame))
    assert waiting == {first: "to_fit", second: "to_stack"}


def test_a_night_that_the_release_imported_keeps_its_own_s0(tmp_path):
    execute(released_store(tmp_path), "DELETE FROM events", "DELETE FROM calibrations")
    with Store.open(tmp_path) as store:
        before = all_values(location.sqlite_url(store.file))["tau_samples"]
        backlog = Backlog(store, RetrievalConfig(), GateConfig())
        assert backlog.review_a_night()
        assert all_values(location.sqlite_url(store.file))["tau_samples"] == before
        assert not any(row.provisional for row in rows(store, StoredFrame))


def test_a_released_backup_restores(tmp_path, database_url):
    backup = released_file(tmp_path / "backup.sqlite")
    before = all_values(location.sqlite_url(backup))
    restore(backup, tmp_path / "data", database_url, lambda *_: None).require_sound()
    assert_whole(before, location.locate(tmp_path / "data", database_url))
    assert all_values(location.sqlite_url(backup)) == before


def test_a_frame_that_was_pending_in_the_spool_still_is(tmp_path):
    with (
        zipfile.ZipFile(RELEASED / "0.1.0.spool.zip") as released,
        zipfile.ZipFile(tmp_path / "spool.zip", "w") as changed,
    ):
        for name in released.namelist():
            changed.writestr(name, released.read(name).replace(b'"dark"', b'"aureole"'))
    with Store.open(tmp_path) as store:
        (frame,) = store_batch(store, read_batch(tmp_path / "spool.zip"))
        (job,) = Backlog(store, RetrievalConfig(), GateConfig()).next_jobs(None, 1)
    assert (frame.pending, job.rows[0].id) == (True, frame.id)
