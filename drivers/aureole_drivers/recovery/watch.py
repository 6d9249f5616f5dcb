"""A long move on a link that has hung need not wait out the move's whole deadline."""

import asyncio
from collections.abc import Awaitable, Callable

from aureole_drivers.deadline import Deadline
from aureole_drivers.errors import DeviceError, DeviceTimeout, ServerAway
from aureole_drivers.recovery.supervisor import READ_S, Action

_EVERY_S = 5.0


def watched(move: Action[None], read: Callable[[], Awaitable[object]]) -> Action[None]:
    """The move, which times out as soon as the device stops answering `read`."""

    async def run() -> None:
        deadline = Deadline(_EVERY_S + READ_S, "an answer during the move")
        with deadline:
            watching = asyncio.create_task(_watch(read, deadline))
            try:
                await move()
            finally:
                watching.cancel()
                await asyncio.wait([watching])

    return run


async def _watch(read: Callable[[], Awaitable[object]], deadline: Deadline) -> None:
    while True:
        await asyncio.sleep(_EVERY_S)
        try:
            await read()
        except (DeviceTimeout, ServerAway):
            continue
        except DeviceError:
            pass  # nonsense and "busy" are answers too; a move on a lost link fails by itself
        deadline.restart()
