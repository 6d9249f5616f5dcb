"""The faults that latch, how many tries come before one, and what a person must do about each."""

import math
from dataclasses import dataclass
from typing import Literal

FaultKind = Literal[
    "slew", "unpark", "park", "halt", "home", "roof_opening", "roof_closing", "dome",
    "position", "mount_moved", "roof_opened", "roof_closed", "under_roof",
]  # fmt: skip

# After each failure in turn. Most mishaps pass within minutes, and a jam does not.
_PAUSES_S = (0.0, 20.0, 90.0, 300.0)
_FAILURES: dict[FaultKind, str] = {
    "slew": "The mount did not slew",
    "unpark": "The mount did not unpark",
    "park": "The mount did not park",
    "halt": "The mount does not stop",
    "home": "The mount did not find its home",
    "roof_opening": "The roof did not open",
    "roof_closing": "The roof did not close",
    "dome": "The dome did not turn",
}
ADVICE: dict[FaultKind, str] = {
    "slew": "Look for a snagged cable, an open clutch or a limit set in the mount.",
    "unpark": "Read the driver's log, and try to unpark from there.",
    "park": "Park it by hand, then close the roof. If it stands at a new park position, run "
    "`aureole check --move`.",
    "halt": "Switch its power off now, and home it by hand.",
    "home": "Home it by hand.",
    "roof_opening": "Look for ice or anything else in its way, and check its motor.",
    "roof_closing": "Close it by hand, or cover the telescope.",
    "dome": "Look for ice or anything else in its way, and check its motor.",
    "position": "See where the telescope really points, and home it by hand.",
    "mount_moved": "Find out who or what moved it. To work on it, use `aureole control hands-off`.",
    "roof_opened": "Find out who opened it. To work under it, use `aureole control hands-off`.",
    "roof_closed": "Find out why, and see that it is dry outside.",
    "under_roof": "See whether the roof has touched it, and park it by hand.",
}


@dataclass(frozen=True)
class Latch:
    """A fault that stands until it is cleared."""

    problem: str
    since_s: float = -math.inf


@dataclass(frozen=True)
class Tries:
    """The failures in a row of one kind of move."""

    count: int = 0
    last_s: float = -math.inf
    error: str = ""

    def after(self, error: str, now_s: float) -> "Tries":
        return Tries(self.count + 1, now_s, error)

    @property
    def used_up(self) -> bool:
        return self.count > len(_PAUSES_S)

    def is_due(self, now_s: float) -> bool:
        return not self.used_up and now_s >= self.last_s + _PAUSES_S[self.count - 1]

    def problem(self, kind: FaultKind) -> str:
        times = f" in {self.count} tries" if self.count > 1 else ""
        return f"{_FAILURES[kind]}{times}: {self.error.rstrip('.')}."
