"""The dark hours: get on a star, stay while it is good, and expose whenever the gate allows."""

import asyncio
import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.config import Config
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.finder import Finder, StarNotFound
from aureole_daemon.instrument.gated import take_gated, take_short
from aureole_daemon.instrument.imager import Imager
from aureole_daemon.instrument.missed_stars import MissedStars
from aureole_daemon.instrument.optics import Optics
from aureole_daemon.instrument.scale_watch import ScaleWatch
from aureole_daemon.instrument.tau_stream import Sighting
from aureole_daemon.instrument.track import Track
from aureole_daemon.instrument.witness import Witness
from aureole_daemon.interlock.interlock import Interlock, Unreachable
from aureole_daemon.night.chooser import Chooser
from aureole_daemon.night.states import Outlook
from aureole_daemon.night.tour import Tour
from aureole_db.models import DERIVED_REASONS, StoredRetrieval, TauSample
from aureole_drivers.catalogue import Source
from aureole_drivers.clock import monotonic
from aureole_drivers.errors import DeviceError
from aureole_retrieval.tau.gate import LEAD_SAMPLES

_OUTLOOKS: dict[str | None, Outlook] = {
    None: "steady", "unsteady": "unsteady", "tau_low": "clear", "tau_high": "thick",
}  # fmt: skip
_HIDDEN_FOR_S = 45.0
_FRAMES_BEFORE_VISIT_S = 120.0
_MISSES_BEFORE_RESTING = 3
_REST_S = 60.0
_LONGEST_REST = 10  # times _REST_S
# Short frames of the star's core are taken in one round of the filters out of so many.
_SHORT_EVERY, _FIRST_SHORT_ROUND = 8, 2
_UNUSABLE_RUN = 3


@dataclass(frozen=True)
class StarSnapshot:
    """The star that is being watched, and its newest τ."""

    target: str | None
    airmass: float | None
    tau: float | None
    tau_time: datetime | None
    exposing: bool


StartTrack = Callable[[Source, Optics, Sighting], Track]


class Observer:
    """Keeps the telescope on a good star, and takes gated exposures of it."""

    def __init__(
        self,
        config: Config,
        clock: SiteClock,
        logbook: Logbook,
        finder: Finder,
        start_track: StartTrack,
        interlock: Interlock,
        imager: Imager,
        calibration: CurrentCalibration,
        tour: Tour,
        chooser: Chooser,
        latest_retrieval: Callable[[], StoredRetrieval | None],
        witness: Witness,
        scale_watch: ScaleWatch,
        missed_stars: MissedStars,
    ) -> None:
        self._config = config
        self._clock = clock
        self._logbook = logbook
        self._finder = finder
        self._start_track = start_track
        self._interlock = interlock
        self._imager = imager
        self._calibration = calibration
        self._tour = tour
        self._chooser = chooser
        self._witness = witness
        self._scale_watch = scale_watch
        self._missed_stars = missed_stars
        self._latest_retrieval = latest_retrieval
        self._next: Source | None = None
        self._seen_s = self._missed_s = self._rest_until_s = -math.inf
        self._misses = self._accepted = self._unusable = 0
        self._last_sample: TauSample | None = None
        self.track: Track | None = None
        self.accepted_s = -math.inf
        self.outlook: Outlook = "no_star"
        self.visit_due = self.last_spoiled = False

    @property
    def target_name(self) -> str | None:
        target = self.track.target if self.track else self._next
        return target.name if target else None

    def snapshot(self) -> StarSnapshot:
        track = self.track
        sample = track.stream.latest if track else None
        newest = sample or self._last_sample
        return StarSnapshot(
            target=track.target.name if track else None,
            airmass=sample.airmass if sample else None,
            tau=sample.tau if sample else None,
            tau_time=newest.time if newest else None,
            exposing=track is not None and track.exposing,
        )

    async def review(self) -> None:
        """Between steps: leave a star that is no good any more, and say what the outlook is."""
        if self.track is not None:
            self.track.raise_if_failed()
            await self._review_track(self.track)
        if self.track is None:
            self.visit_due, self._next = False, self._wanted(None)
            all_refused = self._next is None and not self._chooser.any_hidden
            if all_refused or not self._chooser.within_limits():
                self.outlook = "no_target"
            else:
                resting = self._next is None or monotonic() < self._rest_until_s
                self.outlook = "blocked" if resting else "no_star"

    async def _review_track(self, track: Track) -> None:
        lead, stream = track.lead(), track.stream
        saturated = sum(flag == "saturated" for flag in stream.flags)
        hidden = stream.flags.count("lost") > len(stream.flags) / 4 and not stream.camera_failed
        objection = track.objection(lead)
        # There is no review during an exposure, so the star may have been seen until just now.
        was_exposing = self.outlook == "steady"
        self.outlook = _OUTLOOKS.get(objection, "thick" if hidden else "no_samples")
        if self.outlook != "thick" or was_exposing:
            self._seen_s = monotonic()
        # Under a mistaken S0 cirrus looks clear, and a tour would take the whole night.
        frames_first = self.outlook == "steady" and objection != lead.reason
        frames_first &= not self._tour.found_no_aureole
        frames_first &= monotonic() - track.started_s < _FRAMES_BEFORE_VISIT_S
        on_tour = self._tour.review(track, lead) and not frames_first
        self.visit_due = on_tour or self._calibration.forced

        if saturated > 0.2 * (stream.flags.maxlen or 0):
            self._logbook.event("target", f"{track.target.name} is too bright for the τ camera.")
            self._chooser.too_bright(track.target)
        elif monotonic() - self._seen_s > _HIDDEN_FOR_S:
            self._chooser.blocked(track.target)
        wanted = self._wanted(track.target)
        moving_on = wanted is None or wanted.name != track.target.name
        if moving_on or self._must_slew_again(track):
            await self.leave()

    def _wanted(self, current: Source | None) -> Source | None:
        touring = self._tour.under_way and not self._chooser.operator_chose
        star = self._tour.next_star(current, self._chooser.available()) if touring else None
        return star or self._chooser.best(current)

    def _must_slew_again(self, track: Track) -> bool:
        mount = self._interlock.snapshot()
        return not mount.on_target or mount.flip_due or track.has_drifted

    async def leave(self) -> None:
        track, self.track = self.track, None
        if track is not None:
            await track.stop()
            self._last_sample = track.stream.latest or self._last_sample
            self._calibration.end_forced()

    def start_afresh(self) -> None:
        """After a set-up, what was learnt from failures and from the aureole camera is void."""
        self._misses, self._rest_until_s = 0, -math.inf
        self._chooser.start_afresh()
        self._imager.forget_location()
        self._missed_stars.forget()

    async def acquire(self) -> None:
        target = self._next
        assert target is not None
        with contextlib.suppress(DeviceError):  # the τ stream does not need this camera
            await self._note_camera()
        try:
            optics, sighting = await self._finder.acquire(target)
            if self._scale_watch.due:  # now, so that the τ stream need not stop for it
                await self._scale_watch.check(lambda: self._finder.acquire(target))
                optics, sighting = await self._finder.acquire(target)
        except Unreachable as error:
            self._chooser.unreachable(target, str(error))
            return
        except StarNotFound as miss:
            self._chooser.blocked(target)
            self._tour.call_off()
            self._misses += 1
            if self._misses >= _MISSES_BEFORE_RESTING:
                longer = min(self._misses - _MISSES_BEFORE_RESTING + 1, _LONGEST_REST)
                self._missed_s, self._rest_until_s = monotonic(), monotonic() + longer * _REST_S
            with contextlib.suppress(DeviceError):
                await self._witness.look_for_a_missed_star(self._finder.sees_a_star)
            await self._missed_stars.explain(target, miss.picture)
            return
        await self._missed_stars.note_found(target, self._finder.last_picture())
        self._misses, self._seen_s = 0, monotonic()
        self.track = self._start_track(target, optics, sighting)
        self._logbook.event(
            "target", f"On {target.name}, at airmass {self.track.stream.local.airmass:.2f}."
        )
        await self._imager.locate()
        await asyncio.sleep(self.track.started_s + LEAD_SAMPLES - monotonic())

    async def expose(self) -> None:
        assert self.track is not None
        await self._note_camera()
        await self._imager.select_filter(self._accepted, any_will_do=True)
        if self._accepted:  # a steady sky may not last, so the first frame comes before checks
            await self._witness.compare(self.track)
        row = await take_gated(self._imager, self.track, self._clock)
        self.last_spoiled = row.reason == "unsteady"
        if row.reason not in (None, *DERIVED_REASONS):  # those may yet be lifted
            await self.track.next_sample()
            return
        self._accepted += 1
        if row.accepted:
            self.accepted_s = monotonic()
        rounds_of_filters = self._accepted // len(self._config.wavelengths_nm)
        if rounds_of_filters % _SHORT_EVERY == _FIRST_SHORT_ROUND:
            await take_short(self._imager, self.track, row)
        await self._check_alignment()

    async def _note_camera(self) -> None:
        await self._calibration.note_camera("aureole_camera", (await self._imager.optics()).info)

    async def _check_alignment(self) -> None:
        latest = self._latest_retrieval()
        self._unusable = self._unusable + 1 if latest and latest.verdict == "unusable" else 0
        if self._unusable % (10 * _UNUSABLE_RUN) == _UNUSABLE_RUN:
            self._imager.forget_location()
            await self._imager.locate()

    async def wait(self) -> None:
        if self.track is not None:
            with contextlib.suppress(DeviceError):  # the τ stream does not need that camera
                await self._witness.compare(self.track)
            await self.track.next_sample()
            return
        if self.outlook == "no_target" and not self._interlock.snapshot().parked:
            await self._interlock.park()
        await asyncio.sleep(15)
        # Looking costs nothing, unlike slewing from star to star under overcast.
        if (
            self.outlook == "blocked"
            and self._interlock.snapshot().on_target
            and await self._finder.sees_a_star()
        ):
            self._rest_until_s = min(self._rest_until_s, self._missed_s + _REST_S)
