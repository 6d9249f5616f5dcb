"""Scatterers with a phase function over the whole sphere: the four of the paper's Figure 11."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import PchipInterpolator

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals.patterns import habit_pattern
from aureole_retrieval.errors import InputError
from aureole_retrieval.scattering.mie import mie_intensity
from aureole_retrieval.sizes.distributions import SizeDistribution
from aureole_retrieval.sizes.phase import total_phase_function

_ANGLE_DEG = np.concatenate([[0], np.geomspace(1e-4, 20, 1500)[:-1], np.linspace(20, 180, 641)])
# The share of the sphere inside each angle.
_CAP = np.sin(np.radians(_ANGLE_DEG) / 2) ** 2

_WATER_INDEX = 1.331
_REFRACTED_ASYMMETRY = 0.6


@dataclass(frozen=True, eq=False)
class Medium:
    """A phase function that integrates to 4π, and a single-scattering albedo."""

    _value: Floats
    _share_inside: Floats
    albedo: float

    @classmethod
    def from_table(cls, angle_deg: Floats, value: Floats, albedo: float = 1.0) -> "Medium":
        """From positive values in any unit, at angles that rise from 0° to 180°."""
        if not (angle_deg[0] == 0 and angle_deg[-1] == 180 and np.all(np.diff(angle_deg) > 0)):
            raise InputError("the angles of a phase function must rise from 0° to 180°")
        if len(value) != len(angle_deg) or not np.all(np.isfinite(value) & (value > 0)):
            raise InputError("a phase function needs one finite value above 0 at each angle")
        if not 0 <= albedo <= 1:
            raise InputError(f"a single-scattering albedo lies from 0 to 1, not at {albedo}")
        fine = np.exp(PchipInterpolator(angle_deg, np.log(value))(_ANGLE_DEG))
        inside = cumulative_trapezoid(fine, _CAP, initial=0)
        return cls(fine / inside[-1], inside / inside[-1], albedo)

    def phase_function(self, angle_deg: Floats) -> Floats:
        return np.asarray(np.interp(angle_deg, _ANGLE_DEG, self._value))

    def draw_angles_deg(self, rng: np.random.Generator, count: int) -> Floats:
        cap = np.interp(rng.random(count), self._share_inside, _CAP)
        return np.asarray(np.degrees(2 * np.arcsin(np.sqrt(cap))))


def rayleigh() -> Medium:
    return Medium.from_table(_ANGLE_DEG, 1 + np.cos(np.radians(_ANGLE_DEG)) ** 2)


def aerosol(asymmetry: float = 0.7, albedo: float = 0.12) -> Medium:
    """Henyey–Greenstein with an assumed asymmetry, and the albedo of the paper's aerosol."""
    return Medium.from_table(_ANGLE_DEG, _henyey_greenstein(asymmetry), albedo)


def water_cloud(droplets: SizeDistribution, wavelength_nm: float = 672.0, bins: int = 48) -> Medium:
    """Mie scattering, summed over `bins` diameters. The time grows with the largest."""
    diameter_um, tau = droplets.quadrature()
    tau_in_bin, edges_um = np.histogram(diameter_um, bins, weights=tau)
    moment, _ = np.histogram(diameter_um, edges_um, weights=tau * diameter_um)
    angle_deg = np.concatenate([[0], np.geomspace(0.05, 20, 70)[:-1], np.linspace(20, 180, 81)])
    cosine = np.cos(np.radians(angle_deg))
    value = np.zeros_like(angle_deg)
    for i in np.flatnonzero(tau_in_bin > 1e-5 * tau.sum()):
        x = np.pi * moment[i] / tau_in_bin[i] / (wavelength_nm / 1000)
        value += tau_in_bin[i] * mie_intensity(_WATER_INDEX, x, cosine)
    return Medium.from_table(angle_deg, value)


def cirrus(sizes: SizeDistribution, habit: str = "column", wavelength_nm: float = 672.0) -> Medium:
    """Half diffraction by `habit`, and half refraction as a broad lobe with no haloes."""
    diffracted = total_phase_function(sizes, _ANGLE_DEG, wavelength_nm, habit_pattern(habit))
    return Medium.from_table(_ANGLE_DEG, diffracted + _henyey_greenstein(_REFRACTED_ASYMMETRY) / 2)


def _henyey_greenstein(g: float) -> Floats:
    if not -1 < g < 1:
        raise InputError(f"an asymmetry parameter lies between −1 and 1, not at {g}")
    return np.asarray((1 - g**2) / (1 + g**2 - 2 * g * np.cos(np.radians(_ANGLE_DEG))) ** 1.5)
