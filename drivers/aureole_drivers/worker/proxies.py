"""A device whose every call is passed to a worker. Connecting starts a fresh one."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from aureole_drivers.address import Server
from aureole_drivers.clock import Clock
from aureole_drivers.errors import DeviceError
from aureole_drivers.reach import knock
from aureole_drivers.roles import Kind
from aureole_drivers.worker.messages import Recipe
from aureole_drivers.worker.process import ABORT_S, Worker

# A guide pulse has to end, or a roof to start, before the halt can even be sent.
HALT_S = 10.0


class DeviceProxy:
    """Stands in the daemon for a device whose adapter runs in a worker process. It has the
    methods of its kind's Protocol, and no others."""

    def __init__(self, kind: Kind, server: Server, recipe: Recipe, clock: Clock) -> None:
        self._server, self._recipe, self._clock = server, recipe, clock
        self._abort_s = HALT_S if kind.halts_slowly else ABORT_S
        self._worker: Worker | None = None
        for name, method in inspect.getmembers(kind.protocol, inspect.iscoroutinefunction):
            if not hasattr(self, name):
                setattr(self, name, functools.partial(self._pass_on, method))

    async def connect(self) -> None:
        await self._start("connect")

    async def _start(self, method: str) -> None:
        await self.disconnect()
        await knock(self._server)
        self._worker = await Worker.start(self._recipe, self._clock, self._abort_s)
        try:
            await self._call(method)
        except BaseException:
            await self.disconnect()
            raise

    async def disconnect(self) -> None:
        """The device stays connected to its server: a mount tracks on, a cooler cools on."""
        worker, self._worker = self._worker, None
        if worker:
            await worker.stop()

    async def _pass_on(self, method: Callable[..., Any], *given: object, **named: object) -> Any:
        _, *arguments = inspect.signature(method).bind(self, *given, **named).args
        return await self._call(method.__name__, *arguments)

    async def _call(self, method: str, *arguments: object) -> Any:
        if self._worker is None:
            raise DeviceError("not connected")
        return await self._worker.call(method, *arguments)


class ReopenableProxy(DeviceProxy):
    """The proxy of a camera, whose driver can be made to let go of its hardware."""

    async def reopen(self) -> None:
        await self._start("reopen")
