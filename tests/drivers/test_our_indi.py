"""Against our own INDI server, whose aureole camera speaks as the QSI 583's driver does."""

import asyncio
import subprocess

import numpy as np
import pytest
import pytest_asyncio

from aureole_drivers import remote
from aureole_drivers.address import parse_server
from aureole_drivers.devices import ExposureRequest, Region
from aureole_drivers.errors import DeviceError
from aureole_drivers.supervision import supervise
from aureole_simulators import pattern_pixels
from aureole_simulators.hardware import OUTLETS
from tests.drivers.contract.backend import repeat
from tests.drivers.contract.camera import SMALL
from tests.drivers.contract.roof import RoofContract
from tests.drivers.contract.wire import WireContract, fault, served_backend
from tests.support.programs import require_program

pytestmark = [pytest.mark.integration, pytest.mark.asyncio(loop_scope="module")]
QSI = {"gain": "low", "readout_quality": "Fast", "fan": "Quiet", "anti_blooming": "High"}


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def backend():
    async with served_backend("indi", **QSI) as backend:
        yield backend


async def test_every_device_is_listed_with_a_role_before_it_is_connected(backend):
    server = parse_server(f"indi://127.0.0.1:{backend.servers.indi_port}")
    kinds = {each.name: each.kinds for each in await remote.list_devices(server, backend.clock)}
    assert kinds["QSI CCD"] == ("Camera", "FilterWheel")
    assert kinds["Power Switch"] == ("PowerSwitch",)
    assert kinds["Safety Monitor"] == ("SafetyMonitor",)


class TestDome(RoofContract):
    @pytest_asyncio.fixture(scope="class", loop_scope="module")
    @staticmethod
    async def backend():
        async with served_backend("indi", dome=True) as backend:
            yield backend


class TestContract(WireContract):
    pass


async def test_the_qsis_own_settings_are_applied(backend):
    await backend.device("aureole_camera")
    wanted = ["Gain.Low", "READOUT_QUALITY.QUALITY_LOW", "Fan.Quiet", "AntiBlooming.High"]
    server = ["-h", "127.0.0.1", "-p", str(backend.servers.indi_port), "-t", "30", "-w"]
    command = [require_program("indi_getprop"), *server, *(f"QSI CCD.{name}" for name in wanted)]
    answer = await asyncio.to_thread(subprocess.check_output, command, text=True)
    assert set(answer.splitlines()) == {f"QSI CCD.{name}=On" for name in wanted}


async def test_an_empty_blob_in_the_middle_of_an_exposure_is_ignored(backend):
    camera = await backend.device("tau_camera")
    await camera.expose(ExposureRequest(0.05, region=Region(8, 8, 16, 8)))
    elsewhere = Region(32, 32, 16, 8)
    with fault(backend, "stray_blob", "tau_camera"):
        image = await camera.expose(ExposureRequest(0.05, region=elsewhere))
    np.testing.assert_array_equal(image.pixels, pattern_pixels(elsewhere))


async def test_the_qsi_and_its_wheel_work_again_after_a_power_cycle(backend):
    camera, switch = await backend.device("aureole_camera"), await backend.device("power_switch")
    equipment, health = supervise(backend.equipment, report=lambda _: None, power_outlets={})
    await equipment.filter_wheel.select(1)
    await switch.set_power(OUTLETS["aureole_camera"], False)
    with pytest.raises(DeviceError, match="disconnected from the device"):
        await repeat(camera.cooler)
    with pytest.raises(DeviceError, match="cannot reach its device"):
        await camera.reopen()
    await switch.set_power(OUTLETS["aureole_camera"], True)
    await camera.reopen()
    assert (await camera.expose(SMALL)).pixels.shape == (13, 21)
    await equipment.filter_wheel.select(2)
    assert backend.observatory.rig.filter_wheel.true_slot == 2
    assert health["filter_wheel"].ok
