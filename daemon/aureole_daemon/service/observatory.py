"""The daemon: which tasks run, and in which order they stop. It is handed its equipment, and
cannot tell whether that is simulated."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from concurrent.futures import Executor
from functools import partial
from pathlib import Path

from sqlalchemy import select

from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.config import Config
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.live import Live, Status
from aureole_daemon.instrument import device_health
from aureole_daemon.instrument.equipment import power_outlets
from aureole_daemon.instrument.pointing import Pointing
from aureole_daemon.instrument.supporting.allsky import run_allsky
from aureole_daemon.instrument.supporting.ceilometer import run_ceilometer
from aureole_daemon.instrument.supporting.cloud_map import CloudMap
from aureole_daemon.instrument.supporting.metar import run_metar
from aureole_daemon.interlock.clock_watch import ClockWatch
from aureole_daemon.interlock.weather_watch import WeatherWatch
from aureole_daemon.night.assembly import assemble
from aureole_daemon.night.machine import NightMachine
from aureole_daemon.pipeline.processor import Processor
from aureole_daemon.service.restarting import keep_running
from aureole_daemon.storage.context import Context
from aureole_daemon.storage.folder import claim_data_folder
from aureole_daemon.storage.housekeeping import run_housekeeping
from aureole_daemon.storage.recorder import Recorder
from aureole_daemon.telemetry.alerts import run_alerts
from aureole_daemon.telemetry.mqtt import Inbox, run_mqtt
from aureole_daemon.telemetry.systemd import run_watchdog
from aureole_db import Store, StoreAway
from aureole_db.models import Night
from aureole_drivers.clock import Clock
from aureole_drivers.devices import Equipment
from aureole_drivers.recovery import supervise

Tasks = dict[str, Callable[[], Awaitable[None]]]

_STOP_AGAIN_S = 15.0


@contextlib.contextmanager
def open_data_folder(data_dir: Path, config: Config, *, simulated: bool) -> Iterator[Store]:
    """A folder holds real or simulated nights, never both: they would share calibrations."""
    with (
        claim_data_folder(data_dir),
        Store.open(
            data_dir, config.storage.database_url, patient=True, site=config.site.name
        ) as store,
    ):
        with contextlib.suppress(StoreAway), store.read() as session:
            if session.scalar(select(Night.id).where(Night.simulated != simulated).limit(1)):
                held = "real" if simulated else "simulated"
                raise BadInput(f"{data_dir} holds {held} nights; give another folder with --data")
        yield store


def make_context(
    config: Config,
    clock: Clock,
    data_dir: Path,
    store: Store,
    *,
    simulated: bool,
    flush_every_s: float = 2.0,
) -> Context:
    """`simulated` only labels the data."""
    live = Live(Status(config.site.name, simulated))
    recorder = Recorder(store, data_dir, live, flush_every_s=flush_every_s)
    return Context(config, clock, data_dir, store, recorder, live)


class Observatory:
    def __init__(
        self, context: Context, equipment: Equipment, fitting: Executor | None = None
    ) -> None:
        self._context = context
        self._equipment, self._health = supervise(
            equipment,
            report=partial(device_health.report, context),
            power_outlets=power_outlets(context.config),
        )
        self._inbox = inbox = Inbox(context.config, context.clock)
        self._calibration, self._pointing = CurrentCalibration(context), Pointing()
        self._processor, self._cloud_map = Processor(context, fitting), CloudMap()
        self._crew = assemble(
            context,
            self._equipment,
            self._health,
            self._calibration,
            self._pointing,
            self._cloud_map.blocked,
            lambda: self._processor.latest,
        )
        stations = {"weather station": self._equipment.weather, "MQTT weather": inbox.weather}
        monitors = {
            "safety monitor": self._equipment.safety_monitor,
            "MQTT safety topic": inbox.safety_monitor,
        }
        self._weather = WeatherWatch(
            context,
            {name: station for name, station in stations.items() if station},
            {name: monitor for name, monitor in monitors.items() if monitor},
        )
        self._clock_watch = ClockWatch(context, self._equipment.mount)
        self._machine = NightMachine(context, self._crew, self._hazard)
        self.controls = self._crew.operator

    def _hazard(self) -> str | None:
        return (
            self._weather.hazard() or self._clock_watch.hazard or self._crew.telescope.roof.hazard
        )

    async def run(self, stop: asyncio.Event, services: Tasks) -> bool:
        """Until `stop` is set; then park, close and flush. False if it could not park and close.

        `services`, such as the API, run from first to last.
        """
        context = self._context
        async with contextlib.AsyncExitStack() as stack:
            stack.push_async_callback(context.recorder.flush)
            stack.push_async_callback(self._disconnect)
            await stack.enter_async_context(self._running({**self._lasting_tasks(), **services}))
            dark_deg = context.config.night.observe_below_deg
            context.event("start", "The daemon has started.", observe_below_deg=dark_deg)
            await asyncio.gather(
                self._calibration.load(),
                self._pointing.load(context),
                self._weather.start(),
                self._clock_watch.start(),
            )
            async with self._running(self._observing_tasks()):
                await stop.wait()
            return await self._machine.shut_down()

    def _lasting_tasks(self) -> Tasks:
        context = self._context
        return {
            "recorder": context.recorder.run,
            "alerts": partial(run_alerts, context),
            "mqtt": partial(run_mqtt, context, self._inbox),
            "devices": partial(device_health.watch, context, self._health),
        }

    def _observing_tasks(self) -> Tasks:
        context, equipment = self._context, self._equipment
        tasks: Tasks = {
            "night": self._machine.run,
            "limits": self._crew.telescope.guard,
            "weather": self._weather.run,
            "clock": self._clock_watch.run,
            "cooler": self._crew.cooling.run,
            "calibration": partial(self._calibration.run, self._processor.wake),
            "processing": self._processor.run,
            "housekeeping": partial(run_housekeeping, context),
            "watchdog": partial(run_watchdog, context),
        }
        if equipment.allsky_camera:
            tasks["allsky"] = partial(run_allsky, context, equipment.allsky_camera, self._cloud_map)
        if equipment.ceilometer:
            tasks["ceilometer"] = partial(run_ceilometer, context, equipment.ceilometer)
        if equipment.metar:
            tasks["metar"] = partial(run_metar, context, equipment.metar)
        return tasks

    @contextlib.asynccontextmanager
    async def _running(self, tasks: Tasks) -> AsyncIterator[None]:
        running = [
            asyncio.create_task(keep_running(self._context, name, task), name=name)
            for name, task in tasks.items()
        ]
        try:
            yield
        finally:
            # Asked again and again, since a timeout that fires at that moment can swallow one.
            while running := [task for task in running if task.cancel()]:
                await asyncio.wait(running, timeout=_STOP_AGAIN_S)

    async def _disconnect(self) -> None:
        await asyncio.gather(
            *(device.disconnect() for device in self._equipment.devices().values())
        )
