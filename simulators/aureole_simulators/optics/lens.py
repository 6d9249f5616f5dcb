"""A telephoto lens and its sensor, and where on it a direction falls."""

import cmath
import functools
import math
from dataclasses import dataclass

import numpy as np

from aureole_drivers.astrometry import SkyPosition
from aureole_drivers.devices import CameraInfo, PierSide, Region
from aureole_retrieval.arrays import Floats
from aureole_simulators.optics.drawing import Places
from aureole_simulators.optics.halo import Ghosts
from aureole_simulators.optics.sensor import Canvas
from aureole_simulators.sphere import tangent_axes


@dataclass(frozen=True)
class Lens:
    capella_counts_m2_s: float  # at the zenith on a clear night
    core_sigma_arcsec: float
    rotation_deg: float
    offset_deg: complex = 0  # where the mount's axis falls, from the sensor's centre
    focal_length_mm: float = 200.0
    aperture_mm: float = 71.4
    half_light_deg: float = 4.5  # vignetting
    ghosts: Ghosts = ()

    @property
    def area_m2(self) -> float:
        return math.pi * (self.aperture_mm / 2000) ** 2


class View:
    """One subframe on the sky. Unrotated, rows run north and columns west; a flip reverses both."""

    def __init__(
        self, lens: Lens, info: CameraInfo, binning: int, region: Region, pier_side: PierSide | None
    ) -> None:
        self.shape = region.height, region.width
        self.pixel_rad = binning * info.pixel_size_um / lens.focal_length_mm / 1000
        self.middle = complex(region.width - 1, region.height - 1) / 2
        self._lens, self.ghosts = lens, lens.ghosts
        self._sensor_centre = complex(
            info.width_px / binning / 2 - 0.5 - region.x,
            info.height_px / binning / 2 - 0.5 - region.y,
        )
        self.axis = self._sensor_centre + lens.offset_deg / math.degrees(self.pixel_rad)
        turn_deg = lens.rotation_deg + (180 if pier_side == "east" else 0)
        self._px_per_rad = cmath.rect(1 / self.pixel_rad, math.radians(turn_deg))

    @property
    def reach_rad(self) -> float:
        """From the mount's axis to the farthest corner."""
        return (abs(self.middle - self.axis) + abs(self.middle) + 1) * self.pixel_rad

    def step_px(self, east_north_rad: complex) -> complex:
        return -east_north_rad.conjugate() * self._px_per_rad

    def places(self, pointing: SkyPosition, directions: Floats) -> Places:
        east, north, along = tangent_axes(pointing) @ directions.T
        places: Places = self.axis + (1j * north - east) / along * self._px_per_rad
        return places

    @functools.cached_property
    def vignetting(self) -> Canvas:
        scale = math.degrees(self.pixel_rad) / self._lens.half_light_deg
        rows = (np.arange(self.shape[0]) - self._sensor_centre.imag) * scale
        columns = (np.arange(self.shape[1]) - self._sensor_centre.real) * scale
        return np.outer(np.exp2(-(rows**2), dtype="f4"), np.exp2(-(columns**2), dtype="f4"))
