"""The limits on the mount's true axes, whatever it says of its side or its clock."""

import asyncio
import contextlib

import pytest

from aureole_daemon.interlock.interlock import Unreachable
from aureole_drivers.astrometry import local_position
from aureole_simulators import Fault


async def worst_axis_deg(site, minutes):
    worst_deg = 0
    for _ in range(minutes * 6):
        await asyncio.sleep(10)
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
