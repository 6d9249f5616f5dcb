"""Roofs that show their limit switches only in lights, answer early, or have one button."""

import asyncio

import pytest

from aureole_drivers.errors import DeviceError
from tests.drivers.contract.backend import cancel
from tests.drivers.indi_script import Script, connected
from tests.support.adapters import remote_as

pytestmark = pytest.mark.integration
DARK = dict.fromkeys(("ROOF_OPENED", "ROOF_CLOSED", "ROOF_MOVING"), "Idle")


def roof_script(parked, **lights):
    return Script(
        DOME_PARK={"PARK": parked, "UNPARK": not parked}, **{"ROOF STATUS": DARK | lights}
    )


def show(script, state, **lights):
    script.properties["ROOF STATUS"] = DARK | lights
    script.tell("ROOF STATUS", state)


async def becomes(roof, state):
    async with asyncio.timeout(30):
        while await roof.state() != state:  # noqa: ASYNC110 - the device has to be asked
            await asyncio.sleep(0.01)


async def test_a_roof_moved_by_hand_is_not_closed_because_it_is_parked():
    script = roof_script(True, ROOF_CLOSED="Ok")
    async with connected(script, remote_as("roof")) as roof:
        assert await roof.state() == "closed"
        show(script, "Busy", ROOF_MOVING="Busy")
        await becomes(roof, "moving")
        show(script, "Ok", ROOF_OPENED="Ok")
        await becomes(roof, "unknown")


async def test_a_closing_that_the_driver_gave_up_fails_and_is_sent_again():
    script = roof_script(False, ROOF_OPENED="Ok")

    async def jam():
        script.tell("DOME_PARK", "Busy")
        show(script, "Busy", ROOF_MOVING="Busy")
        show(script, "Alert", ROOF_CLOSED="Alert")

    async def close():
        show(script, "Alert")
        await asyncio.sleep(0.1)
        show(script, "Busy", ROOF_MOVING="Busy")
        show(script, "Busy")
        show(script, "Ok", ROOF_CLOSED="Ok")
        script.tell("DOME_PARK")
        show(script, "Ok")
        await asyncio.sleep(0.05)
        show(script, "Ok", ROOF_CLOSED="Ok")

    async with connected(script, remote_as("roof")) as roof, asyncio.timeout(60):
        script.on["DOME_PARK"] = jam
        with pytest.raises(DeviceError, match="unknown, not closed"):
            await roof.close()
        script.on["DOME_PARK"] = close
        await roof.close()
    assert script.requests.count(("DOME_PARK", {"PARK": True})) == 2


def opener_script():
    """A shutter that says "done" at once, starts late, and has one button to stop and start."""
    script = Script(
        DOME_SHUTTER={"SHUTTER_OPEN": False, "SHUTTER_CLOSE": True},
        DOME_ABORT_MOTION={"ABORT": False},
    )
    script.moving, script.told = False, asyncio.Event()

    def run(moving, state):
        script.moving = moving
        script.tell("DOME_SHUTTER", state)

    async def move():
        script.told.set()
        script.tell("DOME_SHUTTER", "Alert" if script.moving else "Ok")
        if not script.moving:
            asyncio.get_running_loop().call_later(0.3, run, True, "Busy")
            if script.properties["DOME_SHUTTER"]["SHUTTER_CLOSE"]:
                asyncio.get_running_loop().call_later(0.8, run, False, "Ok")

    async def press():
        script.tell("DOME_ABORT_MOTION")
        asyncio.get_running_loop().call_later(
            0.2, run, *((False, "Alert") if script.moving else (True, "Busy"))
        )

    script.on = {"DOME_SHUTTER": move, "DOME_ABORT_MOTION": press}
    return script


def commands(script):
    return [next(iter(values)) for _, values in script.requests]


async def test_a_toggle_button_is_pressed_once_and_only_when_the_roof_has_begun_to_move():
    script = opener_script()
    async with connected(script, remote_as("roof")) as roof:
        await roof.stop()
        opening = asyncio.create_task(roof.open())
        await script.told.wait()
        assert await roof.state() == "moving"
        await asyncio.gather(roof.stop(), roof.stop(), cancel(opening))
        await roof.stop()
        assert not script.moving
    assert commands(script) == ["SHUTTER_OPEN", "ABORT"]


async def test_an_opening_roof_is_stopped_to_be_closed_and_a_closing_one_is_waited_for():
    script = opener_script()
    async with connected(script, remote_as("roof")) as roof:
        opening = asyncio.create_task(roof.open())
        await script.told.wait()
        script.told.clear()
        closing = asyncio.create_task(roof.close())
        await script.told.wait()
        await roof.close()
        assert (script.moving, await roof.state()) == (False, "closed")
        await closing
        with pytest.raises(DeviceError, match="not open"):
            await opening
    assert commands(script) == ["SHUTTER_OPEN", "ABORT", "SHUTTER_CLOSE"]


async def test_a_dome_at_an_impossible_azimuth_has_failed():
    script = opener_script()
    script.properties["ABS_DOME_POSITION"] = {"DOME_ABSOLUTE_POSITION": 1.9e14}
    async with connected(script, remote_as("roof")) as roof:
        with pytest.raises(DeviceError, match="impossible azimuth"):
            await roof.dome()
