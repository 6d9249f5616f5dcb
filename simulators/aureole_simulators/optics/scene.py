"""What the sky sent into a lens during one exposure, and the picture that it makes."""

import math
from dataclasses import dataclass

import numpy as np

from aureole_drivers.astrometry import SkyPosition
from aureole_drivers.catalogue import Source
from aureole_retrieval.arrays import Floats
from aureole_simulators.optics import drawing
from aureole_simulators.optics.halo import ANGLES_RAD, Blur, Passages, halo
from aureole_simulators.optics.lens import View
from aureole_simulators.optics.sensor import Canvas
from aureole_simulators.sky.stars import Stars
from aureole_simulators.sphere import ARCSEC_RAD, offset_deg, unit_vector

HALO_REACH_RAD = math.radians(1.5)
_FAINTEST_COUNTS = 40.0
_MAX_TRAIL_POINTS = 40
_SMEARED_DEG = 1.0


@dataclass(frozen=True)
class Scene:
    """Counts are those of a star as bright as Capella. Slopes are relative changes per radian,
    as east + i·north. The aureole is brighter along `aureole_stretch`, by its length."""

    time_s: float
    first_pointing: SkyPosition
    last_pointing: SkyPosition
    wavelength_nm: float
    core_sigma_arcsec: float
    passages: Passages
    glow_per_sr: float
    aureole_slope: complex = 0
    glow_slope: complex = 0
    aureole_stretch: complex = 0


def draw(scene: Scene, view: View, stars: Stars) -> Canvas:
    """Expected counts in each pixel."""
    canvas = np.full(view.shape, scene.glow_per_sr * view.pixel_rad**2, np.float32)
    if scene.glow_slope:
        canvas *= drawing.ramp(
            view.shape, view.axis, view.step_px(scene.glow_slope) * view.pixel_rad**2
        )
    moved_deg = scene.first_pointing.separation_deg(scene.last_pointing)
    # A slew spreads the stars too thin to see.
    if moved_deg < _SMEARED_DEG:
        _Starlight(scene, view, canvas, moved_deg).draw(stars)
    canvas *= view.vignetting
    return canvas


class _Starlight:
    def __init__(self, scene: Scene, view: View, canvas: Canvas, moved_deg: float) -> None:
        self._scene, self._view, self._canvas = scene, view, canvas
        self._direct = sum(scene.passages.values())
        self._pixel_arcsec = view.pixel_rad / ARCSEC_RAD
        self._sigma_px = scene.core_sigma_arcsec / self._pixel_arcsec
        self._trail = self._trail_px(moved_deg)

    def draw(self, stars: Stars) -> None:
        scene, reach_rad = self._scene, self._view.reach_rad
        axis = unit_vector(scene.first_pointing)
        for source, direction in stars.bright_near(scene.time_s, axis, reach_rad + HALO_REACH_RAD):
            self._add_bright(source, direction, stars.brightness(source, scene.wavelength_nm))
        self._add_faint(*stars.faint_near(axis, reach_rad))

    def _trail_px(self, moved_deg: float) -> drawing.Places:
        """Points along the path of each star, from where it began."""
        sigmas = moved_deg * 3600 / self._scene.core_sigma_arcsec
        if sigmas < 0.05:
            return np.zeros(1, complex)
        points = min(_MAX_TRAIL_POINTS, math.ceil(sigmas))
        moved = offset_deg(self._scene.first_pointing, self._scene.last_pointing)
        step_px = -self._view.step_px(moved * math.pi / 180) / points
        return step_px * np.arange(0.5, points, dtype=np.complex128)

    def _add_bright(self, source: Source, direction: Floats, brightness: float) -> None:
        scene, view = self._scene, self._view
        places = view.places(scene.first_pointing, direction) + self._trail
        centre = complex(places[0] + places[-1]) / 2
        if source.is_planet:
            places = (
                places[:, None] + drawing.DISC * source.diameter_arcsec / self._pixel_arcsec
            ).ravel()
        sigma_arcsec = math.hypot(scene.core_sigma_arcsec, self._pixel_arcsec / math.sqrt(12))
        blur = Blur(round(sigma_arcsec, 1), round(source.diameter_arcsec), view.ghosts)
        counts = np.full(places.size, brightness * self._direct * blur.core_share / places.size)
        drawing.add_spots(self._canvas, places, counts, self._sigma_px)

        profile = halo(scene.passages, scene.wavelength_nm, blur) * (brightness * view.pixel_rad**2)
        light = drawing.radial(view.shape, centre, ANGLES_RAD / view.pixel_rad, profile)
        if scene.aureole_slope:
            light *= drawing.ramp(
                view.shape, centre, view.step_px(scene.aureole_slope) * view.pixel_rad**2
            )
        if stretch := scene.aureole_stretch:
            light *= drawing.lobes(view.shape, centre, view.step_px(stretch) * view.pixel_rad)
        self._canvas += light

    def _add_faint(self, directions: Floats, brightness: Floats) -> None:
        (seen,) = (brightness * self._direct > _FAINTEST_COUNTS).nonzero()
        places = self._view.places(self._scene.first_pointing, directions[seen])
        near = np.abs(places - self._view.middle) < abs(self._view.middle) + 3
        if not near.any():
            return
        counts = brightness[seen[near]] * (self._direct / self._trail.size)
        for step in self._trail:
            drawing.add_spots(self._canvas, places[near] + step, counts, self._sigma_px)
