"""Shows the present state, and writes each change of it as an event."""

import math
from datetime import datetime

from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.night.states import Decision
from aureole_drivers.clock import monotonic

_CAUSE_EVERY_S = 60.0
# The gate closes for a moment all night long; that is part of observing.
_BRIEF_WAIT_S = 20.0


class Journal:
    """Holds the decision in force, and logs its changes without logging every flicker."""

    def __init__(self, clock: SiteClock, logbook: Logbook) -> None:
        self._clock = clock
        self._logbook = logbook
        self._written: tuple[str, str, str | None] | None = None
        self._written_s = self._observing_s = -math.inf
        self.decision = Decision("starting", "The daemon is starting.")
        self.since: datetime | None = None

    def observed(self) -> None:
        self._observing_s = monotonic()

    def enter(self, decision: Decision) -> None:
        now_s = monotonic()
        brief = now_s - self._observing_s < _BRIEF_WAIT_S
        if decision.cause == "unsteady" and self.decision.state == "observing" and brief:
            return
        if decision.state != self.decision.state:
            self.since = self._clock.now()
        self.decision = decision
        entry = self._clock.night(), decision.state, decision.cause
        only_cause = self._written is not None and entry[:2] == self._written[:2]
        if entry == self._written or (only_cause and now_s - self._written_s < _CAUSE_EVERY_S):
            return
        self._written, self._written_s = entry, now_s
        self._logbook.event(
            "state",
            decision.reason,
            state=decision.state,
            reason=decision.reason,
            cause=decision.cause,
        )
