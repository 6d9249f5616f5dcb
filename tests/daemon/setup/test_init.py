import asyncio
import io
import json
import re
import socket
import tomllib
from ipaddress import IPv4Interface

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole_daemon.cli import main
from aureole_daemon.config import load_config
from aureole_daemon.config.token import find_token
from aureole_daemon.setup import dashboard
from aureole_daemon.setup.template import render_config
from aureole_drivers import discovery
from aureole_drivers.address import parse_address
from aureole_drivers.clock import SystemClock
from aureole_drivers.remote import Listing
from aureole_simulators import SimulatedObservatory
from aureole_simulators.servers import serve
from tests.support.in_process import refusal
from tests.support.indiserver import IndiServer
from tests.support.ports import reserved_port
from tests.support.simulated import WEST_ACTON

FLAGS = {
    "--latitude": "42°28.8′N",
    "--longitude": "-71.47",
    "--aureole-camera": "indi://localhost/QSI CCD",
    "--tau-camera": "alpaca://localhost/camera/1",
    "--mount": "indi://localhost/EQMod Mount",
}


@pytest.fixture
def init(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, flags=(), answers=""):
        monkeypatch.setattr("sys.stdin", io.StringIO(answers))
        code = main(["init", *arguments, *(f"{flag}={text}" for flag, text in dict(flags).items())])
        return code, *capfd.readouterr()

    return run


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with IndiServer(tmp_path_factory.mktemp("indi")) as server:
        yield server


def test_flags_alone_write_a_configuration_without_any_server(init, tmp_path):
    assert init(flags=FLAGS | {"--wavelength-nm": "656.3"})[0] == 0
    config = load_config(tmp_path / "aureole.toml")
    assert (config.site.latitude_deg, config.site.longitude_deg) == (42.48, -71.47)
    assert config.tau_camera.device == "alpaca://localhost:11111/camera/1"
    assert (config.filter_wheel, config.wavelengths_nm) == (None, (656.3,))


def test_every_commented_default_is_the_real_one(init, tmp_path):
    init(flags=FLAGS | {"--filter-wheel": "indi://localhost/QSI CCD"})
    text = (tmp_path / "aureole.toml").read_text()
    uncommented, count = re.subn(r"(?m)^#(\w+ = .+)$", r"\1", text)
    (tmp_path / "all.toml").write_text(uncommented)
    assert count > 30
    full, plain = (load_config(tmp_path / name) for name in ("all.toml", "aureole.toml"))
    assert full.model_dump() == plain.model_dump()


@given(st.text())
def test_any_name_stays_text(name):
    assert tomllib.loads(render_config({"site": {"name": name}}))["site"] == {"name": name}


@pytest.mark.integration
def test_devices_are_listed_with_their_roles_and_not_connected(init, server, tmp_path):
    code, out, _ = init("--list", "--json", "--server", server.url())
    roles = {each["name"]: each["roles"] for each in json.loads(out)["devices"]}
    assert (code, roles["Telescope Simulator"]) == (0, ["mount"])
    assert "filter_wheel" in roles["CCD Simulator"]
    assert "filter_wheel" not in roles["Guide Simulator"]
    assert server.get("Telescope Simulator.CONNECTION.CONNECT") == "Off"
    assert not list(tmp_path.iterdir())


@pytest.mark.integration
def test_prompts_take_numbers_names_and_defaults_and_ask_again(init, server, tmp_path):
    alias = server.url("CCD Simulator").replace("127.0.0.1", "localhost")
    cameras = ["7", "", "ccd simulator", "1", alias, "3", ""]
    devices = [server.url(), *cameras, "alpaca://localhost/dome/0", "", "1"]
    optics = ["135", "2.8", "f/4", "100", "", "850", "2"]
    site = ["Home", "95", "33.9 S", "18,4 E", "", "perhaps", "y"]
    code, _, err = init(answers="\n".join([*devices, *optics, *site]) + "\n")
    config = load_config(tmp_path / "aureole.toml")
    assert code == 0
    for complaint in (
        "'7' names no device", "this device is needed", "has another role", "telescope/NUMBER",
        "2.8 does not fit a 135 mm lens", "95 is not between", "'3' names no device",
        "2. Guide Simulator", "3. Telescope Simulator", "expected yes or no",
    ):  # fmt: skip
        assert complaint in err
    assert config.aureole_camera.device == config.filter_wheel.device == server.url("CCD Simulator")
    assert config.tau_camera.device == server.url("Guide Simulator")
    assert (config.aureole_camera.focal_length_mm, config.tau_camera.focal_length_mm) == (135, 100)
    assert (config.aureole_camera.aperture_mm, config.tau_camera.aperture_mm) == (33.8, 35.7)
    assert config.filter_wheel.filters[0].model_dump() == {"slot": 2, "wavelength_nm": 850}
    assert (config.site.latitude_deg, config.site.longitude_deg) == (-33.9, 18.4)
    assert config.api.host == "0.0.0.0"
    assert "1. Guide Simulator" not in err


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ({"--latitude": "91"}, "--latitude: 91 is not between"),
        ({"--elevation": "nan"}, "--elevation: expected a number"),
        ({"--mount": "EQMod"}, "--mount: 'EQMod' names no device"),
        ({"--mount": "alpaca://localhost/camera/0"}, "telescope/NUMBER"),
        ({"--filter-slot": "1"}, "needs a --filter-wheel"),
        ({"--device": "toaster=indi://here/Toaster"}, "the roles are aureole_camera, "),
        ({"--device": "watchdog"}, "expected ROLE=DEVICE"),
        ({"--device": "mount=indi://here/Mount"}, "mount is given twice"),
        ({"--device": "watchdog=alpaca://here/switch/0"}, "--device watchdog: Alpaca has no"),
        ({"--server": "localhost"}, "--server: expected indi://"),
        ({"--out": "nowhere/aureole.toml"}, "cannot write"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(init, tmp_path, flags, complaint):
    code, _, err = init(flags=FLAGS | flags)
    assert (code, err.count("\n")) == (2, 1)
    assert complaint in err
    assert not list(tmp_path.iterdir())


def test_a_device_of_unknown_kind_can_be_named_and_a_name_of_two_cannot(
    init, monkeypatch, tmp_path
):
    listings = [
        Listing(parse_address(address), name, kinds)
        for address, name, kinds in (
            ("indi://here/Relays", "Relays", ()),
            ("indi://here/Roof", "Roof", ("Roof",)),
            ("alpaca://here/dome/0", "Roof", ("Roof",)),
        )
    ]
    monkeypatch.setattr("aureole_daemon.setup.servers.list_servers", lambda _: listings)
    assert "or alpaca://here:11111/dome/0" in init(flags=FLAGS | {"--roof": "roof"})[2]
    assert init(flags=FLAGS | {"--power-switch": "relays"})[0] == 0
    assert load_config(tmp_path / "aureole.toml").power_switch.device == "indi://here:7624/Relays"


def test_a_watchdog_is_listed_and_offered_and_taken_only_when_wanted(init, monkeypatch, tmp_path):
    listings = [Listing(parse_address("indi://here/WatchDog"), "WatchDog", ("DeadMansSwitch",))]
    monkeypatch.setattr("aureole_daemon.setup.servers.list_servers", lambda _: listings)

    def watchdog(flags, answers=""):
        code, out, _ = init("--force", "--json", flags=flags, answers=answers)
        assert (code, json.loads(out)["devices"][0]["roles"]) == (0, ["watchdog"])
        table = load_config(tmp_path / "aureole.toml").watchdog
        return table and table.device

    asking = {flag: text for flag, text in FLAGS.items() if flag != "--longitude"}
    assert watchdog(FLAGS) is None
    assert watchdog(FLAGS | {"--device": "watchdog=WatchDog"}) == "indi://here:7624/WatchDog"
    assert watchdog(asking, "1\n" + "\n" * 6 + "10\n") == "indi://here:7624/WatchDog"
    assert watchdog(asking, "\n" * 7 + "10\n") is None


def test_a_question_without_an_answer_names_its_flag(init):
    code, _, err = init(flags={k: v for k, v in FLAGS.items() if k != "--latitude"})
    assert code == 2
    assert "--latitude is missing" in err


def test_a_server_that_is_down_is_named(init):
    with reserved_port() as port:
        code, _, err = init("--list", "--server", f"indi://127.0.0.1:{port}")
    assert code == 1
    assert "no INDI server answers" in err


def test_an_existing_file_is_replaced_only_by_force(init, tmp_path):
    (tmp_path / "aureole.toml").write_text("mine")
    assert init(flags=FLAGS)[0] == 2
    assert (tmp_path / "aureole.toml").read_text() == "mine"
    assert init("--force", flags=FLAGS)[0] == 0
    assert load_config(tmp_path / "aureole.toml").site.name == "Unnamed site"


def test_a_private_token_is_made_once_and_its_links_are_printed(init, tmp_path, monkeypatch):
    monkeypatch.delenv("AUREOLE_API_TOKEN", raising=False)
    monkeypatch.setattr(dashboard, "interfaces", lambda: [IPv4Interface("192.168.1.7/24")])
    _, out, _ = init(flags=FLAGS)
    api, file = load_config(tmp_path / "aureole.toml").api, tmp_path / "aureole.token"
    token = find_token(api)
    assert (api.host, file.stat().st_mode & 0o777) == ("127.0.0.1", 0o600)
    assert token not in (tmp_path / "aureole.toml").read_text()
    assert f"http://127.0.0.1:8750/#token={token}" in out and 'set host = "0.0.0.0"' in out
    _, out, _ = init("--force", "--phone", flags=FLAGS)
    assert f"From a phone on this network: http://192.168.1.7:8750/#token={token}" in out


@pytest.mark.parametrize("command", ["run", "check", "secure"])
def test_each_command_looks_for_the_same_file(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "write one with `aureole init`" in refusal(command)
    (tmp_path / "aureole.toml").write_text("[sight]\n")
    assert "aureole.toml: unknown key sight" in refusal(command)


async def test_our_alpaca_server_is_discovered_on_loopback_and_only_when_asked(init, monkeypatch):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    asked = []
    monkeypatch.setattr(discovery, "_ROUND_S", 0.5)
    monkeypatch.setattr(
        discovery, "everywhere", lambda: asked.append(1) or [("127.255.255.255", port)]
    )
    observatory = SimulatedObservatory(WEST_ACTON, SystemClock())
    async with serve(observatory, discovery_port=port) as servers:
        assert (await asyncio.to_thread(init, flags=FLAGS))[0] == 0 and not asked
        code, out, _ = await asyncio.to_thread(init, "--list", "--json", "--discover")
    assert code == 0
    assert servers.address("mount", "alpaca") in [
        each["device"] for each in json.loads(out)["devices"]
    ]
    code, _, err = await asyncio.to_thread(init, "--list", "--discover")
    assert code == 1 and "no Alpaca server answered" in err
