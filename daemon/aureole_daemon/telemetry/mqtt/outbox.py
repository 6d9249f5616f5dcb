"""What waits to be published. Filling it never waits for the broker."""

import asyncio
import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from aureole_daemon.core.feed import Feed
from aureole_daemon.core.progress import Progress
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.core.status import StatusReader
from aureole_daemon.telemetry.mqtt.discovery import announcements
from aureole_daemon.telemetry.mqtt.topics import Topics
from aureole_db.models import Event, Row, StoredFrame, StoredRetrieval, TauSample
from aureole_drivers.clock import monotonic
from aureole_retrieval.result import plain

_QUEUE_SIZE = 256
_LOOK_EVERY_S = 0.5
_REPEAT_STATUS_S = 10.0
# A change in one of these is published at once; numbers that drift wait for the next repeat.
_NEWS = (
    "state",
    "reason",
    "target",
    "safe",
    "paused",
    "roof",
    "devices",
    "alarms",
    "healthy",
    "hands_off",
)

_TAU_FIELDS = ("time", "target", "tau", "airmass", "flag", "provisional")
_FRAME_FIELDS = (
    "id", "night", "time", "target", "exposure_s", "wavelength_nm", "accepted", "reason", "tau",
    "airmass", "provisional",
)  # fmt: skip
_RETRIEVAL_FIELDS = (
    "id", "frame_id", "night", "time", "end_time", "target", "verdict", "flags", "tau",
    "area_weighted_diameter_um", "area_weighted_diameter_sigma_um", "tau_50_400",
    "tau_50_400_sigma", "cloud_base_m", "provisional",
)  # fmt: skip
_EVENT_FIELDS = ("time", "level", "kind", "message", "details")


@dataclass(frozen=True)
class Message:
    """One MQTT message to publish."""

    topic: str
    payload: str
    retain: bool = True


class Outbox:
    """Turns rows and the status into messages. A full queue loses its oldest message, but the
    latest of each retained topic is never lost."""

    def __init__(
        self,
        clock: SiteClock,
        feed: Feed,
        progress: Progress,
        status: StatusReader,
        topics: Topics,
        discovery_prefix: str | None,
    ) -> None:
        self._clock = clock
        self._feed = feed
        self._progress = progress
        self._status = status
        self._topics = topics
        self._queue: asyncio.Queue[Message] = asyncio.Queue(_QUEUE_SIZE)
        self._retained: dict[str, Message] = {}
        self._newest: dict[str, datetime] = {}
        self._news: dict[str, Any] = {}
        self._repeat_at_s = 0.0
        if discovery_prefix:
            entities = announcements(discovery_prefix, topics, status().site)
            for topic, entity in entities.items():
                self._retained[topic] = Message(topic, _encode(entity))

    async def take(self) -> Message:
        return await self._queue.get()

    def start_over(self) -> list[Message]:
        """Drop the backlog, and give what a broker that has forgotten everything should hold."""
        self._queue = asyncio.Queue(_QUEUE_SIZE)
        return list(self._retained.values())

    async def follow_rows(self) -> None:
        with self._feed.subscribe() as rows:
            while True:
                self._put_row(await rows.get())

    def last_words(self) -> list[Message]:
        """The status as it is at this moment, so that what stays retained is true."""
        self._put_status()
        return [self._retained[self._topics[name]] for name in ("alerts", "status")]

    async def follow_status(self) -> None:
        while True:
            self._put_status()
            await asyncio.sleep(_LOOK_EVERY_S)

    def _put_status(self) -> None:
        status = plain(self._status()) | {"healthy": not self._progress.stalled()}
        news = {key: status[key] for key in _NEWS}
        stamp = {"time": self._clock.now()}
        if news["alarms"] != self._news.get("alarms"):
            self._put("alerts", stamp | {"alarms": news["alarms"]})
        if news != self._news or monotonic() >= self._repeat_at_s:
            self._put("status", stamp | status)
            self._news, self._repeat_at_s = news, monotonic() + _REPEAT_STATUS_S

    def _put_row(self, row: Row) -> None:
        match row:
            case TauSample():
                self._put("tau", _pick(row, _TAU_FIELDS))
            case StoredFrame(kind="aureole"):
                self._put("frames", _pick(row, _FRAME_FIELDS))
            case StoredRetrieval():
                name = "stacks" if row.kind == "stack" else "retrievals"
                self._put(name, _pick(row, _RETRIEVAL_FIELDS), retain=self._is_newest(name, row))
            case Event():
                self._put("events", _pick(row, _EVENT_FIELDS), retain=False)

    def _is_newest(self, name: str, row: StoredRetrieval) -> bool:
        """An old frame that is redone must not pass for the latest. The clock may step back."""
        if row.time < self._newest.get(name, row.time) <= self._clock.now():
            return False
        self._newest[name] = row.time
        return True

    def _put(self, name: str, document: dict[str, Any], *, retain: bool = True) -> None:
        payload = _encode(document | {"simulated": self._status().simulated})
        message = Message(self._topics[name], payload, retain)
        if retain:
            self._retained[message.topic] = message
        if self._queue.full():
            self._queue.get_nowait()
        self._queue.put_nowait(message)


def _pick(row: Row, fields: Iterable[str]) -> dict[str, Any]:
    return {field: getattr(row, field) for field in fields}


def _encode(document: dict[str, Any]) -> str:
    return json.dumps(
        plain(document),
        default=lambda value: value.isoformat() if isinstance(value, datetime) else str(value),
    )
