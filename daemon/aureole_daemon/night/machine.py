"""Carries out what `states.decide` says, one step at a time. Safety cuts any step short."""

import asyncio
import dataclasses
import math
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
from aureole_daemon.interlock.sun import Phase, phase_of_day
from aureole_daemon.interlock.telescope import Telescope
from aureole_daemon.night.calibrator import Calibrator
from aureole_daemon.night.journal import Journal
from aureole_daemon.night.masters import DarksAndFlats
from aureole_daemon.night.observer import Observer
from aureole_daemon.night.operator import Operator
from aureole_daemon.night.states import Decision, Facts, Permission, State, decide
from aureole_drivers.astrometry import sun_altitude_deg
from aureole_drivers.clock import monotonic
from aureole_drivers.errors import DeviceError

_WATCH_EVERY_S = 1.0
_SUN_EVERY_S = 10.0
_IDLE_S = 10.0
_TIDY_UP_S = 5.0
_RETRY_S = 2.0
_RETRY_CLOSING_S = 15.0
_LONGEST_STEP_S = 900.0


@dataclass(frozen=True)
class NightParts:
    """The parts that carry out the night's steps."""

    telescope: Telescope
    cooling: Cooling
    masters: DarksAndFlats
    focusing: Focusing
    calibrator: Calibrator
    observer: Observer
    operator: Operator


@dataclass(frozen=True)
class NightSnapshot:
    """The state that the night is in, and why."""

    night: str | None
    state: State
    since: datetime | None
    reason: str
    waiting_for: str | None
    safe: bool
    sun_altitude_deg: float | None


class NightMachine:
    """Decides the night's next step and takes it, again and again."""

    def __init__(
        self,
        config: Config,
        clock: SiteClock,
        logbook: Logbook,
        progress: Progress,
        parts: NightParts,
        hazard: Callable[[], str | None],
        begin_night: Callable[[str], None],
    ) -> None:
        self._config = config
        self._clock = clock
        self._progress = progress
        self._parts = parts
        self._hazard = hazard
        self._begin_night = begin_night
        self._night: str | None = None
        self._sun_altitude_deg: float | None = None
        self._safe = False
        self._journal = Journal(clock, logbook)
        self._phase: Phase = "day"
        self._sun_s = -math.inf
        self._trouble: tuple[State, str] | None = None

    def is_day(self) -> bool:
        """Whether the night's work is over, or has yet to begin."""
        return self._journal.decision.state == "day"

    def snapshot(self) -> NightSnapshot:
        decision = self._journal.decision
        return NightSnapshot(
            self._night,
            decision.state,
            self._journal.since,
            decision.reason,
            decision.waiting_for,
            self._safe,
            self._sun_altitude_deg,
        )

    async def run(self) -> None:
        await self._parts.telescope.refresh()
        try:
            while True:
                exposure_s = self._config.gate.exposure_s
                self._progress.promise("night", _LONGEST_STEP_S + exposure_s)
                await self._take_step()
        finally:
            await self._parts.observer.leave()

    async def shut_down(self) -> bool:
        """Park and close, once `run` has ended. False if that failed."""
        self._journal.enter(Decision("closing", "Parking and closing before stopping.", "stopped"))
        try:
            await self._parts.telescope.secure()
        except DeviceError:
            return False
        finally:
            self._journal.enter(Decision("stopped", "The daemon has stopped.", "stopped"))
        return True

    def _permission(self) -> Permission:
        operator = self._parts.operator
        if monotonic() - self._sun_s >= _SUN_EVERY_S:
            self._sun_s = monotonic()
            self._follow_the_sun()
        hazard = self._hazard()
        self._safe = hazard is None
        return Permission(self._phase, hazard, operator.parked, operator.paused)

    def _follow_the_sun(self) -> None:
        site, now = self._config.site, self._clock.now()
        self._phase = phase_of_day(site.place, now, self._config.night)
        self._sun_altitude_deg = sun_altitude_deg(site.place, now)
        if self._night != self._clock.night():
            self._night = self._clock.night()
            self._begin_night(self._night)

    async def _facts(self, permission: Permission) -> Facts:
        parts = self._parts
        if permission.may_be_open and permission.phase == "dark" and parts.telescope.roof.is_open:
            await parts.observer.review()
        else:
            await parts.observer.leave()
        parts.cooling.want(cold=permission.phase != "day")
        return Facts(
            permission,
            secured=parts.telescope.secured,
            roof_open=parts.telescope.roof.is_open,
            cooler=parts.cooling.state,
            darks_due=parts.masters.darks_due,
            flats_due=parts.masters.flats_due,
            focus_due=parts.focusing.due,
            visit_due=parts.observer.visit_due,
            last_spoiled=parts.observer.last_spoiled,
            outlook=parts.observer.outlook,
            target=parts.observer.target_name,
        )

    async def _take_step(self) -> None:
        permission = self._permission()
        decision = decide(await self._facts(permission))
        if self._trouble and decision.state in (self._trouble[0], "waiting"):
            reason = f"{decision.reason} A device fails: {self._trouble[1]}"
            decision = dataclasses.replace(decision, reason=reason, cause="device")
        self._journal.enter(decision)
        step = asyncio.create_task(self._attempt(decision.state), name=decision.state)
        try:
            while not (await asyncio.wait([step], timeout=self._watch_s(permission)))[0]:
                # Closing is always seen through: a roof must not turn back halfway.
                if decision.state != "closing" and _pre_empts(self._permission(), permission):
                    return
            step.result()
        finally:
            # Asked again, so that tidying up with a hung device cannot hold up closing.
            while step.cancel():
                await asyncio.wait([step], timeout=_TIDY_UP_S)
            if decision.state == "observing" and not self._parts.observer.last_spoiled:
                self._journal.observed()

    def _watch_s(self, permission: Permission) -> float:
        return _WATCH_EVERY_S if permission.may_be_open else _IDLE_S + 1

    async def _attempt(self, state: State) -> None:
        try:
            await self._step_for(state)
            # A moment of unsteady cloud tries no device, and does not show that it works again.
            if state != "waiting" or self._parts.observer.outlook != "unsteady":
                self._trouble = None
        except DeviceError as error:
            self._trouble = state, str(error)
            await asyncio.sleep(_RETRY_CLOSING_S if state == "closing" else _RETRY_S)

    def _step_for(self, state: State) -> Coroutine[Any, Any, None]:
        parts, track = self._parts, self._parts.observer.track
        match state:
            case "closing":
                return parts.telescope.secure()
            case "opening":
                return parts.telescope.open_roof()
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


def _pre_empts(now: Permission, before: Permission) -> bool:
    return (now.may_be_open, now.paused, now.phase == "dark") != (
        before.may_be_open,
        before.paused,
        before.phase == "dark",
    )
