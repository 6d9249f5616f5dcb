"""A dome that hides the sky unless its slit is in the right place."""

import asyncio
import dataclasses
import math

import erfa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole_daemon.interlock.dome_geometry import DomeGeometry
from aureole_simulators import Fault
from tests.support.campaign import light, run_campaign

TURNERS = {
    "driver": ({"dome": True}, "auto"),
    "daemon": ({"dome": True, "dome_slaves": False}, "auto"),
    "daemon by choice": ({"dome": True}, "daemon"),
}


@pytest.mark.parametrize("turner", TURNERS)
def test_the_slit_is_there_after_each_slew_stays_there_and_is_parked_at_the_end(guarded, turner):
    async def script(site):
        for place in [(-50, 46), (40, 10), (-3, 40), (170, 80), (60, 60)]:
            await site.observe(*place)
            for _ in range(20):
                assert site.truth.sees_sky(), place
                await asyncio.sleep(30)
        assert site.truth.dome().slaved == (turner == "driver")
        assert await site.interlock.wind_down() is None
        assert site.truth.dome().parked and site.truth.roof() == "closed"

    hardware, slaving = TURNERS[turner]
    site = guarded(script, hardware=hardware, tables={"roof": {"slaving": slaving}})
    assert site.roof_moved_only_over_a_parked_mount()


def test_a_driver_that_knows_the_dome_is_trusted_when_we_were_given_no_measurements(guarded):
    async def script(site):
        for place in [(-35, 46), (10, 20), (60, 60), (-70, 20)]:
            await site.observe(*place)
            assert site.truth.sees_sky() and site.truth.dome().slaved, place

    offsets = dict.fromkeys(["mount_east_m", "mount_north_m", "mount_up_m", "optics_offset_m"], 0)
    guarded(script, hardware={"dome": True}, tables={"roof": {"dome_radius_m": None, **offsets}})


def test_the_daemon_takes_over_from_a_driver_that_says_slaved_and_does_not_follow(guarded):
    async def script(site):
        dome, slave = site.rig.roof.dome, {"on": False}

        async def slave_dome(on):
            slave["on"] = on

        async def lying():
            return dataclasses.replace(await dome(), slaved=slave["on"])

        site.rig.roof.slave_dome, site.rig.roof.dome = slave_dome, lying
        await site.observe(40, 10)
        assert site.truth.sees_sky()

    site = guarded(script, hardware={"dome": True})
    assert any("takes over" in event.message for event in site.events)


@pytest.mark.parametrize("says_so_for_ever", [False, True])
def test_rain_does_not_wait_for_a_dome_that_is_turning(guarded, says_so_for_ever):
    async def script(site):
        slew = asyncio.create_task(site.observe(60, 10))
        await site.until(lambda: site.truth.mount().slewing and site.truth.dome().moving, 60)
        if says_so_for_ever:
            site.faults.start("stale_values", "roof")
            await asyncio.sleep(90)
        site.faults.start("rain")
        await asyncio.gather(slew, return_exceptions=True)
        assert await site.until(lambda: site.truth.roof() != "open", 60) < 30

    guarded(script, hardware={"dome": True, "dome_slaves": False})


@pytest.mark.parametrize("turning", [False, True])
def test_a_stop_halts_a_slaved_dome_and_does_not_start_a_one_button_shutter(guarded, turning):
    async def script(site):
        slew = asyncio.create_task(site.observe(60, 10))
        await (site.until(lambda: site.truth.dome().moving, 90) if turning else slew)
        site.controls.stop()
        await asyncio.gather(slew, return_exceptions=True)
        await asyncio.sleep(5)
        assert not (site.truth.dome().moving or site.truth.dome().slaved)
        await asyncio.sleep(30)
        assert site.ours(device="roof") == ["open"]

    guarded(script, hardware={"dome": True}, faults=(Fault("toggle_button"),))


def test_a_night_under_a_dome_finds_its_star_at_the_first_try(tmp_path):
    campaign = run_campaign(tmp_path, light(hardware={"dome": True}), 260)
    assert campaign.accepted() and "waiting" not in campaign.states()[:3]


def test_the_offset_of_a_german_mount_by_hand():
    """On the meridian the optics stand 0.6 m east or west of the centre of a 1 m sphere, so the
    line of sight is 0.8 m long. At 60° of altitude that is 0.4 m to the south."""
    dome = DomeGeometry(radius_m=1.0, optics_offset_m=0.6)
    assert dome.crossing(40, 0, 10, "east").azimuth_deg == pytest.approx(123.69, abs=0.01)
    assert dome.crossing(40, 0, 10, "west").azimuth_deg == pytest.approx(236.31, abs=0.01)


@given(st.floats(-89, 89), st.floats(-180, 180), st.floats(-89, 89))
def test_from_the_centre_the_slit_is_at_the_stars_azimuth(latitude_deg, hour_angle_deg, dec_deg):
    hour_angle, dec, latitude = map(math.radians, (hour_angle_deg, dec_deg, latitude_deg))
    azimuth, altitude = erfa.hd2ae(hour_angle, dec, latitude)
    crossing = DomeGeometry(radius_m=2.0).crossing(latitude_deg, hour_angle_deg, dec_deg, "east")
    assert crossing.miss_m(math.degrees(azimuth)) == pytest.approx(0, abs=1e-6)
    assert crossing.from_axis_m == pytest.approx(2 * math.cos(altitude), abs=1e-6)
