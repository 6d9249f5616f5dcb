"""The parts of the sky over one site, joined."""

import functools
import math
from datetime import UTC

from aureole_drivers.astrometry import (
    SIDEREAL_DEG_PER_S,
    LocalPosition,
    Site,
    SkyPosition,
    sidereal_time_deg,
    sun_altitude_deg,
    wrap_deg,
)
from aureole_retrieval.errors import InputError
from aureole_simulators.faults import Faults
from aureole_simulators.sky.air import Air
from aureole_simulators.sky.clouds import Clouds, DriftingClouds
from aureole_simulators.sky.epoch import Epoch
from aureole_simulators.sky.glow import Glow
from aureole_simulators.sky.natural import NaturalClouds
from aureole_simulators.sky.particles import IceClimate
from aureole_simulators.sky.series import RecordedClouds, TauSeries
from aureole_simulators.sky.spells import SKIES
from aureole_simulators.sky.stars import Stars
from aureole_simulators.sky.weather import Weather
from aureole_simulators.timeline import Timeline

_DARK_SUN_ALTITUDE_DEG = -12.0
_DAY_S = 86400


class Sky:
    """Cloud, air, glow, stars and weather, each as a function of time."""

    def __init__(
        self,
        site: Site,
        timeline: Timeline,
        cover: str | TauSeries,
        seed: int,
        scintillation: float,
        faults: Faults,
    ) -> None:
        self.site, self.timeline = site, timeline
        self._first_sidereal_deg = sidereal_time_deg(site, timeline.start)
        self._epoch = functools.lru_cache(maxsize=4)(lambda day: Epoch(timeline.utc(day * _DAY_S)))
        self._apparent = functools.lru_cache(maxsize=512)(self._make_apparent)
        start = timeline.start.astimezone(UTC)
        since_noon_s = (start.hour - 12) * 3600 + start.minute * 60 + site.longitude_deg * 240
        self.clouds = self._clouds(cover, seed)
        self.air = Air(seed, scintillation, since_noon_s)
        self.glow = Glow(site, timeline)
        self.stars = Stars(seed, timeline)
        self.weather = Weather(seed, timeline, self.clouds, faults, since_noon_s)

    def sidereal_deg(self, time_s: float) -> float:
        return (self._first_sidereal_deg + SIDEREAL_DEG_PER_S * time_s) % 360

    def epoch(self, time_s: float) -> Epoch:
        """The coordinates of date. They are renewed each day, which moves a star by under 1″."""
        return self._epoch(int(time_s // _DAY_S))

    def sight(self, position: SkyPosition, time_s: float) -> LocalPosition:
        """As `astrometry.local_position` to within 20″, and several times as fast."""
        apparent = self._apparent(position, int(time_s // _DAY_S))
        hour_angle_deg = wrap_deg(self.sidereal_deg(time_s) - apparent.ra_deg)
        hour, dec = math.radians(hour_angle_deg), math.radians(apparent.dec_deg)
        latitude = math.radians(self.site.latitude_deg)
        east, meridian = -math.cos(dec) * math.sin(hour), math.cos(dec) * math.cos(hour)
        north = math.sin(dec) * math.cos(latitude) - meridian * math.sin(latitude)
        up = math.sin(dec) * math.sin(latitude) + meridian * math.cos(latitude)
        altitude, azimuth = math.atan2(up, math.hypot(east, north)), math.atan2(east, north)
        return LocalPosition(math.degrees(altitude), math.degrees(azimuth) % 360, hour_angle_deg)

    def _make_apparent(self, position: SkyPosition, day: int) -> SkyPosition:
        return self._epoch(day).of_date(position)

    def _clouds(self, cover: str | TauSeries, seed: int) -> Clouds:
        if isinstance(cover, TauSeries):
            return RecordedClouds(cover, IceClimate(seed).at(0))
        if cover not in SKIES:
            raise InputError(f"there is no sky called {cover!r}; choose from {', '.join(SKIES)}")
        if cover == "natural":
            return NaturalClouds(seed, self._first_dark_s())
        return DriftingClouds(cover, seed, self._first_dark_s())

    def _first_dark_s(self) -> float:
        """The start itself, if the next day has no darkness."""
        for time_s in range(0, _DAY_S, 300):
            if sun_altitude_deg(self.site, self.timeline.utc(time_s)) < _DARK_SUN_ALTITUDE_DEG:
                return time_s
        return 0.0
