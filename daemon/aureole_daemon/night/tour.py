"""When the sky looks clear, go from star to star: when to set out, where to, and when to stop."""

import math
from collections.abc import Callable, Sequence

from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.track import Track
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


class Tour:
    """Plans a round of calibration visits to the bright stars while the sky stays clear."""

    def __init__(
        self,
        clear_below_tau: float,
        clock: SiteClock,
        calibration: CurrentCalibration,
        latest_retrieval: Callable[[], StoredRetrieval | None],
    ) -> None:
        self._clear_below_tau = clear_below_tau
        self._clock = clock
        self._calibration = calibration
        self._latest_retrieval = latest_retrieval
        self._visited_s: dict[str, float] = {}
        self._tried_s: dict[str, float] = {}
        self._cloudy_s = -math.inf
        self._dusty_tau = 0.0
        self._last_failed = False
        self._under_way = False

    @property
    def under_way(self) -> bool:
        return self._under_way

    def call_off(self) -> None:
        self._under_way = False

    def review(self, track: Track, lead: Judgement) -> bool:
        """Set out or stop, by what the star shows. True if this star should be visited now."""
        clear = self._looks_clear(track, lead)
        if clear:
            self._dusty_tau = lead.tau or 0.0
            self._under_way |= monotonic() - max(self._cloudy_s, track.started_s) > _CLEAR_SPELL_S
        elif lead.reason in (None, "tau_high"):
            self._cloudy_s = monotonic()
            self._under_way &= self._in_doubt(track, lead)
        return (clear or self._under_way) and self._overdue(track.target) >= 1

    def next_star(self, current: Source | None, available: Sequence[Source]) -> Source | None:
        """The brightest stars at any airmass, since they are the targets of the nights to come.

        Twinkling limits what one visit can tell, so the brighter a star, the more often it is due.
        """
        stars = sorted((s for s in available if not s.is_variable), key=lambda s: -s.brightness)
        if current and current.name in (s.name for s in stars) and self._overdue(current) >= 1:
            return current
        shares = [self._overdue(star) / place for place, star in enumerate(stars[:_STARS], 1)]
        self._under_way = max(shares, default=0) >= 1
        return stars[shares.index(max(shares))] if self._under_way else None

    def begin_visit(self, star: Source) -> None:
        self._tried_s[star.name] = monotonic()

    def end_visit(self, star: Source, *, steady: bool) -> None:
        # Twinkling alone spoils a visit now and then; two in a row mean cloud.
        self._under_way = steady or (self._under_way and not self._last_failed)
        self._last_failed = not steady
        if steady:
            self._visited_s[star.name] = monotonic()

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
        """A little τ may be the error of this star's S0, or dust; only more ends a tour."""
        sigma = self._calibration.photometric.relative_sigma(track.target.name)
        clear_tau = max(self._clear_below_tau, self._dusty_tau)
        return lead.tau is not None and lead.tau < clear_tau + 2 * sigma + (lead.tau_sigma or 0)
