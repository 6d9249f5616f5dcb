"""The light around a star: the lens's wings and ghosts, and the aureole, of all orders.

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
from aureole_retrieval.forward.proportions import OUTLINES, Shape, autocorrelation
from aureole_retrieval.forward.variants import shipped_variants
from aureole_simulators.sky.particles import AGGREGATES, DIAMETERS_UM, Particles
from aureole_simulators.sphere import ARCSEC_RAD

# The wings fall as θ⁻³ outside this angle.
WING_SHARE = 0.05
_WING_RAD = 35 * ARCSEC_RAD

# Each ghost's share of the light, and its radius in arcseconds.
Ghosts = tuple[tuple[float, float], ...]
GHOSTS: Ghosts = ((0.003, 230.0), (0.012, 620.0))
# The σ of a ghost's edge, over its radius.
_GHOST_EDGE = 0.05

TAU_STEP = 0.125
_MAX_TAU = 16.0
# The length over width of the prism whose beams a smooth crystal has, unless it is of columns.
_PRISM_ASPECTS = {"plate": 0.2, "plate_aggregate": 0.2, "droxtal": 0.8}
# A level plate transmits this much of what it diffracts, in a beam as round as its shadow.
_LEVEL_BEAM = 0.9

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
    """What smooths the halo: the PSF's core with the pixel, a planet's disc, and the ghosts."""

    sigma_arcsec: float
    disc_diameter_arcsec: float
    ghosts: Ghosts = ()

    @property
    def core_share(self) -> float:
        return 1 - WING_SHARE - sum(share for share, _ in self.ghosts)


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
    cloud = np.exp(tau * _scattering(particles, wavelength_nm)) if particles else 1.0
    spectrum = (_lens(blur) * cloud - blur.core_share) * _smoothing(blur)
    radiance: Floats = fft.fht(q * spectrum, _LOG_STEP, 0, _LOG_OFFSET) / _ALL_ANGLES_RAD
    return np.maximum(radiance[_USED], 0)


@functools.lru_cache(maxsize=32)
def _lens(blur: Blur) -> Floats:
    psf: Floats = blur.core_share + WING_SHARE * np.exp(-math.tau * _WING_RAD * _Q_PER_RAD)
    for share, radius_arcsec in blur.ghosts:
        psf += share * _disc(radius_arcsec) * _gaussian(_GHOST_EDGE * radius_arcsec)
    return psf


def _gaussian(sigma_arcsec: float) -> Floats:
    return np.exp(-((math.tau * sigma_arcsec * ARCSEC_RAD * _Q_PER_RAD) ** 2) / 2)


def _disc(radius_arcsec: float) -> Floats:
    rim = math.tau * radius_arcsec * ARCSEC_RAD * _Q_PER_RAD
    transfer: Floats = 2 * special.j1(rim) / rim
    return transfer


@functools.lru_cache(maxsize=32)
def _smoothing(blur: Blur) -> Floats:
    smoothing = _gaussian(blur.sigma_arcsec)
    if blur.disc_diameter_arcsec:
        smoothing *= _disc(blur.disc_diameter_arcsec / 2)
    return smoothing


@functools.lru_cache(maxsize=16)
def _scattering(particles: Particles, wavelength_nm: float) -> Floats:
    """Q̃(q). Diffraction is half of the extinction, so for rough crystals it is ½ at q = 0."""
    total = np.zeros(_Q_PER_RAD.size)
    for habit, shares in particles.shares_by_habit():
        total += shares @ _diffraction(habit, wavelength_nm) / 2
        if particles.smooth_share:
            beams = "beams", _PRISM_ASPECTS.get(habit, 3.0)
            total += particles.smooth_share * shares @ _autocorrelations(beams, wavelength_nm) / 2
    if particles.level_share:
        level = (1 + _LEVEL_BEAM) * particles.shares @ _diffraction("sphere", wavelength_nm) / 2
        total += particles.level_share * (level - total)
    return total


@functools.lru_cache(maxsize=32)
def _diffraction(habit: str, wavelength_nm: float) -> Floats:
    if habit not in AGGREGATES:
        return _autocorrelations((habit, 1.0), wavelength_nm)
    outlines = [_autocorrelations(outline, wavelength_nm) for outline in OUTLINES]
    return np.tensordot(shipped_variants()[habit][0], outlines, 1)


@functools.lru_cache(maxsize=24)
def _autocorrelations(shape: Shape, wavelength_nm: float) -> Floats:
    lag_um = wavelength_nm / 1000 * _Q_PER_RAD
    return autocorrelation(shape, lag_um / DIAMETERS_UM[:, None])
