"""Moves that are read back, and stopped when they are cancelled."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import NamedTuple

from aureole_drivers.astrometry import SkyPosition
from aureole_drivers.clock import monotonic
from aureole_drivers.deadline import Deadline
from aureole_drivers.devices import MountState
from aureole_drivers.errors import DeviceError, DeviceRefused

ON_TARGET_DEG = 30 / 3600
_ACCEPTABLE_DEG = 0.25
_SLEWS = 3


@contextlib.asynccontextmanager
async def stopped_if_cancelled(stop: Callable[[], Awaitable[None]]) -> AsyncIterator[None]:
    try:
        yield
    except asyncio.CancelledError:
        with contextlib.suppress(DeviceError):
            await stop()
        raise


async def poll(done: Callable[[], Awaitable[bool]], every_s: float = 0.1) -> None:
    while not await done():  # noqa: ASYNC110 - the device has to be asked
        await asyncio.sleep(every_s)


async def read_back(done: Callable[[], Awaitable[bool]], what: str, seconds: float = 10) -> None:
    with Deadline(seconds, what):
        await poll(done)


class Progress(NamedTuple):
    """One look at a move. `shortfall` says what is still amiss, and is None once it is over."""

    moving: bool
    shortfall: str | None


async def until_arrived(
    look: Callable[[], Awaitable[Progress]], patience_s: float, every_s: float = 0.1
) -> None:
    """Waits for a move to end. It has failed once it has stood still for `patience_s`.

    Many drivers show no motion for the first seconds, so one look at rest proves nothing.
    """
    moved_s = monotonic()
    while (progress := await look()).shortfall:
        if progress.moving:
            moved_s = monotonic()
        elif monotonic() - moved_s >= patience_s:
            raise DeviceError(progress.shortfall)
        await asyncio.sleep(every_s)


Guard = Callable[[], None]


class Interruptions:
    """Tells a move that a later command has overruled it.

    A move takes several requests to start, and must not start after the stop that was meant for it.
    """

    def __init__(self) -> None:
        self._count = 0

    def interrupt(self) -> None:
        self._count += 1

    def guard(self, what: str) -> Guard:
        """A check that raises `DeviceRefused` if there has been an interruption since now."""
        count = self._count

        def check() -> None:
            if self._count != count:
                raise DeviceRefused(f"{what} was overruled by a later command")

        return check


def reported_position(ra_h: float, dec_deg: float) -> SkyPosition:
    """Checked before any conversion, which would wrap nonsense into a plausible place."""
    if not (-24 <= ra_h <= 48 and abs(dec_deg) <= 90.001):
        raise DeviceError(f"the mount reports the impossible RA {ra_h:g} h, Dec {dec_deg:g}°")
    return SkyPosition(ra_h * 15 % 360, max(-90.0, min(90.0, dec_deg)))


class SlewCorrector:
    """Slews until the mount is there: some land off by as much as the sky turned meanwhile."""

    def __init__(
        self,
        slew_once: Callable[[SkyPosition], Awaitable[None]],
        state: Callable[[], Awaitable[MountState]],
    ) -> None:
        self._slew_once, self._state = slew_once, state
        self._interruptions = 0

    def interrupt(self) -> None:
        """A slew under way must not start again after an abort or a park."""
        self._interruptions += 1

    async def go_to(self, position: SkyPosition) -> None:
        interruptions = self._interruptions
        for _ in range(_SLEWS):
            await self._slew_once(position)
            off_deg = (await self._state()).position.separation_deg(position)
            if self._interruptions != interruptions:
                raise DeviceError(f"the slew was stopped {off_deg:.2f}° from its target")
            if not ON_TARGET_DEG < off_deg < 1:
                break
        if off_deg > _ACCEPTABLE_DEG:
            raise DeviceError(f"the slew ended {off_deg:.2f}° from its target")
