"""The one owner of the mount, roof and dome. `machine.step` decides, and this carries it out."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import replace
from pathlib import Path

from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.progress import Progress
from aureole_daemon.interlock import machine, permissions, winding_down
from aureole_daemon.interlock.alarms import describe, describe_equipment, standing_alarms
from aureole_daemon.interlock.hardware import Hardware
from aureole_daemon.interlock.limits import PointingLimits
from aureole_daemon.interlock.memory import Memory, MemoryKeeper, recalled, remembered
from aureole_daemon.interlock.messages import (
    Answer,
    Command,
    Ended,
    Event,
    Note,
    Part,
    PowerCut,
    Request,
    Situation,
    Unreadable,
)
from aureole_daemon.interlock.snapshot import InterlockSnapshot, snapshot_of
from aureole_daemon.interlock.state import Rules, State
from aureole_drivers.astrometry import SkyPosition
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import Direction
from aureole_drivers.errors import DeviceError

_BUSY_EVERY_S, _QUIET_EVERY_S = 1.0, 2.0
# A reading must be seen to have been asked for after the event that called for it.
_MOMENT_S = 0.01
_TIDY_UP_S = 5.0
_PROMISE_S, _FIRST_LOOK_S = 30.0, 12.0
_log = logging.getLogger("aureole")


class Unreachable(Exception):
    """The position is beyond a limit, or the mount cannot get there safely."""


class Interlock:
    """Others ask it to open, point, guide or park, and it may refuse: with `Unreachable`, or
    with `DeviceError`. It parks and closes by itself whenever the situation calls for that."""

    def __init__(
        self,
        rules: Rules,
        hardware: Hardware,
        situation: Callable[[], Situation],
        logbook: Logbook,
        progress: Progress,
        memory: Memory,
        memory_file: Path | None = None,
    ) -> None:
        self._rules = rules
        self._hardware = hardware
        self._situation = situation
        self._logbook = logbook
        self._progress = progress
        self._keeper = MemoryKeeper(memory_file, memory)
        self._state: State = recalled(memory, rules, situation())
        self._commands: dict[Part, asyncio.Task[None]] = {}
        self._readings: dict[Part, asyncio.Task[None]] = {}
        self._answer: asyncio.Future[Answer] | None = None
        self._turn = asyncio.Lock()
        self.alarms: dict[str, str] = {}
        self._wake: asyncio.Future[None] | None = None
        self._hurried = False

    def snapshot(self) -> InterlockSnapshot:
        return snapshot_of(self._state, self._rules, monotonic())

    @property
    def limits(self) -> PointingLimits:
        return self._rules.limits

    def set_limits(self, limits: PointingLimits) -> None:
        """They hold from the next reading on, for a move that is under way too."""
        self._rules = replace(self._rules, limits=limits)
        self._hurry()

    @property
    def memory(self) -> Memory:
        return self._keeper.memory

    @property
    def can_sync(self) -> bool:
        info = self._hardware.mount_info
        return info is not None and info.can_sync

    def describe(self, *, weather: bool = True) -> str:
        """The weather, the roof and the mount, in a few words."""
        if not weather:
            return describe_equipment(self._state, self._rules, monotonic())
        return describe(self._state, self._rules, self._situation())

    async def open_roof(self) -> None:
        await self._ask(Request("open"))

    async def goto(self, position: SkyPosition) -> None:
        """Slew, track, and wait for a dome's slit. It goes by the park position if it must."""
        await self._ask(Request("slew", position))

    async def guide(self, direction: Direction, duration_s: float) -> None:
        await self._ask(Request("guide", direction=direction, duration_s=duration_s))

    async def sync(self, position: SkyPosition) -> None:
        await self._ask(Request("sync", position))

    async def stop_tracking(self) -> None:
        await self._ask(Request("stop_tracking"))

    async def park(self) -> None:
        await self._ask(Request("park"))

    def stop(self) -> None:
        """Halt everything now. The caller has put the daemon's hands off first."""
        self._take("stop")

    def clear_faults(self) -> None:
        self._take("clear_faults")

    def reconsider(self) -> None:
        """The situation has changed, so do not wait for the next round."""
        self._take("tick")

    def may_cut_power(self, role: str) -> bool:
        """Recovery's question before it cycles an outlet. Yes means that it is being cut now."""
        now = self._situation()
        if role not in ("mount", "roof"):
            return not now.hands_off
        part: Part = "mount" if role == "mount" else "roof"
        if allowed := permissions.may_cut_power(self._state, self._rules, part, now):
            self._take(PowerCut(part))
        return allowed

    def begin_winding_down(self) -> None:
        """From now on it only parks and closes."""
        self._take("wind_down")

    async def wind_down(self) -> str | None:
        """Park and close, while `run` goes on. Returns why that could not be done, if so."""
        self.begin_winding_down()
        while not winding_down.is_over(self._state, self._rules, self._situation()):  # noqa: ASYNC110
            await asyncio.sleep(0.25)
        return winding_down.shortfall(self._state, self._rules, self._situation())

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            self._progress.promise("interlock", _PROMISE_S)
            self._hurried = False
            self._take("tick")
            self._read("mount", self._hardware.read_mount)
            if self._rules.has_roof:
                self._read("roof", self._hardware.read_roof)
            quiet = machine.is_quiet(self._state, self._rules)
            self._wake = wake = loop.create_future()
            timer = loop.call_later(_QUIET_EVERY_S if quiet else _BUSY_EVERY_S, _set, wake)
            try:
                await wake
            finally:
                timer.cancel()
            if self._hurried:
                await asyncio.sleep(_MOMENT_S)

    async def first_look(self) -> None:
        """Wait until the mount and the roof have been read back, but not for dead ones."""
        until_s = monotonic() + _FIRST_LOOK_S
        while monotonic() < until_s and not machine.has_looked(self._state, self._rules):  # noqa: ASYNC110
            await asyncio.sleep(0.25)

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """For a command that needs the interlock for a while, with no daemon to run it."""
        try:
            async with asyncio.TaskGroup() as group:
                task = group.create_task(self.run())
                yield
                task.cancel()
        finally:
            await self.close()

    async def close(self) -> None:
        """End whatever is still under way, once `run` has ended."""
        tasks = [*self._readings.values(), *self._commands.values()]
        self._commands = {}
        await _end(*tasks)
        await self._keeper.close()

    async def _ask(self, request: Request) -> None:
        async with self._turn:
            self._answer = pending = asyncio.get_running_loop().create_future()
            try:
                self._take(request)
                self._hurry()
                answer = await pending
            except asyncio.CancelledError:
                self._take("withdraw")
                raise
        if answer.refusal:
            raise (Unreachable if answer.unreachable else DeviceError)(answer.refusal)

    def _hurry(self) -> None:
        self._hurried = True
        if self._wake:
            _set(self._wake)

    def _read(self, part: Part, read: Callable[[], Awaitable[Event]]) -> None:
        """Each device is read by itself, so that one that hangs holds up nothing else."""
        if (last := self._readings.get(part)) is None or last.done():
            self._readings[part] = asyncio.create_task(self._report(part, read), name=part)
            if last and not last.cancelled():
                last.result()  # a bug is the supervisor's to report

    async def _report(self, part: Part, read: Callable[[], Awaitable[Event]]) -> None:
        try:
            event = await read()
        except DeviceError as error:
            event = Unreadable(part, str(error))
        self._take(event)

    def _take(self, event: Event) -> None:
        now = self._situation()
        self._state, outputs = machine.step(self._state, self._rules, event, now)
        if outputs or event != "tick":
            self._keeper.keep(remembered(self._state, self._keeper.memory, now))
        for output in outputs:
            match output:
                case Command(part=part):
                    sending = self._carry_out(output, self._commands.get(part))
                    self._commands[part] = asyncio.create_task(sending, name=output.action)
                case Answer() if self._answer and not self._answer.done():
                    self._answer.set_result(output)
                case Note(kind, message, warning):
                    self._logbook.event(kind, message, "warning" if warning else "info")
        self._show_alarms(standing_alarms(self._state, self._rules, now))

    def _show_alarms(self, alarms: dict[str, str]) -> None:
        for key in self.alarms.keys() - alarms.keys():
            self._logbook.clear_alarm(key)
        for key, message in alarms.items():
            self._logbook.raise_alarm(key, message)
        self.alarms = alarms

    async def _carry_out(self, command: Command, replaced: asyncio.Task[None] | None) -> None:
        error = None
        try:
            if replaced:
                await _end(replaced)
            # A restart must know of a move before it begins, or would take it for a jump.
            if command.action in ("slew", "park", "home", "close"):
                await self._keeper.written()
            await self._hardware.send(command)
        except DeviceError as failure:
            error = str(failure) or "it failed"
        except Exception as bug:
            _log.exception("The command %s crashed", command.action)
            error = repr(bug)
        if self._commands.get(command.part) is asyncio.current_task():
            self._take(Ended(command.part, error))
            self._hurry()


def _set(future: asyncio.Future[None]) -> None:
    if not future.done():
        future.set_result(None)


async def _end(*tasks: asyncio.Task[None]) -> None:
    """Cancelled again and again, so that tidying up with a hung device cannot hold up the rest."""
    while running := [task for task in tasks if task.cancel()]:
        await asyncio.wait(running, timeout=_TIDY_UP_S)
