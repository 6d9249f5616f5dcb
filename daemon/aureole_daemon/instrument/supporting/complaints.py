"""One warning when a supporting instrument fails, and no alarm: observing goes on without it."""

from aureole_daemon.core.logbook import Logbook


class Complaints:
    """Writes one event when an instrument fails, and one when it works again."""

    def __init__(self, logbook: Logbook, role: str) -> None:
        self._logbook = logbook
        self._role = role
        self._failing = False

    def note(self, problem: str | None) -> None:
        role = self._role
        if problem and not self._failing:
            self._logbook.event("instrument", f"[{role}] {problem}.", "warning", role=role)
        elif self._failing and not problem:
            self._logbook.event("instrument", f"[{role}] works again.", role=role)
        self._failing = problem is not None
