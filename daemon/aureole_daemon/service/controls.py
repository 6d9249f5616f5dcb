"""Carries the operator's requests to the part of the daemon that each concerns."""

from collections.abc import Callable

from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.interlock.hold import Hold
from aureole_daemon.interlock.interlock import Interlock
from aureole_daemon.service.night_work import NightWork


class OperatorControls:
    """Those that stop things work from the first moment; the others once the night has begun."""

    def __init__(
        self,
        hold: Hold,
        interlock: Interlock,
        logbook: Logbook,
        night: Callable[[], NightWork | None],
    ) -> None:
        self._hold = hold
        self._interlock = interlock
        self._logbook = logbook
        self._night = night

    def pause(self) -> None:
        self._change(self._hold.pause)

    def park(self) -> None:
        if self._hold.hands_off:
            raise BadInput(
                "the daemon keeps its hands off, and someone may be at the telescope; resume first"
            )
        self._change(self._hold.park)

    def hands_off(self) -> None:
        self._change(self._hold.keep_hands_off)

    def stop(self) -> None:
        self.hands_off()
        self._interlock.stop()

    def set_up(self) -> None:
        self._change(self._hold.set_up)

    def allow_moves(self) -> None:
        if not self._hold.setting_up:
            raise BadInput("the set-up has not been started; use resume")
        self._change(self._hold.allow_moves)

    def resume(self) -> None:
        self._change(self._hold.resume)

    def clear_fault(self) -> None:
        self._change(self._interlock.clear_faults)

    def choose_target(self, name: str | None) -> None:
        self._begun().requests.choose_target(name)

    def calibrate(self) -> str | None:
        return self._begun().requests.calibrate()

    def _begun(self) -> NightWork:
        if (night := self._night()) is None:
            raise BadInput("the daemon is still opening its database; try again shortly")
        return night

    def _change(self, change: Callable[[], None]) -> None:
        try:
            change()
        except OSError as error:
            message = f"This will not outlast a restart: {error.strerror}."
            self._logbook.event("control", message, "warning")
        self._interlock.reconsider()
        if night := self._night():
            night.set_up.reconsider()
            night.machine.reconsider()
