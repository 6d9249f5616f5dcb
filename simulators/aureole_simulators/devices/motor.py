"""Movements that run their course whether or not anyone waits for them."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from aureole_simulators.records import Mover
from aureole_simulators.timeline import Timeline

_LOOP_SLACK_S = 1e-3  # a timer may fire a hair early


@dataclass(frozen=True)
class Motion:
    """A movement that has begun. When it ends, `over` gives what went wrong, or ""."""

    kind: str
    by: Mover
    start_s: float
    end_s: float
    over: asyncio.Future[str]
    cut_short: bool = False


class Motor:
    """Keeps the time of one movement after another, and passes each to `log` when it ends."""

    def __init__(self, name: str, timeline: Timeline, log: Callable[[Motion], None]) -> None:
        self.motion: Motion | None = None
        self._name, self._timeline, self._log = name, timeline, log
        self._now_s, self._loop = timeline.now_s, asyncio.get_running_loop()
        self._timer: asyncio.Handle | None = None
        self._failure = ""

    def start(self, kind: str, by: Mover, duration_s: float, failure: str = "") -> Motion:
        """`failure` is how it will end, if that is already certain."""
        self.stop()
        now_s, self._failure = self._now_s(), failure
        self.motion = Motion(kind, by, now_s, now_s + duration_s, self._loop.create_future())
        if math.isfinite(duration_s):
            self._timer = self._timeline.call_later(duration_s + _LOOP_SLACK_S, self.stop)
        return self.motion

    def stop(self) -> None:
        if (motion := self.so_far()) is None:
            return
        self.motion = None
        if self._timer:
            self._timer.cancel()
        self._log(motion)
        stopped = f"{self._name} was stopped before it had finished"
        motion.over.set_result(stopped if motion.cut_short else self._failure)

    def so_far(self) -> Motion | None:
        """The movement under way, as if it ended now."""
        if self.motion and (now_s := self._now_s()) < self.motion.end_s:
            return replace(self.motion, end_s=now_s, cut_short=True)
        return self.motion
