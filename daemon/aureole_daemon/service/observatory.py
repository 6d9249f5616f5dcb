"""The daemon: its parts, which tasks run, and in which order they stop. It is handed its
equipment, and cannot tell whether that is simulated."""

import asyncio
import contextlib
from concurrent.futures import Executor
from functools import partial
from pathlib import Path

from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.config import Config
from aureole_daemon.config.inputs import read_horizon
from aureole_daemon.core.feed import Feed
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.progress import Progress
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.core.status import Status
from aureole_daemon.instrument import device_health
from aureole_daemon.instrument.cooling import Cooling
from aureole_daemon.instrument.equipment import power_outlets
from aureole_daemon.instrument.finder import Finder
from aureole_daemon.instrument.focus import Focusing
from aureole_daemon.instrument.imager import Imager
from aureole_daemon.instrument.optics import Optics
from aureole_daemon.instrument.pointing import PointingModel
from aureole_daemon.instrument.supporting.allsky import AllSkyWatch
from aureole_daemon.instrument.supporting.ceilometer import ceilometer_feed
from aureole_daemon.instrument.supporting.cloud_map import CloudMap
from aureole_daemon.instrument.supporting.metar import metar_feed
from aureole_daemon.instrument.supporting.polling import Poller
from aureole_daemon.instrument.tau_stream import Sighting, TauStream
from aureole_daemon.instrument.track import Track
from aureole_daemon.interlock.clock_watch import ClockWatch
from aureole_daemon.interlock.limits import PointingLimits
from aureole_daemon.interlock.roof import RoofKeeper
from aureole_daemon.interlock.telescope import Telescope
from aureole_daemon.interlock.weather_watch import WeatherWatch
from aureole_daemon.night.calibrator import Calibrator
from aureole_daemon.night.chooser import Chooser
from aureole_daemon.night.machine import NightMachine, NightParts
from aureole_daemon.night.masters import DarksAndFlats
from aureole_daemon.night.observer import Observer
from aureole_daemon.night.operator import Operator
from aureole_daemon.night.tour import Tour
from aureole_daemon.pipeline.processor import Processor
from aureole_daemon.products.morning import MorningProducts
from aureole_daemon.service.restarting import Tasks, running
from aureole_daemon.storage.housekeeping import Housekeeper
from aureole_daemon.storage.night_rows import night_row
from aureole_daemon.storage.recorder import Recorder
from aureole_daemon.telemetry.alerts import run_alerts
from aureole_daemon.telemetry.mqtt import Inbox, run_mqtt
from aureole_daemon.telemetry.report import MorningReport
from aureole_daemon.telemetry.systemd import run_watchdog
from aureole_db import Store
from aureole_db.models import StoredRetrieval
from aureole_drivers.catalogue import Source
from aureole_drivers.clock import Clock
from aureole_drivers.devices import Equipment
from aureole_drivers.recovery import DeviceHealth, supervise


class Observatory:
    """Builds every part from the configuration, and runs them. `simulated` only labels the data."""

    def __init__(
        self,
        config: Config,
        host_clock: Clock,
        data_dir: Path,
        store: Store,
        equipment: Equipment,
        *,
        simulated: bool,
        flush_every_s: float = 2.0,
        fitting: Executor | None = None,
    ) -> None:
        self._config, self._data_dir, self._store = config, data_dir, store
        self._simulated = simulated
        self.clock = clock = SiteClock(host_clock, config.site.place)
        self.feed, self.progress = feed, progress = Feed(), Progress()
        self._recorder = recorder = Recorder(
            store, data_dir, feed, progress, flush_every_s=flush_every_s
        )
        self.logbook = logbook = Logbook(clock, recorder.record, feed)
        self._equipment, self._health = supervise(
            equipment,
            report=partial(device_health.report, logbook),
            power_outlets=power_outlets(config),
        )
        self._inbox = inbox = Inbox(config, clock)
        self._calibration = CurrentCalibration(config, clock, store, recorder, logbook)
        self._pointing, self._cloud_map = PointingModel(clock, store, recorder), CloudMap()
        self._processor = Processor(
            config.retrieval, clock, store, recorder, feed, logbook, progress, fitting
        )
        self._housekeeper = Housekeeper(
            config.storage, data_dir, store, recorder, logbook, progress
        )
        self._parts = self._night_parts()
        stations = {"weather station": self._equipment.weather, "MQTT weather": inbox.weather}
        monitors = {
            "safety monitor": self._equipment.safety_monitor,
            "MQTT safety topic": inbox.safety_monitor,
        }
        self._weather = WeatherWatch(
            config.safety,
            clock,
            store,
            recorder,
            logbook,
            {name: station for name, station in stations.items() if station},
            {name: monitor for name, monitor in monitors.items() if monitor},
        )
        self._clock_watch = ClockWatch(clock, data_dir, logbook, self._equipment.mount)
        self._machine = NightMachine(
            config, clock, logbook, progress, self._parts, self._hazard, self._begin_night
        )
        feeds = [
            *(
                [ceilometer_feed(config.ceilometer, equipment.ceilometer)]
                if equipment.ceilometer
                else []
            ),
            *([metar_feed(config.metar, equipment.metar)] if equipment.metar else []),
        ]
        self._pollers = {one.name: Poller(clock, store, recorder, logbook, one) for one in feeds}
        self.controls = self._parts.operator

    def _night_parts(self) -> NightParts:
        config, clock, logbook, progress = self._config, self.clock, self.logbook, self.progress
        equipment, recorder, pointing, calibration = (
            self._equipment,
            self._recorder,
            self._pointing,
            self._calibration,
        )
        safety = config.safety
        horizon = read_horizon(safety.horizon_file) if safety.horizon_file else None
        limits = PointingLimits(clock.site, safety, horizon)
        roof = RoofKeeper(safety, logbook, equipment.roof, self._health.get("roof", DeviceHealth()))
        telescope = Telescope(clock, logbook, equipment.mount, roof, limits)

        def latest_retrieval() -> StoredRetrieval | None:
            return self._processor.latest

        def start_track(target: Source, optics: Optics, first: Sighting) -> Track:
            stream = TauStream(
                config,
                clock,
                recorder,
                self.feed,
                equipment.tau_camera,
                optics,
                calibration,
                target,
                first,
            )
            return Track(stream, first, telescope, pointing, calibration, config.gate)

        imager = Imager(
            config,
            clock,
            recorder,
            logbook,
            equipment.aureole_camera,
            equipment.filter_wheel,
            pointing,
        )
        focusing = Focusing(
            config.night.focus_step, clock, recorder, logbook, equipment.focuser, imager
        )
        tour = Tour(config.gate.tau_min, clock, calibration, latest_retrieval)
        chooser = Chooser(
            config.targets, clock, logbook, limits, calibration, self._cloud_map.blocked
        )
        finder = Finder(
            config, clock, logbook, progress, equipment.tau_camera, telescope, pointing, calibration
        )
        observer = Observer(
            config,
            clock,
            logbook,
            finder,
            start_track,
            telescope,
            imager,
            calibration,
            tour,
            chooser,
            latest_retrieval,
        )
        return NightParts(
            telescope,
            Cooling(config.aureole_camera, logbook, equipment.aureole_camera),
            DarksAndFlats(config, clock, logbook, progress, imager, telescope),
            focusing,
            Calibrator(
                config, clock, self._store, recorder, logbook, imager, calibration, focusing, tour
            ),
            observer,
            Operator(self._data_dir, logbook, chooser, calibration, observer),
        )

    def status(self) -> Status:
        parts, pollers = self._parts, self._pollers
        ceilometer = pollers["ceilometer"].current if "ceilometer" in pollers else None
        polled = {name: poller.status for name, poller in pollers.items() if poller.status}
        return Status(
            self._config.site.name,
            self._simulated,
            **vars(self._machine.snapshot()),
            **vars(parts.observer.snapshot()),
            paused=parts.operator.paused,
            provisional=self._calibration.provisional,
            roof=parts.telescope.roof.state if parts.telescope.roof.exists else None,
            camera_temperature_c=parts.cooling.temperature_c,
            devices=device_health.statuses(self._health) | polled,
            weather=self._weather.latest,
            cloud_base_m=ceilometer.values["cloud_base_m"] if ceilometer else None,
            disk_free_bytes=self._housekeeper.disk_free_bytes,
            spooled_batches=self._recorder.health().spooled_batches,
            pending_retrievals=self._processor.pending,
            loop_lag_s=self._clock_watch.loop_lag_s,
            alarms=self.logbook.alarms,
        )

    def _hazard(self) -> str | None:
        return (
            self._weather.hazard() or self._clock_watch.hazard or self._parts.telescope.roof.hazard
        )

    def _begin_night(self, night: str) -> None:
        self._recorder.record(night_row(night, self._config.site, simulated=self._simulated))

    def morning_tasks(self) -> Tasks:
        """The writers of each finished night's files and report."""
        clock, data_dir, store, is_day = (
            self.clock,
            self._data_dir,
            self._store,
            self._machine.is_day,
        )
        products = MorningProducts(clock, data_dir, store, self.logbook, is_day)
        report = MorningReport(
            self._config.alerts,
            clock,
            data_dir,
            store,
            self._recorder,
            self.logbook,
            lambda: is_day() and not self._processor.pending,
        )
        return {"products": products.run, "report": report.run}

    async def run(self, stop: asyncio.Event, services: Tasks) -> bool:
        """Until `stop` is set; then park, close and flush. False if it could not park and close.

        `services`, such as the API, run from first to last.
        """
        logbook = self.logbook
        async with contextlib.AsyncExitStack() as stack:
            stack.push_async_callback(self._recorder.flush)
            stack.push_async_callback(self._disconnect)
            await stack.enter_async_context(running(logbook, self._lasting_tasks() | services))
            dark_deg = self._config.night.observe_below_deg
            logbook.event("start", "The daemon has started.", observe_below_deg=dark_deg)
            await asyncio.gather(
                self._calibration.load(),
                self._pointing.load(),
                self._weather.start(),
                self._clock_watch.start(),
            )
            async with running(logbook, self._observing_tasks()):
                await stop.wait()
            return await self._machine.shut_down()

    def _lasting_tasks(self) -> Tasks:
        config, clock, logbook, progress = self._config, self.clock, self.logbook, self.progress
        tasks: Tasks = {
            "recorder": self._recorder.run,
            "alerts": partial(
                run_alerts, config.alerts, clock, self._data_dir, logbook, progress, self.status
            ),
            "devices": partial(device_health.watch, logbook, self._health),
        }
        if config.mqtt:
            tasks["mqtt"] = partial(
                run_mqtt, config.mqtt, clock, self.feed, logbook, progress, self.status, self._inbox
            )
        return tasks

    def _observing_tasks(self) -> Tasks:
        parts = self._parts
        tasks: Tasks = {
            "night": self._machine.run,
            "limits": parts.telescope.guard,
            "weather": self._weather.run,
            "clock": self._clock_watch.run,
            "cooler": parts.cooling.run,
            "calibration": partial(
                self._calibration.run, self._processor.wake, parts.operator.look_for_a_request
            ),
            "processing": self._processor.run,
            "housekeeping": self._housekeeper.run,
            "watchdog": partial(run_watchdog, self.status, self.progress),
        }
        if camera := self._equipment.allsky_camera:
            tasks["allsky"] = AllSkyWatch(
                self._config,
                self.clock,
                self._recorder,
                self.logbook,
                camera,
                self._cloud_map,
                lambda: parts.observer.snapshot().target,
            ).run
        return tasks | {name: poller.run for name, poller in self._pollers.items()}

    async def _disconnect(self) -> None:
        await asyncio.gather(
            *(device.disconnect() for device in self._equipment.devices().values())
        )
