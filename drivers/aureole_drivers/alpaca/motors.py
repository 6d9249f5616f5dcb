"""The base of the Alpaca mount and roof, whose moves may hold up every other request."""

import asyncio
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from aureole_drivers.address import Address
from aureole_drivers.alpaca.calls import is_answered, management_answers, start_request
from aureole_drivers.alpaca.device import AlpacaDevice
from aureole_drivers.clock import Clock, monotonic
from aureole_drivers.errors import DeviceBusy, DeviceError, ServerAway

T = TypeVar("T")

_HELD_UP_S = 3.0
_LONGEST_MOVE_S = 300.0


class _Move(NamedTuple):
    method: str
    overdue_s: float


class AlpacaMotors(AlpacaDevice):
    """Tells a device that is taken up by a move from one that has hung.

    An older driver answers a move only when it is over, and ASCOM Remote serves one request per
    device at a time. While a move of ours is unanswered and the server's management API answers, a
    request that is held up raises `DeviceBusy`. No more are queued behind it: each would cost a
    thread, and a command would arrive long after it was meant.
    """

    def __init__(self, address: Address, clock: Clock) -> None:
        super().__init__(address, clock)
        self._unanswered: dict[asyncio.Future[Any], _Move] = {}
        self._held_up: asyncio.Future[Any] | None = None

    async def _start_move(self, method: str, *arguments: object) -> None:
        """Returns once the driver has answered, which may be at the end of the move."""
        request = start_request(
            self._address.server, lambda: getattr(self._client, method)(*arguments)
        )
        self._unanswered[request] = _Move(method, monotonic() + _LONGEST_MOVE_S)
        request.add_done_callback(self._unanswered.pop)
        await is_answered(request, None)
        request.result()

    async def _run(self, call: Callable[[], T]) -> T:
        if self._held_up and not self._held_up.done():
            await self._wait_for(self._held_up)
        request = start_request(self._address.server, call)
        await self._wait_for(request)
        return request.result()

    async def _wait_for(self, request: asyncio.Future[Any]) -> None:
        while not await is_answered(request, _HELD_UP_S):
            if self._unanswered_moves() and await management_answers(self._address.server):
                self._held_up = request
                raise DeviceBusy("the driver answers nothing else until its move has ended")

    def _unanswered_moves(self) -> set[str]:
        return {move.method for move in self._unanswered.values() if monotonic() < move.overdue_s}

    async def _explain_silence(self) -> DeviceError:
        if await management_answers(self._address.server):
            return DeviceBusy(
                f"the server answers, but {self._address} does not; wait for the move that it may "
                "be making, or else restart its driver"
            )
        return await super()._explain_silence()

    async def _is_slewing(self) -> bool:
        """ASCOM reports a failed move as an error here, until the next move is made.

        That move is over, and its error must not keep the device from being read or parked.
        """
        for _ in range(2):
            try:
                return await self._flag("Slewing")
            except (DeviceBusy, ServerAway):
                raise
            except DeviceError:
                continue
        await self._require_connection()
        return False

    async def _require_connection(self) -> None:
        if not await self._flag("Connected"):
            raise DeviceError("the driver has disconnected from its device")
