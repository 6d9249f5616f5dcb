"""The light around a star: the lens's wings and the aureole, with all orders of scattering.

Per unit of direct flux, the whole image is H{PSF̃(q) · source(q) · exp(τ·Q̃(q))}. The halo is that
less the PSF's Gaussian core, which is too sharp to tabulate and is integrated over pixels instead.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals.kernels import shadow_autocorrelation
from aureole_simulators.sky.particles import DIAMETERS_UM, Particles
from aureole_simulators.sphere import ARCSEC_RAD

# The wings fall as θ⁻³ outside this angle.
WING_SHARE = 0.05
_WING_RAD = 35 * ARCSEC_RAD

TAU_STEP = 0.125
_MAX_TAU = 16.0

# Twelve decades keep the wrap-around of the periodic transform out of the angles that are used.
_Q_PER_RAD = np.geomspace(1e-3, 1e9, 1024)
_LOG_STEP = math.log(_Q_PER_RAD[1] / _Q_PER_RAD[0])
_LOG_OFFSET = float(fft.fhtoffset(_LOG_STEP, 0))
_ALL_ANGLES_RAD = math.exp(_LOG_OFFSET) / _Q_PER_RAD[::-1] / math.tau
_USED = (_ALL_ANGLES_RAD > 0.2 * ARCSEC_RAD) & (_ALL_ANGLES_RAD < 0.3)
ANGLES_RAD = _ALL_ANGLES_RAD[_USED]

# Direct counts that passed through each population of particles, by optical depth.
Passages = Mapping[tuple[Particles | None, float], float]


@dataclass(frozen=True)
class Blur:
    """What smooths the halo: the PSF's core together with the pixel, and a planet's disc."""

    sigma_arcsec: float
    disc_diameter_arcsec: float


def halo(passages: Passages, wavelength_nm: float, blur: Blur) -> Floats:
    """Counts per steradian at `ANGLES_RAD`, interpolated between cached optical depths."""
    total = np.zeros(ANGLES_RAD.size)
    for (particles, node), counts in node_weights(passages).items():
        total += counts * _unit_halo(particles, node * TAU_STEP, wavelength_nm, blur)
    return total


def node_weights(passages: Passages) -> dict[tuple[Particles | None, int], float]:
    """The counts, shared between the whole multiples of `TAU_STEP` on either side of each τ."""
    weights: dict[tuple[Particles | None, int], float] = {}
    for (particles, tau), counts in passages.items():
        below, fraction = divmod(min(tau, _MAX_TAU) / TAU_STEP if particles else 0.0, 1)
        for node, share in ((int(below), 1 - fraction), (int(below) + 1, fraction)):
            if share:
                weights[particles, node] = weights.get((particles, node), 0.0) + share * counts
    return weights


@functools.lru_cache(maxsize=512)
def _unit_halo(particles: Particles | None, tau: float, wavelength_nm: float, blur: Blur) -> Floats:
    q = _Q_PER_RAD
    psf = 1 - WING_SHARE + WING_SHARE * np.exp(-math.tau * _WING_RAD * q)
    cloud = np.exp(tau * _scattering(particles, wavelength_nm)) if particles else 1.0
    spectrum = (psf * cloud - (1 - WING_SHARE)) * _smoothing(blur)
    radiance: Floats = fft.fht(q * spectrum, _LOG_STEP, 0, _LOG_OFFSET) / _ALL_ANGLES_RAD
    return np.maximum(radiance[_USED], 0)


@functools.lru_cache(maxsize=32)
def _smoothing(blur: Blur) -> Floats:
    spread = math.tau * blur.sigma_arcsec * ARCSEC_RAD * _Q_PER_RAD
    smoothing: Floats = np.exp(-(spread**2) / 2)
    if blur.disc_diameter_arcsec:
        rim = math.pi * blur.disc_diameter_arcsec * ARCSEC_RAD * _Q_PER_RAD
        smoothing *= 2 * special.j1(rim) / rim
    return smoothing


@functools.lru_cache(maxsize=16)
def _scattering(particles: Particles, wavelength_nm: float) -> Floats:
    """Q̃(q). It is ½ at q = 0, because diffraction is half of the extinction."""
    total = np.zeros(_Q_PER_RAD.size)
    for habit, share in particles.habits:
        total += share / 2 * (particles.shares @ _autocorrelations(habit, wavelength_nm))
    return total


@functools.lru_cache(maxsize=32)
def _autocorrelations(habit: str, wavelength_nm: float) -> Floats:
    lag_um = wavelength_nm / 1000 * _Q_PER_RAD
    return shadow_autocorrelation(habit, lag_um / DIAMETERS_UM[:, None])
