"""INDI ties no answer to its request, so old news must never pass for one.

A pause in a script gives a client the time to go wrong. One that is right does not depend on it.
"""

import asyncio

import pytest

from aureole_drivers import remote
from aureole_drivers.astrometry import SkyPosition
from aureole_drivers.devices import CameraSettings, ExposureRequest, Region
from tests.drivers.contract.backend import cancel
from tests.drivers.indi_script import (
    PING,
    Script,
    camera_script,
    connected,
    send_image,
    subframe_script,
)
from tests.support.adapters import remote_as

pytestmark = pytest.mark.integration


async def pause():
    await asyncio.sleep(0.05)


def answer_twice(script, name):
    async def answer():
        for _ in range(2):
            await pause()
            script.tell(name)

    script.on[name] = answer


async def test_the_second_answer_to_one_frame_is_not_taken_for_the_next_frames():
    script = subframe_script()
    for name in "CCD_FRAME", "CCD_BINNING":
        answer_twice(script, name)
    async with connected(script, remote.camera, CameraSettings()) as camera:
        for binning in 1, 2:
            image = await camera.expose(ExposureRequest(0.05, binning, Region(3, 5, 21, 13)))
            assert image.pixels.shape == (13, 21)


async def test_a_setting_sent_for_a_cancelled_exposure_does_not_spoil_the_next():
    script = camera_script(CCD_FRAME_TYPE={"FRAME_LIGHT": True, "FRAME_DARK": False})
    asked, let_go = asyncio.Event(), asyncio.Event()

    async def set_type():
        asked.set()
        await let_go.wait()
        script.tell("CCD_FRAME_TYPE")

    async def expose():
        send_image(script, 1000 if script.properties["CCD_FRAME_TYPE"]["FRAME_LIGHT"] else 1)

    script.on = {"CCD_FRAME_TYPE": set_type, "CCD_EXPOSURE": expose}
    async with connected(script, remote.camera, CameraSettings()) as camera:
        dark = asyncio.create_task(camera.expose(ExposureRequest(0.05, dark=True)))
        await asked.wait()
        await cancel(dark)
        light = asyncio.create_task(camera.expose(ExposureRequest(0.05)))
        await pause()
        let_go.set()
        assert (await light).pixels[0, 0] == 1000


async def test_a_camera_that_cannot_abort_finishes_a_cancelled_exposure_first():
    script, asked, let_go = camera_script(), asyncio.Event(), asyncio.Event()
    del script.properties["CCD_ABORT_EXPOSURE"]

    async def expose():
        level = 2 if asked.is_set() else 1
        asked.set()
        await let_go.wait()
        script.tell("CCD_EXPOSURE", "Busy")
        asyncio.get_running_loop().call_later(0.1 * level, send_image, script, level)

    script.on["CCD_EXPOSURE"] = expose
    async with connected(script, remote.camera, CameraSettings()) as camera:
        spoiled = asyncio.create_task(camera.expose(ExposureRequest(0.1)))
        await asked.wait()
        await cancel(spoiled)
        fresh = asyncio.create_task(camera.expose(ExposureRequest(0.1)))
        await pause()
        let_go.set()
        assert (await fresh).pixels[0, 0] == 2


async def test_the_end_of_an_earlier_exposure_does_not_end_this_one():
    script = camera_script()

    async def expose():
        script.tell("CCD_EXPOSURE", "Alert")
        await pause()
        script.tell("CCD_EXPOSURE", "Busy")
        script.tell("CCD_EXPOSURE", "Ok")
        asyncio.get_running_loop().call_later(10.5, send_image, script, 7)

    script.on["CCD_EXPOSURE"] = expose
    async with connected(script, remote.camera, CameraSettings()) as camera:
        assert (await camera.expose(ExposureRequest(30))).pixels[0, 0] == 7


async def test_a_driver_that_answers_connection_twice_is_reopened_and_known_in_full():
    script = camera_script(CCD_SHUTTER={"SHUTTER_ON": False})
    shutter = script.properties.pop("CCD_SHUTTER")

    async def connection():
        opening = script.before["DISCONNECT"]
        for _ in range(2 if opening or script.properties["CONNECTION"]["DISCONNECT"] else 1):
            script.tell("CONNECTION")
            await pause()
        if opening:
            script.tell("CCD_SHUTTER", verb="def", values=shutter)

    script.on["CONNECTION"] = connection
    async with connected(script, remote.camera, CameraSettings()) as camera:
        await camera.reopen()
        assert (await camera.info()).has_shutter


async def test_neither_a_report_nor_another_clients_ping_passes_for_the_end_of_a_move():
    script, arrived = Script(ABS_FOCUS_POSITION={"FOCUS_ABSOLUTE_POSITION": 10}), []

    def arrive():
        arrived.append(True)
        script.tell("ABS_FOCUS_POSITION")

    async def move():
        script.tell(PING[0])
        script.tell("ABS_FOCUS_POSITION", "Alert", values=script.before)
        await pause()
        script.tell("ABS_FOCUS_POSITION", "Busy")
        asyncio.get_running_loop().call_later(0.1, arrive)

    script.on["ABS_FOCUS_POSITION"] = move
    async with connected(script, remote_as("focuser")) as focuser:
        await focuser.move_to(50)
        assert arrived


async def test_the_last_reports_of_an_aborted_slew_do_not_end_the_next():
    script = Script(EQUATORIAL_COORD={"RA": 1, "DEC": 2})

    async def slew():
        for state in "Busy", "Idle", "Busy":
            script.tell("EQUATORIAL_COORD", state, values=script.before)
            await pause()
        asyncio.get_running_loop().call_later(0.1, script.tell, "EQUATORIAL_COORD")

    script.on["EQUATORIAL_COORD"] = slew
    async with connected(script, remote.mount, None) as mount:
        await mount.slew(SkyPosition(75, 46))
        assert (await mount.state()).position == SkyPosition(75, 46)


async def test_a_roof_that_has_not_yet_answered_an_opening_is_still_closed_when_told_to():
    script = Script(DOME_SHUTTER={"SHUTTER_OPEN": False, "SHUTTER_CLOSE": True})
    asked, let_go = asyncio.Event(), asyncio.Event()

    async def move():
        asked.set()
        await let_go.wait()
        script.tell("DOME_SHUTTER")

    script.on["DOME_SHUTTER"] = move
    async with connected(script, remote_as("roof")) as roof:
        opening = asyncio.create_task(roof.open())
        await asked.wait()
        closing = asyncio.create_task(roof.close())
        await pause()
        let_go.set()
        await asyncio.gather(opening, return_exceptions=True)
        await closing
    assert script.properties["DOME_SHUTTER"]["SHUTTER_CLOSE"]
