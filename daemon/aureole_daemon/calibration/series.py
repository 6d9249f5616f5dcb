"""One camera's S0 through time: which candidates are adopted, and what lies between them."""

import bisect
import functools
import math
from dataclasses import dataclass
from datetime import datetime, timedelta

from aureole_daemon.calibration import dust
from aureole_daemon.calibration.entries import Entry
from aureole_daemon.calibration.response import Response, Star
from aureole_daemon.calibration.setups import Era
from aureole_retrieval.tau.langley import HALO_TOLERANCE

# Only a calibration of a later night is a second opinion.
CONFIRMED_AFTER = timedelta(hours=18)
JUMP = 0.06
DOUBTFUL_DRIFT = 0.025
_JUMP_FROM_UNMEASURED = 0.15
_DUST_PER_DAY, _MOST_DUST = 0.003, 0.06
_NIGHTLY_EXTINCTION_SIGMA = 0.01
_DAY = timedelta(days=1)
_TREND_NIGHTS = 6


@dataclass(eq=False)
class Point:
    """A candidate for S0, which holds as it is from `start` to `end`.

    `halo` is the share of a star's light that lay around it, and `night` the noons either side.
    A candidate without a night, such as a typed one, is taken on trust.
    """

    entry: Entry
    response: Response
    start: datetime
    end: datetime
    halo: float | None = None
    night: tuple[datetime, datetime] | None = None
    lens: Era | None = None  # of the aureole camera, in which the halo was seen

    def __post_init__(self) -> None:
        self.take(self.response)

    def take(self, response: Response) -> None:
        """Let the point, and its entry, stand for this response."""
        self.response = response
        self.entry.show_s0(response.s0, response.extinction_per_airmass)

    @property
    def measured(self) -> bool:
        return self.entry.origin == "measured"


@dataclass(frozen=True)
class ClearFlux:
    """What a star would give in clear sky, in counts m⁻² s⁻¹, and how well that is known.

    `drift_sigma` is the part of `relative_sigma` that comes from the entries on the two sides
    differing. `confirmed` means that a later night has been measured, and `doubtful` that the
    entries contradict each other too much for τ to be screened in.
    """

    flux: float
    relative_sigma: float
    drift_sigma: float
    ids: tuple[int, ...]
    confirmed: bool
    doubtful: bool


class S0Series:
    """Tests each candidate for one camera, era and filter, and interpolates the adopted ones."""

    def __init__(self) -> None:
        self.points: list[Point] = []
        self._waiting: list[Point] = []
        self._held: list[Point] = []
        self._dimmed_nights: list[tuple[datetime, datetime]] = []

    @property
    def latest(self) -> Point | None:
        return self.points[-1] if self.points else None

    @property
    def latest_measured(self) -> Point | None:
        return next((point for point in reversed(self.points) if point.measured), None)

    def offer(self, candidate: Point) -> None:
        """Candidates come in order of time."""
        if candidate.measured:
            self._offer_measured(candidate)
            return
        last, origin = self.latest, candidate.entry.origin
        if origin == "configured" and last and last.entry.origin != "configured":
            candidate.entry.settle("replaced", f"{last.entry.name} goes before the configuration")
            return
        if origin in ("typed", "configured") and last and not last.measured:
            candidate.start = candidate.end = last.start
            self.points.pop().entry.settle("replaced", f"corrected by {candidate.entry.name}")
        self._append(candidate)

    def note_dimming(self, night: tuple[datetime, datetime]) -> None:
        self._dimmed_nights.append(night)

    def _offer_measured(self, candidate: Point) -> None:
        objection = self._objection(candidate) if candidate.night else None
        if objection:
            seconded = [
                one
                for one in self._waiting
                if one.night != candidate.night and _difference(candidate, one) is None
            ]
            if not seconded:
                candidate.entry.settle("held", f"{objection}; it waits for a second night to agree")
                self._waiting.append(candidate)
                self._held.append(candidate)
                return
            for one in seconded:
                one.entry.settle("adopted", f"a jump, borne out by {candidate.entry.name}")
                self._waiting.remove(one)
                self._held.remove(one)
                self._adopt_measured(one)
        for one in self._waiting:
            one.entry.stop_waiting(f"{candidate.entry.name} did not bear it out")
        self._waiting = []
        self._adopt_measured(candidate)

    def _objection(self, candidate: Point) -> str | None:
        """Why the candidate must wait. Agreeing with any entry since the last measured one will
        do, and so will being brighter than an unmeasured one, since cloud and dew only dim."""
        objection = None
        for point in reversed(self.points):
            difference = _difference(candidate, point)
            brighter = candidate.response.log_ratio_to(point.response) > 0
            if difference is None or (brighter and not point.measured):
                return None
            objection = objection or difference
            if point.measured:
                break
        return objection

    def _adopt_measured(self, point: Point) -> None:
        while (last := self.latest) and not last.measured and last.start <= point.end:
            change = point.response.log_ratio_to(last.response)
            if abs(change) <= JUMP and last.entry.origin != "configured":
                break
            reason = f"{point.entry.name} measured S0, and found {math.expm1(change):+.0%}"
            self.points.pop().entry.settle("replaced", reason)
        self._append(point)

    def _append(self, point: Point) -> None:
        bisect.insort(self.points, point, key=lambda one: one.end)
        if place := self.points.index(point):
            point.start = max(point.start, self.points[place - 1].end)

    def at(self, star: Star, time: datetime, airmass: float) -> ClearFlux | None:
        if not self.points:
            return None
        place = bisect.bisect_right(self.points, time, key=lambda point: point.start)
        early = max(place - 1, 0)
        before = self.points[early]
        late = place if 0 < place < len(self.points) and time > before.end else early
        after = self.points[late]
        log_before, sigma_before = self._of_star(early, star, airmass)
        log_after, sigma_after = self._of_star(late, star, airmass)
        passed = 0.0 if late == early else (time - before.end) / (after.start - before.end)
        # A person's entry says how things are from then on, and nothing about the time before.
        weight = passed if after.measured else 0.0
        # The RMS error if the whole change came at one unknown moment between the two.
        spread = math.sqrt(passed * (1 - weight) ** 2 + (1 - passed) * weight**2)
        drift = abs(log_after - log_before) * spread
        used = [before, after] if weight else [before]
        measured = self.latest_measured
        return ClearFlux(
            flux=math.exp(log_before + weight * (log_after - log_before) + self._dust_beyond(time)),
            relative_sigma=math.hypot(
                sigma_before + weight * (sigma_after - sigma_before),
                drift,
                min(_ageing(point, time, airmass) for point in used),
            ),
            drift_sigma=drift,
            ids=tuple(point.entry.id for point in used if point.entry.id is not None),
            confirmed=measured is not None and measured.end >= time + CONFIRMED_AFTER,
            doubtful=drift > DOUBTFUL_DRIFT or self._disputed(time),
        )

    def _dust_beyond(self, time: datetime) -> float:
        """The change of ln S0 before the first entry or after the last, where that is measured."""
        first, last = self.points[0], self.points[-1]
        if time < first.start and first.measured:
            return min(self._losses_per_day[0] * (first.start - time) / _DAY, _MOST_DUST)
        if time > last.end and last.measured:
            return -min(self._losses_per_day[1] * (time - last.end) / _DAY, _MOST_DUST)
        return 0.0

    @functools.cached_property
    def _losses_per_day(self) -> tuple[float, float]:
        """Over the first nights, and over the last. Read only once all candidates are in."""
        measured = [point for point in self.points if point.measured]
        return _loss_per_day(measured[:_TREND_NIGHTS]), _loss_per_day(measured[-_TREND_NIGHTS:])

    def _of_star(self, place: int, star: Star, airmass: float) -> tuple[float, float]:
        """ln flux and its σ. A star that was first measured later lends its offset from then."""
        point = self.points[place]
        log_flux, response = point.response.log_flux(star, airmass), point.response
        newest = self.latest_measured
        known_later = newest is not None and star.name in newest.response.offsets
        if point.measured and known_later and star.name not in response.offsets:
            for later in self.points[place + 1 :]:
                if later.measured and star.name in later.response.offsets:
                    offset, sigma = later.response.offsets[star.name]
                    return log_flux + offset, sigma
        return log_flux, response.relative_sigma(star.name, airmass)

    def _disputed(self, time: datetime) -> bool:
        """On the night of a held candidate, and for as long afterwards as it still waits."""
        if any(one.night and one.night[0] <= time for one in self._waiting):
            return True
        nights = (*self._dimmed_nights, *(one.night for one in self._held if one.night))
        return any(start <= time < end for start, end in nights)


def _difference(candidate: Point, known: Point) -> str | None:
    """In words, how the candidate differs from the known entry by more than dust explains."""
    change = candidate.response.log_ratio_to(known.response)
    dust = min(_DUST_PER_DAY * abs(candidate.end - known.end) / _DAY, _MOST_DUST)
    if abs(change) > (JUMP + dust if known.measured else _JUMP_FROM_UNMEASURED):
        return f"S0 differs by {math.expm1(change):+.0%} from {known.entry.name}"
    halo, usual = candidate.halo, known.halo if known.measured else None
    if halo and usual and candidate.lens == known.lens and halo > usual + HALO_TOLERANCE:
        return f"stars have {halo / usual:.1f} times the halo of {known.entry.name}"
    return None


def _loss_per_day(points: list[Point]) -> float:
    return dust.loss_per_day(
        [(point.end - points[0].end) / _DAY for point in points],
        [point.response.log_ratio_to(points[0].response) for point in points],
    )


def _ageing(point: Point, time: datetime, airmass: float) -> float:
    """The σ that comes of using a measurement at another time: dust, and another night's air."""
    if point.entry.origin in ("typed", "configured"):
        return 0.0
    days = max(point.start - time, time - point.end, timedelta(0)) / _DAY
    air = _NIGHTLY_EXTINCTION_SIGMA * (airmass - 1) * min(2 * days, 1)
    return math.hypot(min(_DUST_PER_DAY * days, _MOST_DUST), air)
