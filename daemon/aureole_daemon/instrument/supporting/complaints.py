"""One warning when a supporting instrument fails, and no alarm: observing goes on without it."""

from aureole_daemon.storage.context import Context


class Complaints:
    def __init__(self, context: Context, role: str) -> None:
        self._context = context
        self._role = role
        self._failing = False

    def note(self, problem: str | None) -> None:
        role = self._role
        if problem and not self._failing:
            self._context.event("instrument", f"[{role}] {problem}.", "warning", role=role)
        elif self._failing and not problem:
            self._context.event("instrument", f"[{role}] works again.", role=role)
        self._failing = problem is not None
