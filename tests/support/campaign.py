"""The whole daemon in virtual time, with a script that may restart it or break things."""

import asyncio
import contextlib
from datetime import UTC, datetime, timedelta

from sqlalchemy import select

from aureole_daemon.cli.simulation.scenario import Scenario
from aureole_daemon.interlock.memory import MEMORY_FILE
from aureole_daemon.service.observatory import Observatory, Opened
from aureole_db import Store
from aureole_db.models import Event, StoredFrame
from aureole_drivers.clock import LoopClock, monotonic
from aureole_drivers.virtual_time import run_in_virtual_time
from aureole_simulators import Hardware

DARK = datetime(2011, 12, 17, 1, 0, tzinfo=UTC)  # at West Acton, with Capella high in the east
ROOFED = ("roof", "weather", "safety_monitor", "power_switch")


def light(sky="steady", *, optional=ROOFED, hardware=None, tables=None, **options):
    """A small sensor and the paper's quick retrieval: for tests of the night, not of the fit."""
    hardware = Hardware(optional=optional, aureole_sensor_px=(800, 720), **(hardware or {}))
    tables = {"retrieval": {"method": "paper", "stack_frames": 1}, **(tables or {})}
    return Scenario(sky, hardware=hardware, tables=tables, **options)


class Campaign:
    def __init__(self, scenario, start, folder, store):
        self.config, self.folder, self.store, self.start = scenario.config(), folder, store, start
        self.clock = LoopClock(start)
        self.simulated = scenario.build(self.config, self.clock)
        self.truth, self.faults = self.simulated.truth, self.simulated.faults
        self.reported = []  # every frame that the daemon said it had stored
        self._task = None

    def begin(self):
        self.observatory = observatory = Observatory(
            self.config,
            self.clock,
            self.folder,
            self.simulated.equipment,
            simulated=True,
            memory_file=self.folder / MEMORY_FILE,
            writes_mornings=False,
            flush_every_s=60,
        )
        publish = observatory.feed.publish
        observatory.feed.publish = lambda row: (self._note(row), publish(row))
        self.controls, self._stop = observatory.controls, asyncio.Event()
        self._task = asyncio.create_task(observatory.run(self._stop, self._open, {}))

    async def _open(self):
        return Opened(self.store, {})

    @property
    def status(self):
        return self.observatory.status()

    def _note(self, row):
        if isinstance(row, StoredFrame):
            self.reported.append((row.id, row.sha256))

    async def stop(self):
        """As SIGTERM does. True if it ended parked and closed."""
        self._stop.set()
        return await self._task is None

    async def crash(self):
        """The daemon ends without parking."""
        self._task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await self._task

    async def until(self, condition, within_s):
        deadline_s = monotonic() + within_s
        while not condition():
            assert monotonic() < deadline_s, f"still {self.status.state}: {self.status.reason}"
            await asyncio.sleep(1)

    async def until_state(self, state, within_s):
        await self.until(lambda: self.status.state == state, within_s)

    def at(self, seconds):
        return self.start + timedelta(seconds=seconds)

    def rows(self, model, *conditions, **equal):
        with self.store.read() as session:
            query = select(model).filter_by(**equal).where(*conditions).order_by(model.id)
            return session.scalars(query).all()

    def accepted(self, *conditions):
        return self.rows(StoredFrame, *conditions, kind="aureole", accepted=True)

    def states(self):
        states = [event.details["state"] for event in self.rows(Event, kind="state")]
        return [state for i, state in enumerate(states) if state not in states[max(i - 1, 0) : i]]


def run_campaign(folder, scenario, script, start=DARK):
    """`script` is a number of seconds, or `async def script(campaign)`. No task may crash."""

    async def main(store):
        campaign = Campaign(scenario, start, folder, store)
        campaign.begin()
        try:
            await (script(campaign) if callable(script) else asyncio.sleep(script))
        finally:
            campaign.ended = campaign.truth.now()
            campaign.stopped_safely = await campaign.stop()
        return campaign

    folder.mkdir(parents=True, exist_ok=True)
    with Store.open(folder) as store:  # a closed store opens its connections again when read
        campaign = run_in_virtual_time(main(store))
        assert [event.message for event in campaign.rows(Event, kind="crash")] == []
    return campaign
