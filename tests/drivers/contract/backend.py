"""One set of devices, connected when first asked for and shared by a file's tests."""

import asyncio
import contextlib
from dataclasses import dataclass, field

import pytest

from aureole_daemon.config import Config, parse_config
from aureole_daemon.instrument.equipment import build_equipment
from aureole_drivers.astrometry import Site
from aureole_drivers.clock import Clock, SystemClock
from aureole_drivers.devices import Equipment

PATIENCE_S = 60


@dataclass
class Backend:
    """`lacks` maps a feature that a third party does not have to the reason."""

    equipment: Equipment
    site: Site
    clock: Clock = field(default_factory=SystemClock)
    lacks: dict = field(default_factory=dict)
    config: Config | None = None
    spare_outlets: tuple = (7, 6)
    connected: set = field(default_factory=set)

    def needs(self, feature):
        if feature in self.lacks:
            pytest.skip(f"{feature}: {self.lacks[feature]}")

    async def device(self, role):
        self.needs(role)
        device = getattr(self.equipment, role)
        if role not in self.connected:
            await device.connect()
            self.connected.add(role)
        return device

    async def release(self, role):
        self.connected.discard(role)
        await getattr(self.equipment, role).disconnect()

    async def close(self):
        for device in self.equipment.devices().values():
            await device.disconnect()


def config_for(site, devices):
    """`devices` maps each role to its address, or to its whole table."""
    tables = {
        role: {"device": table} if isinstance(table, str) else table
        for role, table in devices.items()
    }
    return parse_config({"site": vars(site), **tables})


@contextlib.asynccontextmanager
async def remote_backend(site, devices, lacks=()):
    config = config_for(site, devices)
    backend = Backend(
        build_equipment(config, SystemClock()), site, lacks=dict(lacks), config=config
    )
    try:
        yield backend
    finally:
        await backend.close()


async def eventually(condition):
    async with asyncio.timeout(PATIENCE_S):
        while not await condition():  # noqa: ASYNC110
            await asyncio.sleep(0.02)


async def repeat(call):
    """Until it raises."""
    async with asyncio.timeout(PATIENCE_S):
        while True:
            await call()
            await asyncio.sleep(0.05)


async def cancel(task):
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
