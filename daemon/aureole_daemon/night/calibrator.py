"""Self-calibration: visit a star, and fit what tonight's visits show."""

import asyncio
import contextlib
import dataclasses
import math
import statistics

from aureole_daemon.calibration import photometric, solving
from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.calibration.photometric import Photometric, filter_key
from aureole_daemon.calibration.visit_record import VisitRecord
from aureole_daemon.config import Config
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.nights import night_span
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.focus import Focusing
from aureole_daemon.instrument.imager import Imager
from aureole_daemon.instrument.track import Track
from aureole_daemon.night.tour import Tour
from aureole_daemon.night.visits import visit
from aureole_daemon.storage.queries.calibrations import visits_and_prior_calibration
from aureole_daemon.storage.recorder import Recorder
from aureole_db import Store, StoreAway
from aureole_db.models import Calibration
from aureole_drivers.clock import monotonic
from aureole_retrieval import Frame, measure_psf
from aureole_retrieval.errors import InputError

_PSF_EVERY_S = 3600.0
_BLURRED = 1.3
# The long frames are kept this long for the PSF, which waits for the fit to prove them clear.
_FRAMES_KEPT = 12


class Calibrator:
    """Turns tonight's visits into S0, extinction and a PSF, and warns when they drift."""

    def __init__(
        self,
        config: Config,
        clock: SiteClock,
        store: Store,
        recorder: Recorder,
        logbook: Logbook,
        imager: Imager,
        current: CurrentCalibration,
        focusing: Focusing,
        tour: Tour,
    ) -> None:
        self._config = config
        self._clock = clock
        self._store = store
        self._recorder = recorder
        self._logbook = logbook
        self._imager = imager
        self._current = current
        self._focusing = focusing
        self._tour = tour
        self._night: str | None = None
        self._before = current.photometric
        self._records: list[VisitRecord] = []
        self._frames: list[tuple[VisitRecord, list[Frame]]] = []
        self._psf_s = -math.inf
        self._warned_of_drift = False

    async def calibrate_on(self, track: Track) -> None:
        name, forced = track.target.name, self._current.forced
        self._tour.begin_visit(track.target)
        self._current.end_forced()
        visited = await visit(self._imager, track)
        self._tour.end_visit(track.target, steady=visited is not None)
        if forced:
            self._tour.call_off()
        if visited is None:
            if forced:
                self._logbook.event("calibration", f"{name} was not steady enough.", "warning")
            return
        record, frames = visited
        if forced:
            self._current.adopt(solving.assume_clear(record, self._current.photometric), "manual")
            self._logbook.event("calibration", f"Calibrated on {name}, taking the sky as clear.")
            await self._store_psf(frames)
            return
        await self._begin_night()
        self._watch_focus(record)
        self._records.append(record)
        self._frames = [*self._frames[1 - _FRAMES_KEPT :], visited]
        self._record("visit", dataclasses.asdict(record))
        await self._fit(record)

    async def _fit(self, newest: VisitRecord) -> None:
        usual_extinction = self._config.calibration.extinction_per_airmass
        first_filter = filter_key(self._config.wavelengths_nm[0])
        solved = solving.solve(self._records, self._before, usual_extinction, first_filter)
        if solved is None or newest not in solved[1]:
            return
        calibration, clear = solved
        self._current.adopt(calibration, "measured")
        if not self._warned_of_drift and (message := solving.drift(self._before, calibration)):
            self._warned_of_drift = True
            self._logbook.event("drift", message, "warning")
        if monotonic() - self._psf_s > _PSF_EVERY_S:
            self._psf_s = monotonic()
            self._logbook.event(
                "calibration",
                f"Calibrated on {len(clear)} clear visits: S0 {calibration.tau_s0:.3g}, "
                f"extinction {calibration.extinction_per_airmass:.3f} per airmass.",
            )
            proven = (pair for pair in self._frames if pair[0] in clear)
            await self._store_psf(max(proven, key=lambda pair: pair[0].flux)[1])

    async def _store_psf(self, frames: list[Frame]) -> None:
        try:
            psf = await asyncio.to_thread(measure_psf, frames)
        except InputError as error:
            self._logbook.event("calibration", f"The PSF was not measured: {error}", "warning")
        else:
            self._record("psf", psf.to_json())

    def _watch_focus(self, record: VisitRecord) -> None:
        usual_px = statistics.median([r.star_radius_px for r in self._records] or [math.inf])
        if record.star_radius_px > _BLURRED * usual_px:
            self._logbook.event("drift", "Stars have grown larger: focus or dew.", "warning")
            self._focusing.request()

    def _record(self, kind: str, values: dict[str, object]) -> None:
        now = self._clock.now()
        self._recorder.record(Calibration(time=now, kind=kind, values=values))

    async def _begin_night(self) -> None:
        if self._night != self._clock.night():
            self._night, self._warned_of_drift = self._clock.night(), False
            self._before, self._records, self._frames = self._current.photometric, [], []
            with contextlib.suppress(StoreAway):
                await asyncio.to_thread(self._load_night, self._night)

    def _load_night(self, night: str) -> None:
        """After a restart: tonight's visits, and the calibration that they have not yet shaped."""
        start, end = night_span(night, self._clock.site.longitude_deg)
        visits, row = visits_and_prior_calibration(self._store, start, end, photometric.KIND)
        self._records = [VisitRecord(**one.values) for one in visits]
        config = self._config
        self._before = Photometric.from_row(row) if row else Photometric.from_config(config)
