"""Reports on request. One takes seconds of CPU, in the process that also times the exposures."""

import asyncio
import math
import time

from aureole_daemon.api.backend import Backend
from aureole_daemon.telemetry.report import render_report
from aureole_drivers.clock import monotonic

_KEEP_S = 60.0
_SHARE_OF_A_CORE = 0.2


class Reports:
    """Makes the nights' report pages on request.

    Made one at a time and kept for a minute. Beside a daemon, a rest follows each.
    """

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._turn = asyncio.Lock()
        self._kept: dict[str, str] = {}
        self._rested_s = -math.inf

    async def page(self, night: str) -> str:
        if night not in self._kept:
            async with self._turn:
                if night not in self._kept:
                    await self._make(night)
        return self._kept[night]

    async def _make(self, night: str) -> None:
        await asyncio.sleep(max(0, self._rested_s - monotonic()))
        self._kept[night], cpu_s = await self._backend.off_loop_singly(lambda: self._render(night))
        asyncio.get_running_loop().call_later(_KEEP_S, self._kept.pop, night)
        if self._backend.daemon:
            self._rested_s = monotonic() + cpu_s * (1 / _SHARE_OF_A_CORE - 1)

    def _render(self, night: str) -> tuple[str, float]:
        began_s = time.thread_time()
        return render_report(self._backend.store, night), time.thread_time() - began_s
