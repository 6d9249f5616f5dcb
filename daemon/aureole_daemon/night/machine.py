"""Carries out what `states.decide` says, one step at a time. Safety cuts any step short."""

import asyncio
import dataclasses
from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from aureole_daemon.config import Config
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.progress import Progress
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.cooling import Cooling
from aureole_daemon.instrument.focus import Focusing
from aureole_daemon.interlock.conditions import Conditions, Permission
from aureole_daemon.interlock.interlock import Interlock
from aureole_daemon.interlock.sun import Phase
from aureole_daemon.interlock.weather import Hazard
from aureole_daemon.night.calibrator import Calibrator
from aureole_daemon.night.idle import Activity
from aureole_daemon.night.journal import Journal
from aureole_daemon.night.masters import DarksAndFlats
from aureole_daemon.night.observer import Observer
from aureole_daemon.night.states import Decision, Facts, State, decide
from aureole_drivers.errors import DeviceError

_WATCH_EVERY_S = 1.0
_IDLE_S = 10.0
_TIDY_UP_S = 5.0
_RETRY_S = 2.0
_LONGEST_STEP_S = 900.0


@dataclass(frozen=True)
class NightParts:
    """The parts that carry out the night's steps."""

    interlock: Interlock
    cooling: Cooling
    masters: DarksAndFlats
    focusing: Focusing
    calibrator: Calibrator
    observer: Observer


@dataclass(frozen=True)
class NightSnapshot:
    """The state that the night is in, and why."""

    night: str | None
    state: State
    since: datetime | None
    reason: str
    waiting_for: str | None


class NightMachine:
    """Decides the night's next step and takes it, again and again."""

    def __init__(
        self,
        config: Config,
        clock: SiteClock,
        logbook: Logbook,
        progress: Progress,
        parts: NightParts,
        conditions: Conditions,
        begin_night: Callable[[str], None],
    ) -> None:
        self._config = config
        self._clock = clock
        self._progress = progress
        self._parts = parts
        self._conditions = conditions
        self._begin_night = begin_night
        self._night: str | None = None
        self._journal = Journal(clock, logbook)
        self._phase: Phase = "day"
        self._nudge: asyncio.Future[None] | None = None
        self._trouble: tuple[State, str] | None = None

    def is_day(self) -> bool:
        """Whether the night's work is over, or has yet to begin."""
        return self._phase == "day" and self._journal.decision.state in (
            "day",
            "fault",
            "hands_off",
            "setting_up",
        )

    def snapshot(self) -> NightSnapshot:
        decision = self._journal.decision
        return NightSnapshot(
            self._night,
            decision.state,
            self._journal.since,
            decision.reason,
            decision.waiting_for,
        )

    async def run(self) -> None:
        await self._parts.interlock.first_look()
        try:
            while True:
                self._progress.promise("night", _LONGEST_STEP_S + self._config.gate.exposure_s)
                await self._take_step()
        finally:
            await self._parts.observer.leave()

    def activity(self) -> Activity:
        decision, accepted_s = self._journal.decision, self._parts.observer.accepted_s
        return Activity(self._phase == "dark", decision.cause, decision.reason, accepted_s)

    def reconsider(self) -> None:
        """The operator has asked for something, so do not sleep on."""
        if self._nudge and not self._nudge.done():
            self._nudge.set_result(None)

    def note_stopping(self, *, stopped: bool) -> None:
        """Say that the daemon is ending, once `run` has."""
        closing = Decision("closing", "Parking and closing before stopping.", "stopped")
        ended = Decision("stopped", "The daemon has stopped.", "stopped")
        if stopped or not self._conditions.permission().hands_off:
            self._journal.enter(ended if stopped else closing)

    def _permission(self) -> tuple[Permission, str | None]:
        """And the first fault that has latched."""
        permission, interlock = self._conditions.permission(), self._parts.interlock.snapshot()
        self._phase = permission.phase
        if interlock.roof_problem and not permission.hazard:
            hazard = Hazard("device", interlock.roof_problem)
            permission = dataclasses.replace(permission, hazard=hazard)
        return permission, next(iter(interlock.faults.values()), None)

    async def _facts(self, permission: Permission, fault: str | None) -> Facts:
        parts = self._parts
        if self._night != (night := self._clock.night()):
            self._night = night
            self._begin_night(night)
        may_observe = _may_work(permission, fault) and permission.phase == "dark"
        if may_observe and parts.interlock.snapshot().roof_open:
            await parts.observer.review()
        else:
            await parts.observer.leave()
        parts.cooling.want(cold=None if permission.hands_off else permission.phase != "day")
        interlock = parts.interlock.snapshot()
        return Facts(
            permission,
            secured=interlock.secured,
            roof_open=interlock.roof_open,
            cooler=parts.cooling.state,
            darks_due=parts.masters.darks_due,
            flats_due=parts.masters.flats_due,
            focus_due=parts.focusing.due,
            visit_due=parts.observer.visit_due,
            last_spoiled=parts.observer.last_spoiled,
            outlook=parts.observer.outlook,
            target=parts.observer.target_name,
            fault=fault,
        )

    async def _take_step(self) -> None:
        before = self._permission()
        decision = decide(await self._facts(*before))
        if self._trouble and decision.state in (self._trouble[0], "waiting"):
            reason = f"{decision.reason} A device fails: {self._trouble[1]}"
            decision = dataclasses.replace(decision, reason=reason, cause="device")
        self._journal.enter(decision)
        step = asyncio.create_task(self._attempt(decision.state), name=decision.state)
        try:
            while not await self._is_done(
                step, _WATCH_EVERY_S if _may_work(*before) else _IDLE_S + 1
            ):
                if _grounds(*self._permission()) != _grounds(*before):
                    return
            step.result()
        finally:
            # Asked again, so that tidying up with a hung device cannot hold up closing.
            while step.cancel():
                await asyncio.wait([step], timeout=_TIDY_UP_S)
            if decision.state == "observing" and not self._parts.observer.last_spoiled:
                self._journal.observed()

    async def _is_done(self, step: asyncio.Task[None], within_s: float) -> bool:
        self._nudge = asyncio.get_running_loop().create_future()
        await asyncio.wait(
            [step, self._nudge], timeout=within_s, return_when=asyncio.FIRST_COMPLETED
        )
        return step.done()

    async def _attempt(self, state: State) -> None:
        try:
            await self._step_for(state)
            # A moment of unsteady cloud tries no device, and does not show that it works again.
            if state != "waiting" or self._parts.observer.outlook != "unsteady":
                self._trouble = None
        except DeviceError as error:
            self._trouble = state, str(error)
            await asyncio.sleep(_RETRY_S)

    def _step_for(self, state: State) -> Coroutine[Any, Any, None]:
        parts, track = self._parts, self._parts.observer.track
        match state:
            case "closing":  # the interlock does that by itself
                return asyncio.sleep(_WATCH_EVERY_S)
            case "opening":
                return parts.interlock.open_roof()
            case "darks":
                return parts.masters.take_darks()
            case "flats":
                return parts.masters.take_flats()
            case "acquiring":
                return parts.observer.acquire()
            case "focusing" if track:
                return parts.focusing.focus(track)
            case "calibrating" if track:
                return parts.calibrator.calibrate_on(track)
            case "observing":
                return parts.observer.expose()
            case "waiting":
                return parts.observer.wait()
            case _:
                return asyncio.sleep(_IDLE_S if self._phase == "day" else _WATCH_EVERY_S)


def _may_work(permission: Permission, fault: str | None) -> bool:
    return not (permission.why_shut or permission.hands_off or permission.setting_up or fault)


def _grounds(permission: Permission, fault: str | None) -> tuple[bool, ...]:
    """A change in any of these cuts a step short."""
    dark = permission.phase == "dark"
    held = permission.paused, permission.hands_off, permission.setting_up
    return permission.why_shut is None, *held, dark, fault is None
