"""The daemon's life: what starts first, and in which order things stop. It is handed its
equipment, and cannot tell whether that is simulated."""

import asyncio
import contextlib
import math
from collections import deque
from collections.abc import Awaitable, Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from aureole_daemon.config import Config
from aureole_daemon.config.changes import Changes
from aureole_daemon.core.feed import Feed
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.progress import Progress
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.core.status import Status
from aureole_daemon.core.tasks import run_together
from aureole_daemon.instrument import device_health
from aureole_daemon.interlock.horizon import Horizon
from aureole_daemon.night.idle import Activity, watch_idleness
from aureole_daemon.products.timeline import settings_to_note
from aureole_daemon.service.controls import OperatorControls
from aureole_daemon.service.labelling import Label
from aureole_daemon.service.night_work import NightWork
from aureole_daemon.service.restarting import Renewal, Tasks, running
from aureole_daemon.service.safeguard import Safeguard
from aureole_daemon.storage.recorder import Recorder
from aureole_daemon.telemetry.alerts import run_alerts
from aureole_daemon.telemetry.mqtt import run_mqtt
from aureole_daemon.telemetry.systemd import run_watchdog
from aureole_db import Store
from aureole_db.models import Row
from aureole_drivers.clock import Clock
from aureole_drivers.devices import Equipment

_EARLY_ROWS = 10_000
_CAMERAS_ANSWER_S = 20.0


@dataclass(frozen=True)
class Opened:
    """What may fail or take long to open: the store, and the services that need it or a port."""

    store: Store
    services: Tasks


class Observatory:
    """The whole daemon. `simulated` only labels the data; without it, the cameras are asked.
    Without a `memory_file`, the interlock starts afresh each time, as simulated equipment does."""

    def __init__(
        self,
        config: Config,
        host_clock: Clock,
        data_dir: Path,
        equipment: Equipment,
        *,
        simulated: bool,
        memory_file: Path | None = None,
        flush_every_s: float = 2.0,
        fitting: Executor | None = None,
        writes_mornings: bool = True,
    ) -> None:
        self._config, self._data_dir = config, data_dir
        self._flush_every_s, self._fitting, self._writes_mornings = (
            flush_every_s,
            fitting,
            writes_mornings,
        )
        self.clock, self.feed, self.progress = (
            SiteClock(host_clock, config.site.place),
            Feed(),
            Progress(),
        )
        self._early_rows: deque[Row] = deque(maxlen=_EARLY_ROWS)  # the oldest give way
        self._recorder: Recorder | None = None
        self._night: NightWork | None = None
        self.logbook = Logbook(self.clock, self._record, self.feed)
        self._label = Label(config, self.clock, data_dir, self.logbook, in_process=simulated)
        self._alerts = Renewal()
        self._safeguard = guard = Safeguard(
            config,
            self.clock,
            data_dir,
            equipment,
            self._record,
            self.logbook,
            self.progress,
            memory_file,
        )
        self.controls = OperatorControls(
            guard.hold, guard.interlock, self.logbook, lambda: self._night
        )

    @property
    def night(self) -> NightWork:
        """For the services in `Opened`, which start once it is there."""
        assert self._night is not None
        return self._night

    def take_up(self, changes: Changes, horizon: Horizon | None) -> None:
        """Apply a reloaded configuration."""
        self._config.replace_tables(changes.tables)
        self._safeguard.take_up_limits(horizon)
        if self._night:
            self._night.take_up_configuration()
        if "alerts" in changes.tables:
            self._alerts.renew()

    def _record(self, row: Row) -> None:
        (self._recorder.record if self._recorder else self._early_rows.append)(row)

    def status(self) -> Status:
        guard = self._safeguard
        interlock, permission = guard.interlock.snapshot(), guard.conditions.permission()
        status = Status(
            self._config.site.name,
            self._label.simulated,
            paused=permission.paused,
            safe=permission.hazard is None,
            sun_altitude_deg=guard.conditions.sun_altitude_deg,
            roof=interlock.roof,
            devices=device_health.statuses(guard.health),
            weather=guard.weather.latest,
            loop_lag_s=guard.clock_watch.loop_lag_s,
            alarms=self.logbook.alarms,
            hands_off=permission.hands_off,
            faults=interlock.faults,
            facts=guard.interlock.describe(),
            dew_heaters=guard.heaters.status if guard.heaters else None,
            setting_up=permission.setting_up,
        )
        return self._night.shown_in(status) if self._night else status

    async def run(
        self, stop: asyncio.Event, open_: Callable[[], Awaitable[Opened]], services: Tasks
    ) -> str | None:
        """Until `stop` is set, or `open_` fails; either way it then parks and closes. Returns why
        that could not be done, if so. `services` run from first to last."""
        self.logbook.event("start", "The daemon has started.", **settings_to_note(self._config))
        if reminder := self._safeguard.hold.reminder:
            self.logbook.event("control", reminder, "warning")
        async with contextlib.AsyncExitStack() as stack:
            stack.push_async_callback(self._flush)
            stack.push_async_callback(self._safeguard.close)
            await stack.enter_async_context(running(self.logbook, self._first_tasks() | services))
            work = asyncio.create_task(self._work(open_, stack), name="work")
            try:
                await _first_of(work, stop)
                # The interlock does not wait for the night's tasks to end.
                self._safeguard.interlock.begin_winding_down()
            finally:
                work.cancel()
                await asyncio.wait([work])
            shortfall = await self._wind_down()
            if not work.cancelled():
                work.result()
            return shortfall

    async def _work(
        self, open_: Callable[[], Awaitable[Opened]], lasting: contextlib.AsyncExitStack
    ) -> None:
        if self._safeguard.problem:
            raise self._safeguard.problem
        opened, logbook, progress = await open_(), self.logbook, self.progress
        recorder = Recorder(
            opened.store, self._data_dir, self.feed, progress, flush_every_s=self._flush_every_s
        )
        self._recorder = recorder
        while self._early_rows:
            recorder.record(self._early_rows.popleft())
        self._night = night = NightWork(
            self._config,
            self.clock,
            self._data_dir,
            opened.store,
            recorder,
            self.feed,
            logbook,
            progress,
            self._safeguard,
            label=self._label,
            fitting=self._fitting,
        )
        mornings = night.morning_tasks(self._alerts) if self._writes_mornings else {}
        await lasting.enter_async_context(
            running(logbook, {"recorder": recorder.run, **opened.services, **mornings})
        )
        await night.load()

        async def keep_label() -> None:
            await night.settle_label()
            await asyncio.Event().wait()

        async def observe() -> None:
            # So that cameras which do not belong in this folder leave nothing in it.
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._label.settled.wait(), _CAMERAS_ANSWER_S)
            systemd = partial(run_watchdog, self.status, progress)
            async with running(logbook, night.tasks() | {"watchdog": systemd}):
                await asyncio.Event().wait()

        await run_together(keep_label(), observe())

    def _first_tasks(self) -> Tasks:
        config, clock, logbook, progress = self._config, self.clock, self.logbook, self.progress
        tasks: Tasks = {
            **self._safeguard.tasks(),
            "alerts": self._alerts.of(
                lambda: run_alerts(
                    config.alerts, clock, self._data_dir, logbook, progress, self.status
                )
            ),
            "idle": partial(watch_idleness, self._activity, logbook),
        }
        if config.mqtt:
            tasks["mqtt"] = partial(
                run_mqtt,
                config.mqtt,
                clock,
                self.feed,
                logbook,
                progress,
                self.status,
                self._safeguard.inbox,
            )
        return tasks

    def _activity(self) -> Activity:
        if self._night and self._night.machine.snapshot().state != "starting":
            return self._night.machine.activity()
        dark = self._safeguard.conditions.permission().phase == "dark"
        return Activity(dark, "setup", "The daemon is still opening its database.", -math.inf)

    async def _wind_down(self) -> str | None:
        if self._night:
            self._night.machine.note_stopping(stopped=False)
        shortfall = await self._safeguard.interlock.wind_down()
        if shortfall and not (self._safeguard.hold.hands_off or self._safeguard.interlock.alarms):
            message = f"The daemon has stopped, and could not park and close. {shortfall}"
            self.logbook.raise_alarm("unsecured", f"{message} Nothing watches the weather now.")
        if self._night:
            self._night.machine.note_stopping(stopped=True)
        return shortfall

    async def _flush(self) -> None:
        if self._recorder:
            await self._recorder.flush()


async def _first_of(work: asyncio.Task[None], stop: asyncio.Event) -> None:
    stopping = asyncio.create_task(stop.wait())
    try:
        await asyncio.wait([work, stopping], return_when=asyncio.FIRST_COMPLETED)
    finally:
        stopping.cancel()
