"""Where a dome's slit must stand for a telescope on a German mount. Pure geometry."""

import math
from dataclasses import dataclass
from typing import Literal, Self

from aureole_daemon.config.devices import RoofConfig
from aureole_drivers.astrometry import wrap_deg
from aureole_drivers.devices import PierSide

_USUAL_RADIUS_M = 1.5


@dataclass(frozen=True)
class Crossing:
    """Where the line of sight meets the dome: its azimuth, and its distance from the axis."""

    azimuth_deg: float
    from_axis_m: float

    def miss_m(self, slit_azimuth_deg: float) -> float:
        """How far it lies from the middle of a slit that runs from the rim to the top."""
        turn_deg = min(abs(wrap_deg(slit_azimuth_deg - self.azimuth_deg)), 90)
        return self.from_axis_m * math.sin(math.radians(turn_deg))


@dataclass(frozen=True)
class DomeGeometry:
    """A dome, and the mount within it. Unless it was `measured`, its sizes are guesses."""

    slaving: Literal["auto", "daemon", "none"] = "auto"
    measured: bool = False
    radius_m: float = _USUAL_RADIUS_M
    slit_width_m: float = 0.6
    mount_m: tuple[float, float, float] = (0.0, 0.0, 0.0)  # east, north and up from the centre
    optics_offset_m: float = 0.0

    @classmethod
    def of(cls, config: RoofConfig) -> Self:
        return cls(
            config.slaving,
            config.dome_radius_m is not None,
            config.dome_radius_m or _USUAL_RADIUS_M,
            config.slit_width_m,
            (config.mount_east_m, config.mount_north_m, config.mount_up_m),
            config.optics_offset_m,
        )

    def crossing(
        self, latitude_deg: float, hour_angle_deg: float, dec_deg: float, side: PierSide
    ) -> Crossing:
        # The optics sit on the declination axis, a quarter turn from where they look.
        quarter_deg = -90 if side == "east" else 90
        arm = _direction(latitude_deg, hour_angle_deg + quarter_deg, 0)
        start = [at + self.optics_offset_m * out for at, out in zip(self.mount_m, arm, strict=True)]
        sight = _direction(latitude_deg, hour_angle_deg, dec_deg)
        along_m = sum(at * ahead for at, ahead in zip(start, sight, strict=True))
        length_m = math.sqrt(along_m**2 + self.radius_m**2 - math.hypot(*start) ** 2) - along_m
        east_m, north_m, _ = (at + length_m * ahead for at, ahead in zip(start, sight, strict=True))
        azimuth_deg = math.degrees(math.atan2(east_m, north_m)) % 360
        return Crossing(azimuth_deg, math.hypot(east_m, north_m))


def _direction(latitude_deg: float, hour_angle_deg: float, dec_deg: float) -> tuple[float, ...]:
    """A unit vector east, north and up."""
    latitude, hour_angle, dec = map(math.radians, (latitude_deg, hour_angle_deg, dec_deg))
    to_meridian, to_pole = math.cos(dec) * math.cos(hour_angle), math.sin(dec)
    return (
        -math.cos(dec) * math.sin(hour_angle),
        to_pole * math.cos(latitude) - to_meridian * math.sin(latitude),
        to_pole * math.sin(latitude) + to_meridian * math.cos(latitude),
    )
