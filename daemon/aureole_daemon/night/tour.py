"""When the sky looks clear, go from star to star: when to set out, where to, and when to stop."""

import math
from collections import deque
from collections.abc import Callable, Sequence

from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.calibration.solving import halo_shares
from aureole_daemon.calibration.visit_record import VisitRecord
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.track import Track
from aureole_daemon.night.targets import Candidate
from aureole_db.models import StoredRetrieval
from aureole_drivers.catalogue import Source
from aureole_drivers.clock import monotonic
from aureole_retrieval.tau.gate import Judgement

_STARS = 12
_REVISIT_S = 400.0
_RETRY_S = 240.0
_CLEAR_SPELL_S = 90.0
# Dust on the lens makes clear sky look this thick, but gives it no aureole.
_DUSTY_TAU = 0.5
_VERDICT_FRESH_S = 120.0
# Among so many visits in a row, one goes this much lower than the highest: the fit needs a range.
_ROUND, _LOWER_BY_AIRMASS = 7, 0.5
# Halo beyond the lens's own, as from cirrus of τ ≈ 0.04 and 0.15. Dust never gives the second.
_FAINT_AUREOLE, _PLAIN_AUREOLE = 0.006, 0.025
_AUREOLE_LASTS_S = 600.0


class Tour:
    """Plans a round of calibration visits to the bright stars while the sky stays clear."""

    def __init__(
        self,
        clear_below_tau: float,
        clock: SiteClock,
        calibration: CurrentCalibration,
        latest_retrieval: Callable[[], StoredRetrieval | None],
    ) -> None:
        self.clear_below_tau = clear_below_tau
        self._clock = clock
        self._calibration = calibration
        self._latest_retrieval = latest_retrieval
        self._visited_s: dict[str, float] = {}
        self._tried_s: dict[str, float] = {}
        self._cloudy_s = -math.inf
        self._dusty_tau = 0.0
        self._last_failed = False
        self._airmasses: deque[float] = deque(maxlen=_ROUND - 1)
        self._aureole_s = -math.inf
        self._found_no_aureole = False
        self._under_way = False

    @property
    def under_way(self) -> bool:
        return self._under_way

    @property
    def found_no_aureole(self) -> bool:
        """Whether the last visit showed about the lens's own halo. That rests on no S0."""
        return self._found_no_aureole

    def call_off(self) -> None:
        self._under_way = False

    def review(self, track: Track, lead: Judgement) -> bool:
        """Set out or stop, by what the star shows. True if this star should be visited now."""
        clear = self._looks_clear(track, lead)
        if clear:
            if lead.reason != "tau_low":
                self._dusty_tau = lead.tau or 0.0
            lasted = monotonic() - max(self._cloudy_s, track.started_s) > _CLEAR_SPELL_S
            self._under_way |= lasted and monotonic() - self._aureole_s > _AUREOLE_LASTS_S
        elif lead.reason in (None, "tau_high"):
            self._cloudy_s = monotonic()
            self._under_way &= self._in_doubt(track, lead)
        return (clear or self._under_way) and self._overdue(track.target) >= 1

    def next_star(self, current: Source | None, available: Sequence[Candidate]) -> Source | None:
        """Twinkling limits what one visit can tell, so the best stars are due most often."""
        steady = [one for one in available if not one.source.is_variable]
        if (
            current
            and current.name in (one.source.name for one in steady)
            and self._overdue(current) >= 1
        ):
            return current
        if low := self._low_star(steady):
            self._under_way = True
            return low
        stars = [one.source for one in sorted(steady, key=self._worth, reverse=True)[:_STARS]]
        shares = [self._overdue(star) / place for place, star in enumerate(stars, 1)]
        self._under_way = max(shares, default=0) >= 1
        return stars[shares.index(max(shares))] if self._under_way else None

    def _worth(self, star: Candidate) -> float:
        """Bright stars are the targets of the nights to come. They are best measured while high,
        since twinkling and the error of the extinction both grow with airmass.

        A first calibration has nothing but its extinction to tell haze by, so it takes any height.
        """
        if self._calibration.provisional:
            return star.source.brightness
        return star.source.brightness / star.local.airmass**4

    def _low_star(self, stars: Sequence[Candidate]) -> Source | None:
        """A star that widens the range of airmass, if the last visits have had too little.

        This is the turn of the brightest stars that have not been high in any clear spell.
        """
        recent = self._airmasses
        if len(recent) < _ROUND - 1 or max(recent) - min(recent) >= _LOWER_BY_AIRMASS:
            return None
        brightest = sorted(stars, key=lambda one: -one.source.brightness)[:_STARS]
        low = [one for one in brightest if one.local.airmass > min(recent) + _LOWER_BY_AIRMASS]
        due = [one for one in low if self._overdue(one.source) >= 1]
        new = [one for one in due if one.source.name not in self._calibration.photometric.offsets]
        return max(new or due, key=self._worth).source if due else None

    def begin_visit(self, star: Source) -> None:
        self._tried_s[star.name] = monotonic()

    def end_visit(self, record: VisitRecord | None) -> None:
        """`None` if the star was not steady."""
        # Twinkling alone spoils a visit now and then; two in a row mean cloud.
        self._under_way = record is not None or (self._under_way and not self._last_failed)
        self._last_failed = record is None
        if record is None:
            return
        self._visited_s[record.star] = monotonic()
        self._airmasses.append(record.airmass)
        if (lens := self._calibration.history.lens_halo()) is not None:
            self._note_halo(record, halo_shares([record])[0] - lens)

    def _note_halo(self, record: VisitRecord, excess: float) -> None:
        """Under dew or a mistaken S0, τ cannot tell cirrus from clear sky, but the halo can."""
        self._found_no_aureole = excess < _FAINT_AUREOLE
        self._aureole_s = monotonic() if excess > _PLAIN_AUREOLE else -math.inf
        self._under_way &= excess <= _PLAIN_AUREOLE
        s0 = self._calibration.history.tau_s0(record, self._clock.now(), record.airmass)
        if s0 and self._found_no_aureole:
            self._dusty_tau = min(math.log(s0.flux / record.flux), _DUSTY_TAU)

    def _overdue(self, star: Source) -> float:
        """The time since its last visit, in units of the shortest interval."""
        now_s = monotonic()
        if star.is_variable or now_s - self._tried_s.get(star.name, -math.inf) < _RETRY_S:
            return 0.0
        # Capped, so that each night's first round goes in order of brightness.
        return min((now_s - self._visited_s.get(star.name, -math.inf)) / _REVISIT_S, 4 * _STARS)

    def _looks_clear(self, track: Track, lead: Judgement) -> bool:
        """Only a hint to start calibrating: the fit decides what was clear."""
        if lead.reason == "tau_low":
            return True
        latest = self._latest_retrieval()
        if latest is None or latest.verdict != "no_aureole" or latest.target != track.target.name:
            return False
        age_s = (self._clock.now() - latest.end_time).total_seconds()
        return age_s < _VERDICT_FRESH_S and lead.tau is not None and lead.tau < _DUSTY_TAU

    def _in_doubt(self, track: Track, lead: Judgement) -> bool:
        """A little τ may be the error of this star's S0, or dust or dew; only more ends a tour."""
        sigma = self._calibration.photometric.relative_sigma(track.target.name)
        clear_tau = self.clear_below_tau + max(self._dusty_tau, 0.0)
        return lead.tau is not None and lead.tau < clear_tau + 2 * sigma + (lead.tau_sigma or 0)
