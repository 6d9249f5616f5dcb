"""Health means progress: each task says when it will next have moved on."""

import asyncio
import time
from collections.abc import Callable


class Progress:
    """Keeps the tasks' promises, and names those that are overdue."""

    def __init__(self) -> None:
        self._due_s: dict[str, float] = {}
        self._monotonic: Callable[[], float] = time.monotonic

    def promise(self, task: str, again_within_s: float) -> None:
        """A task has moved on, and will do so again within this time."""
        self._monotonic = asyncio.get_running_loop().time
        self._due_s[task] = self._monotonic() + again_within_s

    def stalled(self) -> list[str]:
        """The tasks that broke their promise. Any thread may ask."""
        now_s = self._monotonic()
        return sorted(task for task, due_s in self._due_s.copy().items() if now_s > due_s)
