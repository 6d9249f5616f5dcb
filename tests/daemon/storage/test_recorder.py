import asyncio
import random
import sqlite3
import threading
from contextlib import closing

import numpy as np
import pytest

from aureole_daemon.storage import delivery as outbox
from aureole_daemon.storage import recorder
from aureole_daemon.storage.spool import spooled_files
from aureole_db import Store, engine
from aureole_db.models import StoredFrame, TauSample
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.support.outages import Outages
from tests.support.postgres import shared_postgres
from tests.support.stores import (
    START,
    frame,
    make_bench,
    pixels,
    rows,
    running,
    sample,
    second_of,
)


async def observe(bench, seconds):
    for second in seconds:
        bench.recorder.record(sample(second))
        if second % 50 == 0:
            bench.recorder.record_frame(frame(second), pixels(second))
        await asyncio.sleep(1)


def assert_stored_once(store, seconds):
    assert [second_of(row) for row in rows(store, TauSample)] == list(seconds)
    frames = rows(store, StoredFrame)
    assert [second_of(row) for row in frames] == [one for one in seconds if one % 50 == 0]
    for row in frames:
        assert np.array_equal(store.pixels(row.id), pixels(second_of(row)))


def test_a_frame_is_stored_at_once_and_only_then_published(any_store, tmp_path):
    async def scenario():
        bench = make_bench(any_store, tmp_path, flush_every_s=60)
        async with running(bench.recorder.run()):
            with bench.feed.subscribe() as published:
                await asyncio.sleep(1)
                bench.recorder.record_frame(frame(0), pixels(0))
                assert published.empty()
                await asyncio.wait_for(bench.recorder.frame_stored.wait(), 0.1)
                return published.get_nowait()

    stored = run_in_virtual_time(scenario())
    assert (stored.accepted, stored.pending, stored.details) == (True, True, {})
    assert stored.sha256 == frame(0, pixels(0)).sha256
    assert np.array_equal(any_store.pixels(stored.id), pixels(0))


def test_rows_are_copied_when_recorded_and_stored_within_the_interval(any_store, tmp_path):
    async def scenario():
        bench = make_bench(any_store, tmp_path)
        async with running(bench.recorder.run()):
            await asyncio.sleep(0.5)
            row = sample(1)
            bench.recorder.record(row)
            row.flux = 99
            await asyncio.sleep(2)

    run_in_virtual_time(scenario())
    assert [row.flux for row in rows(any_store, TauSample)] == [1]


@pytest.mark.parametrize("seed", range(2))
def test_nothing_is_lost_or_doubled_through_outages_and_restarts(sqlite_store, tmp_path, seed):
    chance = random.Random(seed)

    async def scenario(outages):
        for start in range(0, 600, 150):
            bench = make_bench(sqlite_store, tmp_path)
            async with running(bench.recorder.run()):
                for second in range(start, start + 150, 15):
                    outages.database_away = chance.random() < 0.5
                    outages.disk_full = chance.random() < 0.3
                    outages.unanswered_commits = chance.choice([0, 0, 2])
                    await observe(bench, range(second, second + 15))
            outages.disk_full = False
            await bench.recorder.flush()
        outages.database_away = outages.unanswered_commits = 0
        await make_bench(sqlite_store, tmp_path).recorder.flush()

    with Outages(tmp_path) as outages:
        run_in_virtual_time(scenario(outages))
    assert_stored_once(sqlite_store, range(600))
    assert spooled_files(tmp_path) == []


@pytest.mark.integration
def test_postgres_may_be_down_at_the_start_and_crash_later(tmp_path):
    server = shared_postgres()
    url = server.new_schema()

    async def scenario(store):
        bench = make_bench(store, tmp_path)
        async with running(bench.recorder.run()):
            for start in (0, 100):
                await observe(bench, range(start, start + 60))
                assert bench.recorder.health().spooled_batches >= 25
                server.start()
                await observe(bench, range(start + 60, start + 100))
                assert bench.recorder.health().spooled_batches == 0
                server.crash()
        server.start()
        await bench.recorder.flush()

    server.crash()
    try:
        with Store.open(tmp_path, url, patient=True) as store:
            run_in_virtual_time(scenario(store))
            assert_stored_once(store, range(200))
    finally:
        server.crash()
        server.start()


def test_a_program_that_locks_sqlite_costs_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "LOCK_WAIT_S", 0.01)

    async def scenario(store):
        bench = make_bench(store, tmp_path)
        async with running(bench.recorder.run()):
            with closing(sqlite3.connect(store.file)) as browser:
                browser.execute("BEGIN EXCLUSIVE")
                await observe(bench, range(60))
                assert "locked" in bench.recorder.health().database_problem
            await asyncio.sleep(15)

    with Store.open(tmp_path) as store:
        run_in_virtual_time(scenario(store))
        assert_stored_once(store, range(60))


@pytest.mark.parametrize("spooled", [False, True])
def test_bad_records_are_set_aside_and_hold_nothing_up(any_store, tmp_path, spooled):
    async def scenario():
        bench = make_bench(any_store, tmp_path)
        for row in [sample(0), sample(9, target=None), sample(9, tau="thin"), sample(1)]:
            bench.recorder.record(row)
        bench.recorder.record(sample(9, time=START.replace(tzinfo=None)))
        bench.recorder.record_frame(frame(0), np.zeros((0, 0)))
        await bench.recorder._write(try_database=not spooled, use_reserve=True)
        await bench.recorder.flush()
        return bench.recorder.health()

    health = run_in_virtual_time(scenario())
    assert [row.flux for row in rows(any_store, TauSample)] == [0, 1]
    assert [(row.pending, row.sha256) for row in rows(any_store, StoredFrame)] == [(False, None)]
    assert (health.refused_batches, health.lost_records, health.spooled_batches) == (1, 1, 0)
    assert len(list((tmp_path / "refused").iterdir())) == 1


def test_a_damaged_spool_file_is_set_aside_and_the_rest_is_stored(sqlite_store, tmp_path):
    async def scenario(outages):
        bench = make_bench(sqlite_store, tmp_path)
        outages.database_away = True
        for second in range(3):
            bench.recorder.record(sample(second))
            await bench.recorder.flush()
        outages.database_away = False
        middle = spooled_files(tmp_path)[1]
        middle.write_bytes(middle.read_bytes().replace(b"Vega", b"Vegb"))
        await bench.recorder.flush()
        return middle.name

    with Outages(tmp_path) as outages:
        damaged = run_in_virtual_time(scenario(outages))
    assert [row.flux for row in rows(sqlite_store, TauSample)] == [0, 2]
    assert (tmp_path / "refused" / damaged).is_file()


def test_when_memory_is_full_too_the_newest_are_dropped_and_counted(
    sqlite_store, tmp_path, monkeypatch
):
    monkeypatch.setattr(recorder, "MAX_WAITING_ROWS", 20)
    monkeypatch.setattr(recorder, "MAX_WAITING_PIXEL_BYTES", pixels(0).nbytes)

    async def scenario(outages):
        bench = make_bench(sqlite_store, tmp_path)
        outages.disk_full = True
        async with running(bench.recorder.run()):
            await observe(bench, range(60))
            outages.disk_full = False
            await asyncio.sleep(15)
        return bench.recorder.health().lost_records

    with Outages(tmp_path) as outages:
        lost = run_in_virtual_time(scenario(outages))
    assert_stored_once(sqlite_store, range(21))
    assert lost == 39 + 1


def test_frames_leave_the_reserve_alone_but_for_a_shutdown(sqlite_store, tmp_path):
    async def scenario():
        bench = make_bench(sqlite_store, tmp_path)
        async with running(bench.recorder.run()):
            await observe(bench, range(10))
            await asyncio.sleep(3)
        assert (len(rows(sqlite_store, TauSample)), rows(sqlite_store, StoredFrame)) == (10, [])
        await bench.recorder.flush()

    with Outages(tmp_path) as outages:
        outages.free_bytes = 150_000_000
        run_in_virtual_time(scenario())
    assert_stored_once(sqlite_store, range(10))


async def test_a_slow_commit_holds_up_nobody_and_a_shutdown_waits_for_it(
    sqlite_store, tmp_path, monkeypatch
):
    entered, released = threading.Event(), threading.Event()

    def slow(*arguments, store_batch=outbox.store_batch):
        entered.set()
        assert released.wait(60)
        return store_batch(*arguments)

    monkeypatch.setattr(outbox, "store_batch", slow)
    bench = make_bench(sqlite_store, tmp_path)
    bench.recorder.record(sample(0))
    bench.recorder.record_frame(frame(0), pixels(0))
    async with running(bench.recorder.run()):
        assert await asyncio.to_thread(entered.wait, 60)
        bench.recorder.record(sample(1))
    asyncio.get_running_loop().call_later(0.05, released.set)
    await bench.recorder.flush()
    assert_stored_once(sqlite_store, range(2))
    assert bench.recorder.frame_stored.is_set()
