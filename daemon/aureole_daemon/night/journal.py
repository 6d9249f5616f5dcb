"""Shows the present state, and writes each change of it as an event."""

import math

from aureole_daemon.night.states import Decision
from aureole_daemon.storage.context import Context
from aureole_drivers.clock import monotonic

_CAUSE_EVERY_S = 60.0
# The gate closes for a moment all night long; that is part of observing.
_BRIEF_WAIT_S = 20.0


class Journal:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._written: tuple[str, str, str | None] | None = None
        self._written_s = self._observing_s = -math.inf

    def observed(self) -> None:
        self._observing_s = monotonic()

    def enter(self, decision: Decision) -> None:
        context, status, now_s = self._context, self._context.live.status, monotonic()
        brief = now_s - self._observing_s < _BRIEF_WAIT_S
        if decision.cause == "unsteady" and status.state == "observing" and brief:
            return
        if decision.state != status.state:
            status.since = context.clock.now()
        status.state, status.reason = decision.state, decision.reason
        status.waiting_for = decision.waiting_for
        entry = context.night(), decision.state, decision.cause
        only_cause = self._written is not None and entry[:2] == self._written[:2]
        if entry == self._written or (only_cause and now_s - self._written_s < _CAUSE_EVERY_S):
            return
        self._written, self._written_s = entry, now_s
        context.event(
            "state",
            decision.reason,
            state=decision.state,
            reason=decision.reason,
            cause=decision.cause,
        )
