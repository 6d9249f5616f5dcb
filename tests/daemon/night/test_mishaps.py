"""Mishaps at a site must neither endanger it nor cost more than they have to."""

import asyncio
from datetime import timedelta

import pytest

import aureole_retrieval
from aureole_daemon.night.observer import Observer
from aureole_daemon.night.operator import REQUEST_FILE
from aureole_db.models import Calibration, Event, StoredFrame
from aureole_drivers.astrometry import Site
from aureole_drivers.errors import DeviceRefused
from aureole_simulators import Fault
from tests.support.campaign import DARK, ROOFED, light, run_campaign
from tests.support.fault_schedules import broken_safety_rules


def closed(campaign):
    return lambda: campaign.truth.roof() == "closed"


def test_a_parked_mount_that_goes_silent_does_not_keep_the_roof_open(tmp_path):
    async def script(campaign):
        await campaign.until_state("waiting", 200)
        campaign.faults.start("disconnect", "mount")
        campaign.faults.start("rain")
        await campaign.until(closed(campaign), 60)

    run_campaign(tmp_path, light(tables={"targets": {"only": ["Antares"]}}), script)


def test_a_hung_focuser_does_not_hold_up_closing(tmp_path):
    async def script(campaign):
        await campaign.until_state("focusing", 200)
        campaign.faults.start("hang", "focuser")
        await asyncio.sleep(3)
        campaign.faults.start("rain")
        await campaign.until(closed(campaign), 70)

    run_campaign(tmp_path, light(optional=(*ROOFED, "focuser")), script)


def test_a_frozen_roof_is_tried_a_few_times_and_alarms_once(tmp_path):
    campaign = run_campaign(tmp_path, light(faults=(Fault("stuck_roof"),)), 2400)
    alarms = [event.details["key"] for event in campaign.rows(Event, kind="alarm")]
    assert alarms.count("roof_opening") == 1
    assert campaign.rows(Event, kind="all_clear") == []
    assert campaign.states().count("opening") < 8


def test_a_wrong_host_clock_keeps_it_shut_after_a_restart_too(tmp_path):
    async def script(campaign):
        await campaign.until_state("observing", 200)
        await campaign.stop()
        campaign.clock.step(3 * 3600)
        moves = len(campaign.truth.moves)
        campaign.begin()
        await asyncio.sleep(200)
        assert (len(campaign.truth.moves), list(campaign.status.alarms)) == (moves, ["clock"])

    run_campaign(tmp_path, light(), script)


def test_a_wrong_mount_clock_raises_the_alarm_but_costs_no_observing(tmp_path):
    async def script(campaign):
        await asyncio.sleep(560)
        campaign.faults.start("wrong_clock")
        await campaign.until(lambda: "clock" in campaign.status.alarms, 100)
        assert campaign.status.safe

    run_campaign(tmp_path, light("overcast"), script)


def test_a_mount_set_up_for_another_latitude_is_reported_once_at_the_start(tmp_path):
    async def script(campaign):
        campaign.simulated.equipment.mount.believed_site = Site(24.48, -71.47, 70)
        await asyncio.sleep(700)

    (event,) = run_campaign(tmp_path, light("overcast"), script).rows(Event, kind="clock")
    assert "believes it is at 24.48° N" in event.message


def test_a_dead_filter_wheel_still_holds_its_filter(tmp_path):
    async def script(campaign):
        await campaign.until(lambda: campaign.status.exposing, 200)
        campaign.faults.start("disconnect", "filter_wheel")
        await asyncio.sleep(160)

    campaign = run_campaign(tmp_path, light(optional=("filter_wheel",), all_filters=True), script)
    assert len(campaign.accepted()) >= 3
    assert {frame.wavelength_nm for frame in campaign.accepted()} == {672}


def test_a_dead_camera_does_not_hammer_the_mount_for_flats(tmp_path):
    async def script(campaign):
        await campaign.until_state("flats", 200)
        campaign.faults.start("disconnect", "aureole_camera")
        await asyncio.sleep(200)

    start = DARK - timedelta(hours=3, minutes=20)
    assert len(run_campaign(tmp_path, light(), script, start).truth.moves) < 8


def test_lost_pointing_is_not_taken_for_cloud(tmp_path):
    async def script(campaign):
        await campaign.until(lambda: "pointing" in campaign.status.alarms, 3000)

    run_campaign(tmp_path, light("clear", optional=(), hardware={"pointing_error_deg": 8}), script)


def test_started_in_the_dark_it_takes_darks_when_there_is_nothing_to_see(tmp_path):
    assert run_campaign(tmp_path, light("overcast"), 900).rows(StoredFrame, kind="dark")


def test_a_forced_calibration_does_not_wait_for_later_cloud(tmp_path):
    async def script(campaign):
        campaign.faults.start("rain", duration_s=30)
        (campaign.folder / REQUEST_FILE).touch()
        await asyncio.sleep(260)

    campaign = run_campaign(tmp_path, light(tables={"safety": {"hold_off_s": 0}}), script)
    assert campaign.accepted()
    assert [row.origin for row in campaign.rows(Calibration, kind="photometric")] == ["configured"]


def test_fits_that_keep_failing_raise_an_alarm(tmp_path, monkeypatch):
    def retrieve(*_, **__):
        raise MemoryError

    async def script(campaign):
        await campaign.until(lambda: "retrievals" in campaign.status.alarms, 250)

    monkeypatch.setattr(aureole_retrieval, "retrieve", retrieve, raising=False)
    assert len(run_campaign(tmp_path, light(optional=()), script).accepted()) >= 3


def test_a_mount_left_unparked_is_parked_before_the_roof_opens(tmp_path):
    async def script(campaign):
        await campaign.crash()
        mount = campaign.simulated.equipment.mount
        await mount.connect()
        await mount.unpark()
        campaign.begin()
        await campaign.until_state("acquiring", 100)

    campaign = run_campaign(tmp_path, light(), script)
    opening = next(move for move in campaign.truth.moves if move.kind == "open")
    assert campaign.truth.mount(opening.start + timedelta(seconds=1)).parked


@pytest.mark.parametrize("clears", [False, True])
def test_a_mount_that_refuses_to_park_stops_and_only_a_roof_that_clears_it_moves(tmp_path, clears):
    async def refuse():
        raise DeviceRefused("no park position is set")

    async def script(campaign):
        await campaign.until_state("observing", 200)
        campaign.simulated.equipment.mount.park = refuse
        campaign.faults.start("rain")
        await campaign.until(lambda: "park" in campaign.status.alarms, 30)
        assert not campaign.truth.mount().tracking
        await asyncio.sleep(100)
        assert campaign.truth.roof() == ("closed" if clears else "open")
        assert "park" in campaign.status.alarms

    scenario = light(tables={"safety": {"roof_clears_mount": clears}})
    assert not run_campaign(tmp_path, scenario, script).stopped_safely


def test_the_guard_stops_at_the_limit_while_the_night_is_stuck(tmp_path, monkeypatch):
    async def hang(_):
        await asyncio.Event().wait()

    monkeypatch.setattr(Observer, "expose", hang)
    tables = {"targets": {"only": ["Capella"]}, "safety": {"hour_angle_limit_deg": 2}}
    before_transit = DARK + timedelta(hours=3, minutes=19)
    campaign = run_campaign(tmp_path, light(tables=tables), 780, before_transit)
    assert "hour-angle" in campaign.rows(Event, kind="limit")[0].message
    assert broken_safety_rules(campaign) == []


def test_no_slew_takes_the_way_through_a_tree(tmp_path):
    """The mast stands between the pole and Capella, and hides neither."""
    (tmp_path / "mast.csv").write_text("azimuth,altitude\n20,0\n25,85\n40,85\n45,0\n")
    tables = {"targets": {"only": ["Capella"]}, "safety": {"horizon_file": tmp_path / "mast.csv"}}
    campaign = run_campaign(tmp_path, light(optional=(), tables=tables), 100)
    assert "crosses the horizon limit" in campaign.rows(Event, kind="target")[0].message
    assert campaign.truth.moves == []


def test_a_mount_that_has_slipped_is_synced_only_once_two_stars_agree(tmp_path):
    async def script(campaign):
        await campaign.until(lambda: campaign.status.target == "Capella", 200)
        mount, syncs = campaign.simulated.equipment.mount, []
        sync = mount.sync
        await sync((await mount.state()).position.offset(0, 1))
        await campaign.until_state("fault", 10)
        campaign.controls.clear_fault()

        async def counted(position):
            syncs.append(position)
            await sync(position)

        mount.sync = counted
        for name, expected in (("Aldebaran", 0), ("Capella", 1)):
            campaign.controls.choose_target(name)
            await campaign.until(lambda name=name: campaign.status.target == name, 300)
            assert len(syncs) == expected

    run_campaign(tmp_path, light(optional=()), script)
