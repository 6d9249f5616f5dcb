"""A recorder killed with -9 at each of its steps in turn."""

import subprocess
import sys

import numpy as np
import pytest

from aureole_db.models import StoredFrame
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.support.stores import make_bench, pixels, rows, second_of

# Forks a life for each step. A life says which frames a flush has made safe.
_LIVES = """
import itertools, os, signal, sys
from pathlib import Path
from aureole_daemon.storage import delivery as outbox
from aureole_db import Store, StoreAway
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.support.stores import frame, make_bench, pixels

def fatal(function):
    def wrapped(*arguments, **options):
        step()
        result = function(*arguments, **options)
        step()
        return result
    return wrapped

def away(*_):
    raise StoreAway("away")

async def live(folder, first):
    recorder = make_bench(Store.open(folder), folder).recorder
    await recorder.flush()
    for name in ("fsync", "replace", "unlink"):
        setattr(os, name, fatal(getattr(os, name)))
    for second, commit in enumerate([away, fatal(outbox.store_batch)], first):
        outbox.store_batch = commit
        recorder.record_frame(frame(second), pixels(second))
        await recorder.flush()
        print(second, flush=True)

frame(0, pixels(0))
Store.open(Path(sys.argv[1])).close()
for last_step in itertools.count():
    steps = itertools.count()
    step = lambda: next(steps) == last_step and os.kill(os.getpid(), signal.SIGKILL)
    if os.fork() == 0:
        run_in_virtual_time(live(Path(sys.argv[1]), 2 * last_step))
        os._exit(0)
    if (status := os.wait()[1]) != signal.SIGKILL:
        sys.exit(bool(status) or last_step < 20)
"""


@pytest.mark.integration
def test_no_frame_that_was_safe_is_lost_or_doubled(any_store, tmp_path):
    lives = subprocess.run(
        [sys.executable, "-c", _LIVES, tmp_path], capture_output=True, text=True, check=False
    )
    assert lives.returncode == 0, lives.stderr

    async def restart():
        await make_bench(any_store, tmp_path).recorder.flush()

    run_in_virtual_time(restart())
    frames = rows(any_store, StoredFrame)
    seconds = [second_of(row) for row in frames]
    assert seconds == sorted(set(seconds))
    assert set(seconds) >= set(map(int, lives.stdout.split())) > set()
    assert all(np.array_equal(any_store.pixels(row.id), pixels(second_of(row))) for row in frames)
    assert list((tmp_path / "spool").iterdir()) == []
