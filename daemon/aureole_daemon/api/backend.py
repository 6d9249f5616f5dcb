"""What the routes are given: the store, and the daemon if there is one."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Concatenate, ParamSpec, TypeVar

from fastapi import Depends, Request

from aureole_daemon.api.access import Access
from aureole_daemon.config import Config
from aureole_daemon.core.controls import Controls
from aureole_daemon.core.feed import Feed
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.progress import Progress
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.core.status import StatusReader
from aureole_daemon.instrument.viewfinder import Viewfinder
from aureole_daemon.night.set_up.session import SetUp
from aureole_db import Store

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True)
class Instrument:
    """The daemon's cameras and its set-up. `set_focal_lengths` changes the configuration."""

    viewfinder: Viewfinder
    set_up: SetUp
    set_focal_lengths: Callable[[Mapping[str, float]], Awaitable[None]]


@dataclass(frozen=True)
class Daemon:
    """What the routes may see of a running daemon, and ask of it."""

    config: Config
    clock: SiteClock
    status: StatusReader
    progress: Progress
    feed: Feed
    logbook: Logbook
    controls: Controls
    instrument: Instrument | None = None


class Backend:
    """Gives the routes the store and the daemon, and runs their blocking work off the loop."""

    def __init__(
        self, store: Store, access: Access, daemon: Daemon | None, data_dir: Path | None = None
    ) -> None:
        self.store = store
        self.access = access
        self.daemon = daemon
        self.data_dir = data_dir
        # Threads of its own: however many clients ask, acquisition never queues behind them.
        self._threads = ThreadPoolExecutor(2, thread_name_prefix="api")
        self._slow_work = asyncio.Lock()

    async def off_loop(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._threads, work)

    async def off_loop_singly(self, work: Callable[[], T]) -> T:
        """Run slow work, such as a picture, one at a time. That leaves a thread free for lists."""
        async with self._slow_work:
            return await self.off_loop(work)

    async def read(
        self, query: Callable[Concatenate[Store, P], T], *arguments: P.args, **named: P.kwargs
    ) -> T:
        """Run one of storage's queries on the store, off the loop."""
        return await self.off_loop(lambda: query(self.store, *arguments, **named))

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


BackendArg = Annotated[Backend, Depends(_backend)]
