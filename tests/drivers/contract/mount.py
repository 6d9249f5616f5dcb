import asyncio
from unittest import mock

import pytest

from aureole_drivers.astrometry import SkyPosition, sidereal_time_deg, to_of_date, wrap_deg
from aureole_drivers.clock import monotonic
from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_drivers.recovery import site_problems
from aureole_simulators import Hardware
from tests.drivers.contract.backend import cancel, eventually

ARCSEC = 1 / 3600


def at_hour_angle(backend, hour_angle_deg, dec_deg=55):
    ra_deg = sidereal_time_deg(backend.site, backend.clock.now()) - hour_angle_deg
    return SkyPosition(ra_deg % 360, dec_deg)


async def tracking(backend):
    """The mount, on some place well east of the meridian."""
    mount = await backend.device("mount")
    await mount.unpark()
    if not (await mount.state()).tracking:
        await mount.slew(at_hour_angle(backend, -60))
    return mount, (await mount.state()).position


async def start_a_long_slew(backend):
    mount, here = await tracking(backend)
    goal = SkyPosition(here.ra_deg, -15 if here.dec_deg > 30 else 85)
    slew = asyncio.create_task(mount.slew(goal))

    async def slewing():
        return slew.done() or (await mount.state()).slewing

    # At its quick pace our own mount could arrive before a loaded machine has stopped it.
    with mock.patch.object(Hardware, "speed", 1.0):
        await eventually(slewing)
    if slew.done():
        await slew
        pytest.skip("the machine is so loaded that the slew ended before it could be stopped")
    return mount, goal, slew


class MountContract:
    async def test_the_mount_agrees_on_site_and_time(self, backend):
        info = await (await backend.device("mount")).info()
        assert info.site.latitude_deg == pytest.approx(backend.site.latitude_deg, abs=0.001)
        assert info.site.longitude_deg == pytest.approx(backend.site.longitude_deg, abs=0.001)
        assert site_problems(info, backend.site, backend.clock.now()) == []

    async def test_the_mount_tells_its_sidereal_time(self, backend):
        backend.needs("sidereal time")
        info = await (await backend.device("mount")).info()
        ours_deg = sidereal_time_deg(backend.site, backend.clock.now())
        assert abs(wrap_deg(info.sidereal_time_deg - ours_deg)) < 0.1

    async def test_a_slew_ends_tracking_on_its_target(self, backend):
        mount, here = await tracking(backend)
        goal = here.offset(1, -1)
        await mount.slew(goal)
        state = await mount.state()
        assert (state.tracking, state.slewing, state.parked) == (True, False, False)
        assert state.position.separation_deg(goal) < 35 * ARCSEC

    async def test_its_own_coordinates_and_clock_give_the_hour_angle(self, backend):
        backend.needs("coordinates of date")
        mount, _ = await tracking(backend)
        state, now = await mount.state(), backend.clock.now()
        assert state.of_date.separation_deg(to_of_date(state.position, now)) < 2 * ARCSEC
        if "sidereal time" in backend.lacks:
            assert state.sidereal_time_deg is None
        else:
            ours_deg = sidereal_time_deg(backend.site, now)
            assert abs(wrap_deg(state.sidereal_time_deg - ours_deg)) < 0.1

    async def test_looking_east_the_telescope_is_west_of_the_pier(self, backend):
        backend.needs("pier side")
        mount, _ = await tracking(backend)
        assert (await mount.state()).pier_side == "west"

    async def test_a_sync_renames_the_place_without_moving(self, backend):
        mount, here = await tracking(backend)
        await mount.sync(here.offset(0.2, 0.1))
        state = await mount.state()
        assert not state.slewing
        assert state.position.separation_deg(here.offset(0.2, 0.1)) < 20 * ARCSEC

    @pytest.mark.parametrize(
        ("direction", "axis", "sign"),
        [("north", "dec", 1), ("south", "dec", -1), ("east", "ra", 1), ("west", "ra", -1)],
    )
    async def test_a_guide_pulse_goes_its_way(self, backend, direction, axis, sign):
        if axis == "dec":
            backend.needs("guiding north on either side of the pier")
        mount, before = await tracking(backend)
        await mount.pulse_guide(direction, 0.6)

        async def moved():
            after = (await mount.state()).position
            step_deg = getattr(after, f"{axis}_deg") - getattr(before, f"{axis}_deg")
            return ARCSEC < sign * wrap_deg(step_deg) < 20 * ARCSEC

        await eventually(moved)

    async def test_an_abort_lets_a_guide_pulse_end(self, backend):
        mount, _ = await tracking(backend)
        start_s, pulse = monotonic(), asyncio.create_task(mount.pulse_guide("east", 0.8))
        await asyncio.sleep(0.3)
        await mount.abort()
        aborted_s = monotonic()
        try:
            await pulse
        except DeviceRefused:
            pytest.skip("the machine is so loaded that the abort came before the pulse")
        assert aborted_s - start_s >= 0.8

    async def test_homing_ends_at_rest_elsewhere_or_is_refused(self, backend):
        mount, here = await tracking(backend)
        if (await mount.info()).can_find_home:
            await mount.find_home()
            state = await mount.state()
            assert not state.slewing
            assert state.position.separation_deg(here) > 1
        else:
            with pytest.raises(DeviceRefused):
                await mount.find_home()

    async def test_tracking_stops_and_starts(self, backend):
        mount, _ = await tracking(backend)
        for on in (False, False, True):
            await mount.set_tracking(on)
            assert (await mount.state()).tracking == on

    async def test_cancelling_stops_a_slew(self, backend):
        mount, goal, slew = await start_a_long_slew(backend)
        await cancel(slew)
        state = await mount.state()
        assert not state.slewing
        assert state.position.separation_deg(goal) > 0.1

    async def test_an_aborted_slew_fails(self, backend):
        mount, _, slew = await start_a_long_slew(backend)
        await mount.abort()
        with pytest.raises(DeviceError):
            await slew
        assert not (await mount.state()).slewing

    async def test_parking_overrules_a_slew_and_bars_the_next(self, backend):
        mount, goal, slew = await start_a_long_slew(backend)
        await mount.park()
        with pytest.raises(DeviceError):
            await slew
        await mount.park()
        await mount.abort()
        await mount.set_tracking(False)
        with pytest.raises(DeviceRefused):
            await mount.slew(goal)
        state = await mount.state()
        assert (state.parked, state.slewing, state.tracking) == (True, False, False)
        await mount.unpark()
        assert not (await mount.state()).parked
