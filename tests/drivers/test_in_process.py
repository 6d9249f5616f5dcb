import pytest
import pytest_asyncio

from aureole_drivers.clock import LoopClock
from aureole_simulators import Hardware, SimulatedObservatory
from tests.drivers.contract.backend import Backend
from tests.drivers.contract.roof import RoofContract
from tests.drivers.contract.suite import Contract
from tests.support.simulated import EVENING, WEST_ACTON

pytestmark = pytest.mark.asyncio(loop_scope="module")


def in_process(**options):
    clock, hardware = (
        LoopClock(EVENING),
        Hardware(aureole_sensor_px=(403, 301), quick=True, **options),
    )
    observatory = SimulatedObservatory(WEST_ACTON, clock, hardware=hardware)
    return Backend(observatory.equipment, WEST_ACTON, clock)


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def backend():
    return in_process(home_sensors=True)


class TestContract(Contract):
    pass


class TestDome(RoofContract):
    @pytest_asyncio.fixture(scope="class", loop_scope="module")
    @staticmethod
    async def backend():
        return in_process(dome=True)
