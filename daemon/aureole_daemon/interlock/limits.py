"""Where the telescope may point, and by which way it may get there. Pure geometry."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from aureole_daemon.config.observing import SafetyConfig
from aureole_drivers.astrometry import (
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

_PATH_POINTS = 60


def side_for(hour_angle_deg: float) -> PierSide:
    """The side of the pier that a slew chooses."""
    return "west" if hour_angle_deg < 0 else "east"


def past_meridian_deg(hour_angle_deg: float, side: PierSide) -> float:
    """How far the counterweight has risen; under the pole it is the lower meridian that counts."""
    return wrap_deg(hour_angle_deg + (90 if side == "west" else -90)) - 90


@dataclass(frozen=True, eq=False)
class PointingLimits:
    site: Site
    config: SafetyConfig
    horizon: tuple[Floats, Floats] | None = None  # azimuth and altitude

    def lowest_deg(self, azimuth_deg: Floats | float) -> Floats:
        mask = np.interp(azimuth_deg, *self.horizon, period=360) if self.horizon else 0.0
        return np.asarray(np.maximum(mask, self.config.min_altitude_deg))

    def clearance_deg(self, local: LocalPosition) -> float:
        return local.altitude_deg - float(self.lowest_deg(local.azimuth_deg))

    def breach(
        self, position: SkyPosition, side: PierSide | None, now: datetime, margin_deg: float
    ) -> str | None:
        """The limit that `position` is within `margin_deg` of, if any."""
        local = local_position(position, self.site, now)
        if self.clearance_deg(local) < margin_deg:
            return "the horizon limit"
        if position.separation_deg(sun_position(now)) < self.config.sun_avoidance_deg + margin_deg:
            return "the Sun's neighbourhood"
        past_deg = past_meridian_deg(local.hour_angle_deg, side or side_for(local.hour_angle_deg))
        if past_deg > self.config.hour_angle_limit_deg - margin_deg:
            return "the hour-angle limit"
        return None

    def path_breach(
        self, start: SkyPosition, side: PierSide | None, end: SkyPosition, now: datetime
    ) -> str | None:
        """What a slew would cross. Mounts differ, so both usual ways are tried: the two axes at
        one speed, and the two arriving together."""
        first, last = self._axes(start, side, now), self._axes(end, None, now)
        travel = last - first
        done = np.linspace(0, 1, _PATH_POINTS)[:, None]
        at_one_speed = np.sign(travel) * np.minimum(done * np.abs(travel).max(), np.abs(travel))
        hour_angle, dec = self._sky(first + np.concatenate([at_one_speed, done * travel]))

        sun = sun_position(now)
        sun_hour_angle = math.radians(sidereal_time_deg(self.site, now) - sun.ra_deg)
        from_sun = 90 - _elevation_deg(math.radians(sun.dec_deg), hour_angle - sun_hour_angle, dec)
        if from_sun.min() < min(self.config.sun_avoidance_deg, from_sun[0] - 0.1):
            return "the Sun's neighbourhood"

        latitude = math.radians(self.site.latitude_deg)
        altitude = _elevation_deg(latitude, hour_angle, dec)
        east = -np.cos(dec) * np.sin(hour_angle)
        north = np.sin(dec) * math.cos(latitude) - np.cos(dec) * np.cos(hour_angle) * math.sin(
            latitude
        )
        clearance = altitude - self.lowest_deg(np.degrees(np.arctan2(east, north)) % 360)
        # A flip or an unpark has to pass the pole, however low it stands.
        pole = abs(self.site.latitude_deg) - float(self.lowest_deg(0 if latitude >= 0 else 180))
        allowed = min(0.0, clearance[0] - 0.1, pole - 0.5 if first[1] * last[1] <= 1 else 0.0)
        return "the horizon limit" if clearance.min() < allowed else None

    def _axes(self, position: SkyPosition, side: PierSide | None, now: datetime) -> Floats:
        """The two axes' angles from home: counterweight down, telescope at the raised pole."""
        of_date = to_of_date(position, now)
        hour_angle = wrap_deg(sidereal_time_deg(self.site, now) - of_date.ra_deg)
        sign = 1 if (side or side_for(hour_angle)) == "west" else -1
        from_pole = 90 - of_date.dec_deg * math.copysign(1, self.site.latitude_deg)
        if from_pole < 0.5:  # at the pole the hour angle says nothing
            return np.zeros(2)
        return np.array([wrap_deg(hour_angle + sign * 90), sign * from_pole])

    def _sky(self, axes: Floats) -> tuple[Floats, Floats]:
        """Hour angle and declination, in radians."""
        hour_angle = axes[:, 0] - np.where(axes[:, 1] >= 0, 90, -90)
        dec = (90 - np.abs(axes[:, 1])) * math.copysign(1, self.site.latitude_deg)
        return np.radians(hour_angle), np.radians(dec)


def _elevation_deg(latitude: float, hour_angle: Floats, dec: Floats) -> Floats:
    sine = math.sin(latitude) * np.sin(dec) + math.cos(latitude) * np.cos(dec) * np.cos(hour_angle)
    return np.asarray(np.degrees(np.arcsin(np.clip(sine, -1, 1))))
