"""Physical time. It follows the loop, so setting the host's clock does not move the sky."""

import asyncio
from collections.abc import Callable
from datetime import datetime, timedelta


class Timeline:
    """Counts the seconds since the simulation began."""

    def __init__(self, start: datetime) -> None:
        self.start = start
        self._loop = asyncio.get_running_loop()
        self._origin_s = self._loop.time()

    def now_s(self) -> float:
        return self._loop.time() - self._origin_s

    def call_later(self, delay_s: float, callback: Callable[[], object]) -> asyncio.Handle:
        return self._loop.call_later(delay_s, callback)

    def utc(self, time_s: float) -> datetime:
        return self.start + timedelta(seconds=time_s)

    def seconds(self, when: datetime | None) -> float:
        """Since the start; `None` is now."""
        return self.now_s() if when is None else (when - self.start).total_seconds()
