"""New rows as they happen, for whoever watches. Used from the loop's thread only."""

import asyncio
import contextlib
from collections.abc import Iterator

from aureole_db.models import Row


class Feed:
    """Hands τ samples and events to subscribers at once, and frames and retrievals once stored."""

    def __init__(self) -> None:
        self._subscribers: list[asyncio.Queue[Row]] = []

    def publish(self, row: Row) -> None:
        """Never waits: a subscriber whose queue is full loses its oldest row."""
        for queue in self._subscribers:
            if queue.full():
                queue.get_nowait()
            queue.put_nowait(row)

    @contextlib.contextmanager
    def subscribe(self, size: int = 256) -> Iterator[asyncio.Queue[Row]]:
        queue: asyncio.Queue[Row] = asyncio.Queue(size)
        self._subscribers.append(queue)
        try:
            yield queue
        finally:
            self._subscribers.remove(queue)
