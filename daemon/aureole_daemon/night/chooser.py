"""Remembers which targets failed, and applies the operator's choice to the ranking."""

import math
from collections.abc import Callable

from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.config.observing import TargetsConfig
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.interlock.limits import PointingLimits, side_for
from aureole_daemon.night.targets import HORIZON_MARGIN_DEG, STAY_BONUS, Candidate, rank
from aureole_drivers.catalogue import Source, find_source
from aureole_drivers.clock import monotonic

_RANK_EVERY_S = 120.0
_BLOCKED_PATCH_DEG = 12.0
_BLOCKED_FOR_S = 420.0
_UNUSABLE_FOR_S = 3600.0
_IN_A_ROW_S = 3.0


class Chooser:
    """Picks the target: the operator's, or else the best that has not just failed."""

    def __init__(
        self,
        config: TargetsConfig,
        clock: SiteClock,
        logbook: Logbook,
        limits: PointingLimits,
        calibration: CurrentCalibration,
        cloud: Callable[[float, float], float | None],
    ) -> None:
        self._config = config
        self._clock = clock
        self._logbook = logbook
        self._limits = limits
        self._calibration = calibration
        self._cloud = cloud
        self._ranked: list[Candidate] = []
        self._ranked_s = -math.inf
        self._avoid_until_s: dict[str, float] = {}
        self._hidden_until_s = self._refused_s = -math.inf
        self._requested: str | None = None

    def reconfigure(self, config: TargetsConfig, limits: PointingLimits) -> None:
        self._config, self._limits, self._ranked_s = config, limits, -math.inf

    def start_afresh(self) -> None:
        """Give every star another chance."""
        self._avoid_until_s.clear()
        self._hidden_until_s = -math.inf

    @property
    def operator_chose(self) -> bool:
        return self._requested is not None

    @property
    def any_hidden(self) -> bool:
        """Whether a star that was looked for in vain is still being avoided."""
        return monotonic() < self._hidden_until_s

    def request(self, name: str | None) -> None:
        now = self._clock.now()
        source = None if name is None else find_source(name, now)
        if name is not None and source is None:
            raise BadInput(f"{name!r} is not a star or planet in the catalogue")
        if source and (limit := self._limit_near(source)):
            raise BadInput(f"{source.name} is beyond or too near {limit}")
        self._requested = source.name if source else None
        self._avoid_until_s.pop(self._requested or "", None)
        self._ranked_s = -math.inf

    def _limit_near(self, source: Source) -> str | None:
        view = self._limits.view(source.position, self._clock.now())
        side = side_for(next(iter(view.by_clock.values())).hour_angle_deg)
        return view.breach([side], HORIZON_MARGIN_DEG)

    def within_limits(self) -> list[Candidate]:
        if monotonic() - self._ranked_s >= _RANK_EVERY_S:
            self._ranked_s = monotonic()
            self._ranked = self._rank()
        return self._ranked

    def _rank(self) -> list[Candidate]:
        config, now = self._config, self._clock.now()
        if self._requested is not None:
            only = config.model_copy(update={"only": (self._requested,)})
            if ranked := rank(now, self._limits, only):
                return ranked
            self._logbook.event("target", f"{self._requested} is out of reach; choosing freely.")
            self._requested = None
        return rank(now, self._limits, config, self._calibration.photometric.offsets, self._cloud)

    def available(self) -> list[Candidate]:
        now_s = monotonic()
        ranked = self.within_limits()
        return [c for c in ranked if self._avoid_until_s.get(c.source.name, now_s) <= now_s]

    def best(self, current: Source | None) -> Source | None:
        """The current target stays unless another is clearly better."""
        name = current.name if current else None
        best = max(
            self.available(),
            key=lambda c: c.score + STAY_BONUS * (c.source.name == name),
            default=None,
        )
        return best.source if best else None

    def blocked(self, source: Source) -> None:
        """Cloud hides it, and so most likely its neighbours."""
        self._hidden_until_s = monotonic() + _BLOCKED_FOR_S
        for candidate in self.within_limits():
            if candidate.source.position.separation_deg(source.position) < _BLOCKED_PATCH_DEG:
                self._avoid(candidate.source, _BLOCKED_FOR_S)

    def unreachable(self, source: Source, reason: str) -> None:
        """Of many that are refused in a row, only the first is logged."""
        if monotonic() - self._refused_s > _IN_A_ROW_S:
            self._logbook.event("target", f"{source.name} is out of reach: {reason}.")
        self._refused_s = monotonic()
        self._avoid(source, _BLOCKED_FOR_S)

    def too_bright(self, source: Source) -> None:
        self._avoid(source, _UNUSABLE_FOR_S)

    def _avoid(self, source: Source, duration_s: float) -> None:
        # With one target to choose from, there is nothing better to do than to look again.
        until_s = monotonic() + (duration_s if len(self._ranked) > 1 else 30.0)
        self._avoid_until_s[source.name] = max(until_s, self._avoid_until_s.get(source.name, 0))
