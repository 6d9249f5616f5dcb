"""Cameras and wheels that lie, under supervision: in process, and over INDI and Alpaca."""

import asyncio
import contextlib
import dataclasses
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from astropy.io import fits

from aureole_drivers import remote
from aureole_drivers.address import parse_address
from aureole_drivers.clock import SystemClock
from aureole_drivers.devices import (
    CameraInfo,
    CameraSettings,
    ExposureRequest,
    Image,
    Region,
    Response,
)
from aureole_drivers.errors import DeviceError
from aureole_drivers.recovery.accessories import SupervisedFilterWheel
from aureole_drivers.recovery.camera import SupervisedCamera
from aureole_drivers.recovery.frame_history import FrameHistory
from aureole_drivers.recovery.health import FailureRecord
from aureole_drivers.recovery.pixels import background, step_adu
from aureole_simulators import Hardware, SimulatedObservatory, pattern_pixels
from aureole_simulators.servers import dark_site, serve
from tests.drivers.supervised import supervised
from tests.support.adapters import remote_as

SMALL = ExposureRequest(0.03, 2, Region(8, 8, 24, 16))
OUTSIDE = Path("../shared/outside/fits")
WIRE = [pytest.param(way, marks=pytest.mark.integration) for way in ("indi", "alpaca")]
every_way = pytest.mark.parametrize("way", ["in process", *WIRE])


@contextlib.asynccontextmanager
async def reached(way, role, **hardware):
    """`.device` is the supervised device of that role, and `.truth` the simulated one."""
    clock = SystemClock()
    hardware = Hardware(aureole_sensor_px=(160, 120), quick=True, **hardware)
    observatory = SimulatedObservatory(dark_site(clock.now()), clock, hardware=hardware)
    raw = truth = getattr(observatory.rig, role)
    async with contextlib.AsyncExitStack() as stack:
        if way != "in process":
            servers = await stack.enter_async_context(serve(observatory))
            address = parse_address(servers.address(role, way))
            if role == "filter_wheel":
                raw = remote_as(role)(address, clock)
            else:
                raw = remote.camera(address, CameraSettings(), clock)
        wrapper = SupervisedFilterWheel if role == "filter_wheel" else SupervisedCamera
        device = wrapper(raw, FailureRecord(role, lambda _: None, 0), None)
        stack.push_async_callback(device.disconnect)

        async def lie(*kinds):
            """From now on these, and no others."""
            observatory.faults.end_all()
            for kind in kinds:
                observatory.faults.start(kind, role)
            await asyncio.sleep(0.3 if way == "indi" else 0)  # until the driver has polled

        yield SimpleNamespace(device=device, truth=truth, lie=lie, faults=observatory.faults)


@every_way
async def test_a_wheel_that_claims_its_first_slot_is_turned_before_it_is_believed(way):
    async with reached(way, "filter_wheel") as it:
        await it.lie("false_slot")
        assert (it.truth.reported_slot(), it.truth.true_slot) == (0, 1)
        assert await it.device.slot() == it.truth.true_slot == 0


@supervised()
async def test_a_wheel_is_turned_again_after_its_driver_restarts_and_not_otherwise(rig):
    await rig.dev.filter_wheel.select(0)
    rig.fault("false_slot")
    await rig.dev.filter_wheel.select(0)
    assert rig.raw.filter_wheel.true_slot == 0
    commands = len(rig.truth.commands)
    assert await rig.dev.filter_wheel.slot() == 0
    assert len(rig.truth.commands) == commands


@every_way
async def test_gain_and_offset_are_held_against_other_clients_and_restarts(way):
    async with reached(way, "tau_camera") as it:
        camera = it.device
        assert (await camera.info()).response == Response(100, 10)
        await camera.hold(Response(120, 20))
        for restart in (False, True):
            await it.lie("other_gain", "other_offset")
            assert (it.truth.gain, it.truth.offset) == (160, 30)
            if restart:
                await camera.connect()
            image = await camera.expose(SMALL)
            assert (it.truth.gain, it.truth.offset) == (120, 20)
            assert np.median(image.pixels) == pytest.approx(200, abs=3)
            assert (await camera.info()).response == Response(120, 20)


@pytest.mark.parametrize("way", WIRE)
async def test_a_frame_is_of_the_pixels_asked_for_whatever_the_driver_makes_of_subframes(way):
    async with reached(way, "tau_camera", pattern=True) as it:
        await it.lie("trimmed_frames")
        whole = await it.device.expose(ExposureRequest(0.03, 3))  # 213 columns, to be trimmed
        np.testing.assert_array_equal(whole.pixels, pattern_pixels(Region(0, 0, 208, 160)))
        for kind in (None, "foreign_binning", "ignored_subframe", "short_length"):
            await it.lie(*filter(None, [kind]))
            image = await it.device.expose(SMALL)
            np.testing.assert_array_equal(image.pixels, pattern_pixels(SMALL.region), kind)


@pytest.mark.integration
async def test_a_frame_is_dropped_if_another_alpaca_client_changes_the_binning_meanwhile():
    async with reached("alpaca", "tau_camera") as it:
        await it.device.connect()
        expose = it.truth.expose

        async def interfered_with(request):
            await it.lie("foreign_binning")
            return await expose(request)

        it.truth.expose = interfered_with
        with pytest.raises(DeviceError, match="BinX changed from 2 to 1 during the exposure"):
            await it.device.expose(SMALL)


@every_way
async def test_a_repeated_picture_and_a_short_exposure_are_failures(way):
    async with reached(way, "tau_camera") as it:
        await it.device.connect()
        await it.lie("repeated_image")
        await it.device.expose(SMALL)
        with pytest.raises(DeviceError, match="the same picture again"):
            await it.device.expose(SMALL)
        await it.lie("short_exposure")
        with pytest.raises(DeviceError, match=r"came after 0\.\d s|took 0.5 s, not 1 s"):
            await it.device.expose(dataclasses.replace(SMALL, exposure_s=1))


@every_way
async def test_12_bits_are_told_by_their_clip_and_8_bits_are_refused(way):
    async with reached(way, "tau_camera") as it:
        await it.lie("twelve_bits")
        assert (await it.device.info()).max_adu == 65535
        assert (await it.device.expose(SMALL)).clip_adu is None
        await it.device.hold(Response(400, 100))  # so that noise on the bias reaches the clip
        it.faults.start("bias_jump", "tau_camera", size=3100)
        assert (await it.device.expose(SMALL)).clip_adu == 4095
        await it.lie("eight_bits")
        it.faults.start("bias_jump", "tau_camera", size=3200)
        with pytest.raises(DeviceError, match="8 bits"):
            await it.device.expose(SMALL)


@supervised()
async def test_a_simulator_that_keeps_one_picture_for_each_request_is_not_stuck(rig):
    raw, kept = rig.raw.tau_camera, {}
    expose = raw.expose

    async def cached(request):
        return kept.setdefault(request, await expose(request))

    raw.expose = cached
    first, second = [await rig.dev.tau_camera.expose(SMALL) for _ in range(2)]
    assert first is second


@supervised()
async def test_one_repeat_among_fresh_frames_is_a_failure(rig):
    raw = rig.raw.tau_camera
    first, expose = await rig.dev.tau_camera.expose(SMALL), raw.expose

    async def once_more(_):
        raw.expose = expose
        return first

    raw.expose = once_more
    with pytest.raises(DeviceError, match="the same picture again"):
        await rig.dev.tau_camera.expose(SMALL)


@pytest.mark.parametrize("frames_before", [0, 2])
@supervised()
async def test_a_driver_that_is_one_frame_behind_delivers_none(rig, frames_before):
    """Falling behind repeats a picture, and being behind gives the test frame for the next."""
    raw = rig.raw.tau_camera
    expose, taken = raw.expose, []

    async def behind(request):
        taken.append(await expose(request))
        if len(taken) <= 1 + frames_before:
            return taken[-1]
        return dataclasses.replace(taken[-1], pixels=taken[-2].pixels)

    raw.expose = behind
    await rig.dev.tau_camera.connect()
    for _ in range(frames_before):
        await rig.dev.tau_camera.expose(SMALL)
    for _ in range(6):
        with pytest.raises(DeviceError):
            await rig.dev.tau_camera.expose(SMALL)
        await asyncio.sleep(120)
    assert len(taken) > 7 + frames_before


def clip_found(history, pixels):
    image = Image(np.asarray(pixels).astype(np.uint16), SMALL, datetime.now(UTC))
    return history.clip_adu(image, CameraInfo("any", 64, 64, 5))


def star(peak_adu, noise_adu=5, centre=31.7):
    rows, columns = np.indices((64, 64)) - centre
    noise = np.random.default_rng(1).normal(0, noise_adu, rows.shape)
    return (300 + peak_adu * np.exp(-(rows**2 + columns**2) / 4) + noise).round()


def test_depth_is_read_from_the_pixels():
    assert clip_found(FrameHistory(), star(3000, noise_adu=0, centre=31.5)) is None
    history = FrameHistory()
    assert clip_found(history, np.minimum(star(60_000), 20_000)) == 20_000
    assert clip_found(history, star(1000)) == 20_000
    assert clip_found(history, star(40_000)) is None
    with pytest.raises(DeviceError, match="fallen back to 12 bits"):
        clip_found(history, np.minimum(star(40_000), 4095))
    for factor in (256, 257):
        with pytest.raises(DeviceError, match="only 8 bits"):
            clip_found(FrameHistory(), star(2000) // 16 * factor)
    assert step_adu((star(2000) * 16).astype(np.uint16)) == 16
    assert background(star(40_000, 12).astype(np.uint16)) == pytest.approx((300, 12), abs=1)


@pytest.mark.skipif(not OUTSIDE.is_dir(), reason="the real frames are not part of the project")
def test_real_frames_pass_and_the_one_that_is_clipped_at_50000_says_so():
    clips = {
        path.name: clip_found(FrameHistory(), fits.getdata(path)) for path in OUTSIDE.iterdir()
    }
    assert {name: adu for name, adu in clips.items() if adu} == {"dragonfly_clear.fits": 50_000}


@supervised()
async def test_a_stuck_wheel_and_a_dead_cooler_take_orders_and_do_nothing(rig):
    """Only the light and the thermometer can give these away."""
    rig.fault("stuck_wheel")
    rig.fault("dead_cooler")
    await rig.dev.filter_wheel.select(2)
    await rig.dev.aureole_camera.set_cooler(-20)
    await asyncio.sleep(300)
    assert (await rig.dev.filter_wheel.slot(), rig.raw.filter_wheel.true_slot) == (2, 0)
    air_c = rig.truth.weather().temperature_c
    assert (await rig.dev.aureole_camera.cooler()).temperature_c == pytest.approx(air_c, abs=1)
