"""What Debian's INDI simulators say of themselves, once they are set to be what we cannot use."""

import contextlib

import pytest

from aureole_drivers import remote
from aureole_drivers.address import parse_address
from aureole_drivers.clock import SystemClock
from aureole_drivers.devices import CameraSettings
from aureole_drivers.roles import STATION
from tests.support.indiserver import IndiServer

pytestmark = pytest.mark.integration


async def test_a_mosaic_an_alt_azimuth_mount_and_critical_parameters_are_read(tmp_path):
    clock = SystemClock()
    with IndiServer(tmp_path, ("ccd", "telescope", "weather")) as server:
        camera = remote.camera(parse_address(server.url("CCD Simulator")), CameraSettings(), clock)
        mount = remote.mount(parse_address(server.url("Telescope Simulator")), None, clock)
        station = remote.device(STATION, parse_address(server.url("Weather Simulator")), clock)
        server.set(
            "CCD Simulator.SIMULATE_BAYER.INDI_ENABLED=On",
            "Telescope Simulator.MOUNT_TYPE.ALTAZ=On",
        )
        async with contextlib.AsyncExitStack() as stack:
            for device in (camera, mount, station):
                await device.connect()
                stack.push_async_callback(device.disconnect)
            assert (await camera.info()).is_colour
            assert (await mount.info()).is_alt_azimuth
            assert any("Wind" in name for name in await station.critical_parameters())
