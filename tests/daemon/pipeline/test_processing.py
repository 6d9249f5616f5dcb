"""The supervisor, and the pixels that the recorder keeps at hand for the fits."""

import asyncio

import numpy as np

from aureole_daemon.service.restarting import keep_running
from aureole_db import Store
from aureole_db.models import StoredFrame
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.support import stores
from tests.support.stores import make_bench


def test_a_crashing_task_is_restarted_and_a_crash_loop_raises_an_alarm(tmp_path):
    async def main(store):
        bench, starts = make_bench(store, tmp_path), []

        async def task():
            starts.append(bench.logbook.alarms)
            if len(starts) < 5:
                raise KeyError("bug")
            await asyncio.sleep(400)

        await keep_running(bench.logbook, "frail", task)
        return [list(alarms) for alarms in starts], bench.logbook.alarms

    with Store.open(tmp_path) as store:
        before_each, at_the_end = run_in_virtual_time(main(store))
    assert before_each == [[], [], [], ["task:frail"], ["task:frail"]]
    assert at_the_end == {}


def test_only_the_newest_pixels_are_kept_at_hand(tmp_path):
    arrays = [stores.pixels(seed, size=1200) for seed in range(4)]  # 2.9 MB each

    async def main(store):
        recorder = make_bench(store, tmp_path).recorder
        for second, array in enumerate(arrays):
            recorder.record_frame(stores.frame(second), array)
        await recorder.flush()
        return recorder.recent_pixels

    with Store.open(tmp_path) as store:
        at_hand = run_in_virtual_time(main(store))
        newest = stores.rows(store, StoredFrame)[2:]
        assert list(at_hand) == [row.sha256 for row in newest]
        assert all(np.array_equal(at_hand[row.sha256], store.pixels(row.id)) for row in newest)
