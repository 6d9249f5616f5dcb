"""What the daemon is doing now, for whoever watches. Used from the loop's thread only."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Protocol

from aureole_db.models import Row


@dataclass(frozen=True)
class DeviceStatus:
    ok: bool
    problem: str | None = None


@dataclass
class Status:
    """`reason` and `waiting_for` are sentences for the operator."""

    site: str
    simulated: bool
    night: str | None = None
    state: str = "starting"
    since: datetime | None = None
    reason: str = "The daemon is starting."
    waiting_for: str | None = None
    paused: bool = False
    safe: bool = False
    sun_altitude_deg: float | None = None
    target: str | None = None
    airmass: float | None = None
    tau: float | None = None
    tau_time: datetime | None = None
    exposing: bool = False
    provisional: bool = True
    roof: str | None = None
    camera_temperature_c: float | None = None
    devices: dict[str, DeviceStatus] = field(default_factory=dict)
    weather: dict[str, Any] | None = None
    cloud_base_m: float | None = None
    disk_free_bytes: int | None = None
    spooled_batches: int = 0
    pending_retrievals: int = 0
    loop_lag_s: float = 0.0
    alarms: dict[str, str] = field(default_factory=dict)


class Controls(Protocol):
    """What an operator may ask for. None overrides safety; a refusal raises `BadInput`."""

    def pause(self) -> None:
        """Stop exposing, but stay open and on the star."""

    def park(self) -> None:
        """Park and close until `resume`."""

    def resume(self) -> None: ...

    def choose_target(self, name: str | None) -> None:
        """`None` gives the choice back to the daemon."""

    def calibrate(self) -> None:
        """Take the sky as clear now, and calibrate on it."""


class Live:
    def __init__(self, status: Status) -> None:
        self.status = status
        self._subscribers: list[asyncio.Queue[Row]] = []
        self._due_s: dict[str, float] = {}
        self._monotonic: Callable[[], float] = time.monotonic

    def publish(self, row: Row) -> None:
        """Never waits: a subscriber whose queue is full loses its oldest row."""
        for queue in self._subscribers:
            if queue.full():
                queue.get_nowait()
            queue.put_nowait(row)

    @contextlib.contextmanager
    def subscribe(self, size: int = 256) -> Iterator[asyncio.Queue[Row]]:
        """τ samples and events as they happen; frames and retrievals once they are stored."""
        queue: asyncio.Queue[Row] = asyncio.Queue(size)
        self._subscribers.append(queue)
        try:
            yield queue
        finally:
            self._subscribers.remove(queue)

    def progress(self, task: str, again_within_s: float) -> None:
        """A task has moved on, and promises to do so again."""
        self._monotonic = asyncio.get_running_loop().time
        self._due_s[task] = self._monotonic() + again_within_s

    def stalled(self) -> list[str]:
        """The tasks that broke that promise. Health means none. Any thread may ask."""
        now_s = self._monotonic()
        return sorted(task for task, due_s in self._due_s.copy().items() if now_s > due_s)
