"""Which star to watch. Scores are logarithms of expected usefulness."""

import bisect
import math
import operator
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from aureole_daemon.config.observing import TargetsConfig
from aureole_daemon.interlock.limits import PointingLimits
from aureole_drivers.astrometry import (
    LocalPosition,
    local_position,
    moon,
    sun_altitude_deg,
    sun_position,
)
from aureole_drivers.catalogue import Source, bright_sources

STAY_BONUS = 0.5
HORIZON_MARGIN_DEG = 1.5

_NEIGHBOUR_DEG = 1.2
# The τ camera would take a brighter star this near for the target.
_MISTAKEN_WITHIN_DEG = 3.5
_MOON_AVOIDANCE_DEG = 5.0
_SOON = timedelta(minutes=20)
# Near the pole a small offset on the sky is a large turn of the mount.
_MAX_DECLINATION_DEG = 85.0
_declination_deg = operator.attrgetter("position.dec_deg")


@dataclass(frozen=True)
class Candidate:
    source: Source
    local: LocalPosition
    score: float


def rank(
    now: datetime,
    limits: PointingLimits,
    config: TargetsConfig,
    calibrated: Collection[str] = (),
    cloud: Callable[[float, float], float | None] = lambda altitude, azimuth: None,
) -> list[Candidate]:
    """The targets within the limits, best first. `cloud` gives 0 (clear) to 1 (blocked)."""
    sources = sorted(bright_sources(now), key=_declination_deg)
    sun, (moon_position, moon_lit) = sun_position(now), moon(limits.site, now)
    moon_up = local_position(moon_position, limits.site, now).altitude_deg > 0
    twilight = max(0.0, (sun_altitude_deg(limits.site, now) + 18) / 6)
    candidates = []
    for source in filter(lambda source: _is_wanted(source, config), sources):
        local = local_position(source.position, limits.site, now)
        from_moon = source.position.separation_deg(moon_position) if moon_up else 180.0
        from_sun = source.position.separation_deg(sun)
        if (
            limits.clearance_deg(local, HORIZON_MARGIN_DEG) < HORIZON_MARGIN_DEG
            or from_sun < limits.config.sun_avoidance_deg + HORIZON_MARGIN_DEG
            or from_moon < _MOON_AVOIDANCE_DEG
            or _has_neighbour(source, sources, _MISTAKEN_WITHIN_DEG, source.brightness)
        ):
            continue
        setting = limits.clearance_deg(local_position(source.position, limits.site, now + _SOON))
        score = (
            # The sky's glow sets the noise; past Capella's brightness, saturation takes the gain.
            0.7 * math.log(min(source.brightness, 1.2))
            - 0.8 * math.log(local.airmass)
            - 2.0 * moon_lit * math.exp(-from_moon / 15)
            - 2.0 * twilight * math.exp(-from_sun / 40)
            - 0.3 * (-5 < local.hour_angle_deg < 0)  # a flip within 20 minutes
            - 0.7 * (setting < HORIZON_MARGIN_DEG)
            - 1.5 * _has_neighbour(source, sources, _NEIGHBOUR_DEG, source.brightness / 40)
            - 1.0 * source.is_variable
            + 0.7 * (source.name in calibrated)
            - 1.5 * (cloud(local.altitude_deg, local.azimuth_deg) or 0.0)
        )
        candidates.append(Candidate(source, local, score))
    return sorted(candidates, key=lambda candidate: -candidate.score)


def _is_wanted(source: Source, config: TargetsConfig) -> bool:
    if abs(source.position.dec_deg) > _MAX_DECLINATION_DEG:
        return False
    if config.only:
        return source.name.casefold() in (name.casefold() for name in config.only)
    return config.planets if source.is_planet else source.magnitude <= config.faintest_magnitude


def _has_neighbour(
    source: Source, sources: Sequence[Source], within_deg: float, brighter_than: float
) -> bool:
    """`sources` are in order of declination."""
    first, last = (
        bisect.bisect(sources, source.position.dec_deg + side * within_deg, key=_declination_deg)
        for side in (-1, 1)
    )
    return any(
        other is not source
        and other.brightness > brighter_than
        and other.position.separation_deg(source.position) < within_deg
        for other in sources[first:last]
    )
