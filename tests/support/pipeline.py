"""Driving the pipeline on a store without a daemon, and reading all that it has derived."""

import asyncio

import pytest

from aureole_daemon.calibration import manual
from aureole_daemon.calibration.history import History
from aureole_daemon.config.observing import GateConfig, RetrievalConfig
from aureole_daemon.pipeline.backlog import Backlog
from aureole_daemon.pipeline.runner import Runner
from aureole_daemon.pipeline.workers import fitting_on
from aureole_db.models import StoredFrame, StoredRetrieval, TauSample
from tests.support.in_process import run_json
from tests.support.stores import rows


def catch_up(store):
    """What the daemon does by itself, to the end. Returns the outcomes of its jobs."""

    async def work():
        backlog = Backlog(store, RetrievalConfig(method="paper"), GateConfig())
        while backlog.review_a_night():
            pass
        with fitting_on(1) as fitting:
            return [outcome async for outcome in backlog.work_off(Runner(store, *fitting))]

    return asyncio.run(work())


def reprocess(store):
    return run_json("reprocess", "--data", store.file.parent, "--workers", 1)


def type_s0(store, tau_s0, aureole_s0=2.5e8):
    """Returns the id of the new entry."""
    manual.set_values(store, tau_s0, aureole_s0, None, None)
    return History.load(store).revision[0]


def exposures(store):
    return [frame for frame in rows(store, StoredFrame) if frame.kind == "aureole"]


def current(store, kind="frame"):
    return [one for one in rows(store, StoredRetrieval) if one.current and one.kind == kind]


def derived(store):
    """Every verdict and value, by times in place of ids so that two stores can be compared."""
    frames = {row.id: row for row in rows(store, StoredFrame) if row.kind in ("aureole", "short")}
    taken = [frame for frame in frames.values() if frame.sha256]
    return {
        "frames": {f.time: (f.accepted, f.reason, f.provisional, f.tau, f.s0) for f in taken},
        "retrievals": {
            (kind, *(frames[i].time for i in one.frame_ids if i in frames)): one.result
            for kind in ("frame", "stack")
            for one in current(store, kind)
        },
        "samples": [(row.provisional, row.s0) for row in rows(store, TauSample)],
        # Shifted by each change of S0, and so rounded on the way.
        "tau": [row.tau for row in rows(store, TauSample)],
    }


def assert_same(found, expected):
    assert found | {"tau": None} == expected | {"tau": None}
    assert found["tau"] == pytest.approx(expected["tau"], abs=1e-12)
