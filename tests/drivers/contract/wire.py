"""What an adapter must do beyond the contract, shown with the faults of our own servers."""

import asyncio
import contextlib
import dataclasses
from datetime import timedelta
from unittest.mock import AsyncMock

import numpy as np
import pytest

from aureole_daemon.instrument.equipment import build_equipment
from aureole_drivers import remote
from aureole_drivers.address import parse_address
from aureole_drivers.astrometry import SkyPosition
from aureole_drivers.clock import LoopClock, SystemClock
from aureole_drivers.devices import CameraSettings, ExposureRequest, Region
from aureole_drivers.errors import DeviceError
from aureole_drivers.recovery import site_problems
from aureole_drivers.supervision import supervise
from aureole_simulators import Hardware, SimulatedObservatory, pattern_pixels
from aureole_simulators.servers import dark_site, serve
from tests.drivers.contract.backend import cancel, eventually, remote_backend, repeat
from tests.drivers.contract.camera import SMALL
from tests.drivers.contract.mount import tracking
from tests.drivers.contract.suite import Contract

SENSOR_PX = 1203, 901


@contextlib.asynccontextmanager
async def served_backend(protocol, dome=False, **aureole_camera):
    """The cameras send a known pattern in place of the sky."""
    clock = SystemClock()
    site, hardware = (
        dark_site(clock.now()),
        Hardware(
            aureole_sensor_px=SENSOR_PX, quick=True, pattern=True, home_sensors=True, dome=dome
        ),
    )
    observatory = SimulatedObservatory(site, clock, hardware=hardware)
    async with serve(observatory) as servers:
        devices = {
            role: servers.address(role, protocol) for role in observatory.equipment.devices()
        }
        devices["aureole_camera"] = {"device": devices["aureole_camera"], **aureole_camera}
        async with remote_backend(site, devices) as backend:
            backend.observatory, backend.servers = observatory, servers
            yield backend


@contextlib.contextmanager
def fault(backend, kind, device):
    faults = backend.observatory.faults
    faults.start(kind, device, until="power_cycle")
    try:
        yield
    finally:
        faults.apply_remedy(device, "power_cycle")


class WireContract(Contract):
    async def test_a_dark(self, backend, monkeypatch):
        """The pattern shows even in the dark, so the simulated camera is asked."""
        camera, simulated = (
            await backend.device("aureole_camera"),
            backend.observatory.rig.aureole_camera,
        )
        monkeypatch.setattr(simulated, "expose", spy := AsyncMock(wraps=simulated.expose))
        assert (await camera.info()).has_shutter
        for dark in (True, False):
            await camera.expose(dataclasses.replace(SMALL, dark=dark))
            assert spy.call_args.args[0].dark == dark

    @pytest.mark.parametrize("region", [None, Region(5, 7, 43, 18), Region(1160, 883, 43, 18)])
    async def test_pixels_arrive_bit_for_bit_and_the_right_way_round(self, backend, region):
        camera = await backend.device("aureole_camera")
        image = await camera.expose(ExposureRequest(0.05, region=region))
        expected = pattern_pixels(region or Region(0, 0, *SENSOR_PX))
        np.testing.assert_array_equal(image.pixels, expected)
        assert expected.max() > 32768
        assert not np.array_equal(expected, expected[::-1])

    async def test_j2000_is_converted_for_a_mount_that_works_of_date(self, backend):
        mount, here = await tracking(backend)
        goal = SkyPosition(here.ra_deg, 40)
        await mount.slew(goal)
        believed = backend.observatory.equipment.mount.reported_state().position
        assert believed.separation_deg(goal) < 2 / 3600

    async def test_a_mount_with_a_wrong_clock_is_found_out(self, backend):
        mount = await backend.device("mount")

        async def noticed():
            problems = site_problems(await mount.info(), backend.site, backend.clock.now())
            return any("sidereal time is +60" in problem for problem in problems)

        with fault(backend, "wrong_clock", "mount"):
            await eventually(noticed)

    async def test_frames_are_stamped_by_the_daemons_clock_not_the_cameras(self, backend):
        # Every INDI client gets this image, and a slow one would take it for its own next one.
        await backend.release("tau_camera")
        ours = LoopClock(backend.clock.now() - timedelta(days=400))
        camera = build_equipment(backend.config, ours).tau_camera
        await camera.connect()
        try:
            image = await camera.expose(SMALL)
        finally:
            await camera.disconnect()
        assert timedelta(0) < ours.now() - image.started_at < timedelta(minutes=1)

    async def test_a_failed_slew_is_an_error(self, backend):
        mount, here = await tracking(backend)
        with fault(backend, "failed_slew", "mount"), pytest.raises(DeviceError):
            await mount.slew(here.offset(0, 10))

    @pytest.mark.parametrize("kind", ["wrong_size", "empty_image"])
    async def test_a_bad_image_is_an_error(self, backend, kind):
        camera = await backend.device("tau_camera")
        await camera.expose(SMALL)  # which must not be handed out again
        with fault(backend, kind, "tau_camera"), pytest.raises(DeviceError, match=r"pixels|image"):
            await camera.expose(SMALL)

    async def test_a_nonsense_position_is_an_error(self, backend):
        mount = await backend.device("mount")
        with fault(backend, "nonsense", "mount"), pytest.raises(DeviceError, match="impossible"):
            await repeat(mount.state)

    async def test_a_frame_of_8_bits_is_an_error(self, backend):
        camera = await backend.device("tau_camera")
        backend.observatory.faults.start("lost_settings", "tau_camera")
        with pytest.raises(DeviceError, match="8 bits"):
            await camera.expose(ExposureRequest(0.05))
        await backend.release("tau_camera")

    async def test_a_driver_that_forgets_its_settings_costs_one_frame(self, backend, monkeypatch):
        equipment, health = supervise(backend.equipment, report=lambda _: None, power_outlets={})
        camera, simulated = equipment.aureole_camera, backend.observatory.equipment.aureole_camera
        request = ExposureRequest(0.1, 2, Region(8, 8, 40, 20))
        await camera.set_cooler(-7)

        async def forget_and_expose(asked):
            monkeypatch.undo()
            backend.observatory.faults.start("lost_settings", "aureole_camera")
            return await simulated.expose(asked)

        monkeypatch.setattr(simulated, "expose", forget_and_expose)
        with pytest.raises(DeviceError):
            await camera.expose(request)
        image = await camera.expose(request)
        np.testing.assert_array_equal(image.pixels, pattern_pixels(request.region))
        assert (simulated.gain, simulated.cooler_target_c) == ("Low", -7)
        assert health["aureole_camera"].restarts == 1

    async def test_automatic_gain_is_pinned(self, backend):
        simulated = backend.observatory.equipment.aureole_camera
        await backend.release("aureole_camera")
        simulated.gain = "Auto"
        address = parse_address(backend.config.aureole_camera.device)
        camera = remote.camera(address, CameraSettings(), backend.clock)
        await camera.connect()
        await camera.disconnect()
        assert simulated.gain == "High"

    async def test_a_hung_camera_delays_neither_the_mount_nor_the_other_camera(self, backend):
        hung, other = await backend.device("aureole_camera"), await backend.device("tau_camera")
        await other.connect()
        mount, here = await tracking(backend)
        with fault(backend, "hang", "aureole_camera"):
            exposure = asyncio.create_task(hung.expose(SMALL))
            await mount.slew(here.offset(0, 1))
            await mount.abort()
            await other.expose(SMALL)
            assert not exposure.done()
            await cancel(exposure)
        await backend.release("aureole_camera")
