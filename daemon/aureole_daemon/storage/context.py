"""What every task of the daemon is given."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from aureole_daemon.config import Config
from aureole_daemon.core.live import Live
from aureole_daemon.core.nights import night_of
from aureole_daemon.storage.recorder import Recorder
from aureole_db import Store
from aureole_db.models import Event
from aureole_drivers.clock import Clock

Level = Literal["info", "warning", "alarm"]

_LOG_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "alarm": logging.ERROR}
_log = logging.getLogger("aureole")


@dataclass(frozen=True)
class Context:
    config: Config
    clock: Clock
    data_dir: Path
    store: Store
    recorder: Recorder
    live: Live

    def night(self) -> str:
        return night_of(self.clock.now(), self.config.site.longitude_deg)

    def event(self, kind: str, message: str, level: Level = "info", **details: Any) -> None:
        """Log, store and publish."""
        _log.log(_LOG_LEVELS[level], "%s", message, extra={"kind": kind})
        row = Event(
            night=self.night(),
            time=self.clock.now(),
            level=level,
            kind=kind,
            message=message,
            details=details,
        )
        self.recorder.record(row)
        self.live.publish(row)

    def raise_alarm(self, key: str, message: str) -> None:
        """Say once that a person is needed."""
        if key not in self.live.status.alarms:
            self.event("alarm", message, "alarm", key=key)
        self.live.status.alarms[key] = message

    def clear_alarm(self, key: str) -> None:
        message = self.live.status.alarms.pop(key, None)
        if message is not None:
            self.event("all_clear", f"Over: {message}", key=key)
