"""A lens on the mount: it gathers the changing sky over an exposure."""

import functools
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from aureole_drivers.astrometry import SkyPosition
from aureole_drivers.devices import CameraInfo, MountState, Region
from aureole_simulators.hardware import Filter
from aureole_simulators.optics import drawing, snapshots
from aureole_simulators.optics.lens import Lens, View
from aureole_simulators.optics.scene import Scene, draw
from aureole_simulators.optics.sensor import Canvas
from aureole_simulators.sky.particles import Particles
from aureole_simulators.sky.sky import Sky
from aureole_simulators.sphere import ARCSEC_RAD, displace

_MAX_MOMENTS = 120
_SLOPE_MOMENTS = 8
_SLOPE_STEP_DEG = 0.2
_SATELLITES_PER_S_DEG = 4e-4


class Imager(Protocol):
    def gather(
        self, start_s: float, exposure_s: float, binning: int, region: Region
    ) -> Callable[[], Canvas]:
        """Note what came in during an exposure that is over. The function returned gives the
        expected counts, and may run in another thread."""


@dataclass(frozen=True)
class LightPath:
    """What the other devices do to the light, each as a function of time."""

    pointing: Callable[[float], MountState]
    throughput: Callable[[float], float]
    filter: Callable[[], Filter]
    defocus_arcsec: Callable[[float], float]


class Telescope:
    def __init__(
        self, sky: Sky, lens: Lens, info: CameraInfo, path: LightPath, rng: np.random.Generator
    ) -> None:
        self._sky, self._lens, self._info, self._path, self._rng = sky, lens, info, path, rng
        self._snapshots = snapshots.Snapshots(sky.stars)
        self._small_view = functools.lru_cache(maxsize=4)(functools.partial(View, lens, info))

    def gather(
        self, start_s: float, exposure_s: float, binning: int, region: Region
    ) -> Callable[[], Canvas]:
        last = self._path.pointing(start_s + exposure_s)
        small = region.width * region.height <= snapshots.LARGEST_PX
        if small and exposure_s <= snapshots.LONGEST_S and last.tracking and not last.slewing:
            pointing = snapshots.rounded(last.position)
            scene = self._scene(start_s, exposure_s, pointing, pointing)
            view = self._small_view(binning, region, last.pier_side)
            return lambda: self._snapshots.draw(scene, view)

        first = self._path.pointing(start_s)
        view = View(self._lens, self._info, binning, region, first.pier_side)
        scene = self._scene(start_s, exposure_s, first.position, last.position)
        if exposure_s > 1:
            scene = self._with_slopes(scene, exposure_s)
        width_deg = math.degrees(view.pixel_rad) * region.width
        satellite = self._rng.random() < _SATELLITES_PER_S_DEG * exposure_s * width_deg

        def develop() -> Canvas:
            canvas = draw(scene, view, self._sky.stars)
            if satellite:
                self._add_satellite(canvas, view, sum(scene.passages.values()) / exposure_s)
            return canvas

        return develop

    def _scene(
        self, start_s: float, exposure_s: float, first: SkyPosition, last: SkyPosition
    ) -> Scene:
        sky, band = self._sky, self._path.filter()
        moments = _moments(start_s, exposure_s, _MAX_MOMENTS)
        extinction = sky.air.extinction(start_s, band.wavelength_nm)
        capella = self._lens.capella_counts_m2_s * self._lens.area_m2 * band.response
        passages: dict[tuple[Particles | None, float], float] = defaultdict(float)
        glow_per_sr = 0.0
        for time_s in moments:
            sight = sky.sight(first, time_s)
            cloud, airmass = sky.clouds.at(time_s, sight), sight.airmass
            counts = capella * exposure_s / len(moments) * self._path.throughput(time_s)
            glow_per_sr += counts * sky.glow.radiance(time_s, sight, cloud.tau)
            if sight.altitude_deg > 0:
                counts *= math.exp(-extinction * (airmass - 1) - cloud.tau)
                passages[cloud.particles, cloud.tau] += counts * sky.air.twinkle(time_s, airmass)
        core = math.hypot(self._lens.core_sigma_arcsec, self._path.defocus_arcsec(start_s))
        return Scene(start_s, first, last, band.wavelength_nm, core, passages, glow_per_sr)

    def _with_slopes(self, scene: Scene, exposure_s: float) -> Scene:
        """Light seen beside the star was scattered by the cloud there, so it follows that τ."""
        sky, middle_s = self._sky, scene.time_s + exposure_s / 2
        moments = _moments(scene.time_s, exposure_s, _SLOPE_MOMENTS)

        def tau_and_glow(step_deg: complex) -> tuple[float, float]:
            position = displace(scene.first_pointing, step_deg)
            tau = sum(sky.clouds.at(t, sky.sight(position, t)).tau for t in moments) / len(moments)
            return tau, sky.glow.radiance(middle_s, sky.sight(position, middle_s), tau)

        here, east, north = (tau_and_glow(step * _SLOPE_STEP_DEG) for step in (0, 1, 1j))
        aureole, glow = (
            complex(e / h - 1, n / h - 1) / math.radians(_SLOPE_STEP_DEG) if h else 0j
            for h, e, n in zip(here, east, north, strict=True)
        )
        stretch = self._stretch(scene.first_pointing, middle_s)
        return replace(scene, aureole_slope=aureole, glow_slope=glow, aureole_stretch=stretch)

    def _stretch(self, position: SkyPosition, time_s: float) -> complex:
        """Level plates seen at a slant look flattened, so they diffract most along the vertical."""
        sight = self._sky.sight(position, time_s)
        particles = self._sky.clouds.at(time_s, sight).particles
        if particles is None or not particles.level_share:
            return 0
        east, north = (
            self._sky.sight(displace(position, step), time_s).altitude_deg - sight.altitude_deg
            for step in (_SLOPE_STEP_DEG, _SLOPE_STEP_DEG * 1j)
        )
        slant = math.cos(math.radians(sight.altitude_deg)) ** 2
        return particles.level_share * slant * complex(east, north) / _SLOPE_STEP_DEG

    def _add_satellite(self, canvas: Canvas, view: View, capella_counts_s: float) -> None:
        """One of magnitude 3 to 6, moving at half a degree a second."""
        x, y, turn, faintness = self._rng.random(4).tolist()
        counts_per_px = (
            capella_counts_s * 0.05 * 0.06**faintness * math.degrees(view.pixel_rad) / 0.5
        )
        sigma_px = max(0.6, self._lens.core_sigma_arcsec * ARCSEC_RAD / view.pixel_rad)
        through = complex(x * view.shape[1], y * view.shape[0])
        peak = counts_per_px / (sigma_px * math.sqrt(math.tau))
        drawing.add_trail(canvas, through, math.pi * turn, peak, sigma_px)


def _moments(start_s: float, exposure_s: float, at_most: int) -> list[float]:
    """About one a second."""
    count = max(1, min(at_most, math.ceil(exposure_s)))
    return [start_s + exposure_s * (index + 0.5) / count for index in range(count)]
