import asyncio
import json
import subprocess
import sys
import threading

import pytest

from aureole_daemon.core.errors import BadInput
from aureole_daemon.storage import housekeeping
from aureole_db.models import Event
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.support.outages import Outages
from tests.support.programs import require_program
from tests.support.stores import make_bench, rows, running, sample


def keep_house(store, folder, scenario):
    """The alarms and all-clears that were stored."""

    async def main(outages):
        bench = make_bench(store, folder)
        async with running(bench.recorder.run(), bench.housekeeper.run()):
            await scenario(bench, outages)
            await asyncio.sleep(60)
            assert bench.progress.stalled() == []

    with Outages(folder) as outages:
        run_in_virtual_time(main(outages))
    assert not (folder / "ballast").exists()
    return [(event.kind, event.details["key"]) for event in rows(store, Event)]


def test_only_a_lasting_outage_raises_an_alarm_even_when_nothing_is_written(sqlite_store, tmp_path):
    async def scenario(bench, outages):
        await outages.database_away_for(60)
        await asyncio.sleep(60)
        outages.database_away = True
        await asyncio.sleep(300)
        assert "unable to open" in bench.logbook.alarms["database"]
        assert bench.recorder.health().spooled_batches == 1
        outages.database_away = False

    events = keep_house(sqlite_store, tmp_path, scenario)
    assert events == [("alarm", "database"), ("all_clear", "database")]


def test_a_filling_disk_is_announced_before_it_is_full(sqlite_store, tmp_path):
    async def scenario(bench, outages):
        seen = []
        for outages.free_bytes in (5e9, 1.9e9, 2.01e9, 1.9e9, 1e8, 1e6, 5e9):
            await asyncio.sleep(60)
            seen.append((tmp_path / "ballast").exists())
            assert bench.housekeeper.disk_free_bytes == outages.free_bytes
        assert seen == [True] * 5 + [False, True]

    assert keep_house(sqlite_store, tmp_path, scenario) == [
        ("alarm", "disk_low"),
        ("alarm", "disk_full"),
        ("all_clear", "disk_full"),
        ("all_clear", "disk_low"),
    ]


def test_a_record_that_was_not_stored_raises_an_alarm(sqlite_store, tmp_path):
    async def scenario(bench, _):
        bench.recorder.record(sample(0, target=None))

    assert keep_house(sqlite_store, tmp_path, scenario) == [("alarm", "records_lost")]


async def test_housekeeping_that_sticks_shows_as_stalled(sqlite_store, tmp_path, monkeypatch):
    entered, released = threading.Event(), threading.Event()

    def stuck(*_):
        entered.set()
        released.wait(60)
        return []

    monkeypatch.setattr(housekeeping, "_PROMISE_S", 0.05)
    monkeypatch.setattr(housekeeping, "remove_some_pixels", stuck)
    bench = make_bench(sqlite_store, tmp_path)
    async with running(bench.housekeeper.run()):
        assert await asyncio.to_thread(entered.wait, 60)
        await asyncio.sleep(0.1)
        stalled = bench.progress.stalled()
        released.set()
    assert stalled == ["housekeeping"]


def test_a_bad_database_url_is_refused_without_its_password(tmp_path):
    with pytest.raises(BadInput) as refusal:
        make_bench(None, tmp_path, storage={"database_url": "mysql://me:hunter2@host/sky"})
    assert "storage.database_url: the database URL must begin with" in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


_ON_A_SMALL_DISK = """
import asyncio, contextlib, json, shutil, sys
from pathlib import Path
from aureole_daemon.storage import disk, housekeeping
from aureole_db import Store
from aureole_db.models import StoredFrame, TauSample
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.support.stores import frame, make_bench, pixels, rows, running, sample

async def main(folder):
    disk.RESERVE_BYTES = 2_000_000
    store = Store.open(folder)
    store.add(*(frame(0, pixels(0, 1000), accepted=n == 0) for n in range(8)))
    store.close()
    bench = make_bench(store, folder, storage={"keep_free_gb": 0.001})
    async with running(bench.recorder.run(), bench.housekeeper.run()):
        await asyncio.sleep(1)
        with contextlib.suppress(OSError), (folder / "another program's").open("wb", 0) as file:
            while file.write(bytes(4096)):
                pass
        assert shutil.disk_usage(folder).free == 0
        object.__setattr__(bench.config.storage, "keep_free_gb", 0.04)
        bench.recorder.record_frame(frame(1), pixels(1))
        for second in range(20):
            bench.recorder.record(sample(second))
            await asyncio.sleep(1)
        problem = bench.recorder.health().database_problem
        await asyncio.sleep(100)
    kept = [row.accepted for row in rows(store, StoredFrame) if row.pixel_bytes]
    print(json.dumps([problem, len(rows(store, TauSample)), kept, shutil.disk_usage(folder).free]))

run_in_virtual_time(main(Path(sys.argv[1])))
"""


@pytest.mark.integration
def test_the_clean_up_commits_on_a_disk_that_is_really_full(tmp_path):
    mount = [require_program("unshare"), "-rm", "sh", "-c"]
    mount += ['mount -t tmpfs -o size=70m small "$0" && exec "$@"', tmp_path]
    if subprocess.run([*mount, "true"], capture_output=True, check=False).returncode:
        pytest.skip("this system does not let a test mount a disk of its own")
    command = [*mount, sys.executable, "-c", _ON_A_SMALL_DISK, tmp_path]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    problem, samples, kept, free_bytes = json.loads(run.stdout)
    assert "disk is full" in problem
    assert samples == 20
    assert kept == [True, True]
    assert free_bytes > 40e6  # the ballast gave 32 MB, and the file shrank by the rest
