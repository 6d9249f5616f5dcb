"""What every INDI driver does: connect, define its properties, take commands in order, poll."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Collection
from xml.etree.ElementTree import Element

from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_simulators.devices.base import SimulatedDevice
from aureole_simulators.devices.motor import Motion
from aureole_simulators.servers.indi.clients import Client
from aureole_simulators.servers.indi.properties import (
    Property,
    State,
    Values,
    definition,
    deletion,
    switches,
    update,
)
from aureole_simulators.servers.job import Job
from aureole_simulators.servers.names import INDI_NAMES

Handler = Callable[[Property, Values], Awaitable[None]]

_POLL_S = 0.25
_QUEUED_COMMANDS = 1000


class Driver:
    """`interface` holds the bits of DRIVER_INTERFACE."""

    def __init__(
        self, device: SimulatedDevice, interface: int, clients: Collection[Client]
    ) -> None:
        self.name = INDI_NAMES[device.role]
        self._device, self._clients = device, clients
        self._properties: dict[str, Property] = {}
        self._handlers: dict[str, Handler] = {}
        self._jobs: list[Job] = []
        self._commands: asyncio.Queue[tuple[Client, Element]] = asyncio.Queue(_QUEUED_COMMANDS)
        self._shown_connected = False
        connection = switches("CONNECTION", ("CONNECT", "DISCONNECT"), on="DISCONNECT")
        self._connection = self._add(connection, self._on_connection)
        about = {"DRIVER_NAME": self.name, "DRIVER_EXEC": "aureole", "DRIVER_VERSION": "1.0"}
        self._add(Property("Text", "DRIVER_INFO", about | {"DRIVER_INTERFACE": str(interface)}))
        self._permanent = set(self._properties)

    def submit(self, client: Client, command: Element) -> None:
        if command.tag == "getProperties":
            self._device.notice_new_client()
        with contextlib.suppress(asyncio.QueueFull):
            self._commands.put_nowait((client, command))

    async def run(self) -> None:
        try:
            while True:
                entry = None
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(_POLL_S):
                        entry = await self._commands.get()
                await self._until_free()
                await self._poll()
                if entry:
                    await self._obey(*entry)
        finally:
            await self._cancel_jobs()

    def _refresh(self) -> None:
        """Bring the properties up to date with the device."""

    async def _until_free(self) -> None:
        await self._device.wait_while_hung()

    def _add(self, prop: Property, handler: Handler | None = None) -> Property:
        """Without a handler it is read-only."""
        self._properties[prop.name] = prop
        if handler:
            self._handlers[prop.name] = handler
        return prop

    def _job(self) -> Job:
        self._jobs.append(Job())
        return self._jobs[-1]

    async def _store(self, prop: Property, values: Values) -> None:
        """The handler of a setting that is only remembered."""
        self._tell(prop, "Ok", values)

    def _tell(
        self, prop: Property, state: State, values: Values | None = None, why: str = ""
    ) -> None:
        prop.state, prop.values = state, prop.values | (values or {})
        if self._is_defined(prop):
            self._broadcast(prop, update(self.name, prop, why))

    def _tell_change(self, prop: Property, state: State, values: Values) -> None:
        if (state, prop.values | values) != (prop.state, prop.values):
            self._tell(prop, state, values)

    async def _carry_out(
        self,
        job: Job,
        prop: Property,
        work: Callable[[], Awaitable[None]],
        busy: Values | None = None,
    ) -> None:
        """Show the property as Busy during the work, then as Ok or Alert."""

        async def reported() -> None:
            self._tell(prop, "Busy", busy)
            try:
                await work()
            except DeviceError as error:
                self._tell(prop, "Alert", why=str(error))
            except asyncio.CancelledError:
                self._tell(prop, "Idle")
                raise
            else:
                self._refresh()
                if prop.state == "Busy":
                    self._tell(prop, "Ok")

        await job.start(reported())

    async def _follow(
        self, job: Job, prop: Property, motion: Motion | None, asked: Values | None = None
    ) -> None:
        """Show a motion that the device has begun. With none to wait for, the answer is Ok."""
        if motion:
            await self._carry_out(job, prop, lambda: self._device.outcome(motion), asked)
        else:
            await job.cancel()
            self._tell(prop, "Ok", asked)

    def _broadcast(self, prop: Property, message: bytes, is_blob: bool = False) -> None:
        for client in self._clients:
            client.offer(self.name, prop.name, message, is_blob)

    def _is_defined(self, prop: Property) -> bool:
        return self._shown_connected or prop.name in self._permanent

    def _definition(self, prop: Property) -> bytes:
        return definition(self.name, prop, writable=prop.name in self._handlers)

    async def _obey(self, client: Client, command: Element) -> None:
        name = command.get("name")
        for prop in filter(self._is_defined, self._properties.values()):
            if command.tag == "getProperties" and name in (None, prop.name):
                client.offer(self.name, prop.name, self._definition(prop))
            elif name == prop.name and name in self._handlers:
                try:
                    await self._handlers[name](prop, prop.requested(command))
                except DeviceError as error:
                    # As libindi does, a refusal to move a parked mount is Idle rather than Alert.
                    parked = isinstance(error, DeviceRefused) and "parked" in str(error)
                    self._tell(prop, "Idle" if parked else "Alert", why=str(error))

    async def _on_connection(self, prop: Property, values: Values) -> None:
        if not values["CONNECT"]:
            await self._device.disconnect()
        elif not self._device.connected:
            await self._device.connect()
        await self._show_connection("Ok" if values["CONNECT"] else "Idle")

    async def _poll(self) -> None:
        if self._device.connected != self._shown_connected:
            await self._show_connection("Ok" if self._device.connected else "Alert")
        elif self._shown_connected:
            self._refresh()

    async def _show_connection(self, state: State) -> None:
        connected = self._device.connected
        changed = connected != self._shown_connected
        if changed and connected:
            self._refresh()
        self._shown_connected = connected
        self._tell(self._connection, state, {"CONNECT": connected, "DISCONNECT": not connected})
        if not connected:
            await self._cancel_jobs()
        for prop in self._properties.values():
            if changed and prop.name not in self._permanent:
                self._broadcast(
                    prop, self._definition(prop) if connected else deletion(self.name, prop)
                )

    async def _cancel_jobs(self) -> None:
        for job in self._jobs:
            await job.cancel()
