"""The base of the Alpaca adapters."""

import asyncio
import contextlib
import math
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from aureole_drivers.adapting.motion import poll
from aureole_drivers.address import Address
from aureole_drivers.alpaca.calls import in_thread, prepare_process, prepare_session
from aureole_drivers.clock import Clock
from aureole_drivers.errors import DeviceError, DeviceRefused, NoValue, ServerAway, Unimplemented
from aureole_drivers.reach import no_server

T = TypeVar("T")

FIRST_ANSWER_S = 6.0
_FLAGS = {"true": True, "1": True, "false": False, "0": False}


def as_flag(value: object) -> bool | None:
    """None for anything but a yes or a no. The text "false" must not pass for a yes."""
    return _FLAGS.get(str(value).lower())


def as_number(value: Any) -> float:
    """NaN, which no range check passes, for an answer such as null or "194,13"."""
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


class AlpacaDevice:
    """Connects to one Alpaca device, and reads, sets and calls its members by name."""

    _client_type: ClassVar[Any]

    def __init__(self, address: Address, clock: Clock) -> None:
        prepare_process()
        self._address, self._clock = address, clock
        number = int(address.name.partition("/")[2])
        self._client = self._client_type(address.server.location, number)
        prepare_session(self._client.rqs)

    async def connect(self) -> None:
        try:
            if await asyncio.wait_for(self._is_connected(), FIRST_ANSWER_S):
                return
        except TimeoutError:
            raise await self._explain_silence() from None
        try:
            await self._set("Connected", True)
        except DeviceError:
            # To some servers it is an error to connect twice.
            if not await self._is_connected():
                raise
        # Platform 7 drivers connect in the background. alpyca answers False for older ones.
        with contextlib.suppress(Unimplemented, NoValue):
            await self._wait_while("Connecting")
        if not await self._flag("Connected"):
            raise DeviceError("the driver cannot reach its device; check power and cables")

    async def _is_connected(self) -> bool:
        """Some servers answer a client that they do not know yet with an error."""
        try:
            return await self._flag("Connected")
        except ServerAway:
            raise
        except DeviceError:
            return False

    async def _explain_silence(self) -> DeviceError:
        return no_server(self._address.server)

    async def _run(self, call: Callable[[], T]) -> T:
        return await in_thread(self._address.server, call)

    async def _get(self, name: str) -> Any:
        return await self._run(lambda: getattr(self._client, name))

    async def _flag(self, name: str, default: bool | None = None) -> bool:
        """A yes or no, which a driver may leave out if it has a default."""
        value = await (self._get(name) if default is None else self._optional(name, default))
        if (flag := as_flag(value)) is not None:
            return flag
        if default is None:
            raise DeviceError(f"{name} reads {value!r}, which is neither true nor false")
        return default

    async def _optional(self, name: str, default: Any = None) -> Any:
        """A property that the specification lets a driver leave out."""
        try:
            return await self._get(name)
        except (DeviceRefused, NoValue):
            return default

    async def _remark(self, name: str) -> Any:
        """A property that only describes the device, so that no error in it may cost the device."""
        try:
            return await self._get(name)
        except ServerAway:
            raise
        except DeviceError:
            return None

    async def _set(self, name: str, value: object) -> None:
        await self._run(lambda: setattr(self._client, name, value))

    async def _reset(self, name: str, value: object) -> None:
        """Undoes what another program may have left, if the driver has this setting."""
        with contextlib.suppress(DeviceError):
            if await self._get(name) != value:
                await self._set(name, value)

    async def _do(self, method: str, *arguments: object) -> Any:
        return await self._run(lambda: getattr(self._client, method)(*arguments))

    async def _wait_while(self, name: str) -> None:
        async def over() -> bool:
            return not await self._flag(name)

        await poll(over)
