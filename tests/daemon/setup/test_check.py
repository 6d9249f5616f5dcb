import asyncio
import json
import socket
import sys
import tomllib
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from unittest.mock import AsyncMock

import pytest

from aureole_daemon.cli import main
from aureole_daemon.config import parse_config
from aureole_daemon.interlock.hold import Hold
from aureole_daemon.interlock.memory import MEMORY_FILE, read_memory
from aureole_daemon.setup.alerts import check_alerts
from aureole_daemon.setup.checkup import run_checkup
from aureole_daemon.setup.feeds import check_feeds
from aureole_daemon.setup.mount_trial import harmless_positions
from aureole_daemon.storage.folder import claim_data_folder
from aureole_db import Store
from aureole_drivers.astrometry import Site, local_position, sun_position
from aureole_drivers.clock import LoopClock
from aureole_drivers.virtual_time import run_in_virtual_time
from aureole_simulators import Fault, Hardware, SimulatedObservatory
from tests.support.in_process import refusal
from tests.support.indiserver import IndiServer
from tests.support.ports import reserved_port
from tests.support.simulated import EVENING, WEST_ACTON

MINIMAL = """
[site]
name = "West Acton"
latitude_deg = 42.48
longitude_deg = -71.47
elevation_m = 70
[aureole_camera]
device = "{0}/{1}"
[tau_camera]
device = "{0}/{2}"
[mount]
device = "{0}/{3}"
[storage]
alarm_below_gb = 0.01
"""
STOCK = "CCD Simulator", "Guide Simulator", "Telescope Simulator"
ALPACA = "camera/0", "camera/1", "telescope/0"
OPTIONAL = ("filter_wheel", "focuser", "weather", "safety_monitor", "power_switch")


def check(tmp_path, capfd, server, names, *flags):
    (tmp_path / "aureole.toml").write_text(MINIMAL.format(server, *names))
    options = ["--config", str(tmp_path / "aureole.toml"), "--data", str(tmp_path / "data")]
    code = main(["check", *options, *flags])
    return code, *capfd.readouterr()


def checkup(
    data,
    faults=(),
    move=False,
    optional=OPTIONAL,
    prepare=lambda _: None,
    park_position=None,
    **tables,
):
    """Of the in-process simulators. Returns the findings and the moves that were made."""
    roles = ("aureole_camera", "tau_camera", "mount", *optional)
    document = {role: {"device": f"indi://localhost/{role}"} for role in roles}
    document["site"] = dict(vars(WEST_ACTON))
    document["storage"] = {"alarm_below_gb": 0.01}
    for name, keys in tables.items():
        document[name] = document.get(name, {}) | keys

    async def run():
        clock, hardware = (
            LoopClock(EVENING),
            Hardware(optional, aureole_sensor_px=(1200, 1100), park_position=park_position),
        )
        sim = SimulatedObservatory(WEST_ACTON, clock, hardware=hardware, faults=faults)
        prepare(sim.equipment)
        found = await run_checkup(parse_config(document), sim.equipment, data, clock, move=move)
        return found, [move.kind for move in sim.truth.moves]

    return run_in_virtual_time(run())


@pytest.mark.integration
def test_the_stock_indi_simulators_pass_but_for_the_mounts_site(tmp_path, capfd):
    with IndiServer(tmp_path / "indi") as server:
        code, out, err = check(
            tmp_path, capfd, server.url(), STOCK, "--json", "--pictures", str(tmp_path / "seen")
        )
    devices = json.loads(out)["devices"]
    for role in ("aureole_camera", "tau_camera"):
        assert (devices[role]["ok"], devices[role]["problems"]) == (True, [])
        assert "a simulator, so the data will be labelled simulated" in devices[role]["facts"]
        assert Path(json.loads(out)["pictures"][role]).read_bytes().startswith(b"\x89PNG")
    assert "0.00° N, 0.00° E" in devices["mount"]["problems"][0]
    assert (code, err) == (1, "aureole: not ready for the night: mount\n")
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(("protocol", "names"), [("indi", STOCK), ("alpaca", ALPACA)])
def test_a_server_that_is_down_fails_every_device(tmp_path, capfd, protocol, names):
    with reserved_port() as port:
        code, out, _ = check(tmp_path, capfd, f"{protocol}://127.0.0.1:{port}", names, "--json")
    report = json.loads(out)
    assert (code, report["ok"]) == (1, False)
    assert all(
        "correct the host and port" in each["problems"][0] for each in report["devices"].values()
    )


@pytest.mark.integration
def test_a_server_that_accepts_and_says_nothing_is_given_up_on(tmp_path, capfd):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        server = f"alpaca://127.0.0.1:{silent.getsockname()[1]}"
        code, out, _ = check(tmp_path, capfd, server, ALPACA)
    assert code == 1
    assert out.count("Problem: No Alpaca server answers") == 3


@pytest.mark.parametrize(
    ("server", "names", "complaint"),
    [
        ("http://127.0.0.1:1", STOCK, "aureole_camera.device: expected indi://"),
        ("alpaca://127.0.0.1:1", ("camera/0", "camera/1", "dome/0"), "telescope/NUMBER"),
        ("indi://127.0.0.1:1", ("A", "A", "B"), "name the same camera"),
    ],
)
def test_a_configuration_that_cannot_work_gets_one_line(tmp_path, capfd, server, names, complaint):
    code, out, err = check(tmp_path, capfd, server, names)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert complaint in err


def test_without_pyindi_the_install_command_is_given(tmp_path, capfd, monkeypatch):
    monkeypatch.setitem(sys.modules, "PyIndi", None)
    code, _, err = check(tmp_path, capfd, "indi://127.0.0.1:1", STOCK)
    assert code == 2
    assert "pip install --no-deps pyindi-client" in err


def test_a_running_daemon_is_left_in_peace(tmp_path, capfd):
    with claim_data_folder(tmp_path / "data"):
        code, _, err = check(tmp_path, capfd, "indi://127.0.0.1:1", STOCK)
    assert code == 2
    assert "a daemon is running" in err


def test_a_sound_observatory_passes_and_nothing_moves(tmp_path):
    Store.open(tmp_path).close()
    found, moves = checkup(tmp_path, optional=(*OPTIONAL, "roof"), tau_camera={"power_outlet": 1})
    assert found.to_json()["ok"]
    assert "22.3″ per pixel" in found.checks["optics"].facts[0]
    assert found.checks["database"].facts[0].endswith("answers")
    assert moves == []


def test_when_asked_the_mount_slews_and_parks_but_not_under_a_closed_roof(tmp_path):
    found, moves = checkup(tmp_path, move=True)
    assert (found.to_json()["ok"], moves) == (True, ["slew", "park", "park"])
    found, moves = checkup(tmp_path, move=True, optional=("roof",))
    assert moves == []
    assert "Not moved" in found.devices["mount"].warnings[0]


@pytest.mark.parametrize("place", [None, (-100.0, 20.0)])
@pytest.mark.parametrize("lie", [None, "silent_when_parked"])
def test_a_move_learns_and_confirms_the_park_position_for_the_daemon(tmp_path, place, lie):
    faults = [Fault(lie)] if lie else []
    found, _ = checkup(tmp_path, faults, move=True, park_position=place)
    park = read_memory(tmp_path / MEMORY_FILE).park
    assert found.to_json()["ok"] and park.confirmed
    assert (park.hour_angle_deg, park.dec_deg) == pytest.approx(place or (90, 90), abs=0.1)


@pytest.mark.parametrize(
    ("trouble", "complaint"),
    [
        ({"faults": [Fault("false_park")]}, "not known to be its park position"),
        ({"mount": {"park_declination_deg": 10}}, "not at declination 10.0°"),
    ],
)
def test_a_move_finds_a_park_that_is_not_where_it_should_be(tmp_path, trouble, complaint):
    found, _ = checkup(tmp_path, move=True, **trouble)
    assert complaint in found.devices["mount"].problems[0]
    assert read_memory(tmp_path / MEMORY_FILE).park is None


def test_in_hands_off_a_move_moves_nothing(tmp_path):
    Hold(tmp_path).keep_hands_off()
    found, moves = checkup(tmp_path, move=True)
    assert moves == [] and "control resume" in found.devices["mount"].problems[0]


@pytest.mark.parametrize("latitude_deg", [-70, -30, 0, 20, 42, 78])
def test_the_test_slew_stays_high_and_far_from_the_sun_all_year(latitude_deg):
    site = Site(latitude_deg, 10)
    for hours in range(0, 365 * 24, 53):
        now = EVENING + timedelta(hours=hours)
        position = harmless_positions(site, now)[0]
        assert local_position(position, site, now).altitude_deg > 35
        assert position.separation_deg(sun_position(now)) > 30


@pytest.mark.parametrize(
    ("part", "trouble", "complaint"),
    [
        ("tau_camera", {"faults": [Fault("hang", "tau_camera")]}, "took more than"),
        ("aureole_camera", {"faults": [Fault("empty_image", "aureole_camera")]}, "0×0"),
        ("aureole_camera", {"aureole_camera": {"binning": 12}}, "Correct [aureole_camera]"),
        ("mount", {"faults": [Fault("wrong_clock", "mount")]}, "sidereal time is +60"),
        ("mount", {"site": {"longitude_deg": 71.47}}, "71.47° W, but [site] says"),
        ("weather", {"faults": [Fault("nonsense", "weather")]}, "outside the possible"),
        (
            "filter_wheel",
            {"filter_wheel": {"filters": [{"slot": 3, "wavelength_nm": 672}]}},
            "from 0",
        ),
        ("power_switch", {"mount": {"power_outlet": 12}}, "outlets 0 to"),
        ("optics", {"tau_camera": {"aperture_mm": 2.8}}, "f/71.4"),
        ("optics", {"aureole_camera": {"focal_length_mm": 1000}}, "no sky beyond the aureole"),
        ("optics", {"aureole_camera": {"focal_length_mm": 24, "aperture_mm": 9}}, "blur"),
        ("safety", {"safety": {"horizon_file": "absent.csv"}}, "absent.csv"),
        ("ceilometer", {"ceilometer": {"file": "absent.log"}}, "cannot read absent.log"),
        ("cloud_temperature", {"retrieval": {"sounding_file": "absent.txt"}}, "absent.txt"),
        ("disk", {"storage": {"alarm_below_gb": 1e9}}, "Make room"),
    ],
)
def test_each_trouble_fails_its_own_part_only(tmp_path, part, trouble, complaint):
    found, _ = checkup(tmp_path, **trouble)
    assert [name for name, each in found.parts.items() if not each.ok] == [part]
    assert complaint in found.parts[part].problems[0]


def test_the_age_of_the_weather_is_held_to_the_configured_limit(tmp_path):
    def delay(equipment):
        report = equipment.weather.reported_reading
        measured_at = EVENING - timedelta(seconds=400)
        equipment.weather.reported_reading = lambda: replace(report(), measured_at=measured_at)

    assert "stale_after_s" in checkup(tmp_path, prepare=delay)[0].devices["weather"].problems[0]
    assert checkup(tmp_path, prepare=delay, safety={"stale_after_s": 900})[0].devices["weather"].ok


def test_pixels_above_the_drivers_own_limit_call_for_saturation_adu(tmp_path):
    def understate(equipment):
        camera = equipment.aureole_camera
        camera.info = AsyncMock(return_value=replace(camera.model.info, max_adu=255))

    found, _ = checkup(tmp_path, optional=(), prepare=understate)
    assert "Set `saturation_adu`" in found.devices["aureole_camera"].problems[0]
    told = {"saturation_adu": 65000}
    found, _ = checkup(tmp_path, optional=(), prepare=understate, aureole_camera=told)
    assert found.devices["aureole_camera"].ok
    assert not any("saturation_adu" in text for text in found.devices["aureole_camera"].warnings)
    assert "Nothing tells the daemon of rain" in found.checks["safety"].warnings[0]


@pytest.mark.parametrize(("saturation_adu", "warnings"), [(60000, 1), (16383, 0)])
def test_a_saturation_that_the_camera_cannot_reach_is_doubted(tmp_path, saturation_adu, warnings):
    def fourteen_bits(equipment):
        camera = equipment.aureole_camera
        camera.info = AsyncMock(return_value=replace(camera.model.info, max_adu=16383))

    told = {"saturation_adu": saturation_adu}
    found, _ = checkup(tmp_path, optional=(), prepare=fourteen_bits, aureole_camera=told)
    assert sum("16383" in text for text in found.devices["aureole_camera"].warnings) == warnings


async def test_a_feed_must_be_recent_and_a_broker_must_answer(tmp_path):
    (tmp_path / "metar").write_text(f"KBED {EVENING:%d%H%M}Z 27008KT 10SM CLR 05/M03 A3001 QQQ\n")
    tables = tomllib.loads(MINIMAL.format("indi://localhost", *STOCK))
    with socket.create_server(("127.0.0.1", 0)) as broker, reserved_port() as closed_port:
        for port, hours, ok in (broker.getsockname()[1], 1, True), (closed_port, 4, False):
            tables["mqtt"] = {"host": "127.0.0.1", "port": port}
            config = parse_config(tables | {"metar": {"file": tmp_path / "metar"}})
            found = await check_feeds(config, EVENING + timedelta(hours=hours))
            assert {name: each.ok for name, each in found.items()} == {"metar": ok, "mqtt": ok}


def test_a_damaged_database_and_a_folder_that_is_a_file_are_named(tmp_path):
    (tmp_path / "aureole.sqlite").write_text("not a database, " * 100)
    assert "aureole restore" in checkup(tmp_path)[0].checks["database"].problems[0]
    found, _ = checkup(tmp_path / "aureole.sqlite")
    assert "Cannot write in" in found.checks["disk"].problems[0]


def test_one_camera_under_two_names_of_its_host_is_refused(tmp_path):
    text = MINIMAL.format("indi://127.0.0.1:1", "A", "A", "B").replace("127.0.0.1", "localhost", 1)
    (tmp_path / "aureole.toml").write_text(text)
    assert "name the same camera" in refusal("check", "--config", tmp_path / "aureole.toml")


def test_an_alt_azimuth_mount_colour_cameras_and_critical_parameters_are_named(tmp_path):
    def prepare(equipment):
        for device, change in (
            (equipment.mount, {"is_alt_azimuth": True}),
            (equipment.tau_camera, {"is_colour": True}),
            (equipment.aureole_camera, {"is_colour": True}),
        ):

            async def info(usual=device.info, change=change):
                return replace(await usual(), **change)

            device.info = info
        equipment.weather.critical_parameters = AsyncMock(return_value=())

    found, moves = checkup(tmp_path, move=True, prepare=prepare)
    assert "alt-azimuth" in found.devices["mount"].problems[0] and moves == []
    assert "colour camera" in found.devices["aureole_camera"].problems[0]
    assert found.devices["tau_camera"].ok
    assert "colour camera" in found.devices["tau_camera"].warnings[0]
    assert "No parameter is critical" in found.devices["weather"].warnings[0]
    assert "critical in its driver: Rain, Wind" in found.devices["safety_monitor"].facts


async def test_a_test_alert_and_a_heartbeat_go_out_only_on_request():
    heard = []

    async def answer(reader, writer):
        path = (await reader.readuntil(b"\r\n\r\n")).split()[1].decode()
        heard.append(path)
        writer.write(b"HTTP/1.0 %d -\r\n\r\n" % (500 if path == "/broken" else 200))
        writer.write_eof()
        await reader.read()
        writer.close()

    def config(**alerts):
        return parse_config(
            tomllib.loads(MINIMAL.format("indi://here", *STOCK)) | {"alerts": alerts}
        )

    assert len((await check_alerts(config(), send=True)).warnings) == 2
    async with await asyncio.start_server(answer, "127.0.0.1", 0) as server:
        at = f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
        good = config(urls=[f"json://{at}/alarm"], heartbeat_url=f"http://{at}/beat")
        assert ((await check_alerts(good, send=False)).warnings, heard) == ([], [])
        assert ((await check_alerts(good, send=True)).ok, heard) == (True, ["/alarm", "/beat"])
        bad = config(urls=[f"json://{at}/broken"], heartbeat_url=f"http://{at}/broken")
        problems = (await check_alerts(bad, send=True)).problems
    assert len(problems) == 2 and at not in str(problems)
