"""Against INDI's own server and simulators."""

import asyncio
import signal
from datetime import UTC, datetime

import numpy as np
import pytest
import pytest_asyncio
from astropy import units
from astropy.coordinates import FK5, SkyCoord
from astropy.io import fits

from aureole_drivers import remote
from aureole_drivers.address import parse_address
from aureole_drivers.catalogue import find_source
from aureole_drivers.devices import CameraSettings, ExposureRequest, Region
from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_drivers.supervision import supervise
from tests.drivers.contract.backend import eventually, remote_backend, repeat
from tests.drivers.contract.mount import at_hour_angle
from tests.drivers.contract.suite import Contract
from tests.support.indiserver import IndiServer
from tests.support.simulated import WEST_ACTON

pytestmark = [pytest.mark.integration, pytest.mark.asyncio(loop_scope="module")]
LACKS = {
    "power_switch": "indi-bin 1.9.9 has no switch simulator",
    "sidereal time": "the Telescope Simulator has no TIME_LST",
    "tau_camera binned 3": "the Guide Simulator refuses it",
    "guiding north on either side of the pier": "the Telescope Simulator reverses it on the west",
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    drivers = ("ccd", "guide", "telescope", "focus", "weather", "dome")
    with IndiServer(tmp_path_factory.mktemp("indi"), drivers) as server:
        yield server


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def backend(server):
    devices = {
        "aureole_camera": {"device": server.url("CCD Simulator"), "has_shutter": True, "gain": 80},
        "tau_camera": server.url("Guide Simulator"),
        "mount": {"device": server.url("Telescope Simulator"), "send_site": True},
        "filter_wheel": server.url("CCD Simulator"),
        "focuser": server.url("Focuser Simulator"),
        "weather": server.url("Weather Simulator"),
        "safety_monitor": server.url("Weather Simulator"),
        "roof": server.url("Dome Simulator"),
    }
    async with remote_backend(WEST_ACTON, devices, LACKS) as backend:
        yield backend


class TestContract(Contract):
    async def test_west_of_the_pier_a_pulse_north_goes_south(self, backend):
        mount = await backend.device("mount")
        await mount.unpark()
        await mount.set_tracking(True)
        await mount.sync(at_hour_angle(backend, -60))

        async def is_west():
            return (await mount.state()).pier_side == "west"

        await eventually(is_west)
        before = await mount.state()
        await mount.pulse_guide("north", 0.6)

        async def moved():
            return (await mount.state()).position.dec_deg < before.position.dec_deg - 2 / 3600

        await eventually(moved)


async def test_the_mount_is_sent_coordinates_of_date_and_the_star_lands_in_the_subframe(
    backend, server
):
    mount, camera = await backend.device("mount"), await backend.device("aureole_camera")
    capella = find_source("Capella", datetime.now(UTC)).position
    await mount.unpark()
    await mount.set_tracking(True)
    await mount.sync(capella)
    ra_h, dec_deg = (
        float(server.get(f"Telescope Simulator.EQUATORIAL_EOD_COORD.{axis}"))
        for axis in ("RA", "DEC")
    )
    # Not from astropy's UTC, which warns once its table of leap seconds is a few years old.
    today = FK5(equinox=f"J{1970 + datetime.now(UTC).timestamp() / 86400 / 365.25:.3f}")
    sent = SkyCoord(ra_h * units.hourangle, dec_deg * units.deg, frame=today)
    # Precession has moved it by over 1,000″ since 2000; nutation and aberration are under 40″.
    assert sent.separation(SkyCoord(capella.ra_deg, capella.dec_deg, unit="deg")).arcsec < 45

    async def star(region=None):
        pixels = (await camera.expose(ExposureRequest(0.01, 2, region))).pixels
        return np.unravel_index(pixels.argmax(), pixels.shape)

    # The field turns over when the camera learns of a new pier side, a moment after the sync.
    for _ in range(5):
        whole, part = await star(), await star(Region(301, 243, 45, 31))
        if await star() == whole:
            break
    assert whole == pytest.approx((256, 320), abs=3)
    assert part == pytest.approx((whole[0] - 243, whole[1] - 301), abs=1)


async def test_settings_that_another_client_changes_are_put_back(backend, server):
    camera = await backend.device("aureole_camera")
    await camera.expose(ExposureRequest(0.01, 2))
    # Left alone it only warms, so a fall shows that the news before it has arrived too.
    colder_c = (await camera.cooler()).temperature_c - 1
    server.set(
        "CCD Simulator.CCD_GAIN.GAIN=5",
        "CCD Simulator.CCD_COMPRESSION.INDI_ENABLED=On",
        "CCD Simulator.CCD_BINNING.HOR_BIN;VER_BIN=1;1",
        f"CCD Simulator.CCD_TEMPERATURE.CCD_TEMPERATURE_VALUE={colder_c - 1}",
    )

    async def news_has_arrived():
        return (await camera.cooler()).temperature_c < colder_c

    await eventually(news_has_arrived)
    assert float(server.get("CCD Simulator.CCD_BINNING.HOR_BIN")) == 1
    assert (await camera.expose(ExposureRequest(0.01, 2))).pixels.shape == (512, 640)
    assert float(server.get("CCD Simulator.CCD_GAIN.GAIN")) == 80


async def test_rain_is_an_alert_and_unsafe_and_wind_is_converted(backend, server):
    station, monitor = await backend.device("weather"), await backend.device("safety_monitor")
    server.set(
        "Weather Simulator.WEATHER_CONTROL.Wind;Precip=18;2",
        "Weather Simulator.WEATHER_REFRESH.REFRESH=On",
    )

    async def raining():
        return (await station.read()).rain_mm_h == 2 and not await monitor.is_safe()

    await eventually(raining)
    reading = await station.read()
    assert (reading.alert, reading.wind_speed_m_s) == (True, pytest.approx(5))


@pytest.mark.parametrize(
    ("name", "settings", "error", "complaint"),
    [
        ("Focuser Simulator", {}, DeviceError, "is not a camera"),
        ("Guide Simulator", {"gain": 5000}, DeviceRefused, "takes a number from 0 to 100"),
        ("Guide Simulator", {"fan": "Full"}, DeviceRefused, "has no fan setting"),
        ("Guide Simulator", {"identity": "QSI CCD"}, DeviceError, "is 'Guide Simulator, 1280x1024"),
    ],
)
async def test_a_camera_that_is_not_as_configured_is_named(
    backend, server, name, settings, error, complaint
):
    address = parse_address(server.url(name))
    with pytest.raises(error, match=complaint):
        await remote.camera(address, CameraSettings(**settings), backend.clock).connect()


async def test_a_frozen_server_does_not_pass_for_a_mount_at_rest(backend, server):
    mount = await backend.device("mount")
    server.send_signal(signal.SIGSTOP)
    try:
        with pytest.raises(DeviceError, match="stopped answering"):
            await repeat(mount.state)
    finally:
        server.send_signal(signal.SIGCONT)


async def test_pixels_arrive_bit_for_bit(backend, server, tmp_path):
    camera = await backend.device("aureole_camera")
    pixels = np.random.default_rng(0).integers(0, 65536, (1024, 1280), dtype=np.uint16)
    fits.writeto(tmp_path / "frame.fits", pixels, fits.Header({"PIXSIZE1": 5.2}))
    server.set(
        f"CCD Simulator.CCD_DIRECTORY_LOCATION.LOCATION={tmp_path}",
        "CCD Simulator.CCD_DIRECTORY_TOGGLE.INDI_ENABLED=On",
    )

    async def reads_the_folder():
        return server.get("CCD Simulator.CCD_DIRECTORY_TOGGLE.INDI_ENABLED") == "On"

    await eventually(reads_the_folder)
    np.testing.assert_array_equal((await camera.expose(ExposureRequest(0.01))).pixels, pixels)


@pytest.mark.parametrize("remedy", ["connect", "reopen"])
async def test_a_driver_that_crashes_is_noticed_and_configured_again(backend, server, remedy):
    camera = await backend.device("aureole_camera")
    equipment, _ = supervise(backend.equipment, report=lambda _: None, power_outlets={})
    await equipment.filter_wheel.select(1)
    exposure = asyncio.create_task(camera.expose(ExposureRequest(300)))

    async def exposing():
        return server.get("CCD Simulator.CCD_EXPOSURE._STATE") == "Busy"

    await eventually(exposing)
    server.set("CCD Simulator.CCD_SIMULATE_CRASH.CRASH=On")
    with pytest.raises(DeviceError, match="driver has stopped"):
        await asyncio.wait_for(exposure, 60)
    await getattr(camera, remedy)()
    await equipment.filter_wheel.select(2)
    assert float(server.get("CCD Simulator.FILTER_SLOT.FILTER_SLOT_VALUE")) == 3
    assert (await camera.expose(ExposureRequest(0.01, 4))).pixels.shape == (256, 320)
    assert float(server.get("CCD Simulator.CCD_GAIN.GAIN")) == 80
