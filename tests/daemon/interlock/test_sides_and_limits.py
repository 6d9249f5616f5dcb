"""The limits on the mount's true axes, whatever it says of its side or its clock."""

import asyncio
import contextlib

import pytest

from aureole_daemon.interlock.interlock import Unreachable
from aureole_drivers.astrometry import local_position
from aureole_simulators import Fault


async def worst_axis_deg(site, minutes, every_s=10):
    worst_deg = 0
    for _ in range(int(minutes * 60 / every_s)):
        await asyncio.sleep(every_s)
        worst_deg = max(worst_deg, abs(site.truth.axes_deg()[0]))
    return worst_deg


@pytest.mark.parametrize(
    "lies", [(), ("slow_clock",), ("slow_clock", "no_side"), ("stuck_tracking",), ("no_side",)]
)
@pytest.mark.parametrize(("hour_angle_deg", "dec_deg"), [(-6, 46), (2, 46), (174, 80), (-178, 80)])
def test_left_alone_it_never_tracks_past_the_limit_at_either_meridian(
    guarded, lies, hour_angle_deg, dec_deg
):
    async def script(site):
        with contextlib.suppress(Unreachable):
            await site.observe(hour_angle_deg, dec_deg)
        assert await worst_axis_deg(site, 60) < 95

    guarded(script, faults=tuple(map(Fault, lies)), optional=())


async def tour(site, places):
    reached = []
    for hour_angle_deg in places:
        with contextlib.suppress(Unreachable):
            await site.observe(hour_angle_deg, 40)
            reached.append(hour_angle_deg)
        await asyncio.sleep(620)
    return reached


@pytest.mark.parametrize(
    ("lie", "finding"), [("stuck_side", "ignored"), ("reversed_side", "reversed")]
)
def test_a_side_that_is_stuck_or_reversed_is_found_out_and_named(guarded, lie, finding):
    async def script(site):
        assert (await tour(site, [-50, 30, -50, 30, -50]))[-3:] == [-50, 30, -50]
        assert site.alarms == {}

    said = [event.message for event in guarded(script, faults=(Fault(lie),)).events]
    assert any(f"reports are {finding}. `pier_side`" in message for message in said)


def test_the_key_overrides_the_reported_side_from_the_first_slew(guarded):
    async def script(site):
        assert await tour(site, [-50, 30]) == [-50, 30]

    guarded(script, faults=(Fault("reversed_side"),), tables={"mount": {"pier_side": "reversed"}})


def test_a_mount_that_really_does_not_flip_is_not_taken_for_a_liar(guarded):
    async def script(site):
        assert await tour(site, [-50, 30] * 5) == [30] * 5
        assert "half the sky" in site.alarms["pier_side"]

    assert guarded(script, faults=(Fault("failed_flip"),)).ours().count("slew") == 8


@pytest.mark.parametrize("lie", [None, "no_side", "stuck_side", "reversed_side"])
def test_a_slew_that_fails_to_flip_is_halted_at_the_limit_whatever_side_is_reported(guarded, lie):
    async def script(site):
        await site.observe(30, 40)
        site.faults.start("failed_flip")
        worst = asyncio.create_task(worst_axis_deg(site, 2, every_s=0.5))
        slew = asyncio.create_task(site.observe(-60, 40))
        await site.until(lambda: site.truth.mount().slewing, 5)
        if lie:
            site.faults.start(lie)
        with pytest.raises(Unreachable, match="passed the hour-angle limit"):
            await slew
        assert 95 < await worst < 95 + 5  # its target is at 150°
        assert site.truth.mount().parked

    guarded(script)


def test_a_flip_in_place_that_is_neither_made_nor_reported_is_seen_by_its_way(guarded):
    async def script(site):
        await site.observe(-1, 40)
        site.faults.start("no_side")
        site.faults.start("failed_flip")
        await asyncio.sleep(4 * 240)
        with pytest.raises(Unreachable, match="does not flip"):
            await site.observe(3, 40)
        assert await worst_axis_deg(site, 30) < 95

    guarded(script, optional=())


def test_a_reversed_side_does_not_turn_the_park_position_upside_down(guarded):
    """From the eastern horizon this star is reached by a short climb. From the reported side the
    way would be a flip that passes under the horizon."""

    async def script(site):
        with contextlib.suppress(Unreachable):  # on arriving, it is taken for a failed flip
            await site.observe(-65, 45)
        assert site.ours(device="mount")[0] == "slew"

    guarded(script, faults=(Fault("reversed_side"),), hardware={"park_position": (-90.0, 0.0)})


def test_tracking_stops_before_a_wall_in_the_horizon(guarded, tmp_path):
    (tmp_path / "wall.txt").write_text("0 10\n106 10\n106 80\n140 80\n140 10\n360 10\n")

    async def script(site):
        await site.observe(-60, 10)
        await site.until(lambda: site.truth.mount().parked, 3600)
        await asyncio.sleep(1)
        stopped = site.truth.moves[-1].start
        assert (
            105
            < local_position(
                site.truth.mount(stopped).position, site.clock.site, stopped
            ).azimuth_deg
            < 106
        )

    guarded(script, tables={"safety": {"horizon_file": tmp_path / "wall.txt"}})
