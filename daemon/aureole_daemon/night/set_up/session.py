"""The operator's set-up: looping pictures, and one job at a time through the interlock."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from aureole_daemon.calibration.setups import Role
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.scale import NotMeasured, ScaleGauge
from aureole_daemon.instrument.steering import step_to
from aureole_daemon.instrument.viewed import Framing, ViewedCamera
from aureole_daemon.interlock.conditions import Conditions
from aureole_daemon.interlock.interlock import Interlock, Unreachable
from aureole_daemon.night.machine import NightMachine
from aureole_daemon.night.set_up.aids import Aids
from aureole_daemon.night.set_up.stars import SetUpStars
from aureole_drivers.devices import Direction, Focuser
from aureole_drivers.errors import DeviceError

_EAST_NORTH: dict[Direction, tuple[int, int]] = {
    "east": (1, 0), "west": (-1, 0), "north": (0, 1), "south": (0, -1),
}  # fmt: skip
_NIGHT_AT_REST = ("setting_up", "hands_off", "fault", "closing")


@dataclass(frozen=True)
class Job:
    """The newest job, and a sentence on how it goes or went."""

    state: Literal["running", "done", "failed", "stopped"]
    message: str


@dataclass(frozen=True)
class SetUpParts:
    """The parts that carry out the set-up's jobs."""

    interlock: Interlock
    cameras: Mapping[Role, ViewedCamera]
    focuser: Focuser | None
    stars: SetUpStars
    gauge: ScaleGauge
    aids: Aids


class SetUp:
    """Its requests return at once, or raise `BadInput`; `job` shows what comes of them.
    `ended` is called when the operator resumes."""

    def __init__(
        self,
        clock: SiteClock,
        logbook: Logbook,
        conditions: Conditions,
        machine: NightMachine,
        parts: SetUpParts,
        ended: Callable[[], None],
    ) -> None:
        self._clock, self._logbook, self._conditions = clock, logbook, conditions
        self._machine, self._parts, self._ended = machine, parts, ended
        self._task: asyncio.Task[None] | None = None
        self._work: asyncio.Queue[Callable[[], Awaitable[str]]] = asyncio.Queue()
        self.aids = parts.aids
        self.active = False
        self.job: Job | None = None
        self.focuser_position: int | None = None
        self.reconsider()

    @property
    def is_held(self) -> bool:
        """By the operator's own hands-off or park."""
        permission = self._conditions.permission()
        return permission.hands_off or permission.parked_by_operator

    @property
    def why_still(self) -> str | None:
        """Why the interlock would refuse to move the mount now."""
        permission = self._conditions.permission()
        if permission.hands_off:
            return "Hands are off, even in rain."
        return next(iter(self._parts.interlock.snapshot().faults.values()), permission.why_shut)

    def reconsider(self) -> None:
        """The operator has given an order. A stop, a park or a resume ends the job."""
        permission = self._conditions.permission()
        if self.is_held or not permission.setting_up:
            self._stop_job()
        if permission.setting_up != self.active:
            self.active, self.job = permission.setting_up, None
            self.aids.forget()
            for camera in self._parts.cameras.values():
                camera.framing = Framing()
            if not self.active:
                self._ended()
        self._set_looping()

    def frame(self, role: Role, framing: Framing) -> None:
        self._require_active()
        self._parts.cameras[role].framing = framing

    def go_to(self, name: str | None) -> None:
        self._require_movable()
        star = self._parts.stars.choose(name)

        async def go() -> str:
            self.aids.leave_the_star()
            await self._parts.stars.centre(star)
            return f"{star.name} is in the middle of the τ camera."

        self._start(f"Going to {star.name}.", go)

    def nudge(self, direction: Direction, arcmin: float) -> None:
        self._require_movable()
        mount = self._parts.interlock.snapshot()
        if mount.parked or (start := mount.aim or mount.position) is None:
            raise BadInput("the mount is not on the sky; go to a star first")
        goal = start.offset(*(sign * arcmin / 60 for sign in _EAST_NORTH[direction]))

        async def step() -> str:
            await step_to(self._parts.interlock, self._clock, goal)
            return f"Moved {arcmin:g}′ {direction}."

        self._start(f"Moving {arcmin:g}′ {direction}.", step)

    def step_focuser(self, steps: int) -> None:
        self._require_active()
        if (focuser := self._parts.focuser) is None:
            raise BadInput("no [focuser] is configured")

        async def step() -> str:
            goal = min(max(await focuser.position() + steps, 0), await focuser.max_position())
            await focuser.move_to(goal)
            self.focuser_position = goal
            return f"The focuser is at {goal}."

        self._start(f"Moving the focuser by {steps:+d}.", step)

    def measure_scale(self) -> None:
        self._require_movable()
        if self._parts.interlock.snapshot().aim is None:
            raise BadInput("the mount is not tracking a star; go to one first")

        async def measure() -> str:
            self.aids.note_scales(*await self._parts.gauge.measure())
            length_mm = self.aids.scales()["aureole_camera"].focal_length_mm
            return f"The aureole camera's lens measures {length_mm} mm."

        self._start("Measuring the scale: the mount moves a dozen times, by up to 2°.", measure)

    def measure_polar_axis(self) -> None:
        self._require_movable()

        def tell(progress: str) -> None:
            self.job = Job("running", f"Measuring the polar axis. {progress}")

        async def measure() -> str:
            self.aids.leave_the_star()
            error, star = await self._parts.stars.survey(tell)
            picture = await self._parts.cameras["tau_camera"].take_whole()
            self.aids.note_polar_error(error, star, picture)
            return f"The polar axis is {60 * error.total_deg:.0f}′ from the pole."

        self._start("Measuring the polar axis.", measure)

    async def run(self) -> None:
        while True:
            work = await self._work.get()
            self._task = task = asyncio.create_task(self._carry_out(work), name="set-up job")
            try:
                await asyncio.wait([task])
            finally:
                if task.cancel():
                    await asyncio.wait([task])
                self._task = None
                if self._is_busy and self._work.empty():  # it crashed, or the daemon is stopping
                    self.job = Job("stopped", "That was cut short.")
                self.aids.settled_at = self._clock.now()
                self._set_looping()
            if not task.cancelled():
                task.result()

    async def _carry_out(self, work: Callable[[], Awaitable[str]]) -> None:
        while self._machine.snapshot().state not in _NIGHT_AT_REST:  # noqa: ASYNC110
            await asyncio.sleep(0.2)
        try:
            self.job = Job("done", await work())
        except (Unreachable, DeviceError, NotMeasured) as cause:
            self.job = Job("failed", f"Not done: {str(cause).rstrip('.')}.")
        self._logbook.event("set_up", self.job.message)

    @property
    def _is_busy(self) -> bool:
        return self.job is not None and self.job.state == "running"

    def _start(self, message: str, work: Callable[[], Awaitable[str]]) -> None:
        if self._is_busy:
            raise BadInput("the last job is still under way; wait for it, or press Stop")
        self.job = Job("running", message)
        self._set_looping()
        self._work.put_nowait(work)

    def _stop_job(self) -> None:
        with contextlib.suppress(asyncio.QueueEmpty):
            self._work.get_nowait()
        if self._task:
            self._task.cancel()
        if self._is_busy:
            self.job = Job("stopped", "That was stopped.")

    def _set_looping(self) -> None:
        for camera in self._parts.cameras.values():
            camera.looping = self.active and not self._is_busy

    def _require_active(self) -> None:
        if not self.active:
            raise BadInput("the set-up has not been started")

    def _require_movable(self) -> None:
        self._require_active()
        if reason := self.why_still:
            raise BadInput(f"the mount may not move: {reason}")
