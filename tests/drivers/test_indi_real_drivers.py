"""The adapters on Debian's own drivers, judged by the motors and not by the drivers' word."""

from pathlib import Path

import pytest

from tests.support.real_drivers import adapter_scenarios as scenarios
from tests.support.real_drivers.isolation import Scenarios
from tests.support.real_drivers.rig import EQMOD, ONSTEP, PROGRAMS

pytestmark = pytest.mark.integration
on_each_mount = pytest.mark.parametrize("mount", ["eqmod", "onstep"])
AT_PARK = {"off_park_deg": pytest.approx(0, abs=0.01), "moving": False}


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    with Scenarios(
        tmp_path_factory.mktemp("real"),
        ["indiserver", *PROGRAMS.values()],
        limit_s=300,
        eqmod=(scenarios.mount, EQMOD),
        onstep=(scenarios.mount, ONSTEP),
        hidden_tracking=(scenarios.eqmod_hidden_tracking,),
        roll_off=(scenarios.roll_off,),
        dome=(scenarios.dome,),
        weather=(scenarios.saved_weather_limits,),
        watchdog=(scenarios.watchdog,),
    ) as running:
        yield running


def test_the_servers_unit_gives_eqmod_a_clock_that_is_set_and_never_jumps():
    unit = (Path(__file__).parents[2] / "deploy/aureole-indiserver.service").read_text()
    assert {"Environment=TZ=UTC", "After=time-sync.target"} <= set(unit.splitlines())


def test_eqmods_sidereal_time_is_that_of_the_site_just_sent(records):
    assert abs(records["eqmod"]["clock_error_deg"]) < 0.1
    assert abs(records["eqmod"]["home_hour_angle_deg"]) == pytest.approx(90, abs=0.02)


@on_each_mount
def test_a_goto_straight_after_unparking_arrives(records, mount):
    assert records[mount]["goto_after_unpark"] is None


@on_each_mount
def test_tracking_stopped_during_a_pulse_stays_stopped(records, mount):
    assert not records[mount]["pulse_is_a_slew"]
    assert not records[mount]["stopped_mid_pulse"]["moving"]


@on_each_mount
def test_a_park_during_another_connections_pulse_returns_at_the_park_position(records, mount):
    assert records[mount]["parked_mid_pulse"] == AT_PARK | {"flag": True}


@on_each_mount
def test_a_park_that_is_cut_short_is_not_parked_and_can_be_made_again(records, mount):
    cut_short = records[mount]["park_cut_short"]
    assert cut_short["off_park_deg"] > 1
    assert (cut_short["flag"], cut_short["moving"]) == (False, False)
    assert records[mount]["parked_again"] == AT_PARK | {"flag": True}


def test_tracking_that_eqmod_denies_is_reported_and_stopped(records):
    record = records["hidden_tracking"]
    assert (record["driver_says"], record["ran_before"]) == ("Off", True)
    assert (record["adapter_says"], record["runs_after"]) == (True, False)


def test_eqmod_records_an_unparking_that_follows_an_abort(records):
    assert "<parkstatus>false</parkstatus>" in "".join(
        records["hidden_tracking"]["park_file"].split()
    )


def test_a_roll_off_roof_is_halted_only_while_it_opens_and_opens_from_half_way(records):
    assert records["roll_off"] == {
        "states": ["closed", "unknown", "open", "moving", "closed"],
        "closings": [True, False, False, True],
        "aborts": 1,
        "dome": None,
    }


def test_a_parked_dome_is_unparked_by_opening_and_then_turns(records):
    record = records["dome"]
    assert record["parked"].items() >= {"parked": True, "shutter": "closed"}.items()
    assert "is parked" in record["turning_parked"]
    assert record["opened"].items() >= {"parked": False, "shutter": "open"}.items()
    assert record["turned"].items() >= {"azimuth_deg": 125, "moving": False}.items()
    assert record["cancelled"]["azimuth_deg"] < 350
    assert not record["cancelled"]["moving"]


def test_a_dome_slaves_only_once_its_driver_knows_the_radius(records):
    assert not records["dome"]["fresh"]["can_slave"]
    assert records["dome"]["slaved"].items() >= {"can_slave": True, "slaved": True}.items()


def test_unslaving_a_turning_dome_does_not_stop_its_shutter_closing(records):
    assert records["dome"]["closing"] is None
    assert records["dome"]["unslaved"].items() >= {"slaved": False, "shutter": "closed"}.items()


def test_a_saved_wind_limit_holds_after_the_driver_restarts(records):
    assert records["weather"] == {"calm": True, "windy": False}


def test_the_watchdog_goes_off_only_when_starved_and_parks_before_it_closes(records):
    record = records["watchdog"]
    assert "tick Park Mount" in record["with_no_steps"]
    assert (record["went_off_while_fed"], record["went_off_disarmed"]) == (False, False)
    assert "has gone off" in record["fed_too_late"]
    assert record["fed_after_disarming"] is None
    assert {key: record["roof_start"][key] for key in AT_PARK} == AT_PARK
