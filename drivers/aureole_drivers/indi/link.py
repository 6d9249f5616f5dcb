"""One connection to one INDI device, and requests that know when they have been answered.

INDI ties no answer to its request. A driver may answer twice, and what it sent before the request
arrived looks just the same. But it takes requests in order, and one that is connected merely
acknowledges CONNECT. That is the ping: by its echo, all that was asked before has been answered.
"""

import asyncio
import time
from collections.abc import Callable

from aureole_drivers.address import Address
from aureole_drivers.deadline import Deadline
from aureole_drivers.errors import DeviceError, DeviceTimeout
from aureole_drivers.indi.client import Client, Vector
from aureole_drivers.indi.mirror import Mirror

_CONNECTION = "CONNECTION"
_APPEAR_S = 5.0
_STRAGGLER_S = 2.0
_CONNECT_S = 45.0
_DISCONNECT_S = 10.0
_PING_S = 5.0
_SILENCE_S = 5.0
_PAUSE_S = 0.25


class Link(Mirror):
    """Connects to one device, and sends it requests."""

    def __init__(self, address: Address, answer_s: float) -> None:
        super().__init__(address)
        self._client, self._answer_s = Client(address.server, self), answer_s
        self._connected = False
        self.connected_the_driver = False  # rather than found it connected
        self._heard_s = 0.0
        self._pings = self._echoes = 0
        self._settled_by_echo: dict[str, int] = {}

    async def open(self) -> None:
        self._client.open(self.address.name)
        if not await self.happens(lambda: _CONNECTION in self, _APPEAR_S):
            raise DeviceError(
                f"{self.address.server} has no device {self.address.name!r}; start its driver, "
                f"or see what there is with `aureole init --list --server {self.address.server}`"
            )
        if not self._is_on() or self[_CONNECTION].state in ("Busy", "Alert"):
            await self._connect_driver()
            self.connected_the_driver = True
        await self._learn_properties()

    async def reopen(self) -> None:
        """A driver that believes it is connected only acknowledges CONNECT."""
        self._connected = False
        self.send(_CONNECTION, DISCONNECT=True)
        await self.happens(lambda: not self._is_on(), _DISCONNECT_S)
        await self._connect_driver()
        await self._learn_properties()

    async def require(self, what: str, *names: str) -> str:
        """The first of these properties that the device has."""
        wait_s = _STRAGGLER_S if self._answers_pings else _APPEAR_S
        if not await self.happens(lambda: any(name in self for name in names), wait_s):
            raise DeviceError(f"{self.address.name!r} is not {what}: it has no {names[0]}")
        return next(name for name in names if name in self)

    def receive_blobs(self, name: str) -> None:
        self._client.receive_blobs(self.address.name, name)

    def send(self, name: str, /, **values: float | bool) -> Vector:
        """Returns the property as it was before, by which to tell that there is news."""
        before = self[name]
        self._message = ""
        self._settled_by_echo[name] = self._pings + 1
        # The protocol wants every member of a number vector.
        whole = before.values | values if before.limits else values
        self._client.send(self.address.name, name, whole)
        return before

    async def request(self, name: str, /, **values: float | bool) -> list[Vector]:
        """Send, and return all the news of the property until the driver has dealt with it."""
        with self.recording(name) as news, Deadline(self._answer_s, f"setting {name}"):
            self.send(name, **values)
            await self.until(lambda: bool(news))
            await self._catch_up()
        return news

    async def set(self, name: str, /, **values: float | bool) -> None:
        await self.request(name, **values)
        if self[name].state == "Alert":
            raise await self.failure(f"the driver rejected {name}")

    async def ensure(self, name: str, /, **values: float | bool) -> None:
        """Set what the device offers and does not have yet."""
        await self.settle(name)
        offered = {key: value for key, value in values.items() if self.offers(name, key)}
        if any(self[name].values[key] != value for key, value in offered.items()):
            await self.set(name, **offered)

    async def move(self, name: str, /, **values: float | bool) -> None:
        """Set, and wait for as long as the property is busy."""
        await self.set(name, **values)
        await self.until(lambda: self[name].state != "Busy")
        if self[name].state == "Alert":
            raise await self.failure(f"{name} ended in an alert")

    async def settle(self, *names: str) -> None:
        """Until these show what became of every request, also of one that nobody waits for."""
        if any(self._settled_by_echo.get(name, 0) > self._echoes for name in names):
            with Deadline(self._answer_s, f"setting {names[0]}"):
                await self._catch_up()

    async def catch_up(self) -> None:
        """Until the driver has finished what it is doing now, such as a poll."""
        with Deadline(self._answer_s, "waiting for the driver"):
            await self._catch_up()

    async def confirm_alive(self) -> None:
        """A frozen server or a cut cable would leave old values looking current."""
        silent = time.monotonic() - self._heard_s > _SILENCE_S
        if silent and self._answers_pings and not await self.happens(self._ping(), _PING_S):
            raise DeviceTimeout(f"{self.address.name!r} has stopped answering")

    @property
    def _answers_pings(self) -> bool:
        return self._echoes > 0

    def _is_on(self) -> bool:
        return bool(self[_CONNECTION].values.get("CONNECT"))

    async def _connect_driver(self) -> None:
        before = self.send(_CONNECTION, CONNECT=True)

        def decided() -> bool:
            now = self[_CONNECTION]
            if now is before or now.state == "Busy":
                return False
            # Off without an alert is a repeated answer to DISCONNECT.
            return self._is_on() or now.state == "Alert"

        with Deadline(_CONNECT_S, "connecting the driver to its device"):
            await self.until(decided)
        if self[_CONNECTION].state == "Alert":
            raise await self.failure("the driver cannot reach its device; check power and cables")

    async def _learn_properties(self) -> None:
        """A driver says that it is connected, some of them twice, before it defines them."""
        self._connected, self._pings, self._echoes = True, 0, 0
        self._settled_by_echo.clear()
        if await self.happens(self._ping(), _PING_S):
            await self.happens(self._ping(), _PING_S)

    def _ping(self) -> Callable[[], bool]:
        """Returns the test of whether it has been echoed."""
        self._client.send(self.address.name, _CONNECTION, {"CONNECT": True})
        number = self._pings = self._pings + 1
        return lambda: self._echoes >= number

    async def _catch_up(self) -> None:
        if self._answers_pings:
            await self.until(self._ping())
        else:
            await asyncio.sleep(_PAUSE_S)
            self._settled_by_echo.clear()

    def on_vector(self, vector: Vector) -> None:
        self._heard_s = vector.received_s
        if self._connected and vector.name == _CONNECTION:
            if not vector.values.get("CONNECT"):
                self.on_loss(DeviceError("its INDI driver has disconnected from the device"))
            elif vector.state != "Busy":
                # Every client hears the echoes of the others.
                self._echoes = min(self._echoes + 1, self._pings)
        super().on_vector(vector)
