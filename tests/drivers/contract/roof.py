import asyncio
from unittest import mock

import pytest

from aureole_drivers.astrometry import wrap_deg
from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_simulators import Hardware
from tests.drivers.contract.backend import cancel, eventually


async def under_way(move, is_moving):
    """The move as a task, at a real device's pace so that it can be stopped in time."""
    task = asyncio.create_task(move)

    async def started():
        return task.done() or await is_moving()

    with mock.patch.object(Hardware, "speed", 1.0):
        await eventually(started)
    if task.done():
        await task
        pytest.skip("the machine is so loaded that the move ended before it could be stopped")
    return task


async def start_opening(backend):
    backend.needs("a shutter that takes time")
    roof = await backend.device("roof")
    await roof.close()

    async def is_moving():
        return await roof.state() == "moving"

    return roof, await under_way(roof.open(), is_moving)


async def dome_in_use(backend):
    """The open roof, not slaved, and its azimuth."""
    roof = await backend.device("roof")
    if (dome := await roof.dome()) is None:
        pytest.skip("the roof does not turn")
    if dome.slaved:
        await roof.slave_dome(False)
    await roof.open()
    return roof, (await roof.dome()).azimuth_deg


class RoofContract:
    """For a roll-off roof and for a dome."""

    async def test_the_roof_opens_and_closes_and_a_stop_leaves_it_standing(self, backend):
        roof = await backend.device("roof")
        for move, state in (roof.close, "closed"), (roof.open, "open"), (roof.close, "closed"):
            await move()
            assert await roof.state() == state
            await roof.stop()
            assert await roof.state() == state

    async def test_a_stopped_opening_fails_and_the_roof_can_be_closed(self, backend):
        roof, opening = await start_opening(backend)
        await roof.stop()
        with pytest.raises(DeviceError):
            await opening
        assert await roof.state() not in ("moving", "open")
        await roof.close()
        assert await roof.state() == "closed"

    async def test_cancelling_stops_an_opening(self, backend):
        roof, opening = await start_opening(backend)
        await cancel(opening)
        assert await roof.state() not in ("moving", "open")

    async def test_closing_overrules_an_opening(self, backend):
        roof, opening = await start_opening(backend)
        await roof.close()
        with pytest.raises(DeviceError):
            await opening
        assert await roof.state() == "closed"

    async def test_a_roof_that_does_not_turn_refuses_what_a_dome_does(self, backend):
        roof = await backend.device("roof")
        if await roof.dome():
            pytest.skip("the roof is a dome")
        for call in (lambda: roof.turn_dome(90), lambda: roof.slave_dome(True), roof.park_dome):
            with pytest.raises(DeviceRefused):
                await call()

    async def test_an_open_dome_is_unparked_and_has_arrived_when_a_turn_returns(self, backend):
        roof, azimuth_deg = await dome_in_use(backend)
        assert not (await roof.dome()).parked
        await roof.turn_dome((azimuth_deg + 15) % 360)
        dome = await roof.dome()
        assert not dome.moving
        assert wrap_deg(dome.azimuth_deg - azimuth_deg) == pytest.approx(15, abs=1)

    @pytest.mark.parametrize("by", ["cancelling", "stop"])
    async def test_a_turn_is_stopped(self, backend, by):
        roof, azimuth_deg = await dome_in_use(backend)

        async def is_turning():
            return (await roof.dome()).moving

        turn = await under_way(roof.turn_dome((azimuth_deg + 170) % 360), is_turning)
        if by == "stop":
            await roof.stop()
            with pytest.raises(DeviceError):
                await turn
        else:
            await cancel(turn)
        dome = await roof.dome()
        assert not dome.moving
        assert abs(wrap_deg(dome.azimuth_deg - azimuth_deg)) < 160

    async def test_slaving_ends_when_asked_and_with_a_stop_or_a_park(self, backend):
        roof, _ = await dome_in_use(backend)
        if not (await roof.dome()).can_slave:
            with pytest.raises(DeviceRefused):
                await roof.slave_dome(True)
            return
        for end in (lambda: roof.slave_dome(False), roof.stop, roof.park_dome):
            await roof.slave_dome(True)
            assert (await roof.dome()).slaved
            await end()
            assert not (await roof.dome()).slaved

    async def test_a_dome_parks(self, backend):
        roof, _ = await dome_in_use(backend)
        for _ in range(2):
            await roof.park_dome()
            dome = await roof.dome()
            assert (dome.parked, dome.moving) == (True, False)
