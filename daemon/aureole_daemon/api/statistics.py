"""Statistics on request. A year takes many seconds, in the process that times the exposures."""

import asyncio
import math
import time
from functools import partial

from aureole_daemon.api.backend import Backend
from aureole_daemon.products.sky.record import SkyRecord
from aureole_daemon.products.statistics.model import Statistics
from aureole_daemon.products.statistics.monthly import Tally
from aureole_daemon.storage.span import Span
from aureole_drivers.clock import monotonic

# An answer is kept for so many times what it cost: minutes for a year, a moment for a night.
_KEPT_FOR_COSTS = 30
_RESTS_FOR_COSTS = 4


class StatisticsSource:
    """Works out one answer at a time, night by night so that other requests get their turns.

    Beside a daemon, a rest follows each.
    """

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._turn = asyncio.Lock()
        self._kept: dict[tuple[Span, str], Statistics] = {}
        self._rested_s = -math.inf

    async def statistics(self, span: Span, level: str) -> Statistics:
        if kept := self._kept.get((span, level)):
            return kept
        async with self._turn:
            return self._kept.get((span, level)) or await self._work_out(span, level)

    async def _work_out(self, span: Span, level: str) -> Statistics:
        await asyncio.sleep(max(0, self._rested_s - monotonic()))
        backend, tally, cost_s = self._backend, Tally(level), 0.0
        record = await backend.read(SkyRecord)

        def add(night: str) -> float:
            began_s = time.thread_time()
            tally.add(record.minutes(night, span, brief=True))
            return time.thread_time() - began_s

        for night in record.nights(span):
            cost_s += await backend.off_loop_singly(partial(add, night))
        self._kept[span, level] = answer = await backend.off_loop_singly(tally.statistics)
        loop = asyncio.get_running_loop()
        loop.call_later(_KEPT_FOR_COSTS * cost_s, self._kept.pop, (span, level))
        if backend.daemon:
            self._rested_s = monotonic() + _RESTS_FOR_COSTS * cost_s
        return answer
