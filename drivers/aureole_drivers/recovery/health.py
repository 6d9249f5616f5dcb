"""A device's record of failures, and what follows from it."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from aureole_drivers.errors import DeviceBusy, DeviceError, DeviceRefused, ServerAway

Level = Literal["info", "warning", "error"]

_WAITS_S = (0.0, 1.0, 2.0, 4.0, 8.0, 10.0)
_KNOCK_EVERY_S = 2.0
_REOPEN_AFTER, _DOWN_AFTER = 2, 3
_LOOP_FAILURES, _LOOP_WINDOW_S = 5, 900.0
_REMIND_S = 6 * 3600.0
_CYCLE_AFTER_S, _CYCLE_AFTER_BUSY_S, _CYCLE_AFTER_AWAY_S = 20.0, 300.0, 600.0
_FIRST_CYCLE_GAP_S, _LONGEST_CYCLE_GAP_S = 600.0, 6 * 3600.0


@dataclass(frozen=True)
class DeviceEvent:
    """A change in a device's health, worded for the log."""

    role: str
    kind: Literal[
        "connected", "failed", "down", "crash_loop", "power_cycle", "recovered", "nonsense"
    ]
    level: Level
    message: str


@dataclass
class DeviceHealth:
    """How a device is doing. `problem` is the last one, and stays after it has recovered."""

    ok: bool = True
    problem: str | None = None
    restarts: int = 0
    crash_loop: bool = False


class FailureRecord:
    """Counts one device's failures, and says when to retry, reopen or cycle its power.

    It reports each change once, so that a device that is down for a month fills no log.
    """

    def __init__(
        self, role: str, report: Callable[[DeviceEvent], None], longest_wait_s: float
    ) -> None:
        self.health = DeviceHealth()
        self.retry_at_s = 0.0
        self.name = role.replace("_", " ").replace("tau", "τ")
        self._role, self._report, self._longest_wait_s = role, report, longest_wait_s
        self._in_a_row = self._own_in_a_row = 0
        self._failing_since_s = self._remind_at_s = 0.0
        self._server_away = self._busy = False
        self._relapses_s: deque[float] = deque(maxlen=_LOOP_FAILURES)
        self._cycle_gap_s, self._cycle_at_s = _FIRST_CYCLE_GAP_S, 0.0

    @property
    def is_clean(self) -> bool:
        return not self._relapses_s

    def connected(self) -> None:
        self._report(DeviceEvent(self._role, "connected", "info", f"The {self.name} is connected."))

    def failed(self, error: DeviceError, now_s: float) -> None:
        problem = str(error)
        if not self._in_a_row:
            self._failing_since_s = now_s
        self._in_a_row += 1
        self._server_away = isinstance(error, ServerAway)
        self._busy = isinstance(error, DeviceBusy)
        # Neither a missing server nor a refused setting is the device's own fault.
        own = not isinstance(error, ServerAway | DeviceRefused)
        self._own_in_a_row = self._own_in_a_row + 1 if own else 0
        self.health.ok, self.health.problem = False, problem
        if self._in_a_row == 1:
            self._relapsed(problem, now_s)
        elif self._in_a_row == _DOWN_AFTER:
            message = f"The {self.name} is down: {problem}"
            self._report(DeviceEvent(self._role, "down", "error", message))
        step = min(self._in_a_row + 2 * self.health.crash_loop, len(_WAITS_S))
        longest_s = _KNOCK_EVERY_S if self._server_away else self._longest_wait_s
        self.retry_at_s = now_s + min(_WAITS_S[step - 1], longest_s)

    def succeeded(self, now_s: float) -> None:
        was_down, was_failing = self._in_a_row >= _DOWN_AFTER, self._in_a_row > 0
        self._in_a_row = self._own_in_a_row = 0
        self.retry_at_s, self._server_away, self.health.ok = 0.0, False, True
        announce = was_down or (was_failing and not self.health.crash_loop)
        if self._relapses_s and now_s - self._relapses_s[-1] > _LOOP_WINDOW_S:
            announce = announce or self.health.crash_loop
            self._relapses_s.clear()
            self.health.crash_loop, self._cycle_gap_s = False, _FIRST_CYCLE_GAP_S
        if announce:
            message = f"The {self.name} works again."
            self._report(DeviceEvent(self._role, "recovered", "info", message))

    def ignoring(self, problem: str, now_s: float) -> None:
        """A reading was dropped, but the device still does its job."""
        if now_s >= self._remind_at_s:
            self._remind_at_s = now_s + _REMIND_S
            message = f"A reading of the {self.name} is ignored: {problem}"
            self._report(DeviceEvent(self._role, "nonsense", "warning", message))

    def needs_reopening(self) -> bool:
        """A fresh connection to the driver has not helped."""
        return self._own_in_a_row >= (1 if self.health.crash_loop else _REOPEN_AFTER)

    def needs_power_cycle(self, now_s: float) -> bool:
        """Restarts have not helped, and the last cycle was long enough ago."""
        failing_s = now_s - self._failing_since_s
        if self._server_away:  # it may be the device itself that serves
            hopeless = failing_s >= _CYCLE_AFTER_AWAY_S
        elif self._busy:  # with a move that we know nothing of, unless that never ends
            hopeless = self._in_a_row > 0 and failing_s >= _CYCLE_AFTER_BUSY_S
        elif self.health.crash_loop:
            hopeless = self._own_in_a_row > 0
        else:
            hopeless = self._own_in_a_row >= _DOWN_AFTER and failing_s >= _CYCLE_AFTER_S
        return hopeless and now_s >= self._cycle_at_s

    def cycling_power(self, now_s: float) -> None:
        self._cycle_at_s = now_s + self._cycle_gap_s
        self._cycle_gap_s = min(2 * self._cycle_gap_s, _LONGEST_CYCLE_GAP_S)
        message = f"Cycling the power of the {self.name}."
        self._report(DeviceEvent(self._role, "power_cycle", "warning", message))

    def _relapsed(self, problem: str, now_s: float) -> None:
        self._relapses_s.append(now_s)
        if self.health.crash_loop:
            return
        if len(self._relapses_s) == _LOOP_FAILURES and now_s - self._relapses_s[0] < _LOOP_WINDOW_S:
            self.health.crash_loop = True
            message = f"The {self.name} keeps failing after each restart: {problem}"
            self._report(DeviceEvent(self._role, "crash_loop", "error", message))
        else:
            message = f"The {self.name} failed: {problem}"
            self._report(DeviceEvent(self._role, "failed", "warning", message))
