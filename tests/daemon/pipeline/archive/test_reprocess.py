import asyncio
import contextlib
import math
import shutil

import pytest
from sqlalchemy import select

from aureole_daemon.calibration import manual
from aureole_daemon.calibration.history import History
from aureole_daemon.pipeline.archive.reprocessing import (
    Reprocessing,
    ReprocessRequest,
    only_reprocessing,
)
from aureole_daemon.pipeline.runner import Runner
from aureole_daemon.pipeline.workers import fitting_on
from aureole_daemon.storage.folder import claim_data_folder
from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_db.models import StoredFrame, StoredRetrieval, TauSample
from tests.support.in_process import refusal, run_json
from tests.support.programs import aureole


@pytest.fixture
def data(simulated, tmp_path):
    return shutil.copytree(simulated, tmp_path / "data")


def rows(data, table, **conditions):
    with Store.open(data) as store, store.read() as session:
        return session.scalars(select(table).filter_by(**conditions).order_by(table.id)).all()


def test_two_workers_redo_everything_beside_a_daemon_and_keep_the_old(data):
    before = rows(data, StoredRetrieval)
    with claim_data_folder(data):
        done = aureole("reprocess", "--data", data, "--habit", "Column", "--workers", 2)
    assert done.returncode == 0, done.stderr
    assert "100%" in done.stderr
    old, new = (rows(data, StoredRetrieval, current=current) for current in (False, True))
    assert [row.result for row in old] == [row.result for row in before]
    assert sorted((r.kind, r.frame_ids) for r in new) == sorted((r.kind, r.frame_ids) for r in old)
    assert {row.settings["habit"] for row in new} == {"column"}


def test_an_interrupted_run_goes_on_where_it_stopped(data):
    count = len(rows(data, StoredRetrieval))
    choices = {"method": "paper"}
    with Store.open(data) as store:
        work = Reprocessing(store, data, ReprocessRequest(Span(), choices, keep_s0=False))
        work.review()

        async def two_fits():
            with fitting_on(1) as fitting:
                async with contextlib.aclosing(work.run(Runner(store, *fitting))) as outcomes:
                    assert (await anext(outcomes)).retrieval
                    assert (await anext(outcomes)).retrieval

        asyncio.run(two_fits())
    rest = run_json("reprocess", "--data", data, "--method", "paper", "--workers", 1)
    assert (rest["resumed"], rest["retrievals"]) == (True, count - 2)
    assert len(rows(data, StoredRetrieval)) == 2 * count
    assert {row.method for row in rows(data, StoredRetrieval, current=True)} == {"paper"}


def test_a_new_s0_moves_tau_within_the_span_only(data):
    frames, samples = rows(data, StoredFrame, kind="aureole", accepted=True), rows(data, TauSample)
    start = frames[-1].time
    with Store.open(data) as store:
        manual.set_values(store, 1.2 * History.load(store).in_force().tau_s0, None, None, None)
    run_json("reprocess", "--data", data, "--from", start.isoformat(), "--workers", 1)
    redone = [row.frame_id for row in rows(data, StoredRetrieval, kind="frame", current=False)]
    assert redone == [frames[-1].id]
    for table, before in ((StoredFrame, frames), (TauSample, samples)):
        after = {row.id: row.tau for row in rows(data, table)}
        for row in filter(lambda row: row.tau is not None, before):
            shift = math.log(1.2) if row.time >= start else 0
            assert after[row.id] - row.tau == pytest.approx(shift, abs=1e-3)
    measured = rows(data, StoredRetrieval, kind="frame")[-1].result["diagnostics"]["tau_measured"]
    assert measured == pytest.approx(frames[-1].tau + math.log(1.2), abs=1e-3)


def test_refusals(data):
    command = ("reprocess", "--data", data, "--workers", 1)
    assert "no accepted frame" in refusal(*command, "--to", "1999-01-01", code=1)
    with only_reprocessing(data):
        assert "another reprocess" in refusal(*command)
