"""What the mount says, beside what is true."""

import asyncio

import pytest

from aureole_drivers.astrometry import SkyPosition, sidereal_time_deg, to_j2000, wrap_deg
from aureole_drivers.catalogue import find_source
from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_simulators import OUTLETS, Fault, Hardware
from tests.support.simulated import EVENING, WEST_ACTON, connected, tracking, virtual

CAPELLA, DENEB = (find_source(name, EVENING).position for name in ("Capella", "Deneb"))


async def lying(kind, duration_s=float("inf"), **options):
    """On Capella, with the fault just begun."""
    observatory = await tracking(**options)
    observatory.faults.start(kind, "mount", duration_s)
    return observatory.equipment.mount, observatory.truth


@pytest.mark.parametrize(("kind", "dec_deg"), [("false_park", 46), ("short_park", 68)])
@virtual
async def test_a_park_that_falls_short_is_reported_as_a_park(kind, dec_deg):
    mount, truth = await lying(kind)
    await mount.park()
    await asyncio.sleep(60)
    state = await mount.state()
    assert state.parked and not (state.tracking or state.slewing or truth.mount().parked)
    assert state.of_date.dec_deg == pytest.approx(dec_deg, abs=0.2)
    assert truth.from_park_deg() == pytest.approx(90 - dec_deg, abs=0.2)
    assert (abs(truth.axes_deg()[0]) < 1e-6) == (kind == "short_park")


@pytest.mark.parametrize(("direction", "stopped_axis"), [("east", 0), ("north", 1)])
@pytest.mark.parametrize("kind", ["pulse_stops_park", "slow_unpark"])
@virtual
async def test_a_pulse_that_outlives_its_caller_can_stop_a_park(kind, direction, stopped_axis):
    mount, truth = await lying(kind)
    pulse = asyncio.create_task(mount.pulse_guide(direction, 2))
    await asyncio.sleep(1)
    pulse.cancel()
    await mount.park()
    assert (await mount.state()).parked
    off = [axis for axis, angle_deg in enumerate(truth.axes_deg()) if abs(angle_deg) > 10]
    assert off == ([stopped_axis] if kind == "pulse_stops_park" else [])


@virtual
async def test_an_early_answer_says_parked_before_it_says_slewing():
    mount, truth = await lying("early_answer")
    began, seen = truth.now(), []
    await mount.park()
    assert truth.now() == began
    for wait_s in (1, 2, 30):
        await asyncio.sleep(wait_s)
        state = await mount.state()
        seen.append((state.parked, state.slewing, truth.mount().slewing))
    assert seen == [(True, False, True), (False, True, True), (True, False, False)]
    await mount.unpark()
    with pytest.raises(DeviceRefused, match="parked"):
        await mount.slew(CAPELLA)
    await asyncio.sleep(3)
    await mount.slew(CAPELLA)
    assert not (await mount.state()).slewing and truth.mount().slewing


@virtual
async def test_a_slow_unpark_says_parked_and_goes_on_without_its_caller():
    mount = (await connected(faults=[Fault("slow_unpark")])).equipment.mount
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(mount.unpark(), 19)
    assert (await mount.state()).parked
    await asyncio.sleep(2)
    assert not (await mount.state()).parked


@virtual
async def test_stale_values_stand_still_while_the_mount_obeys():
    mount, truth = await lying("stale_values", 100)
    before = await mount.state()
    await mount.park()
    assert await mount.state() == before and before.tracking and truth.mount().parked
    await asyncio.sleep(100)
    assert (await mount.state()).parked


@virtual
async def test_hidden_tracking_goes_on_until_a_park():
    mount, truth = await lying("hidden_tracking")
    await mount.set_tracking(False)
    await asyncio.sleep(600)
    state = await mount.state()
    assert not state.tracking and truth.mount().tracking
    assert state.position.separation_deg(CAPELLA) < 1e-6
    await mount.park()
    assert not truth.mount().tracking


@pytest.mark.parametrize(
    ("kind", "sides"),
    [
        ("stuck_side", ["east", "east"]),
        ("reversed_side", ["east", "west"]),
        ("no_side", [None] * 2),
    ],
)
@virtual
async def test_the_reported_side_is_not_the_true_one(kind, sides):
    mount, truth = await lying(kind)
    for star, true_side, side in zip((CAPELLA, DENEB), ("west", "east"), sides, strict=True):
        await mount.slew(star)
        assert ((await mount.state()).pier_side, truth.mount().pier_side) == (side, true_side)


@pytest.mark.parametrize(("hour_angle_deg", "side"), [(3.5, "west"), (4.5, "east")])
@virtual
async def test_a_slow_clock_flips_late_and_still_finds_the_star(hour_angle_deg, side):
    mount, truth = await lying("slow_clock")
    sidereal_deg = sidereal_time_deg(WEST_ACTON, truth.now())
    assert sidereal_deg - (await mount.state()).sidereal_time_deg == pytest.approx(4.01, abs=0.01)
    goal = to_j2000(SkyPosition(sidereal_deg - hour_angle_deg, 20), truth.now())
    await mount.slew(goal)
    assert truth.mount().pier_side == side
    assert truth.mount().position.separation_deg(goal) < 0.05
    assert (truth.axes_deg()[0] > 90) == (side == "west")


@virtual
async def test_a_silent_mount_gives_zeros_only_while_parked():
    mount = (await connected(faults=[Fault("silent_when_parked")])).equipment.mount
    assert (await mount.state()).of_date == SkyPosition(0, 0)
    await mount.unpark()
    assert (await mount.state()).of_date.dec_deg == 90


@pytest.mark.parametrize(("duration_s", "away_s"), [(50, 50), (float("inf"), 20)])
@virtual
async def test_after_a_power_cut_the_mount_takes_its_place_for_home(duration_s, away_s):
    mount, truth = await lying("lost_position", duration_s)
    await asyncio.sleep(away_s - 1)
    for call in (mount.state(), mount.connect()):
        with pytest.raises(DeviceError):
            await call
    await asyncio.sleep(2)
    await mount.connect()
    state = await mount.state()
    assert (state.of_date.dec_deg, state.parked, state.tracking) == (90, False, False)
    await mount.park()
    assert (await mount.state()).parked and not truth.mount().parked
    assert truth.position_lost() and truth.mount().position.separation_deg(CAPELLA) < 0.3


@pytest.mark.parametrize("remedy", ["parked first", "sensors", "person", None])
@virtual
async def test_cycling_the_power_of_an_unparked_mount_loses_its_position(remedy):
    observatory = await tracking(hardware=Hardware(home_sensors=remedy == "sensors"))
    equipment, truth = observatory.equipment, observatory.truth
    mount = equipment.mount
    if remedy == "parked first":
        await mount.park()
    for on in (False, True):
        await equipment.power_switch.set_power(OUTLETS["mount"], on)
    await mount.connect()
    assert (await mount.info()).can_find_home == (remedy == "sensors")
    if remedy == "sensors":
        await mount.find_home()
    elif remedy == "person":
        observatory.rig.mount.rehome_by_hand()
    else:
        with pytest.raises(DeviceRefused, match="no home sensors"):
            await mount.find_home()
    await mount.unpark()
    await mount.slew(DENEB)
    assert (await mount.state()).position.separation_deg(DENEB) < 1e-6
    off_deg = truth.mount().position.separation_deg(DENEB)
    assert off_deg < 0.1 if remedy else off_deg > 20
    assert [cut.was_moving for cut in truth.power_cuts] == [False]


@pytest.mark.parametrize("start", [connected, tracking])
@virtual
async def test_a_second_client_slews_it_a_long_way(start):
    observatory = await start()
    mount, truth = observatory.equipment.mount, observatory.truth
    before, commands = truth.mount().position, truth.commands
    observatory.faults.start("foreign_slew")
    assert (await mount.state()).slewing
    await asyncio.sleep(60)
    assert truth.mount().position.separation_deg(before) > 45
    assert (truth.moves[-1].by, truth.commands) == ("other", commands)


@virtual
async def test_a_runaway_shows_only_in_the_position_and_ends_at_an_abort():
    mount, truth = await lying("runaway")
    before = truth.axes_deg()
    await asyncio.sleep(10)
    await mount.set_tracking(False)
    await asyncio.sleep(5)
    state = await mount.state()
    assert not state.slewing and truth.mount().slewing
    assert state.position.separation_deg(CAPELLA) > 15
    await mount.abort()
    await asyncio.sleep(10)
    turned = sorted(abs(wrap_deg(a - b)) for a, b in zip(truth.axes_deg(), before, strict=True))
    assert turned == pytest.approx([0, 30], abs=0.1)
    assert (truth.moves[-1].kind, truth.moves[-1].by) == ("runaway", "other")
