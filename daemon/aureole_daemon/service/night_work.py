"""The part of the daemon that observes, stores and retrieves. It is built on an open store."""

import asyncio
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from pathlib import Path

from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.calibration.setups import CAMERA_NAMES, Role
from aureole_daemon.config import Config
from aureole_daemon.core.feed import Feed
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.progress import Progress
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.core.status import Status
from aureole_daemon.instrument.bias import SkyFrameWatch
from aureole_daemon.instrument.cooling import Cooling
from aureole_daemon.instrument.doubts import Doubts
from aureole_daemon.instrument.finder import Finder
from aureole_daemon.instrument.focus import Focusing
from aureole_daemon.instrument.imager import Imager
from aureole_daemon.instrument.optics import Optics
from aureole_daemon.instrument.pointing import PointingModel
from aureole_daemon.instrument.s0_doubt import S0Doubt
from aureole_daemon.instrument.supporting.allsky import AllSkyWatch
from aureole_daemon.instrument.supporting.ceilometer import ceilometer_feed
from aureole_daemon.instrument.supporting.cloud_map import CloudMap
from aureole_daemon.instrument.supporting.metar import metar_feed
from aureole_daemon.instrument.supporting.polling import Poller
from aureole_daemon.instrument.tau_stream import Sighting, TauStream
from aureole_daemon.instrument.track import Track
from aureole_daemon.instrument.watched import WatchedCamera
from aureole_daemon.instrument.witness import Witness
from aureole_daemon.interlock.interlock import Interlock
from aureole_daemon.night.calibrator import Calibrator
from aureole_daemon.night.chooser import Chooser
from aureole_daemon.night.machine import NightMachine, NightParts
from aureole_daemon.night.masters import DarksAndFlats
from aureole_daemon.night.observer import Observer
from aureole_daemon.night.operator import NightRequests
from aureole_daemon.night.tour import Tour
from aureole_daemon.pipeline.processor import Processor
from aureole_daemon.products.morning import MorningProducts
from aureole_daemon.service.restarting import Tasks
from aureole_daemon.service.safeguard import Safeguard
from aureole_daemon.storage.housekeeping import Housekeeper
from aureole_daemon.storage.night_rows import night_row
from aureole_daemon.storage.recorder import Recorder
from aureole_daemon.telemetry.report import MorningReport
from aureole_db import Store
from aureole_db.models import StoredRetrieval
from aureole_drivers.catalogue import Source
from aureole_drivers.devices import CameraInfo, Response


class NightWork:
    """Builds the instrument, the calibration, the pipeline and the night, and lists their tasks."""

    def __init__(
        self,
        config: Config,
        clock: SiteClock,
        data_dir: Path,
        store: Store,
        recorder: Recorder,
        feed: Feed,
        logbook: Logbook,
        progress: Progress,
        safeguard: Safeguard,
        *,
        simulated: bool,
        fitting: Executor | None,
    ) -> None:
        self._config, self._clock, self._data_dir, self._store = config, clock, data_dir, store
        self._recorder, self._feed, self._logbook, self._progress = (
            recorder,
            feed,
            logbook,
            progress,
        )
        self._equipment = equipment = safeguard.equipment
        self._calibration = CurrentCalibration(config, clock, store, recorder, logbook)
        self._pointing, self._cloud_map = PointingModel(clock, store, recorder), CloudMap()
        self._processor = Processor(
            config, clock, store, recorder, feed, logbook, progress, fitting
        )
        self._housekeeper = Housekeeper(
            config.storage, data_dir, store, recorder, logbook, progress
        )
        limits = safeguard.interlock.limits
        chooser = Chooser(
            config.targets, clock, logbook, limits, self._calibration, self._cloud_map.blocked
        )
        self._parts = parts = self._night_parts(safeguard.interlock, chooser)
        self.requests = NightRequests(
            data_dir,
            logbook,
            safeguard.hold,
            chooser,
            self._calibration,
            parts.observer,
            parts.calibrator,
        )
        self.machine = NightMachine(
            config.gate.exposure_s,
            clock,
            logbook,
            progress,
            parts,
            safeguard.conditions,
            lambda night: recorder.record(night_row(night, config.site, simulated=simulated)),
        )
        feeds = (
            [ceilometer_feed(config.ceilometer, equipment.ceilometer)]
            if equipment.ceilometer
            else []
        )
        feeds += [metar_feed(config.metar, equipment.metar)] if equipment.metar else []
        self._pollers = {one.name: Poller(clock, store, recorder, logbook, one) for one in feeds}

    def _night_parts(self, interlock: Interlock, chooser: Chooser) -> NightParts:
        config, clock, logbook, progress = self._config, self._clock, self._logbook, self._progress
        equipment, recorder = self._equipment, self._recorder
        pointing, calibration = self._pointing, self._calibration

        doubt = S0Doubt(clock, calibration)

        doubts = Doubts(logbook)
        tau_camera = self._watched("tau_camera", SkyFrameWatch())
        aureole_camera = self._watched("aureole_camera")

        def latest_retrieval() -> StoredRetrieval | None:
            return self._processor.latest

        def start_track(target: Source, optics: Optics, first: Sighting) -> Track:
            stream = TauStream(
                config,
                clock,
                recorder,
                self._feed,
                tau_camera,
                optics,
                calibration,
                target,
                first,
            )
            return Track(stream, first, interlock, pointing, calibration, config.gate, doubt)

        imager = Imager(
            config,
            clock,
            recorder,
            logbook,
            aureole_camera,
            equipment.filter_wheel,
            pointing,
            doubts,
        )
        focusing = Focusing(
            config.night.focus_step, clock, recorder, logbook, equipment.focuser, imager
        )
        tour = Tour(config.gate.tau_min, clock, calibration, latest_retrieval)
        finder = Finder(
            config, clock, logbook, progress, tau_camera, interlock, pointing, calibration
        )
        return NightParts(
            interlock,
            Cooling(config.aureole_camera, logbook, aureole_camera, doubts),
            DarksAndFlats(config, clock, logbook, progress, imager, interlock, calibration),
            focusing,
            Calibrator(
                config,
                clock,
                self._store,
                recorder,
                logbook,
                imager,
                calibration,
                focusing,
                tour,
                latest_retrieval,
            ),
            Observer(
                config,
                clock,
                logbook,
                finder,
                start_track,
                interlock,
                imager,
                calibration,
                tour,
                chooser,
                latest_retrieval,
                Witness(clock, imager, calibration, doubts),
            ),
        )

    def _watched(self, role: Role, watch: SkyFrameWatch | None = None) -> WatchedCamera:
        def calibrated_with(info: CameraInfo) -> Response | None:
            history = self._calibration.history
            setup = history.setup(role)
            if setup and setup.camera == info.identity and history.knows(role, setup):
                return Response(setup.gain, setup.offset, setup.readout)
            return None

        camera = getattr(self._equipment, role)
        return WatchedCamera(camera, CAMERA_NAMES[role], self._logbook, calibrated_with, watch)

    def shown_in(self, status: Status) -> Status:
        """The status with the night's share filled in."""
        pollers = self._pollers
        ceilometer = pollers["ceilometer"].current if "ceilometer" in pollers else None
        polled = {name: poller.status for name, poller in pollers.items() if poller.status}
        return replace(
            status,
            **vars(self.machine.snapshot()),
            **vars(self._parts.observer.snapshot()),
            provisional=self._calibration.provisional,
            camera_temperature_c=self._parts.cooling.temperature_c,
            devices=status.devices | polled,
            cloud_base_m=ceilometer.values["cloud_base_m"] if ceilometer else None,
            disk_free_bytes=self._housekeeper.disk_free_bytes,
            spooled_batches=self._recorder.health().spooled_batches,
            pending_retrievals=self._processor.pending,
        )

    async def load(self) -> None:
        await asyncio.gather(self._calibration.load(), self._pointing.load())

    def tasks(self) -> Tasks:
        parts = self._parts
        tasks: Tasks = {
            "night": self.machine.run,
            "cooler": parts.cooling.run,
            "calibration": partial(
                self._calibration.run, self._processor.wake, self.requests.look_for_a_request
            ),
            "processing": self._processor.run,
            "housekeeping": self._housekeeper.run,
        }
        if camera := self._equipment.allsky_camera:
            tasks["allsky"] = AllSkyWatch(
                self._config,
                self._clock,
                self._recorder,
                self._logbook,
                camera,
                self._cloud_map,
                lambda: parts.observer.snapshot().target,
            ).run
        return tasks | {name: poller.run for name, poller in self._pollers.items()}

    def morning_tasks(self) -> Tasks:
        """The writers of each finished night's files and report."""
        clock, data_dir, store, is_day = (
            self._clock,
            self._data_dir,
            self._store,
            self.machine.is_day,
        )
        products = MorningProducts(clock, data_dir, store, self._logbook, is_day)
        report = MorningReport(
            self._config.alerts,
            clock,
            data_dir,
            store,
            self._recorder,
            self._logbook,
            lambda: is_day() and not self._processor.pending,
        )
        return {"products": products.run, "report": report.run}
