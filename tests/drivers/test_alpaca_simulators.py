"""Against the third-party alpaca-simulators."""

import httpx
import pytest
import pytest_asyncio

from aureole_drivers import remote
from aureole_drivers.address import parse_address, parse_server
from aureole_drivers.astrometry import Site, SkyPosition
from aureole_drivers.devices import CameraSettings
from aureole_drivers.errors import DeviceError, DeviceRefused
from tests.drivers.contract.backend import remote_backend
from tests.drivers.contract.suite import Contract
from tests.support.alpacaserver import AlpacaServer

pytestmark = [pytest.mark.integration, pytest.mark.asyncio(loop_scope="module")]
LACKS = {
    "pier side": "alpaca-simulators always reports SideOfPier 0",
    "coordinates of date": "its mount is set to J2000 here",
    "a shutter that takes time": "its shutter arrives at once",
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with AlpacaServer(tmp_path_factory.mktemp("alpaca")) as server:
        yield server


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def backend(server):
    devices = {
        "aureole_camera": server.url("camera/0"),
        "tau_camera": {"device": server.url("camera/1"), "gain": 3, "readout_quality": "normal"},
        "mount": {"device": server.url("telescope/0"), "send_site": True},
        "filter_wheel": server.url("filterwheel/0"),
        "focuser": server.url("focuser/0"),
        "weather": server.url("observingconditions/0"),
        "safety_monitor": server.url("safetymonitor/0"),
        "roof": server.url("dome/0"),
        "power_switch": server.url("switch/0"),
    }
    async with remote_backend(Site(42.48, -71.47, 70), devices, LACKS) as backend:
        backend.spare_outlets = 0, 1
        yield backend


def read(server, path):
    return httpx.get(f"http://127.0.0.1:{server.port}/api/v1/{path}", trust_env=False).json()[
        "Value"
    ]


class TestContract(Contract):
    pass


async def test_gain_and_readout_mode_are_chosen_by_name(backend, server):
    await backend.device("tau_camera")
    # This server reads back one more than the index that it was given.
    assert read(server, "camera/1/gains")[read(server, "camera/1/gain") - 1] == "3"
    assert read(server, "camera/1/readoutmodes")[read(server, "camera/1/readoutmode")] == "Normal"


async def test_a_j2000_mount_is_sent_j2000(backend, server):
    mount = await backend.device("mount")
    await mount.unpark()
    await mount.sync(SkyPosition(75, 46))
    assert read(server, "telescope/0/rightascension") == pytest.approx(5, abs=1e-4)
    assert read(server, "telescope/0/declination") == pytest.approx(46, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "settings", "error", "complaint"),
    [
        ("camera/5", {}, DeviceError, "not found"),
        ("camera/0", {"readout_quality": "best"}, DeviceRefused, "offers 'Fast', 'Normal'"),
    ],
)
async def test_a_camera_that_is_not_as_configured_is_named(
    backend, server, name, settings, error, complaint
):
    address = parse_address(server.url(name))
    with pytest.raises(error, match=complaint):
        await remote.camera(address, CameraSettings(**settings), backend.clock).connect()


async def test_a_server_without_the_management_api_is_listed_too(backend, server):
    listings = await remote.list_devices(parse_server(server.url()), backend.clock)
    cameras = [(each.address.name, each.name) for each in listings if "Camera" in each.kinds]
    assert cameras == [("camera/0", "Simulator Camera"), ("camera/1", "Second Camera")]
    assert len(listings) == 9
