"""The paper's own calculation (§3.1.1): draw the shadow on a grid and take its 2-D FFT.

It serves any `Crystal` at any one orientation, and is an independent check of the kernel tables.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.spatial import ConvexHull
from scipy.stats import qmc

from aureole_retrieval.arrays import Floats, Mask
from aureole_retrieval.crystals.chords import uniform_rotations
from aureole_retrieval.crystals.shapes import Crystal
from aureole_retrieval.result import PhaseFunction


@dataclass(frozen=True, eq=False)
class Shadow:
    """A crystal's shadow on a grid: the aperture function A(x, y), indexed [y, x]."""

    covered: Mask
    step_um: float

    @property
    def area_um2(self) -> float:
        return float(self.covered.sum()) * self.step_um**2


def shadow(crystal_um: Crystal, step_um: float) -> Shadow:
    """The grid points that the crystal covers, seen along its z axis."""
    half = int(max(np.abs(solid[:, :2]).max() for solid in crystal_um.solids) / step_um) + 1
    axis = (np.arange(-half, half) + 0.5) * step_um
    points = np.stack([*np.meshgrid(axis, axis), np.ones((2 * half, 2 * half))], axis=-1)
    outlines = [ConvexHull(solid[:, :2]).equations for solid in crystal_um.solids]
    inside = [(points @ outline.T <= 0).all(axis=-1) for outline in outlines]
    return Shadow(np.any(inside, axis=0), step_um)


def diffraction_image(of: Shadow, wavelength_nm: float, size: int = 1024) -> tuple[Floats, Floats]:
    """P_diff(θ, φ) = 2π |F{A}|² / (σ_pa λ²), indexed [θy, θx], and the axes' angles in degrees."""
    wavelength_um = wavelength_nm / 1000
    amplitude = fft.fftshift(fft.fft2(of.covered, (size, size))) * of.step_um**2
    angle_deg = np.degrees(wavelength_um * fft.fftshift(fft.fftfreq(size, of.step_um)))
    return angle_deg, 2 * np.pi * np.abs(amplitude) ** 2 / (of.area_um2 * wavelength_um**2)


def fft_phase_function(
    crystal_um: Crystal, wavelength_nm: float = 672.0, orientations: int = 64, size: int = 1024
) -> PhaseFunction:
    """The mean over azimuth and orientation, each orientation weighted by the light it stops.

    As in the paper, the grid spans √size maximum dimensions. `orientations` is a power of two.
    """
    step_um = crystal_um.max_dimension / np.sqrt(size)
    total, total_area = np.zeros((size, size)), 0.0
    for rotation in uniform_rotations(qmc.Sobol(3, seed=0).random(orientations)):
        seen = shadow(crystal_um.rotated(rotation), step_um)
        angle_deg, image = diffraction_image(seen, wavelength_nm, size)
        total += seen.area_um2 * image
        total_area += seen.area_um2
    return _azimuthal_mean(angle_deg, total / total_area)


def _azimuthal_mean(axis_deg: Floats, image: Floats) -> PhaseFunction:
    radius = np.hypot(axis_deg, axis_deg[:, None]).ravel()
    ring = np.rint(radius / (axis_deg[1] - axis_deg[0])).astype(int)
    count, angle, value = (
        np.bincount(ring, weights)[: len(axis_deg) // 2]
        for weights in (None, radius, image.ravel())
    )
    return PhaseFunction(angle / count, value / count)
