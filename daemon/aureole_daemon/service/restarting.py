"""Keeps the daemon's tasks running: a bug in one must not end the night for the rest."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from aureole_daemon.storage.context import Context
from aureole_drivers.clock import monotonic

_LONGEST_PAUSE_S = 30.0
_SETTLED_S = 300.0
_CRASH_LOOP = 3
_log = logging.getLogger("aureole")


async def keep_running(context: Context, name: str, task: Callable[[], Awaitable[None]]) -> None:
    crashes, key = 0, f"task:{name}"
    while True:
        started_s = monotonic()
        settled = asyncio.get_running_loop().call_later(_SETTLED_S, context.clear_alarm, key)
        try:
            return await task()
        except Exception as error:
            _log.exception("The task %s crashed", name)
            crashes = crashes + 1 if monotonic() - started_s < _SETTLED_S else 1
            context.event("crash", f"The task {name} crashed and restarts: {error!r}", "warning")
            if crashes >= _CRASH_LOOP:
                context.raise_alarm(key, f"The task {name} keeps crashing: {error!r}")
        finally:
            settled.cancel()
        await asyncio.sleep(min(2.0 ** (min(crashes, 10) - 1), _LONGEST_PAUSE_S))
