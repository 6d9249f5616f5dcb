"""ASCOM Remote serves one request per device at a time, and an older driver's moves block."""

import asyncio
import dataclasses
from unittest.mock import AsyncMock

import pytest

from aureole_drivers import alpaca
from aureole_drivers.clock import monotonic
from aureole_drivers.errors import DeviceBusy, DeviceTimeout
from aureole_drivers.supervision import supervise
from aureole_drivers.worker.proxies import HALT_S
from aureole_simulators import OUTLETS
from tests.drivers.alpaca_stand_ins import CLOSED, OPEN, AscomRemote, mount_driver
from tests.drivers.contract.backend import cancel
from tests.drivers.scripted_alpaca import Driver, connected, in_virtual_time
from tests.drivers.supervised import count_calls, keep_calling, supervised


def blocking_park(seconds):
    driver = mount_driver(canpulseguide=True, put_park=lambda _: driver.update(atpark=True))
    return AscomRemote(driver, "park", seconds)


async def supervised_mount(rig, adapter):
    adapter.disconnect = AsyncMock()  # a worker is killed here
    equipment = dataclasses.replace(rig.raw, mount=adapter)
    mount = supervise(equipment, report=rig.events.append, power_outlets=OUTLETS)[0].mount
    await mount.connect()
    adapter.disconnect.reset_mock()
    return mount


@pytest.mark.parametrize("seconds", [70, 280])
@supervised()
async def test_a_long_park_succeeds_and_costs_neither_the_worker_nor_the_power(rig, seconds):
    async with connected(server := blocking_park(seconds), alpaca.AlpacaMount, None) as adapter:
        mount = await supervised_mount(rig, adapter)
        with server.holding():
            await asyncio.gather(mount.park(), keep_calling(mount.state, seconds + 5))
        assert (await mount.state()).parked
    adapter.disconnect.assert_not_called()
    assert rig.kinds("mount") == ["connected"]
    assert server.driver.commands == ["park"]
    assert server.most_held <= 3


@supervised()
async def test_a_cancelled_park_that_cannot_be_stopped_is_busy_until_it_ends(rig):
    async with connected(server := blocking_park(70), alpaca.AlpacaMount, None) as adapter:
        mount = await supervised_mount(rig, adapter)
        with server.holding():
            parking = asyncio.create_task(mount.park())
            await asyncio.sleep(10)
            await cancel(parking)
            assert monotonic() - 10 < HALT_S
            for call in (mount.abort, mount.state):
                with pytest.raises(DeviceBusy):
                    await call()
            await keep_calling(mount.state, 70)
        assert (await mount.state()).parked
    adapter.disconnect.assert_not_called()
    assert server.driver.commands == ["park"]


@supervised()
async def test_a_park_on_a_server_that_has_frozen_altogether_is_a_hang(rig, monkeypatch):
    monkeypatch.setattr(alpaca.motors, "management_answers", AsyncMock(return_value=False))
    async with connected(server := blocking_park(1000), alpaca.AlpacaMount, None) as adapter:
        mount = await supervised_mount(rig, adapter)
        with server.holding(), pytest.raises(DeviceTimeout, match="an answer during the move"):
            await mount.park()
    assert rig.kinds("mount") == ["connected", "failed"]


@supervised()
async def test_a_park_that_never_ends_is_a_hang_after_five_minutes(rig):
    async with connected(server := blocking_park(1000), alpaca.AlpacaMount, None) as adapter:
        mount = await supervised_mount(rig, adapter)
        with server.holding(), pytest.raises(DeviceTimeout, match="parking took more than 300 s"):
            await mount.park()
    assert rig.kinds("mount") == ["connected", "failed"]


@supervised()
async def test_a_restart_during_a_park_waits_for_it_and_cuts_no_power(rig):
    server = blocking_park(200)
    async with (
        connected(server, alpaca.AlpacaMount, None) as earlier,
        connected(server, alpaca.AlpacaMount, None) as adapter,
    ):
        mount = await supervised_mount(rig, adapter)
        switchings = count_calls(rig.raw.power_switch, "set_power")
        with server.holding():
            await asyncio.gather(earlier.park(), keep_calling(mount.state, 220))
        assert (await mount.state()).parked
    assert not switchings
    assert "wait for the move" in next(each for each in rig.events if each.kind == "down").message


@in_virtual_time
async def test_a_roof_whose_opening_blocks_gets_no_late_halt_and_is_then_closed():
    driver = Driver(
        cansetshutter=True,
        shutterstatus=CLOSED,
        put_openshutter=lambda _: driver.update(shutterstatus=OPEN),
        put_closeshutter=lambda _: driver.update(shutterstatus=CLOSED),
    )
    async with connected(
        server := AscomRemote(driver, "openshutter", 70), alpaca.AlpacaRoof
    ) as roof:
        with server.holding():
            opening = asyncio.create_task(roof.open())
            await asyncio.sleep(10)
            await cancel(opening)
            with pytest.raises(DeviceBusy):
                await roof.stop()
            await roof.close()
    assert driver.commands == ["openshutter", "closeshutter"]
