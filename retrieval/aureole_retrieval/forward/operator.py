"""The Hankel transform as a matrix: from a spectrum to the light in the pixels of an annulus.

Lengths are in pixels, so one matrix serves every pixel scale and wavelength. A spectrum is smooth,
so a hundred frequencies describe it; the pixel and the source disc, which ring, are in the matrix.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.interpolate import make_interp_spline

from aureole_retrieval.arrays import Floats
from aureole_retrieval.scattering.hankel import HankelGrid

FREQUENCY_PER_PX = np.geomspace(2e-6, 4.0, 120)
# No star is sharper than this; it brings every spectrum to zero within the frequencies above.
LEAST_BLUR_PX = 0.2


@dataclass(frozen=True, eq=False)
class HankelOperator:
    """The Hankel transform as matrices, from a spectrum to the light at each radius.

    Rows are radii. Times a spectrum, they give the light per pixel and the light inside.
    """

    log_radius: Floats
    per_pixel: Floats
    inside: Floats

    def at(self, radius_px: Floats) -> Floats:
        return self._rows(self.per_pixel, radius_px)

    def within(self, radius_px: float) -> Floats:
        row: Floats = self._rows(self.inside, np.array([radius_px]))[0]
        return row

    def over_annuli(self, radius_px: Floats, spread_px: Floats) -> Floats:
        """Two radii with the mean and variance of an annulus's pixels stand for them all."""
        return (self.at(radius_px - spread_px) + self.at(radius_px + spread_px)) / 2

    def _rows(self, matrix: Floats, radius_px: Floats) -> Floats:
        log_radius = np.log(np.maximum(radius_px, 1e-9))
        position = np.interp(log_radius, self.log_radius, np.arange(len(matrix)))
        below = np.minimum(position.astype(int), len(matrix) - 2)
        beyond = (position - below)[:, None]
        rows: Floats = matrix[below] * (1 - beyond) + matrix[below + 1] * beyond
        return rows


@functools.lru_cache(maxsize=16)
def operator_for(disc_diameter_px: float = 0.0, blur_px: float = LEAST_BLUR_PX) -> HankelOperator:
    """For a source that is a disc, as a planet or a ghost is, blurred by a Gaussian."""
    grid, q, through_pixel = _fine_grid()
    blur = gaussian_transfer(blur_px, q) * _disc_transfer(disc_diameter_px, q)
    per_pixel = grid.to_angle(through_pixel * blur).T
    kept = (grid.angle_rad > 0.01) & (grid.angle_rad < 1e4)
    radius, per_pixel = grid.angle_rad[kept], per_pixel[kept]
    rings = 2 * np.pi * grid.log_step * radius[:, None] ** 2 * per_pixel
    inside = np.cumsum(rings, axis=0) - rings / 2 + np.pi * radius[0] ** 2 * per_pixel[0]
    return HankelOperator(np.log(radius), per_pixel, inside)


@functools.cache
def _fine_grid() -> tuple[HankelGrid, Floats, Floats]:
    """A grid that resolves the ringing, its frequencies, and the way onto them through a pixel."""
    grid = HankelGrid(1e-8, 1e10, 4096)
    q = np.minimum(grid.frequency, 2 * FREQUENCY_PER_PX[-1])
    return grid, q, np.ascontiguousarray(_interpolation(q).T * _pixel_transfer(q))


def gaussian_transfer(sigma: float | Floats, frequency: Floats) -> Floats:
    return np.exp(-2 * (np.pi * sigma * frequency) ** 2)


def _interpolation(frequency: Floats) -> Floats:
    """Of a high order, since every kink in a spectrum rings far out in the profile."""
    nodes = np.log(FREQUENCY_PER_PX)
    spline = make_interp_spline(nodes, np.eye(nodes.size), k=7)
    matrix: Floats = spline(np.clip(np.log(frequency), nodes[0], nodes[-1]))
    return matrix


def _pixel_transfer(frequency: Floats) -> Floats:
    """A square pixel, averaged over azimuth."""
    azimuth = (np.arange(16)[:, None] + 0.5) * np.pi / 64
    square = np.sinc(frequency * np.cos(azimuth)) * np.sinc(frequency * np.sin(azimuth))
    transfer: Floats = square.mean(axis=0)
    return transfer


def _disc_transfer(diameter_px: float, frequency: Floats) -> Floats:
    x = np.maximum(np.pi * diameter_px * frequency, 1e-9)
    transfer: Floats = 2 * special.j1(x) / x
    return transfer
