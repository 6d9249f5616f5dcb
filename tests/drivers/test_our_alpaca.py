"""Against our own Alpaca server."""

import pytest
import pytest_asyncio

from tests.drivers.contract.roof import RoofContract
from tests.drivers.contract.wire import WireContract, served_backend

pytestmark = [pytest.mark.integration, pytest.mark.asyncio(loop_scope="module")]


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def backend():
    async with served_backend("alpaca", gain="low") as backend:
        yield backend


class TestDome(RoofContract):
    @pytest_asyncio.fixture(scope="class", loop_scope="module")
    @staticmethod
    async def backend():
        async with served_backend("alpaca", dome=True) as backend:
            yield backend


class TestContract(WireContract):
    pass
