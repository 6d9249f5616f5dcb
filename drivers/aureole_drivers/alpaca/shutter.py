"""The roof, or the shutter, of an Alpaca dome driver."""

import asyncio
import contextlib
import math
from typing import Literal, NamedTuple

from alpaca.dome import Dome, ShutterState

from aureole_drivers.adapting.motion import (
    Guard,
    Interruptions,
    Progress,
    poll,
    stopped_if_cancelled,
    until_arrived,
)
from aureole_drivers.address import Address
from aureole_drivers.alpaca.motors import AlpacaMotors
from aureole_drivers.clock import Clock, monotonic
from aureole_drivers.devices import RoofState
from aureole_drivers.errors import DeviceBusy, DeviceError, DeviceRefused, NoValue, ServerAway

Status = Literal["open", "closed", "opening", "closing", "unknown"]

LATE_START_S = 8.0
_DEAF_AFTER_HALT_S = 5.0
_ASK_AGAIN_S = 0.5
_OVERLAP_S = 1.0
_STATUSES: dict[object, Status] = {
    ShutterState.shutterOpen: "open",
    ShutterState.shutterClosed: "closed",
    ShutterState.shutterOpening: "opening",
    ShutterState.shutterClosing: "closing",
}
_AT_REST: dict[Status, RoofState] = {"open": "open", "closed": "closed", "unknown": "unknown"}
UNDER_WAY = ("opening", "closing")


class _Way(NamedTuple):
    method: str
    under_way: Status
    goal: RoofState


_OPEN = _Way("OpenShutter", "opening", "open")
_CLOSE = _Way("CloseShutter", "closing", "closed")


class _Start(NamedTuple):
    """A command that has been sent, and has not shown in the status yet."""

    status_before: Status
    shows_by_s: float

    def is_over(self, status: Status) -> bool:
        return status != self.status_before or monotonic() > self.shows_by_s


class AlpacaShutter(AlpacaMotors):
    """Opens, closes and halts a roof, allowing for what home-made controllers do.

    They may show a move only seconds after the command and ignore a halt until then, refuse
    commands while moving or just after a halt, and halt by pressing the opener's one button,
    which starts a roof that is standing.
    """

    _client_type = Dome

    def __init__(self, address: Address, clock: Clock) -> None:
        super().__init__(address, clock)
        self._shutter_moves = Interruptions()
        # Held while the status is read and a halt is sent, so that commands take effect in order.
        self._commanding = asyncio.Lock()
        self._start: _Start | None = None
        self._halted: Status | None = None  # the status of the movement that has had its halt
        self._halted_s = -math.inf

    async def connect(self) -> None:
        await super().connect()
        if not await self._flag("CanSetShutter"):
            raise DeviceRefused(
                "the dome's driver cannot open or close its shutter; if the shutter has a battery "
                "or a radio link of its own, check those"
            )
        self._turns = await self._flag("CanSetAzimuth", False)

    async def state(self) -> RoofState:
        status = await self._status()
        return "moving" if await self._is_moving(status) else _AT_REST[status]

    async def open(self) -> None:
        guard = self._overrule_shutter("opening the roof")

        # Only opening is stopped when cancelled: a roof that is closing had better close.
        async with stopped_if_cancelled(lambda: self._halt_and_follow_on(guard, spare="closing")):
            await self._drive(_OPEN, guard)

    async def close(self) -> None:
        await self._drive(_CLOSE, self._overrule_shutter("closing the roof"))

    def _overrule_shutter(self, what: str) -> Guard:
        self._shutter_moves.interrupt()
        return self._shutter_moves.guard(what)

    async def _drive(self, way: _Way, guard: Guard) -> None:
        async def look() -> Progress:
            state = await self.state()
            if state == way.goal:
                return Progress(False, None)
            guard()
            return Progress(state == "moving", f"the roof is {state}, not {way.goal}")

        await poll(lambda: self._try_to_send(way, guard), _ASK_AGAIN_S)
        await until_arrived(look, LATE_START_S)

    async def _try_to_send(self, way: _Way, guard: Guard) -> bool:
        """False if the roof cannot take the command yet. A refused command has moved nothing."""
        guard()
        try:
            async with self._commanding:
                status = await self._status_once_started()
                moving = await self._is_moving(status)
        except DeviceBusy:
            return False
        guard()
        if status == way.under_way and self._halted != status:
            return True  # to a toggle button, a second command would mean stop
        if status == way.goal and not moving:
            return True
        try:
            await self._send(way, status)
        except ServerAway:
            raise
        except DeviceError as error:
            if moving:
                if status in UNDER_WAY and status != way.under_way:
                    with contextlib.suppress(DeviceRefused, NoValue):  # then it must finish first
                        await self._halt_and_follow_on(guard, spare=way.under_way)
            elif monotonic() - self._halted_s > _DEAF_AFTER_HALT_S:
                if isinstance(error, NoValue):
                    raise DeviceRefused(f"the roof refuses to move: {error}") from None
                raise
            return False
        return True

    async def _send(self, way: _Way, status: Status) -> None:
        # Noted first, because the command lands even if this call is cancelled.
        before = self._start, self._halted
        self._start, self._halted = _Start(status, monotonic() + LATE_START_S), None
        try:
            await self._start_move(way.method)
        except ServerAway:
            raise
        except DeviceError:
            self._start, self._halted = before
            raise

    async def _halt_and_follow_on(self, guard: Guard, spare: Status) -> None:
        """AbortSlew also stops a dome from following the mount, which is not meant here."""
        async with self._commanding:
            guard()  # or the command that has overruled this one would be stopped
            slaved = self._turns and await self._flag("Slaved", False)
            if await self._halt_shutter(spare) and slaved:
                with contextlib.suppress(DeviceError):
                    await self._set("Slaved", True)

    async def _halt_shutter(self, spare: Status | None = None) -> bool:
        """Sends a halt if the roof is moving and this movement has had none. True if it did."""
        status = await self._status_once_started()
        if not await self._is_moving(status) or self._halted is not None or status == spare:
            return False
        self._halted, self._halted_s = status, monotonic()
        try:
            await self._do("AbortSlew")
        except (DeviceRefused, NoValue):
            self._halted = None
            raise
        return True

    async def _is_moving(self, status: Status) -> bool:
        """Also notices that a movement which had its halt is over."""
        moving = (
            status in UNDER_WAY
            or not self._unanswered_moves().isdisjoint((_OPEN.method, _CLOSE.method))
            # Of a roll-off roof, this may be the only sign that it has set off.
            or (not self._turns and await self._is_slewing())
        )
        is_another = not moving or (status in UNDER_WAY and status != self._halted)
        # A reading that overlapped the halt says nothing of what followed.
        if is_another and monotonic() - self._halted_s > _OVERLAP_S:
            self._halted = None
        return moving

    async def _status_once_started(self) -> Status:
        """Until a command shows, the status is out of date and a halt may be ignored."""
        while True:
            status = await self._status()
            if self._start is None:
                return status
            await asyncio.sleep(0.1)

    async def _status(self) -> Status:
        """After a failed move it may be an error, which must not keep the roof from closing."""
        start = self._start
        try:
            status = _STATUSES.get(await self._get("ShutterStatus"), "unknown")
        except (DeviceBusy, ServerAway):
            raise
        except DeviceError:
            await self._require_connection()
            status = "unknown"
        if start and start is self._start and start.is_over(status):
            self._start = None
        return status
