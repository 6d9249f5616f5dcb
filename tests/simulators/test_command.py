"""`aureole simulators`."""

import asyncio
import socket
import subprocess

import httpx
import pytest

from aureole_daemon.cli.app import main
from aureole_daemon.config import load_config
from aureole_daemon.instrument.equipment import build_equipment
from aureole_drivers.clock import SystemClock
from aureole_drivers.devices import ExposureRequest
from tests.support.programs import AUREOLE

pytestmark = pytest.mark.integration
ANY_PORTS = "simulators", "--indi-port", "0", "--alpaca-port", "0"


async def test_it_serves_the_hardware_asked_for_with_a_configuration_and_sigterm_ends_it(tmp_path):
    pytest.importorskip("PyIndi")
    path = tmp_path / "aureole.toml"
    options = "--quick", "--protocol", "mixed", "--write-config", path
    options += "--dome", "--no-dome-slaving", "--home-sensors", "--park-position", "-60", "20"
    server = await asyncio.create_subprocess_exec(
        *AUREOLE, *ANY_PORTS, *options, stderr=subprocess.PIPE
    )
    try:
        assert b"Serving INDI on 127.0.0.1" in await server.stderr.readline()
        config = load_config(path)
        assert (config.aureole_camera.device[:4], config.tau_camera.device[:6]) == (
            "indi",
            "alpaca",
        )
        equipment = build_equipment(config, SystemClock())
        for camera, shape in (
            (equipment.aureole_camera, (626, 831)),
            (equipment.tau_camera, (120, 160)),
        ):
            try:
                await camera.connect()
                assert (await camera.expose(ExposureRequest(0.05, 4))).pixels.shape == shape
            finally:
                await camera.disconnect()
        server_url = f"http://{config.tau_camera.device.split('/')[2]}/api/v1"
        async with httpx.AsyncClient(base_url=server_url, trust_env=False) as http:
            for device in ("dome", "telescope"):
                await http.put(f"/{device}/0/connected", data={"Connected": True})
            for member, value in {
                "dome/0/cansetazimuth": True,
                "dome/0/canslave": False,
                "telescope/0/canfindhome": True,
                "telescope/0/declination": 20,
            }.items():
                assert (await http.get(member)).json()["Value"] == value
    finally:
        server.terminate()
        _, complaints = await server.communicate()
    assert server.returncode == 0
    assert b"Traceback" not in complaints


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--sky", "cirus"], "cirus is neither a file nor one of"),
        (["--no-dome-slaving"], "add --dome"),
        (["--park-position", "-30", "95"], "not -30° and 95°"),
        (["--sky", "absent.csv"], "absent.csv"),
        (["--faults", "absent.toml"], "absent.toml"),
        (["--latitude-deg", "nan"], "latitude"),
        (["--write-config", "mine.toml"], "mine.toml exists"),
        (["--write-config", "no/folder.toml"], "cannot write"),
        (["--alpaca-port", "TAKEN"], "already in use"),
    ],
)
def test_bad_input_gets_one_line(tmp_path, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text("[site]")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        assert main([*ANY_PORTS, *(each.replace("TAKEN", port) for each in arguments)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert (tmp_path / "mine.toml").read_text() == "[site]"
