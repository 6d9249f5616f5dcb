"""What is amiss with the cameras now, as opposed to a failure that a reconnection might mend."""

from dataclasses import dataclass

from aureole_daemon.core.logbook import Logbook
from aureole_drivers.clock import monotonic

_ALARM_AFTER_S = 600.0


@dataclass(frozen=True)
class _Standing:
    since_s: float
    flag: str | None


class Doubts:
    """Warns when a doubt arises, and raises the alarm if it is still found ten minutes later."""

    def __init__(self, logbook: Logbook) -> None:
        self._logbook = logbook
        self._standing: dict[str, _Standing] = {}

    def __contains__(self, key: str) -> bool:
        return key in self._standing

    @property
    def flags(self) -> set[str]:
        """What the frames that are taken now should carry."""
        return {doubt.flag for doubt in self._standing.values() if doubt.flag}

    def found(self, key: str, message: str, flag: str | None = None) -> None:
        if key not in self._standing:
            self._standing[key] = _Standing(monotonic(), flag)
            self._logbook.event("camera", message, "warning", doubt=key)
        elif monotonic() - self._standing[key].since_s >= _ALARM_AFTER_S:
            self._logbook.raise_alarm(f"camera:{key}", message)

    def over(self, key: str) -> None:
        if self._standing.pop(key, None):
            self._logbook.clear_alarm(f"camera:{key}")
