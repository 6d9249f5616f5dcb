"""The part of the daemon that observes, stores and retrieves. It is built on an open store."""

import asyncio
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from pathlib import Path

from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.calibration.setups import Role
from aureole_daemon.config import Config
from aureole_daemon.core.feed import Feed
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.progress import Progress
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.core.status import Status
from aureole_daemon.instrument.bias import SkyFrameWatch
from aureole_daemon.instrument.cooling import Cooling
from aureole_daemon.instrument.diagnosis import Evidence
from aureole_daemon.instrument.doubts import Doubts
from aureole_daemon.instrument.finder import Finder
from aureole_daemon.instrument.focus import Focusing
from aureole_daemon.instrument.imager import Imager
from aureole_daemon.instrument.missed_stars import MissedStars
from aureole_daemon.instrument.optics import Optics
from aureole_daemon.instrument.pointing import PointingModel
from aureole_daemon.instrument.s0_doubt import S0Doubt
from aureole_daemon.instrument.scale import ScaleGauge
from aureole_daemon.instrument.scale_watch import ScaleWatch
from aureole_daemon.instrument.supporting.allsky import AllSkyWatch
from aureole_daemon.instrument.supporting.ceilometer import ceilometer_feed
from aureole_daemon.instrument.supporting.cloud_map import CloudMap
from aureole_daemon.instrument.supporting.metar import metar_feed
from aureole_daemon.instrument.supporting.polling import Poller
from aureole_daemon.instrument.tau_stream import Sighting, TauStream
from aureole_daemon.instrument.track import Track
from aureole_daemon.instrument.viewed import ViewedCamera
from aureole_daemon.instrument.viewfinder import Viewfinder
from aureole_daemon.instrument.witness import Witness
from aureole_daemon.interlock.interlock import Interlock
from aureole_daemon.night.calibrator import Calibrator
from aureole_daemon.night.chooser import Chooser
from aureole_daemon.night.machine import NightMachine, NightParts
from aureole_daemon.night.masters import DarksAndFlats
from aureole_daemon.night.observer import Observer
from aureole_daemon.night.operator import NightRequests
from aureole_daemon.night.set_up.aids import Aids
from aureole_daemon.night.set_up.session import SetUp, SetUpParts
from aureole_daemon.night.set_up.stars import SetUpStars
from aureole_daemon.night.tour import Tour
from aureole_daemon.pipeline.processor import Processor
from aureole_daemon.products.morning import MorningProducts
from aureole_daemon.service.labelling import Label
from aureole_daemon.service.restarting import Renewal, Tasks
from aureole_daemon.service.safeguard import Safeguard
from aureole_daemon.storage.housekeeping import Housekeeper
from aureole_daemon.storage.night_rows import night_row
from aureole_daemon.storage.recorder import Recorder
from aureole_daemon.telemetry.report import MorningReport
from aureole_db import Store
from aureole_db.models import StoredRetrieval
from aureole_drivers.astrometry import LocalPosition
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
        label: Label,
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
        self._chooser, self._safeguard, self._label = chooser, safeguard, label
        self._cameras: dict[Role, ViewedCamera] = {
            "tau_camera": self._viewed("tau_camera", SkyFrameWatch()),
            "aureole_camera": self._viewed("aureole_camera"),
        }
        cameras, interlock = self._cameras, safeguard.interlock
        self._missed_stars = missed_stars = MissedStars(
            clock, data_dir, logbook, cameras["aureole_camera"], self._with_surroundings
        )
        self.viewfinder = Viewfinder(cameras, interlock.snapshot, missed_stars)
        self._tour = Tour(config.gate.tau_min, clock, self._calibration, self._latest_retrieval)
        finder = Finder(
            config,
            clock,
            logbook,
            progress,
            cameras["tau_camera"],
            interlock,
            self._pointing,
            self._calibration,
        )
        gauge = ScaleGauge(clock, interlock, cameras)
        self._parts = parts = self._night_parts(interlock, finder, gauge)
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
            config,
            clock,
            logbook,
            progress,
            parts,
            safeguard.conditions,
            lambda night: recorder.record(night_row(night, config.site, simulated=label.simulated)),
        )
        stars = SetUpStars(clock, interlock, finder, self._pointing, missed_stars)
        aids = Aids(config, clock, interlock, self._pointing)
        self.set_up = SetUp(
            clock,
            logbook,
            safeguard.conditions,
            self.machine,
            SetUpParts(interlock, cameras, equipment.focuser, stars, gauge, aids),
            parts.observer.start_afresh,
        )
        feeds = (
            [ceilometer_feed(config.ceilometer, equipment.ceilometer)]
            if equipment.ceilometer
            else []
        )
        feeds += [metar_feed(config.metar, equipment.metar)] if equipment.metar else []
        self._pollers = {one.name: Poller(clock, store, recorder, logbook, one) for one in feeds}

    def _night_parts(self, interlock: Interlock, finder: Finder, gauge: ScaleGauge) -> NightParts:
        config, clock, logbook, progress = self._config, self._clock, self._logbook, self._progress
        equipment, recorder = self._equipment, self._recorder
        pointing, calibration = self._pointing, self._calibration

        doubt = S0Doubt(clock, calibration)

        doubts = Doubts(logbook)
        tau_camera, aureole_camera = self._cameras["tau_camera"], self._cameras["aureole_camera"]
        tour, latest_retrieval = self._tour, self._latest_retrieval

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
            return Track(stream, first, interlock, pointing, calibration, config, doubt)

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
                self._chooser,
                latest_retrieval,
                Witness(clock, imager, calibration, doubts),
                ScaleWatch(config, clock, logbook, gauge, pointing),
                self._missed_stars,
            ),
        )

    def _latest_retrieval(self) -> StoredRetrieval | None:
        return self._processor.latest

    def _viewed(self, role: Role, watch: SkyFrameWatch | None = None) -> ViewedCamera:
        def calibrated_with(info: CameraInfo) -> Response | None:
            history = self._calibration.history
            setup = history.setup(role)
            if setup and setup.camera == info.identity and history.knows(role, setup):
                return Response(setup.gain, setup.offset, setup.readout)
            return None

        camera = getattr(self._equipment, role)
        return ViewedCamera(camera, role, self._config, self._logbook, calibrated_with, watch)

    def _with_surroundings(self, evidence: Evidence, towards: LocalPosition) -> Evidence:
        reading = self._safeguard.weather.reading
        return replace(
            evidence,
            roof=self._safeguard.interlock.snapshot().roof,
            blocked=self._cloud_map.blocked(towards.altitude_deg, towards.azimuth_deg),
            cloud_base_m=self._cloud_base_m(),
            dew_gap_c=reading.dew_gap_c if reading else None,
        )

    def _cloud_base_m(self) -> float | None:
        report = self._pollers["ceilometer"].current if "ceilometer" in self._pollers else None
        return report.values["cloud_base_m"] if report else None

    def take_up_configuration(self) -> None:
        """After a reload, for the parts that keep a table of their own."""
        config = self._config
        self._chooser.reconfigure(config.targets, self._safeguard.interlock.limits)
        self._tour.clear_below_tau = config.gate.tau_min
        self._processor.use_gate(config.gate)

    def shown_in(self, status: Status) -> Status:
        """The status with the night's share filled in."""
        pollers = self._pollers
        diagnosis = self._missed_stars.diagnosis
        polled = {name: poller.status for name, poller in pollers.items() if poller.status}
        return replace(
            status,
            **vars(self.machine.snapshot()),
            **vars(self._parts.observer.snapshot()),
            provisional=self._calibration.provisional,
            camera_temperature_c=self._parts.cooling.temperature_c,
            devices=status.devices | polled,
            cloud_base_m=self._cloud_base_m(),
            diagnosis=str(diagnosis) if diagnosis else None,
            disk_free_bytes=self._housekeeper.disk_free_bytes,
            spooled_batches=self._recorder.health().spooled_batches,
            pending_retrievals=self._processor.pending,
        )

    async def load(self) -> None:
        await asyncio.gather(self._calibration.load(), self._pointing.load())

    async def settle_label(self) -> None:
        cameras = {role: getattr(self._equipment, role) for role in self._cameras}
        await self._label.settle(cameras, self._store, self._calibration.history)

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
            "set-up": self.set_up.run,
            **{f"{role} viewfinder": camera.run for role, camera in self._cameras.items()},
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

    def morning_tasks(self, alerts: Renewal) -> Tasks:
        """The writers of each finished night's files and report."""
        clock, data_dir, store, is_day = (
            self._clock,
            self._data_dir,
            self._store,
            self.machine.is_day,
        )
        products = MorningProducts(clock, data_dir, store, self._logbook, is_day)

        async def report() -> None:
            await MorningReport(
                self._config.alerts,
                clock,
                data_dir,
                store,
                self._recorder,
                self._logbook,
                lambda: is_day() and not self._processor.pending,
            ).run()

        return {"products": products.run, "report": alerts.of(report)}
