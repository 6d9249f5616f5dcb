"""The whole daemon with its server, on simulators, in a time that runs faster than a browser's."""

import asyncio
import selectors
import threading
import time
from functools import partial

import httpx

from aureole_daemon.api.server import listen, url_of
from aureole_daemon.config import load_config
from aureole_daemon.service.observatory import Observatory, Opened
from aureole_daemon.service.process import serve_api
from aureole_daemon.service.reloading import Reloader
from aureole_daemon.setup.template import render_config
from aureole_db import Store
from aureole_drivers.clock import LoopClock
from aureole_drivers.virtual_time import VirtualTimeLoop
from tests.support.campaign import DARK
from tests.support.web import BEARER, TOKEN

FAST, BY_HAND = 40.0, 1.5


class _PacedLoop(VirtualTimeLoop):
    """It really waits, for a share of each virtual pause. Work takes no virtual time, so a busy
    machine makes no sample late."""

    def __init__(self, speed):
        super().__init__()
        selector = self._jumping

        def select(timeout):
            pace, began_s = speed(), time.monotonic()
            ready = selectors.DefaultSelector.select(selector, timeout / pace)
            waited_s = (time.monotonic() - began_s) * pace
            selector.now_s += min(waited_s, timeout) if ready else timeout
            return ready

        selector.select = select


class LiveSite:
    """Time is slow while the set-up waits for a person, and fast otherwise."""

    def __init__(self, folder, scenario, start=DARK, *, set_up=False, **api):
        self.folder, self._scenario, self._start, self._set_up = folder, scenario, start, set_up
        self.file = folder / "aureole.toml"
        document = scenario.config().model_dump(exclude_unset=True)
        self.file.write_text(render_config(document | {"api": {"token": TOKEN, **api}}))
        self.config = load_config(self.file)
        self._sock = listen(self.config.api, 0)
        self.url = url_of(self._sock)
        self.http = httpx.Client(
            base_url=f"{self.url}api/v1/", headers=BEARER, timeout=120, trust_env=False
        )
        self._thread = threading.Thread(target=self._run)
        self._is_slow = lambda: False

    def _speed(self):
        return BY_HAND if self._is_slow() else FAST

    def hold_time_when(self, condition):
        """It is asked on the daemon's loop."""
        self._is_slow = condition

    def _run(self):
        with (
            Store.open(self.folder) as store,
            asyncio.Runner(loop_factory=partial(_PacedLoop, self._speed)) as runner,
        ):
            runner.run(self._main(store))

    async def _main(self, store):
        self._loop, self._stop, config = asyncio.get_running_loop(), asyncio.Event(), self.config
        self.clock = clock = LoopClock(self._start)
        self.simulated = self._scenario.build(config, clock)
        self.observatory = observatory = Observatory(
            config,
            clock,
            self.folder,
            self.simulated.equipment,
            simulated=True,
            writes_mornings=False,
        )
        reloader = Reloader(self.file, config, observatory.logbook, observatory.take_up)
        if self._set_up:
            observatory.controls.set_up()

        async def api():
            set_up = observatory.night.set_up
            self.hold_time_when(
                lambda: set_up.active and not (set_up.job and set_up.job.state == "running")
            )
            await serve_api(observatory, config, reloader, store, self._sock, self.folder)

        async def open_():
            return Opened(store, {"api": api})

        await observatory.run(self._stop, open_, {})

    def on_loop(self, function, *arguments):
        async def call():
            return function(*arguments)

        return asyncio.run_coroutine_threadsafe(call(), self._loop).result(120)

    def turn(self, **turns):
        """By hand. Returns the daemon's time."""
        self.on_loop(self.simulated.rig.hand.turn, turns)
        return self.on_loop(self.clock.now)

    def get(self, path, **parameters):
        return self.http.get(path, params=parameters).raise_for_status().json()

    def __enter__(self):
        self._thread.start()
        self.get("status")
        return self

    def __exit__(self, *_):
        self.http.close()
        self.hold_time_when(lambda: False)
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join(120)
        assert not self._thread.is_alive()
        self._sock.close()
