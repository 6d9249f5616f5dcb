import asyncio
from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole_drivers.astrometry import (
    Site,
    SkyPosition,
    local_position,
    sun_position,
    to_of_date,
    wrap_deg,
)
from aureole_drivers.catalogue import find_source
from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_simulators import OUTLETS, Hardware
from aureole_simulators.devices import axes
from aureole_simulators.sky.epoch import Epoch
from tests.support.simulated import EVENING, WEST_ACTON, connected, tracking, virtual

CAPELLA, DENEB = (find_source(name, EVENING).position for name in ("Capella", "Deneb"))


@given(st.floats(0, 359.9), st.floats(-89, 89), st.sampled_from([WEST_ACTON, Site(-31, 149)]))
@virtual
async def test_a_slew_arrives_on_the_side_that_the_hour_angle_asks_for(ra_deg, dec_deg, site):
    observatory, goal = await connected(site=site), SkyPosition(ra_deg, dec_deg)
    mount = observatory.equipment.mount
    await mount.unpark()
    await mount.slew(goal)
    state, hour_angle_deg = await mount.state(), local_position(goal, site, EVENING).hour_angle_deg
    assert state.position.separation_deg(goal) < 1e-6
    assert state.tracking and not state.slewing
    assert state.pier_side == ("east" if hour_angle_deg > 0 else "west")
    assert 0.04 < observatory.truth.mount().position.separation_deg(goal) < 0.08


@virtual
async def test_a_sync_takes_out_a_large_pointing_error():
    observatory = await connected(hardware=Hardware(pointing_error_deg=2))
    mount, truth = observatory.equipment.mount, observatory.truth
    await mount.unpark()
    await mount.slew(CAPELLA)
    there = truth.mount().position
    assert there.separation_deg(CAPELLA) == pytest.approx(2, abs=0.05)
    await mount.sync(there)
    assert truth.mount().position.separation_deg(there) < 1e-4
    await mount.slew(CAPELLA)
    assert truth.mount().position.separation_deg(CAPELLA) < 0.015


@virtual
async def test_tracking_drifts_and_a_stopped_mount_lets_the_sky_go_by():
    observatory = await tracking()
    mount, truth = observatory.equipment.mount, observatory.truth
    await asyncio.sleep(3600)
    assert 30 < 3600 * truth.mount().position.separation_deg(CAPELLA) < 120
    await mount.set_tracking(False)
    await asyncio.sleep(3600)
    assert (await mount.state()).of_date.ra_deg == pytest.approx(
        to_of_date(CAPELLA, EVENING).ra_deg + 15.041, abs=0.002
    )
    assert truth.mount(truth.now() - timedelta(seconds=3700)).tracking


@virtual
async def test_a_flip_is_logged_with_its_path_over_the_pole():
    observatory = await tracking()
    await observatory.equipment.mount.slew(DENEB)
    move = observatory.truth.moves[-1]
    assert 20 < (move.end - move.start).total_seconds() < 40
    assert (
        min(
            abs(each.altitude_deg - 42.48) + abs((each.azimuth_deg + 180) % 360 - 180)
            for each in move.path
        )
        < 4
    )
    arrival = local_position(DENEB, WEST_ACTON, move.end)
    assert move.path[-1].altitude_deg == pytest.approx(arrival.altitude_deg, abs=0.1)


@pytest.mark.parametrize("how", ["abort", "cancel"])
@virtual
async def test_a_slew_can_be_stopped_half_way(how):
    observatory = await tracking()
    mount = observatory.equipment.mount
    slew = asyncio.create_task(mount.slew(DENEB))
    await asyncio.sleep(5)
    assert (await mount.state()).slewing
    await mount.abort() if how == "abort" else slew.cancel()
    with pytest.raises(DeviceError if how == "abort" else asyncio.CancelledError):
        await slew
    await asyncio.sleep(60)
    state = observatory.truth.mount()
    assert not state.slewing
    assert min(map(state.position.separation_deg, (CAPELLA, DENEB))) > 5


@virtual
async def test_a_park_overrides_a_slew_and_then_refuses_moves():
    observatory = await tracking()
    mount = observatory.equipment.mount
    slew = asyncio.create_task(mount.slew(DENEB))
    await asyncio.sleep(2)
    await mount.park()
    assert isinstance(slew.exception(), DeviceError)
    state = observatory.truth.mount()
    assert state.parked and not state.tracking and state.of_date.dec_deg == pytest.approx(90)
    for move in (mount.slew(CAPELLA), mount.set_tracking(True), mount.pulse_guide("east", 1)):
        with pytest.raises(DeviceRefused, match="parked"):
            await move


@virtual
async def test_the_record_is_bounded_and_says_when_it_has_forgotten(monkeypatch):
    monkeypatch.setattr(axes, "_LEGS_KEPT", 100)
    observatory = await tracking()
    for _ in range(200):
        await observatory.equipment.mount.pulse_guide("east", 0.1)
    with pytest.raises(LookupError):
        observatory.truth.mount(EVENING)


@given(st.floats(0, 360), st.floats(-90, 90))
def test_coordinates_of_date_agree_with_the_ephemeris_and_convert_back(ra_deg, dec_deg):
    epoch, position = Epoch(EVENING), SkyPosition(ra_deg, dec_deg)
    of_date = epoch.of_date(position)
    assert epoch.j2000(of_date).separation_deg(position) < 1e-9
    if position.separation_deg(sun_position(EVENING)) > 5:  # its gravity is left out
        assert of_date.separation_deg(to_of_date(position, EVENING)) < 1 / 3600


@pytest.mark.parametrize(("given_deg", "hour_angle_deg", "dec_deg", "side"), [
    (None, 90, 90, "east"), ((-80, 10), -80, 10, "west"), ((0, -40), 0, -40, "east"),
])  # fmt: skip
@virtual
async def test_a_parked_mount_keeps_its_hour_angle(given_deg, hour_angle_deg, dec_deg, side):
    observatory = await tracking(hardware=Hardware(park_position=given_deg))
    await observatory.equipment.mount.park()
    await asyncio.sleep(7200)
    state = await observatory.equipment.mount.state()
    assert wrap_deg(state.sidereal_time_deg - state.of_date.ra_deg) == pytest.approx(
        hour_angle_deg, abs=1e-6
    )
    assert (state.of_date.dec_deg, state.pier_side) == (pytest.approx(dec_deg), side)
    assert observatory.truth.mount().parked and observatory.truth.mount(EVENING).parked


@pytest.mark.parametrize("cut", [False, True])
@virtual
async def test_a_slew_goes_on_when_the_link_is_lost_but_not_when_the_power_is(cut):
    observatory = await tracking()
    equipment, truth = observatory.equipment, observatory.truth
    slew = asyncio.create_task(equipment.mount.slew(DENEB))
    await asyncio.sleep(5)
    observatory.faults.start("disconnect", "mount")
    slew.cancel()
    await asyncio.sleep(1)
    assert [move.kind for move in truth.moves_under_way] == ["slew"]
    await equipment.power_switch.set_power(OUTLETS["mount"], not cut)
    assert truth.power_cuts == [("mount", truth.now(), True)] * cut
    await asyncio.sleep(60)
    assert (truth.mount().position.separation_deg(DENEB) < 0.1) != cut
    assert "abort" not in [command.name for command in truth.commands]


@virtual
async def test_commands_are_recorded_even_when_refused_and_readings_are_not():
    observatory = await connected()
    mount = observatory.equipment.mount
    await mount.state()
    with pytest.raises(DeviceRefused):
        await mount.slew(CAPELLA)
    await observatory.equipment.roof.open()
    assert observatory.truth.commands == [(EVENING, "mount", "slew"), (EVENING, "roof", "open")]
