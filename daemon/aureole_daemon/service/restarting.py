"""Keeps the daemon's tasks running: a bug in one must not end the night for the rest."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from typing import Any

from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.tasks import run_together
from aureole_drivers.clock import monotonic

Tasks = dict[str, Callable[[], Awaitable[None]]]

_STOP_AGAIN_S = 15.0
_LONGEST_PAUSE_S = 30.0
_SETTLED_S = 300.0
_CRASH_LOOP = 3
_log = logging.getLogger("aureole")


@contextlib.asynccontextmanager
async def running(logbook: Logbook, tasks: Tasks) -> AsyncIterator[None]:
    """The tasks run during the block, and have ended when it has."""
    started = [
        asyncio.create_task(keep_running(logbook, name, task), name=name)
        for name, task in tasks.items()
    ]
    try:
        yield
    finally:
        # Asked again and again, since a timeout that fires at that moment can swallow one.
        while started := [task for task in started if task.cancel()]:
            await asyncio.wait(started, timeout=_STOP_AGAIN_S)


async def keep_running(logbook: Logbook, name: str, task: Callable[[], Awaitable[None]]) -> None:
    crashes, key = 0, f"task:{name}"
    while True:
        started_s = monotonic()
        settled = asyncio.get_running_loop().call_later(_SETTLED_S, logbook.clear_alarm, key)
        try:
            return await task()
        except Exception as error:
            _log.exception("The task %s crashed", name)
            crashes = crashes + 1 if monotonic() - started_s < _SETTLED_S else 1
            logbook.event("crash", f"The task {name} crashed and restarts: {error!r}", "warning")
            if crashes >= _CRASH_LOOP:
                logbook.raise_alarm(key, f"The task {name} keeps crashing: {error!r}")
        finally:
            settled.cancel()
        await asyncio.sleep(min(2.0 ** (min(crashes, 10) - 1), _LONGEST_PAUSE_S))


class Renewal:
    """Starts tasks afresh when their settings have changed."""

    def __init__(self) -> None:
        self._due = asyncio.Event()

    def renew(self) -> None:
        self._due.set()
        self._due = asyncio.Event()

    def of(self, task: Callable[[], Coroutine[Any, Any, None]]) -> Callable[[], Awaitable[None]]:
        async def until_due(due: asyncio.Event) -> None:
            await due.wait()

        async def run() -> None:
            while True:
                await run_together(task(), until_due(due := self._due))
                if not due.is_set():
                    return

        return run
