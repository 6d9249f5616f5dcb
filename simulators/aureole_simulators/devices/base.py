"""What all simulated devices share: the connection, the power, and faults of either."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field

from aureole_drivers.clock import Clock
from aureole_drivers.errors import DeviceError
from aureole_simulators.devices.motor import Motion
from aureole_simulators.faults import Fault, Faults
from aureole_simulators.hardware import Hardware
from aureole_simulators.records import Command, Records
from aureole_simulators.sky.sky import Sky

LAG_S = 2.0  # from an early answer until the motion shows
_HANG_POLL_S = 0.5


@dataclass(frozen=True)
class World:
    """What surrounds every device."""

    sky: Sky
    hardware: Hardware
    faults: Faults
    host_clock: Clock
    seed: int
    records: Records = field(default_factory=Records)


class SimulatedDevice:
    """A device that can be connected, hang, drop its connection and lose its power."""

    def __init__(self, world: World, role: str) -> None:
        self.role = role
        self.powered = True
        self._world = world
        self._now_s = world.sky.timeline.now_s
        self._drops_when_connected: int | None = None
        self._finished: asyncio.Future[bool] | None = None

    async def connect(self) -> None:
        self.notice_new_client()
        await self.wait_while_hung()
        if self._is_cut_off():
            raise DeviceError(f"{self.role} does not answer")
        self._drops_when_connected = self._world.faults.onsets(self.role, "disconnect")

    async def disconnect(self) -> None:
        self._drop_connection()

    @property
    def connected(self) -> bool:
        return self._drops_when_connected == self._world.faults.onsets(self.role, "disconnect")

    @property
    def hung(self) -> bool:
        return self.powered and self.fault("hang") is not None

    @property
    def moving(self) -> bool:
        """Whether cutting the power now would stop a motor in mid-move."""
        return False

    def notice_new_client(self) -> None:
        self._world.faults.apply_remedy(self.role, "reconnect")

    def set_powered(self, on: bool) -> None:
        if on and not self.powered:
            self._world.faults.apply_remedy(self.role, "power_cycle")
        if not on:
            self._drop_connection()
            self._interrupt()
        self.powered = on

    def fault(self, kind: str) -> Fault | None:
        return self._world.faults.active(self.role, kind)

    async def wait_while_hung(self) -> None:
        while self.hung:  # noqa: ASYNC110 (a fault ends by the clock)
            await asyncio.sleep(_HANG_POLL_S)

    async def outcome(self, motion: Motion | None) -> None:
        """Wait for a motion to end, and raise if it failed. Cancelling this stops nothing."""
        if motion is not None:
            failure = await asyncio.shield(motion.over)
            await self._answer()
            if failure:
                raise DeviceError(failure)

    async def _see_through(self, motion: Motion | None, stop: Callable[[], None]) -> None:
        """As `outcome`, but a cancellation sends `stop`, if the device can hear it."""
        try:
            await self.outcome(motion)
        except asyncio.CancelledError:
            if motion and not motion.over.done() and self.connected and not self.hung:
                stop()
            raise

    def _is_cut_off(self) -> bool:
        return not self.powered or self.fault("disconnect") is not None

    def _drop_connection(self) -> None:
        self._drops_when_connected = None

    def _note(self, command: str) -> None:
        now = self._world.sky.timeline.utc(self._now_s())
        self._world.records.commands.append(Command(now, self.role, command))

    async def _answer(self) -> None:
        """Every call begins here, and a long one also ends here."""
        await self.wait_while_hung()
        if not self.connected:
            raise DeviceError(f"{self.role} is not connected")

    async def _work(self, duration_s: float) -> None:
        """Take the time that a job needs, unless another call interrupts it."""
        self._interrupt()
        loop = asyncio.get_running_loop()
        finished = self._finished = loop.create_future()
        timer = loop.call_later(duration_s, _settle, finished, True)
        try:
            if not await finished:
                raise DeviceError(f"{self.role} was stopped before it had finished")
        finally:
            timer.cancel()

    def _interrupt(self) -> None:
        if self._finished:
            _settle(self._finished, False)


def _settle(future: asyncio.Future[bool], outcome: bool) -> None:
    if not future.done():
        future.set_result(outcome)
