import asyncio
import shutil
from datetime import timedelta

import pytest
import xarray as xr
from sqlalchemy import update

from aureole_daemon.products import morning
from aureole_db import Store
from aureole_db.models import StoredFrame, TauSample
from aureole_drivers.clock import LoopClock
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.support import known_night as night
from tests.support.telemetry import make_bench, running
from tests.support.varied_nights import store_script

HOUR_S = 3600


@pytest.fixture
def store(known, tmp_path):
    with Store.open(shutil.copytree(known, tmp_path / "data")) as store:
        yield store


@pytest.fixture
def exports(monkeypatch):
    """Notes each night in place of exporting it."""
    nights = []

    def run(command, **_):
        nights.append(command[-2].removeprefix("--night="))
        data = command[-4].removeprefix("--data=")
        morning.Path(data, "products").mkdir(exist_ok=True)
        return morning.subprocess.CompletedProcess(command, 0)

    monkeypatch.setattr(morning.subprocess, "run", run)
    return nights


def live(store, hours_after_start, story):
    async def daemon():
        clock = LoopClock(night.START + timedelta(hours=hours_after_start))
        bench = make_bench(store.file.parent, clock=clock, store=store)

        async def stay(state, hours):
            bench.shown.state = state
            await asyncio.sleep(hours * HOUR_S)

        async with running(
            morning.MorningProducts(
                bench.clock, bench.data_dir, store, bench.logbook, bench.is_day
            ).run()
        ):
            await story(stay, bench)

    run_in_virtual_time(daemon())


def test_a_restart_catches_up_with_real_files(store):
    async def story(stay, bench):
        await stay("observing", 0.1)
        assert not bench.logbook.alarms

    live(store, 48, story)
    files = sorted((store.file.parent / "products").glob("*tau*.nc"))
    assert sum(xr.load_dataset(path).sizes["time"] for path in files) == night.SAMPLES


def test_a_night_is_written_once_in_its_morning_and_again_when_redone(store, exports):
    async def story(stay, _):
        await stay("day", 2)
        await stay("observing", 14)
        assert exports == []
        await stay("day", 10)
        assert exports == [night.NIGHT]
        with store.write() as session:
            session.execute(update(TauSample).values(provisional=False))
            session.execute(update(StoredFrame).filter_by(id=1).values(stage="to_fit"))
        await stay("day", 1)
        assert exports == [night.NIGHT]
        with store.write() as session:
            session.execute(update(StoredFrame).values(stage="done"))
        await stay("day", 1)

    live(store, -4, story)
    live(store, 72, lambda stay, _: stay("day", 2))
    assert exports == [night.NIGHT] * 2


def test_an_overcast_night_is_written_and_so_is_one_that_the_daemon_missed(tmp_path, exports):
    with Store.open(tmp_path) as store:
        store_script(store, "bb", night.START + timedelta(hours=3))
        live(store, 16, lambda stay, _: stay("day", 1))
        assert exports == [night.NIGHT]
        # This start shows that the daemon was away for the rest of the first night too.
        store_script(store, "b", night.START + timedelta(hours=51))
        live(store, 52, lambda stay, _: stay("observing", 1))
    assert exports == [night.NIGHT, night.NIGHT, "2026-12-22"]


def test_a_failure_raises_an_alarm_and_is_tried_again(store, exports):
    in_the_way = store.file.parent / "products"
    in_the_way.touch()

    async def story(stay, bench):
        await stay("day", 0.1)
        assert night.NIGHT in bench.logbook.alarms["products"]
        in_the_way.unlink()
        await stay("day", 1)
        assert not bench.logbook.alarms

    live(store, 14, story)
    assert len(exports) == 2
