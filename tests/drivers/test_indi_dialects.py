"""Drivers that no simulator stands in for, each played by a short script."""

import asyncio

import pytest

from aureole_drivers import remote
from aureole_drivers.astrometry import SkyPosition
from aureole_drivers.devices import CameraSettings, ExposureRequest, Region
from aureole_drivers.errors import DeviceError
from aureole_drivers.recovery.camera import SupervisedCamera
from aureole_drivers.recovery.health import FailureRecord
from tests.drivers.contract.backend import cancel
from tests.drivers.indi_script import (
    Script,
    answering_refresh,
    camera_script,
    connected,
    send_image,
    subframe_script,
)

pytestmark = pytest.mark.integration


async def test_an_image_aborted_during_a_blocking_download_is_not_taken_for_the_next():
    script, downloading = camera_script(), asyncio.Event()

    async def expose():
        script.tell("CCD_EXPOSURE", "Busy")
        first = not downloading.is_set()
        downloading.set()
        await asyncio.sleep(3 if first else 0.2)
        send_image(script, 1 if first else 2)

    script.on["CCD_EXPOSURE"] = expose
    async with connected(script, remote.camera, CameraSettings()) as camera:
        spoiled = asyncio.create_task(camera.expose(ExposureRequest(0.2)))
        await downloading.wait()
        await cancel(spoiled)
        assert (await camera.expose(ExposureRequest(0.2))).pixels[0, 0] == 2


async def test_a_cmos_camera_gets_16_bits_and_its_gain_and_a_failure_is_in_the_drivers_words():
    script = camera_script(
        CCD_VIDEO_FORMAT={"ASI_IMG_RAW8": True, "ASI_IMG_RAW16": False},
        CCD_CONTROLS={"Gain": 0, "Offset": 8},
    )

    async def fail():
        script.tell("CCD_EXPOSURE", "Alert", message='message="[ERROR] USB timeout."')

    script.on["CCD_EXPOSURE"] = fail
    async with connected(script, remote.camera, CameraSettings(gain=60)) as camera:
        with pytest.raises(DeviceError, match="the exposure failed: USB timeout"):
            await camera.expose(ExposureRequest(0.1))
    assert script.properties["CCD_VIDEO_FORMAT"]["ASI_IMG_RAW16"]
    assert ("CCD_CONTROLS", {"Gain": 60, "Offset": 8}) in script.requests


async def test_a_j2000_mount_is_sent_j2000():
    script = Script(
        EQUATORIAL_COORD={"RA": 1, "DEC": 2}, ON_COORD_SET={"TRACK": True, "SYNC": False}
    )
    async with connected(script, remote.mount, None) as mount:
        await mount.sync(SkyPosition(75, 46))
        assert not (await mount.info()).can_park
    assert script.properties["EQUATORIAL_COORD"] == {"RA": 5, "DEC": 46}
    assert script.properties["ON_COORD_SET"]["TRACK"]


async def test_a_roll_off_roof_is_closed_when_it_is_parked():
    script = Script(DOME_PARK={"PARK": True, "UNPARK": False})
    async with connected(script, remote.roof) as roof:
        assert await roof.state() == "closed"
        await roof.open()
        assert await roof.state() == "open"
    assert script.requests[-1] == ("DOME_PARK", {"UNPARK": True})


async def test_a_relay_board_has_a_property_for_each_outlet():
    script = Script(**{f"DIGITAL_OUTPUT_{n}": {"OFF": False, "ON": True} for n in (1, 2)})
    async with connected(script, remote.power_switch) as switch:
        await switch.set_power(1, False)
        assert (await switch.is_on(0), await switch.is_on(1)) == (True, False)
    assert script.requests[-1] == ("DIGITAL_OUTPUT_2", {"OFF": True})


@pytest.mark.parametrize("name", ["POWER_CHANNELS", "POWER_CONTROL"])
async def test_a_power_box_that_goes_by_position_switches_the_right_outlets(name):
    script, outlets = Script(**{name: dict.fromkeys("ABCD", True)}), [True] * 4

    async def switch():
        sent = list(script.requests[-1][1].values())
        outlets[: len(sent)] = sent
        script.tell(name, values=dict(zip("ABCD", outlets, strict=True)))

    script.on[name] = switch
    async with connected(script, remote.power_switch) as box:
        await asyncio.gather(box.set_power(1, False), box.set_power(3, False))
    assert outlets == [True, False, True, False]


async def test_a_wheel_has_as_many_names_as_slots_and_no_slot_while_it_turns():
    script = Script(FILTER_SLOT={"FILTER_SLOT_VALUE": 1}, FILTER_NAME={"N1": "Red", "N2": "Blue"})
    script.most, turning = 3, asyncio.Event()

    async def turn():
        script.tell("FILTER_SLOT", "Busy", values={"FILTER_SLOT_VALUE": 2})
        turning.set()
        asyncio.get_running_loop().call_later(0.2, script.tell, "FILTER_SLOT")

    script.on["FILTER_SLOT"] = turn
    async with connected(script, remote.filter_wheel) as wheel:
        assert await wheel.names() == ("Red", "Blue", "Filter 3")
        selecting = asyncio.create_task(wheel.select(2))
        await turning.wait()
        assert await wheel.slot() == 2
        await selecting


async def test_imperial_units_in_the_labels_are_converted():
    readings = {
        "WEATHER_TEMPERATURE": ("Temperature (F)", 50),
        "WEATHER_PRESSURE": ("Pressure (inHg)", 29.92),
        "WEATHER_WIND_SPEED": ("Wind (mph)", 10),
        "WEATHER_RAIN_HOUR": ("Precip (in)", 0.5),
    }
    script = Script(
        {name: label for name, (label, _) in readings.items()},
        WEATHER_PARAMETERS={name: value for name, (_, value) in readings.items()},
    )
    async with connected(answering_refresh(script), remote.weather_station) as station:
        reading = await station.read()
    found = reading.temperature_c, reading.pressure_hpa, reading.wind_speed_m_s, reading.rain_mm_h
    assert found == pytest.approx((10, 1013.2, 4.47, 12.7), abs=0.05)
    assert reading.humidity_percent is None


async def test_a_mount_that_keeps_repeating_an_alert_has_failed_but_one_alert_is_a_refusal():
    script = Script(EQUATORIAL_COORD={"RA": 1, "DEC": 2})

    async def poll(state):
        script.tell("EQUATORIAL_COORD", "Alert")
        while True:
            await asyncio.sleep(0.05)
            script.tell("EQUATORIAL_COORD", state)

    async def watch(mount, state, reads):
        polling = asyncio.create_task(poll(state))
        try:
            for _ in range(reads):
                await asyncio.sleep(0.02)
                await mount.state()
        finally:
            await cancel(polling)

    async with connected(script, remote.mount, None) as mount:
        await watch(mount, "Ok", 10)
        with pytest.raises(DeviceError, match="cannot read the mount's position"):
            await watch(mount, "Alert", 1000)


@pytest.mark.parametrize(("trims", "shape"), [(True, (36, 48)), (False, (37, 52))])
async def test_a_driver_that_trims_frames_has_a_smaller_sensor(trims, shape):
    script = subframe_script()
    frame, binning = script.properties["CCD_FRAME"], script.properties["CCD_BINNING"]

    async def set_frame():
        """As libindi: the frame that the driver chose, then the one that was asked for."""
        asked = dict(frame)
        if trims:
            frame["WIDTH"] -= frame["WIDTH"] % (8 * binning["HOR_BIN"])
            frame["HEIGHT"] -= frame["HEIGHT"] % (2 * binning["HOR_BIN"])
        script.tell("CCD_FRAME")
        script.tell("CCD_FRAME", values=asked)

    script.on["CCD_FRAME"] = set_frame
    async with connected(script, remote.camera, CameraSettings()) as camera:
        assert (await camera.expose(ExposureRequest(0.1, 4))).pixels.shape == shape
        sensor = (await camera.info()).whole_sensor(4)
        corner = Region(sensor.width - 5, sensor.height - 5, 5, 5)
        assert (await camera.expose(ExposureRequest(0.1, 4, corner))).pixels.shape == (5, 5)


async def test_the_cooler_is_switched_on_as_well_as_given_a_target():
    script = camera_script(
        CCD_TEMPERATURE={"CCD_TEMPERATURE_VALUE": 10},
        CCD_COOLER={"COOLER_ON": False, "COOLER_OFF": True},
    )
    async with connected(script, remote.camera, CameraSettings()) as camera:
        await camera.set_cooler(10)
    assert script.properties["CCD_COOLER"]["COOLER_ON"]


async def test_a_camera_whose_driver_holds_a_dead_handle_is_reopened():
    script = camera_script()

    async def expose():
        if ("CONNECTION", {"DISCONNECT": True}) in script.requests:
            send_image(script, 1000)
        else:
            script.tell("CCD_EXPOSURE", "Alert")

    script.on["CCD_EXPOSURE"] = expose
    async with connected(script, remote.camera, CameraSettings()) as raw:
        camera = SupervisedCamera(
            raw, FailureRecord("tau_camera", lambda _: None, SupervisedCamera.longest_wait_s), None
        )
        for _ in range(2):
            with pytest.raises(DeviceError, match="the exposure failed"):
                await camera.connect()
        await camera.connect()
    assert script.properties["CONNECTION"]["CONNECT"]


async def test_a_mount_at_a_cameras_address_is_never_disconnected():
    script = Script(EQUATORIAL_COORD={"RA": 1, "DEC": 2})

    def both(address, clock):
        script.camera = remote.camera(address, CameraSettings(), clock)
        return remote.mount(address, None, clock)

    async with connected(script, both):
        with pytest.raises(DeviceError, match="is not a camera"):
            await script.camera.reopen()
    assert ("CONNECTION", {"DISCONNECT": True}) not in script.requests
