"""Runs one device's calls: deadline, retry, fresh connection, power cycle, back-off."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from typing import TypeVar

from aureole_drivers.clock import monotonic
from aureole_drivers.deadline import Deadline
from aureole_drivers.devices import Device
from aureole_drivers.devices.base import Reopenable
from aureole_drivers.errors import DeviceBusy, DeviceError, DeviceRefused, DeviceTimeout
from aureole_drivers.recovery.health import FailureRecord
from aureole_drivers.recovery.outlet import Outlet

T = TypeVar("T")
Action = Callable[[], Awaitable[T]]

READ_S = 15.0
_CONNECT_S = 60.0
# pyindi-client loses half a kilobyte a frame, so an old connection is replaced when it is idle.
_RENEW_AFTER_S, _IDLE_S = 12 * 3600.0, 5.0


class Supervised:
    """The base of the supervised devices. They connect by themselves when they are used."""

    # Short enough that observing resumes within 30 s of a server's return.
    longest_wait_s = 10.0

    def __init__(self, device: Device, record: FailureRecord, outlet: Outlet | None) -> None:
        self._device, self._record, self._outlet = device, record, outlet
        self._ready = False
        self._connections = self._calls = self._urgent_calls = 0
        self._connected_s = self._used_s = 0.0
        self._connecting: asyncio.Task[DeviceError | None] | None = None

    async def connect(self) -> None:
        self._ready = False
        await self._become_ready(urgent=True)
        self._record.succeeded(monotonic())

    async def disconnect(self) -> None:
        self._ready = False
        if self._connecting:
            self._connecting.cancel()
            await asyncio.wait([self._connecting])
            self._connecting = None
        if self._outlet:
            await self._outlet.restore()
        await self._let_go()

    async def _prepare(self) -> None:
        """Verify and restore whatever a fresh connection needs."""

    async def _once(self, what: str, seconds: float, action: Action[T], urgent: bool = False) -> T:
        """For a call that the caller must decide to repeat, such as an exposure."""
        if not urgent and self._is_old_and_idle():
            self._ready = False
        if not self._ready:
            await self._become_ready(urgent)
        connection = self._connections
        self._calls += 1
        self._urgent_calls += urgent
        try:
            with Deadline(seconds, what):
                result = await action()
        except (DeviceRefused, DeviceBusy):
            raise
        except DeviceError as error:
            if not self._is_moving():
                self._give_up(connection, error)
            raise
        finally:
            self._calls -= 1
            self._urgent_calls -= urgent
            self._used_s = monotonic()
        self._note_success()
        return result

    def _is_moving(self) -> bool:
        """Whether a command of ours is under way that a fresh connection would cut off."""
        return False

    def _give_up(self, connection: int, error: DeviceError) -> None:
        # Calls that overlap fail together, and count as one.
        if self._ready and connection == self._connections:
            self._ready = False
            self._record.failed(error, monotonic())

    def _note_success(self) -> None:
        if not self._record.is_clean and self._ready:
            self._record.succeeded(monotonic())

    async def _persist(
        self, what: str, seconds: float, action: Action[T], urgent: bool = False
    ) -> T:
        """For a call that is safe to repeat: once more as it is, then on a fresh connection.

        An urgent call is made even while the device is backing off.
        """

        async def twice() -> T:
            try:
                return await action()
            except (DeviceRefused, DeviceBusy, DeviceTimeout):
                raise
            except DeviceError:
                return await action()

        if not self._ready:
            await self._become_ready(urgent)
        try:
            return await self._once(what, seconds, twice, urgent)
        except (DeviceRefused, DeviceBusy):
            raise
        except DeviceError:
            if self._is_moving():
                raise
            return await self._once(what, seconds, action, urgent)

    def _is_old_and_idle(self) -> bool:
        now_s = monotonic()
        is_old = now_s - self._connected_s > _RENEW_AFTER_S
        return is_old and not self._calls and now_s - self._used_s > _IDLE_S

    async def _become_ready(self, urgent: bool) -> None:
        if self._connecting is None:
            # A fresh connection would also cut short an urgent call that is under way.
            if not urgent and (self._urgent_calls or monotonic() < self._record.retry_at_s):
                raise DeviceError(self._record.health.problem)
            self._connecting = asyncio.create_task(self._reconnect())
        # A caller that gives up must not stop the connection that others wait for.
        connecting = self._connecting
        await asyncio.wait([connecting])
        error = DeviceError("disconnected") if connecting.cancelled() else connecting.result()
        if error:
            raise DeviceError(str(error))

    async def _reconnect(self) -> DeviceError | None:
        try:
            await self._let_go()
            reopen = await self._see_to_power() or self._record.needs_reopening()
            with Deadline(_CONNECT_S, "connecting"):
                if reopen and isinstance(self._device, Reopenable):
                    await self._device.reopen()
                else:
                    await self._device.connect()
            await self._prepare()
        except DeviceError as error:
            await self._let_go()
            self._record.failed(error, monotonic())
            return error
        finally:
            self._connecting = None
        if not self._connections:
            self._record.connected()
        elif not self._record.health.ok:
            self._record.health.restarts += 1
        self._connections += 1
        self._ready, self._connected_s = True, monotonic()
        return None

    async def _see_to_power(self) -> bool:
        """True if the device has been without power."""
        if self._outlet is None:
            return False
        if self._record.needs_power_cycle(monotonic()) and await self._outlet.may_cycle():
            self._record.cycling_power(monotonic())
            await self._outlet.cycle()
            return True
        return await self._outlet.restore()

    async def _let_go(self) -> None:
        with contextlib.suppress(DeviceError), Deadline(READ_S, "disconnecting"):
            await self._device.disconnect()
