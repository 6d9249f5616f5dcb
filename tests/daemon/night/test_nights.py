"""Whole nights in virtual time, judged on the simulator's truth."""

import asyncio
import itertools
import socket
from datetime import UTC, datetime, timedelta

import pytest

from aureole_daemon.core.errors import BadInput
from aureole_daemon.interlock.sun import next_dusk
from aureole_db.models import Event, StoredFrame, StoredRetrieval, TauSample
from aureole_drivers.astrometry import Site, sun_altitude_deg
from aureole_drivers.catalogue import find_source
from tests.support.campaign import DARK, light, run_campaign
from tests.support.fault_schedules import broken_safety_rules

ACTON = Site(42.48, -71.47)
CAPELLA_TRANSITS = datetime(2011, 12, 17, 4, 22, tzinfo=UTC)
ONLY_CAPELLA = {"targets": {"only": ["Capella"]}}


def is_shut(campaign):
    mount = campaign.truth.mount()
    return mount.parked and not mount.tracking and campaign.truth.roof() == "closed"


def test_the_evening_runs_through_its_states(tmp_path):
    start = next_dusk(ACTON, DARK - timedelta(hours=8), 2.5)
    scenario = light(optional=("roof", "weather", "focuser"))
    temperatures = []

    async def script(campaign):
        while campaign.status.state != "observing":
            temperatures.append(campaign.status.camera_temperature_c)
            await asyncio.sleep(60)
        await asyncio.sleep(90)
        assert await campaign.simulated.equipment.focuser.position() == pytest.approx(
            campaign.truth.best_focus(), abs=25
        )

    campaign = run_campaign(tmp_path, scenario, script, start)
    expected = "day cooling darks twilight opening flats twilight acquiring focusing observing"
    assert [s for s in campaign.states() if s not in ("waiting", "warming")][
        :10
    ] == expected.split()
    known = [t for t in temperatures if t is not None]
    assert max(a - b for a, b in itertools.pairwise(known)) < 3.6
    assert known[-1] == pytest.approx(-10, abs=1)
    masters = {
        frame.id for kind in ("dark", "flat") for frame in campaign.rows(StoredFrame, kind=kind)
    }
    assert len(masters) == 2
    assert masters < set(campaign.rows(StoredRetrieval)[0].frame_ids)
    assert broken_safety_rules(campaign) == []


def test_dawn_during_a_slew_still_parks_and_warms(tmp_path):
    dawn = datetime(2011, 12, 17, 11, 2, tzinfo=UTC)
    while sun_altitude_deg(ACTON, dawn) < -12:
        dawn += timedelta(seconds=1)

    async def script(campaign):
        await campaign.until(lambda: campaign.truth.mount().slewing, 30)
        await campaign.until_state("day", 900)
        assert is_shut(campaign)

    campaign = run_campaign(tmp_path, light(), script, dawn - timedelta(seconds=27))
    assert campaign.states()[:3] == ["opening", "acquiring", "closing"]
    assert broken_safety_rules(campaign) == []


@pytest.mark.parametrize(
    ("latitude_deg", "longitude_deg", "when"),
    [
        (69.65, 18.96, "2026-12-21 16:00"),  # Tromsø in the polar night
        (-90, 0, "2026-06-21 12:00"),
        (-31.27, 149.06, "2026-06-21 13:00"),
        (-16.8, 179, "2026-12-31 11:58"),  # over local midnight and the new year
        (0, -78.5, "2026-03-20 04:00"),
        (42.48, -71.47, "2040-01-10 03:00"),  # long after any bundled IERS table
    ],
)
def test_it_observes_anywhere_with_no_network(
    tmp_path, monkeypatch, latitude_deg, longitude_deg, when
):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("it used the network"))
    site = {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg}
    start = datetime.fromisoformat(when).replace(tzinfo=UTC)
    campaign = run_campaign(tmp_path, light(tables={"site": site}), 300, start)
    assert len(campaign.accepted()) >= 3
    assert len({frame.night for frame in campaign.accepted()}) == 1
    assert broken_safety_rules(campaign) == []


def test_under_the_midnight_sun_nothing_moves(tmp_path):
    scenario = light(tables={"site": {"latitude_deg": 69.65, "longitude_deg": 18.96}})
    campaign = run_campaign(tmp_path, scenario, 2 * 3600, datetime(2026, 6, 21, 22, tzinfo=UTC))
    assert campaign.truth.moves == []
    assert campaign.rows(Event, Event.level != "info") == []


def test_with_no_target_up_it_waits_parked(tmp_path):
    campaign = run_campaign(tmp_path, light(tables={"targets": {"only": ["Canopus"]}}), 200)
    assert campaign.rows(Event, kind="state")[1].details["cause"] == "no_target"
    assert campaign.rows(Event, Event.level != "info") == []
    assert {move.device for move in campaign.truth.moves} == {"roof"}


def test_rain_closes_at_once_and_the_hold_off_outlasts_a_restart(tmp_path):
    async def script(campaign):
        await campaign.until(lambda: campaign.status.exposing, 200)
        await asyncio.sleep(5)
        campaign.faults.start("rain", duration_s=100)
        await campaign.until(lambda: is_shut(campaign), 70)
        await asyncio.sleep(120)
        await campaign.stop()
        campaign.begin()
        await asyncio.sleep(290)
        assert is_shut(campaign)
        await campaign.until_state("observing", 200)

    campaign = run_campaign(tmp_path, light(tables={"safety": {"hold_off_s": 300}}), script)
    assert campaign.rows(StoredFrame, kind="aureole")[0].reason == "interrupted"
    assert broken_safety_rules(campaign) == []


@pytest.mark.parametrize(
    ("kind", "device"),
    [("stale_weather", "weather"), ("hang", "weather"), ("hang", "safety_monitor")],
)
def test_a_silent_sensor_closes_the_roof(tmp_path, kind, device):
    async def script(campaign):
        await campaign.until_state("observing", 200)
        campaign.faults.start(kind, device)
        await campaign.until(lambda: is_shut(campaign), 180 + 80)
        assert "no fresh reading" in campaign.status.reason

    run_campaign(tmp_path, light(), script)


def test_a_mount_that_does_not_park_stops_and_raises_the_alarm_under_an_open_roof(tmp_path):
    async def script(campaign):
        await campaign.until_state("observing", 200)
        campaign.faults.start("failed_park", duration_s=400)
        campaign.faults.start("rain")
        await asyncio.sleep(300)
        assert "park" in campaign.status.alarms
        assert not campaign.truth.mount().tracking
        assert campaign.truth.roof() == "open"
        await campaign.until(lambda: is_shut(campaign), 300)
        assert campaign.status.alarms == {}

    run_campaign(tmp_path, light(), script)


def test_it_flips_at_the_meridian_and_finds_the_star_again(tmp_path):
    start = CAPELLA_TRANSITS - timedelta(minutes=3)
    campaign = run_campaign(tmp_path, light(tables=ONLY_CAPELLA), 24 * 60, start)
    frames = campaign.accepted()
    sides = [campaign.truth.mount(frame.time).pier_side for frame in frames]
    assert (sides[0], sides[-1]) == ("west", "east")
    assert len(frames) > 35
    for frame in frames[4:]:  # guided, on both sides
        pointing = campaign.truth.mount(frame.time).position
        off_deg = pointing.separation_deg(find_source("Capella", frame.time).position)
        assert off_deg < 0.2
    assert broken_safety_rules(campaign) == []


@pytest.mark.parametrize("stuck", [["failed_flip"], ["failed_flip", "stuck_tracking"]])
def test_a_mount_that_does_not_flip_never_passes_the_hour_angle_limit(tmp_path, stuck):
    async def script(campaign):
        await campaign.until_state("observing", 200)
        for kind in stuck:
            campaign.faults.start(kind)
        await asyncio.sleep(12 * 60)

    tables = ONLY_CAPELLA | {"safety": {"hour_angle_limit_deg": 2}}
    start = CAPELLA_TRANSITS - timedelta(minutes=2)
    campaign = run_campaign(tmp_path, light(tables=tables), script, start)
    assert campaign.rows(Event, kind="flip")
    assert broken_safety_rules(campaign) == []


def test_a_stepped_clock_is_logged_and_a_large_step_closes_until_it_is_mended(tmp_path):
    async def script(campaign):
        await campaign.until_state("observing", 200)
        campaign.clock.step(-30)
        await asyncio.sleep(100)
        assert campaign.status.state == "observing"
        campaign.clock.step(2 * 3600)
        await campaign.until(lambda: is_shut(campaign), 100)
        assert "clock" in campaign.status.alarms
        campaign.clock.step(-2 * 3600)
        await campaign.until_state("observing", 200)

    campaign = run_campaign(tmp_path, light(), script)
    steps = [round(event.details["step_s"]) for event in campaign.rows(Event, kind="clock")]
    assert steps == [-30, 7200, -7200]


def test_the_operators_controls(tmp_path):
    async def script(campaign):
        await campaign.until_state("observing", 200)
        for name, problem in (("Canopus", "horizon"), ("<b>", "not a star")):
            with pytest.raises(BadInput, match=problem):
                campaign.controls.choose_target(name)
        campaign.controls.choose_target("aldebaran")
        await campaign.until(lambda: campaign.status.target == "Aldebaran", 120)
        campaign.controls.pause()
        await asyncio.sleep(20)
        assert (campaign.status.state, campaign.status.exposing) == ("paused", False)
        campaign.controls.park()
        await campaign.until(lambda: is_shut(campaign), 80)
        await campaign.crash()
        campaign.begin()
        await asyncio.sleep(100)
        assert is_shut(campaign)
        campaign.faults.start("rain")
        await asyncio.sleep(10)
        campaign.controls.resume()
        await asyncio.sleep(60)
        assert is_shut(campaign)

    assert run_campaign(tmp_path, light(), script).rows(TauSample, target="Aldebaran")


@pytest.mark.parametrize("state", ["opening", "acquiring", "focusing", "observing"])
def test_it_resumes_from_any_state_after_a_crash(tmp_path, state):
    async def script(campaign):
        await campaign.until_state(state, 200)
        await campaign.crash()
        campaign.begin()
        await asyncio.sleep(200)

    campaign = run_campaign(tmp_path, light(optional=("roof", "focuser")), script)
    assert campaign.accepted()
    assert broken_safety_rules(campaign) == []
