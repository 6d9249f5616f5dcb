"""The rule under all the others: a night that yields nothing for no good reason is an alarm."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from aureole_daemon.core.logbook import Logbook
from aureole_drivers.clock import monotonic

IDLE_AFTER_S = 1800.0

_LOOK_EVERY_S = 10.0
_THE_SKYS_DOING = ("weather", "clear", "thick", "unsteady", "blocked")
# Under cloud much of the time goes on slewing, so a second of cloud excuses several others. A
# fault that lets a moment of cloud through now and then is still not excused.
_EXCUSED_PER_S = 4.0


@dataclass(frozen=True)
class Activity:
    """What the night is doing: the cause of any loss, in words too, and its last accepted frame."""

    dark: bool
    cause: str | None
    reason: str
    accepted_s: float


def idle_after(idle_s: float, activity: Activity, now_s: float, elapsed_s: float) -> float:
    """The dark time that has gone by with nothing to show for it, and no excuse."""
    if not activity.dark or now_s - activity.accepted_s <= elapsed_s:
        return 0.0
    if activity.cause in _THE_SKYS_DOING:
        return max(min(idle_s, IDLE_AFTER_S) - _EXCUSED_PER_S * elapsed_s, 0.0)
    return idle_s + elapsed_s


async def watch_idleness(activity: Callable[[], Activity], logbook: Logbook) -> None:
    idle_s = 0.0
    while True:
        began_s = monotonic()
        await asyncio.sleep(_LOOK_EVERY_S)
        now = activity()
        idle_s = idle_after(idle_s, now, monotonic(), monotonic() - began_s)
        # An operator's own hold needs a reminder, but under a key that need not wake them.
        key, other = ("held", "idle") if now.cause == "paused" else ("idle", "held")
        if idle_s >= IDLE_AFTER_S:
            advice = "Resume when you are done." if key == "held" else "`aureole status` says more."
            problem = "Nothing has been observed for 30 dark minutes, and not for weather or cloud."
            logbook.raise_alarm(key, f"{problem} {now.reason} {advice}")
            logbook.clear_alarm(other)
        elif idle_s == 0:
            logbook.clear_alarm(key)
            logbook.clear_alarm(other)
