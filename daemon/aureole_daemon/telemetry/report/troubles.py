"""What was wrong in a night. It may have begun weeks before, but a daemon starts with nothing."""

from dataclasses import dataclass
from datetime import datetime

from aureole_daemon.products.hours import Interval
from aureole_daemon.storage.queries.night_history import NightHistory
from aureole_db.models import Event


@dataclass(frozen=True)
class Alarm:
    """One alarm, from its raising to its end.

    `outcome` is cleared or restarted, and `None` if it stood at the end of the night.
    """

    key: str
    message: str
    raised: datetime
    ended: datetime | None = None
    outcome: str | None = None


def read_alarms(history: NightHistory, span: Interval) -> list[Alarm]:
    """The alarms that stood at any time in the span."""
    standing: dict[str, Event] = {}
    alarms = []
    for event in history.events_since_start(span, "alarm", "all_clear"):
        key = event.details.get("key", "")
        if event.kind == "alarm":
            standing.setdefault(key, event)
            continue
        outcome = "restarted" if event.kind == "start" else "cleared"
        for ended in list(standing) if event.kind == "start" else {key} & standing.keys():
            raised = standing.pop(ended)
            if event.time >= span[0]:
                alarms.append(Alarm(ended, raised.message, raised.time, event.time, outcome))
    alarms += [Alarm(key, raised.message, raised.time) for key, raised in standing.items()]
    return sorted(alarms, key=lambda alarm: alarm.raised)


def read_devices_down(history: NightHistory, span: Interval) -> dict[str, Event]:
    """The devices that had not recovered at the end of the span, by role."""
    down: dict[str, Event] = {}
    for event in history.events_since_start(span, "device"):
        role, change = event.details.get("role", ""), event.details.get("change")
        if event.kind == "start":
            down.clear()
        elif change == "down":
            down.setdefault(role, event)
        elif change in ("recovered", "connected"):
            down.pop(role, None)
    return down
