"""What the daemon tells people: events, and the alarms that stand."""

import logging
from collections.abc import Callable
from typing import Any, Literal

from aureole_daemon.core.feed import Feed
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.core.text import all_clear
from aureole_db.models import Event

Level = Literal["info", "warning", "alarm"]

_LOG_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "alarm": logging.ERROR}
_log = logging.getLogger("aureole")


class Logbook:
    """Logs, stores and publishes each event, and keeps the alarms that stand."""

    def __init__(self, clock: SiteClock, store: Callable[[Event], None], feed: Feed) -> None:
        self._clock = clock
        self._store = store
        self._feed = feed
        self._alarms: dict[str, str] = {}

    @property
    def alarms(self) -> dict[str, str]:
        """A copy of what needs a person now, by key."""
        return dict(self._alarms)

    def event(self, kind: str, message: str, level: Level = "info", **details: Any) -> None:
        _log.log(_LOG_LEVELS[level], "%s", message, extra={"kind": kind})
        row = Event(
            night=self._clock.night(),
            time=self._clock.now(),
            level=level,
            kind=kind,
            message=message,
            details=details,
        )
        self._store(row)
        self._feed.publish(row)

    def raise_alarm(self, key: str, message: str) -> None:
        """Say that a person is needed. While the alarm stands, only its wording is renewed."""
        if key not in self._alarms:
            self.event("alarm", message, "alarm", key=key)
        self._alarms[key] = message

    def clear_alarm(self, key: str) -> None:
        message = self._alarms.pop(key, None)
        if message is not None:
            self.event("all_clear", all_clear(message), key=key)
