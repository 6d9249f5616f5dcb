"""The roof, its lies, and the dead man's switch that closes it."""

import asyncio
from datetime import timedelta

import pytest

from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_simulators import OUTLETS, Fault, Hardware
from tests.support.simulated import EVENING, connected, tracking, virtual

WATCHED = Hardware(["roof", "watchdog"])


@virtual
async def test_the_roof_can_be_turned_back_and_its_past_is_known():
    observatory = await connected()
    roof, truth = observatory.equipment.roof, observatory.truth
    opening = asyncio.create_task(roof.open())
    await asyncio.sleep(5)
    await roof.close()
    assert isinstance(opening.exception(), DeviceError)
    states = [truth.roof(EVENING + timedelta(seconds=seconds)) for seconds in (2, 9, 11)]
    assert states == ["moving", "moving", "closed"]
    assert [move.kind for move in truth.moves] == ["open", "close"]


@pytest.mark.parametrize(("way", "ends"), [("open", "unknown"), ("close", "closed")])
@virtual
async def test_cancelling_stops_an_opening_but_not_a_closing(way, ends):
    observatory = await (connected() if way == "open" else tracking())
    move = asyncio.create_task(getattr(observatory.equipment.roof, way)())
    await asyncio.sleep(5)
    move.cancel()
    await asyncio.sleep(30)
    assert observatory.truth.roof() == ends


@virtual
async def test_a_second_close_waits_for_the_first():
    observatory = await tracking()
    roof = observatory.equipment.roof
    await asyncio.gather(roof.close(), roof.close())
    assert [move.kind for move in observatory.truth.moves].count("close") == 1
    assert observatory.truth.roof() == "closed"


@virtual
async def test_a_power_cut_stops_the_roof_and_is_recorded():
    observatory = await connected(faults=[Fault("foreign_open")])
    await asyncio.sleep(5)
    await observatory.equipment.power_switch.set_power(OUTLETS["roof"], False)
    await asyncio.sleep(30)
    assert observatory.truth.roof() == "unknown"
    assert observatory.truth.power_cuts == [("roof", EVENING + timedelta(seconds=5), True)]


@virtual
async def test_someone_else_opens_and_closes_it():
    faults = [Fault("foreign_open", at_s=10), Fault("foreign_close", at_s=50)]
    observatory, seen = await connected(faults=faults), []
    for _ in range(5):
        seen.append(await observatory.equipment.roof.state())
        await asyncio.sleep(20)
    assert seen == ["closed", "moving", "open", "moving", "closed"]
    assert [move.by for move in observatory.truth.moves] == ["other", "other"]
    assert observatory.truth.commands == []


@virtual
async def test_an_early_answer_hides_an_opening_from_a_stop_and_a_close():
    observatory = await connected(faults=[Fault("early_answer", "roof")])
    roof, truth = observatory.equipment.roof, observatory.truth
    await roof.open()
    await asyncio.sleep(1)
    await roof.stop()
    await roof.close()
    assert (await roof.state(), truth.roof()) == ("closed", "moving")
    await asyncio.sleep(2)
    assert await roof.state() == "moving"
    await asyncio.sleep(20)
    assert await roof.state() == "open"


@virtual
async def test_a_stale_roof_obeys_and_does_not_show_it():
    observatory = await connected(faults=[Fault("stale_values", "roof", duration_s=60)])
    roof = observatory.equipment.roof
    await roof.open()
    assert (await roof.state(), observatory.truth.roof()) == ("closed", "open")
    await asyncio.sleep(60)
    assert await roof.state() == "open"


@virtual
async def test_a_toggle_button_stops_a_roof_that_moves_and_starts_one_that_stands():
    observatory = await connected(faults=[Fault("toggle_button")])
    roof, seen = observatory.equipment.roof, []
    for _ in range(3):
        await roof.stop()
        await asyncio.sleep(4)
        seen.append(await roof.state())
        if len(seen) == 1:
            with pytest.raises(DeviceRefused, match="moving"):
                await roof.close()
            await asyncio.sleep(4)
    await asyncio.sleep(20)
    assert (seen, await roof.state()) == (["moving", "unknown", "moving"], "closed")


@virtual
async def test_a_roll_off_roof_does_not_turn():
    roof = (await connected()).equipment.roof
    assert await roof.dome() is None
    for call in (roof.turn_dome(10), roof.slave_dome(True), roof.park_dome()):
        with pytest.raises(DeviceRefused, match="does not turn"):
            await call


@virtual
async def test_the_dead_mans_switch_parks_and_then_closes_when_it_is_not_fed():
    assert (await connected()).equipment.watchdog is None
    observatory = await tracking(hardware=WATCHED)
    watchdog, truth = observatory.equipment.watchdog, observatory.truth
    for _ in range(3):
        await watchdog.feed(60)
        await asyncio.sleep(55)
    assert truth.mount().tracking
    await watchdog.disconnect()
    await asyncio.sleep(90)
    park, close = truth.moves[-2:]
    assert (park.kind, park.by, close.kind, close.by) == ("park", "other", "close", "other")
    assert truth.mount(close.start).parked and truth.roof() == "closed"


@pytest.mark.parametrize("why", ["disarmed", "failed_park", "hang"])
@virtual
async def test_the_dead_mans_switch_may_leave_the_roof_open(why):
    observatory = await tracking(hardware=WATCHED)
    await observatory.equipment.watchdog.feed(60)
    if why == "disarmed":
        await observatory.equipment.watchdog.disarm()
    else:
        observatory.faults.start(why, "mount")
    await asyncio.sleep(300)
    assert observatory.truth.roof() == "open"
