"""Parking and closing when the daemon cannot run, or is told twice to stop: in real time."""

import contextlib
import json
import signal
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.support.programs import AUREOLE
from tests.support.wire import ROLES, Daemon, Simulators, configuration

pytestmark = pytest.mark.integration
OPEN, CLOSED = 0, 1


class SlowSimulators(Simulators):
    def command(self):
        return [word for word in super().command() if word != "--quick"]


@contextlib.contextmanager
def left_on_a_star(folder, kind=Simulators, roles=ROLES):
    """As a crash leaves it. The daemon is configured, but not started."""
    with kind(folder / "simulators") as simulators:
        devices = {role: simulators.url(role, "alpaca") for role in roles}
        daemon = Daemon(folder / "daemon", configuration(simulators.site, devices, 5))

        def put(path, **values):
            url = f"http://127.0.0.1:{simulators.alpaca_port}/api/v1/{path}"
            assert httpx.put(url, data=values, trust_env=False).json()["ErrorNumber"] == 0

        put("dome/0/connected", Connected=True)
        put("telescope/0/connected", Connected=True)
        put("dome/0/openshutter")
        put("telescope/0/unpark")
        put("telescope/0/tracking", Tracking=True)
        ra_h = (simulators.read("telescope/0/siderealtime") + 4) % 24
        put("telescope/0/slewtocoordinatesasync", RightAscension=ra_h, Declination=55)
        while simulators.read("telescope/0/slewing") or (
            "roof" in roles and simulators.read("dome/0/shutterstatus") != OPEN
        ):
            time.sleep(0.2)
        yield simulators, daemon


def aureole(daemon, *words):
    return subprocess.run(
        [*AUREOLE, *words, "--data", "data"],
        cwd=daemon.folder,
        capture_output=True,
        text=True,
        timeout=200,
    )


def is_secured(simulators):
    return (
        simulators.read("telescope/0/atpark") and simulators.read("dome/0/shutterstatus") == CLOSED
    )


def start_with_the_port_taken(folder):
    with (
        left_on_a_star(folder) as (simulators, daemon),
        socket.create_server(("127.0.0.1", 0)) as taken,
    ):
        ran = aureole(
            daemon, "run", "--config", "aureole.toml", "--port", str(taken.getsockname()[1])
        )
        return ran, is_secured(simulators)


def secure_beside_a_ruined_database(folder):
    with left_on_a_star(folder) as (simulators, daemon):
        daemon.data.mkdir()
        (daemon.data / "aureole.sqlite").write_text("no database")
        return aureole(daemon, "secure", "--config", "aureole.toml", "--json"), is_secured(
            simulators
        )


def press_ctrl_c_twice(folder):
    roles = [role for role in ROLES if role != "roof"]
    with left_on_a_star(folder, SlowSimulators, roles) as (simulators, daemon):
        daemon.data.mkdir()
        aureole(daemon, "control", "pause")
        with daemon:
            daemon.wait_for("pause", lambda: daemon.get("status")["state"] == "paused")
            daemon.process.send_signal(signal.SIGINT)
            daemon.wait_for("park", lambda: simulators.read("telescope/0/slewing"))
            daemon.process.send_signal(signal.SIGINT)
            code = daemon.process.wait(60)
        flags = [
            simulators.read(f"telescope/0/{flag}") for flag in ("slewing", "tracking", "atpark")
        ]
        refused = aureole(daemon, "secure", "--config", "aureole.toml")
        return code, flags, refused, simulators.read("telescope/0/atpark")


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """All at once, since each is mostly waiting."""
    stories = start_with_the_port_taken, secure_beside_a_ruined_database, press_ctrl_c_twice
    with ThreadPoolExecutor(len(stories)) as pool:
        return {story: pool.submit(story, tmp_path_factory.mktemp("securing")) for story in stories}


def test_a_start_that_finds_its_port_taken_parks_and_closes_before_it_fails(outcomes):
    ran, secured = outcomes[start_with_the_port_taken].result()
    assert (ran.returncode, secured) == (2, True)
    assert "already in use" in ran.stderr.splitlines()[-1]


def test_secure_needs_no_daemon_and_no_database(outcomes):
    ran, secured = outcomes[secure_beside_a_ruined_database].result()
    assert (ran.returncode, json.loads(ran.stdout)["secured"], secured) == (0, True, True)


def test_a_second_ctrl_c_stops_the_park_and_even_secure_then_keeps_its_hands_off(outcomes):
    code, flags, refused, parked = outcomes[press_ctrl_c_twice].result()
    assert (code, flags) == (0, [False, False, False])
    assert (refused.returncode, parked) == (1, False)
    assert "hands off" in refused.stderr
