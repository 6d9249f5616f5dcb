"""Where the telescope may point, and by which way it may get there. Pure geometry."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from aureole_daemon.config.observing import SafetyConfig
from aureole_daemon.interlock.horizon import Horizon
from aureole_drivers.astrometry import (
    SIDEREAL_DEG_PER_S,
    LocalPosition,
    Site,
    SkyPosition,
    local_position,
    sidereal_time_deg,
    sun_position,
    to_of_date,
    wrap_deg,
)
from aureole_drivers.devices import PierSide
from aureole_retrieval.arrays import Floats

_PATH_POINTS = 240
_SAME_CLOCK_DEG = 0.25
# From a park position at or below the limit, the way up may first dip this much.
_LEAVING_PARK_DEG = 2.0
_LEEWAY_DEG = 0.3
# Nearer to a meridian than this, a mount may fairly choose either side.
_MERIDIAN_DOUBT_DEG = 0.5


def side_for(hour_angle_deg: float) -> PierSide:
    """The side of the pier that a slew chooses."""
    return "west" if wrap_deg(hour_angle_deg) < 0 else "east"


def polar_axis_deg(hour_angle_deg: float, side: PierSide) -> float:
    """The polar axis's turn from home, where the counterweight hangs down. Tracking adds to it."""
    return wrap_deg(hour_angle_deg + (90 if side == "west" else -90))


def counterweight_up_deg(hour_angle_deg: float, side: PierSide) -> float:
    """How far the counterweight stands above level: at either meridian, on either side."""
    return abs(polar_axis_deg(hour_angle_deg, side)) - 90


class Room(NamedTuple):
    """How far a position is inside each limit. Beyond one, that is negative."""

    horizon_deg: float
    sun_deg: float
    hour_angle_deg: float | None  # if the side of the pier is known

    def or_more(self, other: "Room") -> "Room":
        turns_deg = [deg for deg in (self.hour_angle_deg, other.hour_angle_deg) if deg is not None]
        return Room(
            max(self.horizon_deg, other.horizon_deg),
            max(self.sun_deg, other.sun_deg),
            max(turns_deg, default=None),
        )


@dataclass(frozen=True, eq=False)
class PointingLimits:
    """The horizon, the Sun's neighbourhood and the hour-angle limit of one site."""

    site: Site
    config: SafetyConfig
    horizon: Horizon | None = None

    def lowest_deg(self, azimuth_deg: Floats | float) -> Floats:
        mask = self.horizon.altitude_deg(azimuth_deg) if self.horizon else 0.0
        return np.asarray(np.maximum(mask, self.config.min_altitude_deg))

    def clearance_deg(self, local: LocalPosition, beside_deg: float = 0.0) -> float:
        """The height above the limit, which counts a wall that stands within `beside_deg`."""
        mask_deg = 0.0
        if self.horizon:
            reach_deg = beside_deg / max(math.cos(math.radians(local.altitude_deg)), 0.01)
            mask_deg = self.horizon.highest_deg(local.azimuth_deg, reach_deg)
        return local.altitude_deg - max(mask_deg, self.config.min_altitude_deg)

    def poleward_deg(self, dec_deg: float) -> float:
        """A declination, counted towards the raised pole."""
        return dec_deg * math.copysign(1, self.site.latitude_deg)

    def pole_clearance_deg(self) -> float:
        """A flip or an unpark has to pass the pole, however low it stands."""
        latitude_deg = self.site.latitude_deg
        return abs(latitude_deg) - float(self.lowest_deg(0 if latitude_deg >= 0 else 180)) - 0.5

    def passed(self, room: Room, most: Room) -> str | None:
        """The limit that a slew has passed. One that began beyond it may only climb out."""
        lowest_deg = min(0, most.horizon_deg - _LEAVING_PARK_DEG, self.pole_clearance_deg())
        if room.horizon_deg < lowest_deg - _LEEWAY_DEG:
            return "the horizon limit"
        if room.sun_deg < min(0, most.sun_deg) - _LEEWAY_DEG:
            return "the Sun's neighbourhood"
        if room.hour_angle_deg is None or most.hour_angle_deg is None:
            return None
        turned_too_far = room.hour_angle_deg < min(0, most.hour_angle_deg) - _LEEWAY_DEG
        return "the hour-angle limit" if turned_too_far else None

    def view(self, position: SkyPosition, now: datetime, clock_error_deg: float = 0.0) -> "View":
        """`clock_error_deg` is the mount's sidereal time less ours."""
        times = [now]
        if abs(clock_error_deg) > _SAME_CLOCK_DEG:
            times.append(now + timedelta(seconds=clock_error_deg / SIDEREAL_DEG_PER_S))
        return View(self, position, {at: local_position(position, self.site, at) for at in times})


@dataclass(frozen=True, eq=False)
class View:
    """A position against the limits. If the mount's clock differs from ours, there is no telling
    which of the two its axes follow, so the limits must hold by both."""

    limits: PointingLimits
    position: SkyPosition
    by_clock: dict[datetime, LocalPosition]

    def slew_sides(self) -> frozenset[PierSide]:
        """The sides of the pier that a slew to here may choose."""
        return frozenset(
            side_for(local.hour_angle_deg + doubt_deg)
            for local in self.by_clock.values()
            for doubt_deg in (-_MERIDIAN_DOUBT_DEG, _MERIDIAN_DOUBT_DEG)
        )

    def breach(self, sides: Iterable[PierSide], margin_deg: float) -> str | None:
        """The limit that it is within `margin_deg` of on the worst of these sides, if any."""
        limits, config = self.limits, self.limits.config
        if any(limits.clearance_deg(at, margin_deg) < margin_deg for at in self.by_clock.values()):
            return "the horizon limit"
        sun = sun_position(next(iter(self.by_clock)))
        if self.position.separation_deg(sun) < config.sun_avoidance_deg + margin_deg:
            return "the Sun's neighbourhood"
        up_deg = max(counterweight_up_deg(*axis) for axis in self._axes(sides))
        return "the hour-angle limit" if up_deg > config.hour_angle_limit_deg - margin_deg else None

    def room(self, side: PierSide | None) -> Room:
        limits, config = self.limits, self.limits.config
        sun = sun_position(next(iter(self.by_clock)))
        ups_deg = [counterweight_up_deg(*axis) for axis in self._axes([side] if side else [])]
        return Room(
            min(limits.clearance_deg(at) for at in self.by_clock.values()),
            self.position.separation_deg(sun) - config.sun_avoidance_deg,
            config.hour_angle_limit_deg - max(ups_deg) if ups_deg else None,
        )

    def flip_due(self, sides: Iterable[PierSide]) -> bool:
        """Whether tracking has taken it half way from a meridian to the limit."""
        turned_deg = max(polar_axis_deg(*axis) for axis in self._axes(sides))
        return turned_deg - 90 > self.limits.config.hour_angle_limit_deg / 2

    def _axes(self, sides: Iterable[PierSide]) -> list[tuple[float, PierSide]]:
        return [(at.hour_angle_deg, side) for side in sides for at in self.by_clock.values()]

    def path_breach(
        self, start: SkyPosition, sides: Iterable[PierSide], *, from_park: bool = False
    ) -> str | None:
        """What a slew to here would cross, from the worst of these sides."""
        dip_deg = _LEAVING_PARK_DEG if from_park else 0.1
        crossed = (
            _path_breach(self.limits, start, side, self.position, at, dip_deg)
            for side in sides
            for at in self.by_clock
        )
        return next(filter(None, crossed), None)


def _path_breach(
    limits: PointingLimits,
    start: SkyPosition,
    side: PierSide,
    end: SkyPosition,
    now: datetime,
    dip_deg: float,
) -> str | None:
    """Mounts differ, so both usual ways are tried: the axes at one speed, and arriving together."""
    site = limits.site
    first, last = _axes(site, start, side, now), _axes(site, end, None, now)
    travel = last - first
    done = np.linspace(0, 1, _PATH_POINTS)[:, None]
    at_one_speed = np.sign(travel) * np.minimum(done * np.abs(travel).max(), np.abs(travel))
    hour_angle, dec = _sky(site, first + np.stack([at_one_speed, done * travel]))

    sun = sun_position(now)
    sun_hour_angle = math.radians(sidereal_time_deg(site, now) - sun.ra_deg)
    from_sun = 90 - _elevation_deg(math.radians(sun.dec_deg), hour_angle - sun_hour_angle, dec)
    if _sinks(from_sun - limits.config.sun_avoidance_deg, 0.1, 0.0):
        return "the Sun's neighbourhood"

    latitude = math.radians(site.latitude_deg)
    altitude = _elevation_deg(latitude, hour_angle, dec)
    east = -np.cos(dec) * np.sin(hour_angle)
    north = np.sin(dec) * math.cos(latitude) - np.cos(dec) * np.cos(hour_angle) * math.sin(latitude)
    clearance = altitude - limits.lowest_deg(np.degrees(np.arctan2(east, north)) % 360)
    lowest_deg = min(0.0, limits.pole_clearance_deg()) if first[1] * last[1] <= 1 else 0.0
    return "the horizon limit" if _sinks(clearance, dip_deg, lowest_deg) else None


def _sinks(room_deg: Floats, dip_deg: float, lowest_deg: float) -> bool:
    """Whether a way goes below the lowest. One that begins there may climb, and not fall back."""
    most_deg = np.maximum.accumulate(room_deg, axis=-1)
    return bool((room_deg < np.minimum(lowest_deg, most_deg - dip_deg)).any())


def _axes(site: Site, position: SkyPosition, side: PierSide | None, now: datetime) -> Floats:
    """The two axes' angles from home: counterweight down, telescope at the raised pole."""
    of_date = to_of_date(position, now)
    hour_angle = wrap_deg(sidereal_time_deg(site, now) - of_date.ra_deg)
    side = side or side_for(hour_angle)
    from_pole = 90 - of_date.dec_deg * math.copysign(1, site.latitude_deg)
    if from_pole < 0.5:  # at the pole the hour angle says nothing
        return np.zeros(2)
    return np.array([polar_axis_deg(hour_angle, side), from_pole if side == "west" else -from_pole])


def _sky(site: Site, axes: Floats) -> tuple[Floats, Floats]:
    """Hour angle and declination, in radians."""
    hour_angle = axes[..., 0] - np.where(axes[..., 1] >= 0, 90, -90)
    dec = (90 - np.abs(axes[..., 1])) * math.copysign(1, site.latitude_deg)
    return np.radians(hour_angle), np.radians(dec)


def _elevation_deg(latitude: float, hour_angle: Floats, dec: Floats) -> Floats:
    sine = math.sin(latitude) * np.sin(dec) + math.cos(latitude) * np.cos(dec) * np.cos(hour_angle)
    return np.asarray(np.degrees(np.arcsin(np.clip(sine, -1, 1))))
