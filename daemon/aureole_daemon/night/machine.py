"""Carries out what `states.decide` says, one step at a time. Safety cuts any step short."""

import asyncio
import dataclasses
import math
from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from typing import Any

from aureole_daemon.instrument.cooling import Cooling
from aureole_daemon.instrument.focus import Focusing
from aureole_daemon.interlock.sun import Phase, phase_of_day
from aureole_daemon.interlock.telescope import Telescope
from aureole_daemon.night.calibrator import Calibrator
from aureole_daemon.night.journal import Journal
from aureole_daemon.night.masters import Masters
from aureole_daemon.night.observer import Observer
from aureole_daemon.night.operator import Operator
from aureole_daemon.night.states import Decision, Facts, Permission, State, decide
from aureole_daemon.storage.context import Context
from aureole_daemon.storage.night_rows import night_row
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
class Crew:
    """The parts that do the steps."""

    telescope: Telescope
    cooling: Cooling
    masters: Masters
    focusing: Focusing
    calibrator: Calibrator
    observer: Observer
    operator: Operator


class NightMachine:
    def __init__(self, context: Context, crew: Crew, hazard: Callable[[], str | None]) -> None:
        self._context = context
        self._crew = crew
        self._hazard = hazard
        self._journal = Journal(context)
        self._phase: Phase = "day"
        self._sun_s = -math.inf
        self._trouble: tuple[State, str] | None = None

    async def run(self) -> None:
        await self._crew.telescope.refresh()
        try:
            while True:
                exposure_s = self._context.config.gate.exposure_s
                self._context.live.progress("night", _LONGEST_STEP_S + exposure_s)
                await self._take_step()
        finally:
            await self._crew.observer.leave()

    async def shut_down(self) -> bool:
        """Park and close, once `run` has ended. False if that failed."""
        self._journal.enter(Decision("closing", "Parking and closing before stopping.", "stopped"))
        try:
            await self._crew.telescope.secure()
        except DeviceError:
            return False
        finally:
            self._journal.enter(Decision("stopped", "The daemon has stopped.", "stopped"))
        return True

    def _permission(self) -> Permission:
        context, operator = self._context, self._crew.operator
        if monotonic() - self._sun_s >= _SUN_EVERY_S:
            self._sun_s = monotonic()
            self._follow_the_sun()
        hazard = self._hazard()
        context.live.status.safe = hazard is None
        return Permission(self._phase, hazard, operator.parked, operator.paused)

    def _follow_the_sun(self) -> None:
        context, status = self._context, self._context.live.status
        site, now = context.config.site, context.clock.now()
        self._phase = phase_of_day(site.place, now, context.config.night)
        status.sun_altitude_deg = sun_altitude_deg(site.place, now)
        if status.night != context.night():
            status.night = context.night()
            context.recorder.record(night_row(status.night, site, simulated=status.simulated))

    async def _facts(self, permission: Permission) -> Facts:
        crew = self._crew
        if permission.may_be_open and permission.phase == "dark" and crew.telescope.roof.is_open:
            await crew.observer.review()
        else:
            await crew.observer.leave()
        crew.cooling.want(cold=permission.phase != "day")
        return Facts(
            permission,
            secured=crew.telescope.secured,
            roof_open=crew.telescope.roof.is_open,
            cooler=crew.cooling.state,
            darks_due=crew.masters.darks_due,
            flats_due=crew.masters.flats_due,
            focus_due=crew.focusing.due,
            visit_due=crew.observer.visit_due,
            last_spoiled=crew.observer.last_spoiled,
            outlook=crew.observer.outlook,
            target=crew.observer.target_name,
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
            if decision.state == "observing" and not self._crew.observer.last_spoiled:
                self._journal.observed()

    def _watch_s(self, permission: Permission) -> float:
        return _WATCH_EVERY_S if permission.may_be_open else _IDLE_S + 1

    async def _attempt(self, state: State) -> None:
        try:
            await self._step_for(state)
            # A moment of unsteady cloud tries no device, and does not show that it works again.
            if state != "waiting" or self._crew.observer.outlook != "unsteady":
                self._trouble = None
        except DeviceError as error:
            self._trouble = state, str(error)
            await asyncio.sleep(_RETRY_CLOSING_S if state == "closing" else _RETRY_S)

    def _step_for(self, state: State) -> Coroutine[Any, Any, None]:
        crew, track = self._crew, self._crew.observer.track
        match state:
            case "closing":
                return crew.telescope.secure()
            case "opening":
                return crew.telescope.open_roof()
            case "darks":
                return crew.masters.take_darks()
            case "flats":
                return crew.masters.take_flats()
            case "acquiring":
                return crew.observer.acquire()
            case "focusing" if track:
                return crew.focusing.focus(track)
            case "calibrating" if track:
                return crew.calibrator.calibrate_on(track)
            case "observing":
                return crew.observer.expose()
            case "waiting":
                return crew.observer.wait()
            case _:
                return asyncio.sleep(_IDLE_S if self._phase == "day" else _WATCH_EVERY_S)


def _pre_empts(now: Permission, before: Permission) -> bool:
    return (now.may_be_open, now.paused, now.phase == "dark") != (
        before.may_be_open,
        before.paused,
        before.phase == "dark",
    )
