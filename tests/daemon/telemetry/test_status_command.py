"""`aureole status` beside a daemon, which the test plays by holding its folder."""

import asyncio

import pytest

from aureole_daemon.core.status import HeaterStatus
from aureole_daemon.service.status_file import keep_status_file, read_status_file
from aureole_daemon.storage.folder import claim_data_folder
from aureole_db import Store, StoreAway
from tests.support import in_process
from tests.support.telemetry import HOSTILE, make_bench, running, until


@pytest.fixture
def data(tmp_path):
    Store.open(tmp_path).close()
    return tmp_path


def ask_the_daemon(bench):
    async def scenario():
        async with running(keep_status_file(bench.data_dir, bench.status, bench.progress)):
            await until(lambda: read_status_file(bench.data_dir))
            return in_process.run("status", "--data", bench.data_dir)

    with claim_data_folder(bench.data_dir):
        return asyncio.run(scenario())


def test_names_cannot_forge_a_line_or_drive_the_terminal(data):
    bench = make_bench(data, name=HOSTILE)
    bench.logbook.raise_alarm("park", HOSTILE)
    lines = ask_the_daemon(bench).out.splitlines()
    assert [line.split()[0] for line in lines] == ["site", "state", "ALARM"]
    assert all(line.isprintable() for line in lines)


def test_the_dew_heaters_have_a_line(data):
    bench = make_bench(data)
    bench.shown.dew_heaters = HeaterStatus(None, "They should be on.", 2.4, "Outlet 8 fails.")
    assert "dew heaters  They should be on. Outlet 8 fails." in ask_the_daemon(bench).out


def test_the_daemon_is_still_seen_while_its_database_is_away(data, monkeypatch):
    def away(*_):
        raise StoreAway("cannot use the database")

    monkeypatch.setattr(Store, "read", away)
    bench = make_bench(data)
    bench.logbook.raise_alarm("database", "The database is away.")
    ran = ask_the_daemon(bench)
    assert (ran.code, ran.err) == (0, "aureole: cannot use the database\n")
    assert "The database is away." in ran.out
    assert "cannot use the database" in in_process.refusal("status", "--data", data, code=1)


def test_records_that_wait_for_the_database_have_a_line(data):
    bench = make_bench(data)
    bench.shown.spooled_batches = 12
    assert "spooled      12 waiting for the database" in ask_the_daemon(bench).out
