"""Self-calibration: visit a star, and offer what tonight's visits show to the history."""

import asyncio
import contextlib
import dataclasses
import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from aureole_daemon.calibration import entries, forcing, solving
from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.calibration.series import JUMP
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
from aureole_daemon.storage.queries.calibrations import visits_between
from aureole_daemon.storage.recorder import Recorder
from aureole_db import Store, StoreAway
from aureole_db.models import Calibration, StoredRetrieval
from aureole_drivers.clock import monotonic
from aureole_retrieval import Frame, measure_psf
from aureole_retrieval.errors import InputError

_PSF_EVERY_S = 3600.0
_BLURRED = 1.3
# The long frames are kept this long for the PSF, which waits for the fit to prove them clear.
_FRAMES_KEPT = 12
# A night is offered again only when its visits have grown by this much, to keep the history short.
_MORE_VISITS = 1.1
# One may be a wisp of cloud, and a star that is poorly known cannot show a little dew.
_DIM_VISITS, _DIM_AMONG = 2, 3


@dataclass(frozen=True)
class _Visited:
    time: datetime
    record: VisitRecord


class Calibrator:
    """Turns tonight's visits into candidates for S0, extinction and the PSF."""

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
        latest_retrieval: Callable[[], StoredRetrieval | None],
    ) -> None:
        self._usual_extinction = config.calibration.extinction_per_airmass
        self._clock = clock
        self._store = store
        self._recorder = recorder
        self._logbook = logbook
        self._imager = imager
        self._current = current
        self._focusing = focusing
        self._tour = tour
        self._latest_retrieval = latest_retrieval
        self._night: str | None = None
        self._visits: list[_Visited] = []
        self._frames: list[tuple[VisitRecord, list[Frame]]] = []
        self._offered_visits = 0
        self._psf_s = -math.inf

    async def calibrate_on(self, track: Track) -> None:
        name, forced, ice = track.target.name, self._current.forced, self.aureole_seen()
        self._tour.begin_visit(track.target)
        self._current.end_forced()
        await self._current.note_camera("aureole_camera", (await self._imager.optics()).info)
        visited = await visit(self._imager, track)
        self._tour.end_visit(None if isinstance(visited, str) else visited[0])
        if forced:
            self._tour.call_off()
        if isinstance(visited, str):
            if forced:
                message = f"Not calibrated on {name}: {visited}."
                self._logbook.event("calibration", message, "warning")
            return
        record, frames = visited
        if forced:
            await self._take_as_clear(record, frames, self.aureole_seen() or ice)
            return
        await self._review_visits()
        self._watch_focus(record)
        now = self._clock.now()
        self._visits.append(_Visited(now, record))
        self._frames = [*self._frames[1 - _FRAMES_KEPT :], visited]
        self._recorder.record(
            Calibration(time=now, kind="visit", values=dataclasses.asdict(record))
        )
        await self._fit(record)
        await self._watch_dimming()

    def aureole_seen(self) -> bool | None:
        return forcing.aureole_seen(self._latest_retrieval(), self._clock.now())

    async def _take_as_clear(
        self, record: VisitRecord, frames: list[Frame], aureole_seen: bool | None
    ) -> None:
        values = {
            **solving.assume_clear(record, self._current.photometric).to_values(),
            "visit": dataclasses.asdict(record),
            "usual_extinction": self._usual_extinction,
            "aureole_seen": aureole_seen,
        }
        await self._current.offer(entries.PHOTOMETRIC, values, "manual")
        message = f"Calibrated on {record.star}, taking the sky as clear."
        if aureole_seen:
            message += f" {forcing.AUREOLE_WARNING}"
        self._logbook.event("calibration", message, "warning" if aureole_seen else "info")
        await self._offer_psf(frames)

    async def _fit(self, newest: VisitRecord) -> None:
        found = solving.clear_visits([one.record for one in self._visits], self._usual_extinction)
        if newest not in found or len(found) < _MORE_VISITS * self._offered_visits:
            return
        self._offered_visits = len(found)
        alone = solving.solve_alone(found, self._usual_extinction)
        start = next(one.time for one in self._visits if one.record in found)
        await self._current.offer(
            entries.PHOTOMETRIC, alone | {"start": start, "night": self._tonight()}
        )
        if monotonic() - self._psf_s > _PSF_EVERY_S:
            self._psf_s = monotonic()
            self._logbook.event(
                "calibration",
                f"Measured on {len(found)} clear visits: S0 {alone['tau_s0']:.3g}, "
                f"extinction {alone['extinction_per_airmass']:.3f} per airmass.",
            )
            proven = (pair for pair in self._frames if pair[0] in found)
            await self._offer_psf(max(proven, key=lambda pair: pair[0].flux)[1])

    async def _watch_dimming(self) -> None:
        """Dew that is still forming gives no fit, so the history is shown the dim visits."""
        history, (start, _) = self._current.history, self._tonight()
        told = [e.status for e in history.entries if e.kind == entries.DIMMING and e.time >= start]
        if "adopted" in told:
            return
        dim = [one for one in self._visits[-_DIM_AMONG:] if self._is_dim(one)]
        if len(dim) >= _DIM_VISITS and dim[-1] is self._visits[-1]:
            visits = [dataclasses.asdict(one.record) for one in dim]
            await self._current.offer(entries.DIMMING, {"night": self._tonight(), "visits": visits})

    def _is_dim(self, one: _Visited) -> bool:
        s0 = self._current.history.tau_s0(one.record, one.time, one.record.airmass)
        return s0 is not None and math.log(s0.flux / one.record.flux) > JUMP + s0.relative_sigma

    def _tonight(self) -> tuple[datetime, datetime]:
        return night_span(self._clock.night(), self._clock.site.longitude_deg)

    async def _offer_psf(self, frames: list[Frame]) -> None:
        try:
            psf = await asyncio.to_thread(measure_psf, frames)
        except InputError as error:
            self._logbook.event("calibration", f"The PSF was not measured: {error}", "warning")
        else:
            await self._current.offer(entries.PSF, psf.to_json())

    def _watch_focus(self, record: VisitRecord) -> None:
        usual_px = statistics.median([v.record.star_radius_px for v in self._visits] or [math.inf])
        if record.star_radius_px > _BLURRED * usual_px:
            self._logbook.event("drift", "Stars have grown larger: focus or dew.", "warning")
            self._focusing.request()

    async def _review_visits(self) -> None:
        """Keep tonight's visits, but none of another instrument or behind a withdrawn entry."""
        if self._night != self._clock.night():
            self._night = self._clock.night()
            self._visits, self._frames, self._offered_visits = [], [], 0
            with contextlib.suppress(StoreAway):  # after a restart, there are some already
                rows = await asyncio.to_thread(visits_between, self._store, *self._tonight())
                self._visits = [_Visited(row.time, VisitRecord(**row.values)) for row in rows]
        void_until = self._current.history.visits_void_until
        if void_until and any(one.time <= void_until for one in self._visits):
            self._visits = [one for one in self._visits if one.time > void_until]
            self._offered_visits, self._psf_s = 0, -math.inf
