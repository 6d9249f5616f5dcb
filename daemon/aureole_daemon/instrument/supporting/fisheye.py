"""Where a direction in the sky falls in an all-sky picture."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from aureole_daemon.config.supporting import AllSkyConfig

# Distance from the zenith, in horizon radii, of a zenith angle in radians.
_PROJECTIONS: dict[str, Callable[[float], float]] = {
    "equidistant": lambda angle: angle / (math.pi / 2),
    "equisolid": lambda angle: math.sqrt(2) * math.sin(angle / 2),
    "stereographic": lambda angle: math.tan(angle / 2),
}


@dataclass(frozen=True)
class Fisheye:
    """The all-sky lens's projection from altitude and azimuth to pixels."""

    zenith_x_px: float
    zenith_y_px: float
    horizon_radius_px: float
    north_deg: float
    mirrored: bool
    projection: str

    @classmethod
    def of(cls, config: AllSkyConfig, height: int, width: int) -> Self:
        return cls(
            (width - 1) / 2 if config.zenith_x_px is None else config.zenith_x_px,
            (height - 1) / 2 if config.zenith_y_px is None else config.zenith_y_px,
            config.horizon_radius_px or min(height, width) / 2,
            config.north_deg,
            config.mirrored,
            config.projection,
        )

    def pixel(self, altitude_deg: float, azimuth_deg: float) -> tuple[float, float]:
        """The column and row at which that direction appears."""
        project = _PROJECTIONS[self.projection]
        radius = self.horizon_radius_px * project(math.radians(90 - altitude_deg))
        angle = math.radians(self.north_deg + (-azimuth_deg if self.mirrored else azimuth_deg))
        return (
            self.zenith_x_px - radius * math.sin(angle),
            self.zenith_y_px - radius * math.cos(angle),
        )

    def binned(self, factor: int) -> Self:
        return replace(
            self,
            zenith_x_px=(self.zenith_x_px + 0.5) / factor - 0.5,
            zenith_y_px=(self.zenith_y_px + 0.5) / factor - 0.5,
            horizon_radius_px=self.horizon_radius_px / factor,
        )
