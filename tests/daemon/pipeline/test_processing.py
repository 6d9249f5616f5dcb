"""The backlog and the supervisor: work survives failures."""

import asyncio
from datetime import timedelta

import numpy as np
from sqlalchemy import delete, update

from aureole_daemon.calibration.photometric import Photometric
from aureole_daemon.calibration.redo import redo_provisional
from aureole_daemon.config.observing import GateConfig, RetrievalConfig
from aureole_daemon.pipeline import backlog
from aureole_daemon.pipeline.backlog import work_off
from aureole_daemon.pipeline.retrieving import gather, retrieve_stored
from aureole_daemon.service.restarting import keep_running
from aureole_daemon.storage.queries.backlog import count_pending
from aureole_daemon.storage.queries.retrievals import save_retrieval
from aureole_db import Store
from aureole_db.models import Calibration, FramePixels, StoredFrame, StoredRetrieval
from aureole_db.pixels import attach_pixels
from aureole_drivers.virtual_time import run_in_virtual_time
from aureole_retrieval import measure_psf
from tests.support import stores
from tests.support.campaign import light, run_campaign
from tests.support.stores import make_bench


def test_pending_work_is_resumed_past_a_ruined_frame_and_a_gradient_is_rejected(tmp_path):
    campaign = run_campaign(tmp_path, light(optional=()), 240)
    store, (ruined, lopsided, *good) = campaign.store, campaign.accepted()
    pixels = store.pixels(lopsided.id).astype(float)
    sky = np.median(pixels[:20])
    tilt = 1 + 0.3 * np.tanh((np.arange(pixels.shape[1]) - pixels.shape[1] / 2) / 20)
    attach_pixels(lopsided, (sky + (pixels - sky) * tilt).clip(0, 65535).astype(np.uint16))
    with store.write() as session:
        session.execute(delete(FramePixels).filter_by(frame_id=ruined.id))
        session.execute(
            update(FramePixels).filter_by(frame_id=lopsided.id).values(fits=lopsided.pixels.fits)
        )
        session.execute(
            update(StoredFrame).filter_by(kind="aureole", accepted=True).values(pending=True)
        )

    redone = work_off(store, RetrievalConfig(stack_frames=1))
    assert {retrieval.frame_id for retrieval in redone} == {frame.id for frame in good}
    assert count_pending(store) == 0
    assert campaign.rows(StoredFrame, id=lopsided.id)[0].reason == "gradient"
    versions = campaign.rows(StoredRetrieval, frame_id=good[0].id)
    assert [(one.method, one.current) for one in versions] == [("paper", False), ("forward", True)]
    store.close()


def test_a_frame_takes_the_psf_of_its_own_time_and_a_fit_overtaken_by_a_calibration_waits(tmp_path):
    campaign = run_campaign(tmp_path, light(optional=()), 150)
    store, frame = campaign.store, campaign.accepted()[0]
    values = measure_psf(gather(store, [frame]).frames).to_json()
    psfs = [
        Calibration(time=frame.time + timedelta(days=days), kind="psf", values=values)
        for days in (-40, -3, 1, 200)
    ]
    store.add(*psfs)
    inputs = gather(store, [frame])
    assert [psf.id in inputs.calibration_ids for psf in psfs] == [False, False, True, False]

    retrieval = retrieve_stored(inputs, RetrievalConfig(method="paper"), "frame")
    store.add(newer := Calibration(time=frame.time, kind="photometric", values={}))
    with store.write() as session:
        redone = update(StoredFrame).filter_by(id=frame.id)
        session.execute(redone.values(calibration_id=newer.id, pending=True))
    save_retrieval(store, retrieval)
    assert (retrieval.current, count_pending(store)) == (False, 1)
    store.close()


def test_a_stack_overtaken_by_a_calibration_is_made_again(tmp_path):
    tables = {"calibration": {"tau_s0": 1.5e8}}
    campaign = run_campaign(tmp_path, light(optional=(), tables=tables), 260)
    store, settings = campaign.store, RetrievalConfig(method="paper")
    with store.write() as session:
        science = update(StoredFrame).filter_by(kind="aureole", accepted=True)
        session.execute(science.values(unstacked=True))
    store.add(row := Calibration(time=campaign.start, kind="photometric", values={}))
    with_s0 = Photometric(1.5e8, ratios={"672": (0.5, 0, 0)}, id=row.id)
    for job in backlog.jobs(store, settings.stack_frames, None):
        fitted = backlog.fit(backlog.load(store, job), settings, job.kind)
        redo_provisional(store, with_s0, GateConfig())
        backlog.finish(store, job, fitted)
    stacks = campaign.rows(StoredRetrieval, kind="stack", current=True)
    assert [stack.tau_50_400 is not None for stack in stacks] == [True]
    store.close()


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
