"""The daemon in real time, observing the simulated sky through INDI and Alpaca."""

import contextlib
from datetime import UTC, datetime

import numpy as np
import pytest

from aureole_db.models import Event, TauSample
from tests.support import in_process
from tests.support.wire import MIXED, ROLES, Daemon, Simulators, all_end, configuration

pytestmark = pytest.mark.integration
NIGHTS = {
    "indi": dict.fromkeys(ROLES, "indi"),
    "alpaca": dict.fromkeys(ROLES, "alpaca"),
    "mixed": MIXED,
}


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    """All three at once, since most of a night is waiting."""
    started = {}
    with contextlib.ExitStack() as stack:
        for name, protocols in NIGHTS.items():
            folder = tmp_path_factory.mktemp(name)
            simulators = stack.enter_context(Simulators(folder / "simulators"))
            devices = {role: simulators.url(role, way) for role, way in protocols.items()}
            config = configuration(simulators.site, devices, exposure_s=5)
            started[name] = simulators, stack.enter_context(Daemon(folder / "daemon", config))
        yield started


def expect_a_retrieval_of_ice(daemon):
    def of_ice():
        return [item for item in daemon.get("retrievals")["items"] if item["verdict"] == "ice"]

    retrieval = daemon.wait_for("retrieval of ice", of_ice)[0]
    assert daemon.get(f"frames/{retrieval['frame_id']}")["accepted"]
    assert 50 < retrieval["area_weighted_diameter_um"] < 400


@pytest.mark.parametrize("protocol", ["indi", "alpaca"])
def test_one_protocol_alone_gives_retrievals_and_parks_when_stopped(nights, protocol):
    simulators, daemon = nights[protocol]
    expect_a_retrieval_of_ice(daemon)
    assert daemon.stop_as_a_service() == 0
    assert simulators.read("telescope/0/atpark") is True
    assert simulators.read("dome/0/shutterstatus") == 1  # closed
    simulators.kill()
    times_s = [row.time.timestamp() for row in daemon.rows(TauSample, TauSample.flag.is_(None))]
    assert np.median(np.diff(times_s)) == pytest.approx(1, abs=0.1)
    assert not [row.message for row in daemon.rows(Event) if "failed" in row.message]


def test_a_mixed_night_outlives_its_server_and_no_worker_outlives_the_daemon(nights):
    simulators, daemon = nights["mixed"]
    expect_a_retrieval_of_ice(daemon)
    simulators.kill()
    daemon.wait_for("failure", lambda: not daemon.get("status")["devices"]["tau_camera"]["ok"])
    simulators.start()
    # The simulated mount comes back at home, as after a power cut, and a person must look at it.
    daemon.wait_for(
        "fault", lambda: {"position", "roof_closed"} <= daemon.get("status")["faults"].keys()
    )
    assert in_process.run("control", "clear-fault", "--data", daemon.data).code == 0
    daemon.wait_for_tau(after=datetime.now(UTC))
    daemon.wait_for("exposure", lambda: daemon.get("status")["exposing"])
    workers = daemon.workers()
    assert len(workers) == len(MIXED)
    daemon.process.kill()
    assert all_end(workers)
