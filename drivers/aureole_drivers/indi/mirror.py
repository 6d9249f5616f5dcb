"""What one INDI device has said of itself so far, and ways to wait for more."""

import asyncio
import contextlib
from collections.abc import Callable, Iterator

from aureole_drivers.address import Address
from aureole_drivers.deadline import Deadline
from aureole_drivers.errors import DeviceError, DeviceRefused, DeviceTimeout
from aureole_drivers.indi.client import Vector

_MESSAGE_S = 0.2


class Mirror:
    """Holds a device's properties as last heard, and wakes those who wait for a change.

    Once the connection is lost, no value can be read: it would pass for a current one.
    """

    def __init__(self, address: Address) -> None:
        self.address = address
        self._vectors: dict[str, Vector] = {}
        self._waiters: dict[asyncio.Future[None], Callable[[], bool]] = {}
        self._recordings: dict[object, tuple[str, list[Vector]]] = {}
        self._watchers: list[Callable[[], None]] = []
        self._lost: DeviceError | None = None
        self._message = ""

    def __contains__(self, name: str) -> bool:
        return self.get(name) is not None

    def __getitem__(self, name: str) -> Vector:
        if vector := self.get(name):
            return vector
        raise DeviceRefused(f"{self.address.name!r} has no property {name}")

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._vectors)

    def get(self, name: str) -> Vector | None:
        if self._lost:
            raise self._lost
        return self._vectors.get(name)

    def offers(self, name: str, element: str) -> bool:
        return name in self and self[name].writable and element in self[name].values

    def is_busy(self, *names: str) -> bool:
        """Whether any of these is, among those that the device has."""
        return any(name in self and self[name].state == "Busy" for name in names)

    def watch(self, watcher: Callable[[], None]) -> None:
        """Has it called after every message, before anything that waits."""
        self._watchers.append(watcher)

    @contextlib.contextmanager
    def recording(self, name: str) -> Iterator[list[Vector]]:
        """A list that grows by every message of the property."""
        key = object()
        self._recordings[key] = name, []
        try:
            yield self._recordings[key][1]
        finally:
            del self._recordings[key]

    async def until(self, condition: Callable[[], bool]) -> None:
        """The condition is tested after every message, so that no passing state is missed."""
        waiter: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._waiters[waiter] = condition
        try:
            self._wake()
            await waiter
        finally:
            del self._waiters[waiter]

    async def happens(self, condition: Callable[[], bool], within_s: float) -> bool:
        with contextlib.suppress(DeviceTimeout), Deadline(within_s, "waiting"):
            await self.until(condition)
            return True
        return False

    async def failure(self, what: str) -> DeviceError:
        """With the driver's own words, which may come just after its alert."""
        await self.happens(lambda: bool(self._message), _MESSAGE_S)
        return DeviceError(f"{what}: {self._message}" if self._message else what)

    def _wake(self) -> None:
        for waiter, condition in self._waiters.items():
            if waiter.done():
                continue
            try:
                if self._lost:
                    raise self._lost
                if condition():
                    waiter.set_result(None)
            except DeviceError as error:
                waiter.set_exception(error)

    def on_vector(self, vector: Vector) -> None:
        self._vectors[vector.name] = vector
        for name, news in self._recordings.values():
            if name == vector.name:
                news.append(vector)
        for watcher in self._watchers:
            with contextlib.suppress(DeviceError):
                watcher()
        self._wake()

    def on_removal(self, name: str) -> None:
        self._vectors.pop(name, None)

    def on_message(self, text: str) -> None:
        # "2026-01-01T00:00:00: [ERROR] What happened."
        self._message = text.partition(": ")[2].rpartition("] ")[2].strip()
        self._wake()

    def on_loss(self, error: DeviceError) -> None:
        self._lost = self._lost or error
        self._wake()
