"""Where the telescope's line of sight meets the dome."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class DomeGeometry:
    """A hemisphere over a German mount. The slit has parallel edges, and runs from the horizon
    to half its width past the zenith.

    The mount's offsets are those of the crossing of its axes, from the centre of the sphere.
    The optics sit `optics_offset_m` from the polar axis, along the declination axis.
    """

    radius_m: float = 1.5
    slit_width_m: float = 0.5
    mount_north_m: float = 0.15
    mount_east_m: float = -0.1
    mount_up_m: float = 0.2
    optics_offset_m: float = 0.45

    def config_keys(self) -> dict[str, float]:
        """What describes this dome under `[roof]` in a configuration."""
        measures = dict(vars(self))
        return {"dome_radius_m": measures.pop("radius_m"), **measures}

    def crossing_m(
        self, latitude_deg: float, polar_axis_deg: float, hour_angle_deg: float, dec_deg: float
    ) -> tuple[float, float, float]:
        """East, north and up. The polar axis reads 0 with the counterweight down, so the
        declination axis points at the equator at an hour angle equal to that reading."""
        arm = _direction(latitude_deg, polar_axis_deg, 0.0)
        sight = _direction(latitude_deg, hour_angle_deg, dec_deg)
        mount = self.mount_east_m, self.mount_north_m, self.mount_up_m
        optics = [at + self.optics_offset_m * way for at, way in zip(mount, arm, strict=True)]
        along_m = sum(at * way for at, way in zip(optics, sight, strict=True))
        reach_m = math.sqrt(along_m**2 + self.radius_m**2 - math.hypot(*optics) ** 2) - along_m
        east, north, up = (at + reach_m * way for at, way in zip(optics, sight, strict=True))
        return east, north, up

    def passes(self, crossing_m: tuple[float, float, float], slit_azimuth_deg: float) -> bool:
        (east, north, up), azimuth = crossing_m, math.radians(slit_azimuth_deg)
        ahead_m = east * math.sin(azimuth) + north * math.cos(azimuth)
        aside_m = east * math.cos(azimuth) - north * math.sin(azimuth)
        half_m = self.slit_width_m / 2
        return up > 0 and abs(aside_m) < half_m and ahead_m > -half_m


DOME = DomeGeometry()


def _direction(
    latitude_deg: float, hour_angle_deg: float, dec_deg: float
) -> tuple[float, float, float]:
    latitude, hour, dec = map(math.radians, (latitude_deg, hour_angle_deg, dec_deg))
    meridian = math.cos(dec) * math.cos(hour)
    return (
        -math.cos(dec) * math.sin(hour),
        math.sin(dec) * math.cos(latitude) - meridian * math.sin(latitude),
        math.sin(dec) * math.sin(latitude) + meridian * math.cos(latitude),
    )
