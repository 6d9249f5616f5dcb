"""The interlock on the simulators, with no cameras and no database: the test plays the night."""

import asyncio
import contextlib

import pytest

from aureole_daemon.core.feed import Feed
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.progress import Progress
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.interlock.memory import MEMORY_FILE
from aureole_daemon.service.controls import OperatorControls
from aureole_daemon.service.restarting import running
from aureole_daemon.service.safeguard import Safeguard
from aureole_drivers.astrometry import SkyPosition, sidereal_time_deg
from aureole_drivers.clock import LoopClock, monotonic
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.support.campaign import DARK, light


class Guarded:
    def __init__(self, folder, scenario, start):
        self.folder, self.config, self.host_clock = folder, scenario.config(), LoopClock(start)
        self.clock = SiteClock(self.host_clock, self.config.site.place)
        self.simulated = scenario.build(self.config, self.host_clock)
        self.truth, self.faults, self.rig = (
            self.simulated.truth,
            self.simulated.faults,
            self.simulated.rig,
        )
        self.events, self._stack = [], contextlib.AsyncExitStack()

    async def start(self):
        self.logbook = logbook = Logbook(self.clock, self.events.append, Feed())
        guard = Safeguard(
            self.config,
            self.clock,
            self.folder,
            self.simulated.equipment,
            lambda _: None,
            logbook,
            Progress(),
            self.folder / MEMORY_FILE,
        )
        self.interlock = guard.interlock
        self.controls = OperatorControls(guard.hold, guard.interlock, logbook, lambda: None)
        self._stack.push_async_callback(guard.close)
        await self._stack.enter_async_context(running(logbook, guard.tasks()))
        await self.interlock.first_look()

    async def end(self):
        """Without parking, as in a crash."""
        await self._stack.aclose()

    async def restart(self, after_s=10):
        await self.end()
        await asyncio.sleep(after_s)
        await self.start()

    def at(self, hour_angle_deg, dec_deg):
        return SkyPosition(
            (sidereal_time_deg(self.clock.site, self.clock.now()) - hour_angle_deg) % 360, dec_deg
        )

    async def observe(self, hour_angle_deg=-50, dec_deg=46):
        await self.interlock.open_roof()
        await self.interlock.goto(self.at(hour_angle_deg, dec_deg))

    async def until(self, condition, within_s):
        """The seconds that it took."""
        began_s = monotonic()
        while not condition():
            assert monotonic() - began_s < within_s, (self.interlock.describe(), self.alarms)
            await asyncio.sleep(0.25)
        return monotonic() - began_s

    async def until_closed(self, within_s=100):
        return await self.until(lambda: self.truth.roof() == "closed", within_s)

    @property
    def alarms(self):
        return self.logbook.alarms

    @property
    def latched(self):
        return set(self.interlock.snapshot().faults)

    def ours(self, since=None, device=None):
        """The kinds of the moves that the daemon asked for."""
        moves = [*self.truth.moves, *self.truth.moves_under_way]
        return [
            move.kind
            for move in moves
            if move.by == "client"
            and device in (None, move.device)
            and (since is None or move.start >= since)
        ]

    def commands(self, since):
        return [command.name for command in self.truth.commands if command.time > since]

    def roof_moved_only_over_a_parked_mount(self):
        moves = [m for m in self.truth.moves if m.kind in ("open", "close") and m.by == "client"]
        return all(
            self.truth.from_park_deg(at) < 3 for move in moves for at in (move.start, move.end)
        )


@pytest.fixture
def guarded(tmp_path):
    """`guarded(script, **scenario)` runs `async def script(site)`, and returns the site."""

    def run(script, start=DARK, **options):
        async def main():
            site = Guarded(tmp_path, light(**options), start)
            await site.start()
            try:
                await script(site)
            finally:
                await site.end()
            assert [event.message for event in site.events if event.kind == "crash"] == []
            return site

        return run_in_virtual_time(main())

    return run
