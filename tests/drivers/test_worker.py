import asyncio
import os
import signal
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import psutil
import pytest

from aureole_drivers.clock import LoopClock
from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_drivers.worker import process
from aureole_drivers.worker.messages import Recipe
from tests.support.wire import all_end

pytestmark = pytest.mark.integration
LONG_AGO = datetime(2011, 1, 9, tzinfo=UTC)
DAEMON = """
import asyncio
from aureole_drivers.clock import SystemClock
from aureole_drivers.worker.messages import Recipe
from aureole_drivers.worker.process import Worker

async def main():
    worker = await Worker.start(Recipe("toy_device", "Toy", ()), SystemClock())
    print(await worker.call("pid"), flush=True)
    await worker.call("wedge")

asyncio.run(main())
"""


@pytest.fixture(autouse=True)
def toy_on_the_path(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent), prepend=os.pathsep)


@pytest.fixture
async def worker():
    worker = await process.Worker.start(Recipe("toy_device", "Toy", ()), LoopClock(LONG_AGO))
    yield worker
    await worker.stop()


async def test_values_errors_and_the_daemons_clock_cross_over(worker):
    np.testing.assert_array_equal(await worker.call("pixels", 5_000_000), np.arange(5_000_000))
    assert timedelta(0) < await worker.call("now") - LONG_AGO < timedelta(minutes=5)
    with pytest.raises(DeviceRefused, match="not today"):
        await worker.call("refuse")
    with pytest.raises(DeviceError, match="KeyError"):
        await worker.call("stumble")


async def test_calls_overlap_and_a_cancelled_one_has_aborted_when_it_returns(worker):
    move = asyncio.create_task(worker.call("move", 0.2))
    await asyncio.sleep(0)
    assert not await worker.call("was_aborted")
    move.cancel()
    with pytest.raises(asyncio.CancelledError):
        await move
    assert await worker.call("was_aborted")


async def test_a_worker_whose_abort_hangs_is_killed():
    worker = await process.Worker.start(Recipe("toy_device", "Toy", ()), LoopClock(LONG_AGO), 0.2)
    pid = await worker.call("pid")
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(worker.call("wedge"), 0.1)
    with pytest.raises(DeviceError, match="abort was not answered"):
        await asyncio.wait_for(worker.call("pid"), 30)
    await worker.stop()
    assert not psutil.pid_exists(pid)


async def test_a_crash_fails_every_call_under_way(worker):
    outcomes = await asyncio.gather(
        worker.call("move", 0), worker.call("crash"), return_exceptions=True
    )
    assert [str(outcome) for outcome in outcomes] == ["its worker process died"] * 2


async def test_a_stop_sent_to_the_whole_service_spares_the_worker(worker):
    pid = await worker.call("pid")
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        os.kill(pid, stop)
        assert await worker.call("pid") == pid


async def test_a_worker_loads_no_heavy_library(worker):
    modules = "aureole_drivers.indi", "aureole_drivers.alpaca"
    packages = await worker.call("packages_after_importing", *modules)
    assert {"PyIndi", "alpaca"} <= packages
    assert not packages & {"astropy", "scipy", "pydantic", "sqlalchemy", "aureole_daemon"}


def test_not_even_a_wedged_worker_outlives_a_daemon_killed_with_signal_9():
    with subprocess.Popen([sys.executable, "-c", DAEMON], stdout=subprocess.PIPE) as daemon:
        worker = psutil.Process(int(daemon.stdout.readline()))
        while worker.name() != "wedged":
            time.sleep(0.01)
        daemon.kill()
    assert all_end([worker])
