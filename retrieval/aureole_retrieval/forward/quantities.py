"""What follows from a size distribution: its bins, its column totals and its phase function."""

import functools
import math
from typing import Any

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals import HABITS, volume_ratio
from aureole_retrieval.forward import grid
from aureole_retrieval.forward.ensemble import Ensemble
from aureole_retrieval.forward.operator import operator_for
from aureole_retrieval.forward.proportions import SHAPES
from aureole_retrieval.result import BinnedSizes, PhaseFunction
from aureole_retrieval.sizes.distributions import SUMMARY_RANGE_UM

MASS_SIZE_RELATION = "solid ice of 917 kg/m³ in each habit's volume, averaged over the habits"

# A crystal's extinction cross-section is (π/2)·D², so dN = dτ / that.
NUMBER_PER_M2 = 2e12 / math.pi
_ICE_G_PER_UM3 = 0.917e-12
# Assumed: how much a crystal's volume varies with its proportions at one area diameter.
_VOLUME_ERROR = 0.15
_PHASE_ANGLES_DEG = np.geomspace(0.01, 1, 61)
# Pixels so small that they blur nothing at those angles.
_FINE_PIXEL_ARCSEC = 1.5


def binned_sizes(ensemble: Ensemble, nodes: slice, absolute: bool) -> BinnedSizes:
    """The bins between `nodes`."""
    bins = slice(nodes.start, nodes.stop - 1)
    per_depth, depths = grid.bin_moments(0)[bins], ensemble.central_depths
    summary = grid.moment(0, *SUMMARY_RANGE_UM)
    tau, total = per_depth @ depths, summary @ depths
    shape = tau / total
    shape_band = band(shape, ensemble.sigma_of(per_depth - np.outer(shape, summary)) / total)
    if not absolute:
        return BinnedSizes(grid.NODES_UM[nodes], shape, None, None, *shape_band)
    number = NUMBER_PER_M2 * grid.bin_moments(-2)[bins] @ depths
    tau_band = band(tau, ensemble.sigma_of(per_depth))
    return BinnedSizes(grid.NODES_UM[nodes], shape, number, tau, *shape_band, *tau_band)


def band(value: Floats, sigma: Floats) -> tuple[Floats, Floats]:
    """±σ where that is small, and by the same factor both ways, so never below zero."""
    return value / (1 + sigma / np.maximum(value, 1e-300)), value + sigma


def columns(
    ensemble: Ensemble, range_um: tuple[float, float], airmass: float | None
) -> dict[str, Any]:
    """Totals over a range of sizes, along the line of sight and, given the airmass, vertically."""
    volumes = ensemble.habits @ np.array([volume_ratio(habit) for habit in HABITS])
    mass = NUMBER_PER_M2 * _ICE_G_PER_UM3 * np.outer(volumes, grid.moment(1, *range_um))
    ice, ice_sigma = ensemble.estimate(mass)
    totals = {
        "number_per_m2": ensemble.estimate(NUMBER_PER_M2 * grid.moment(-2, *range_um)),
        "projected_area_m2_per_m2": ensemble.estimate(grid.moment(0, *range_um) / 2),
        "ice_water_path_g_per_m2": (ice, math.hypot(ice_sigma, _VOLUME_ERROR * ice)),
    }

    def divided(by: float) -> dict[str, float]:
        values = {name: value / by for name, (value, _) in totals.items()}
        return values | {f"{name}_sigma": sigma / by for name, (_, sigma) in totals.items()}

    vertical = divided(airmass) if airmass else None
    return {"range_um": range_um, "line_of_sight": divided(1), "vertical": vertical}


def phase_function_of(shares: Floats, wavelength_nm: float) -> PhaseFunction:
    """4π·H{Σ τ_j Q̃_j} / τ, from the shares of τ as [shape, depth]. No habit need be right."""
    value = np.einsum("sad,sd->a", _phase_matrix(wavelength_nm), shares)
    return PhaseFunction(_PHASE_ANGLES_DEG, value)


@functools.lru_cache(maxsize=8)
def _phase_matrix(wavelength_nm: float) -> Floats:
    rows = operator_for().at(_PHASE_ANGLES_DEG * 3600 / _FINE_PIXEL_ARCSEC)
    per_sr = rows / (_FINE_PIXEL_ARCSEC * grid.ARCSEC_RAD) ** 2
    return 4 * np.pi * per_sr @ grid.kernels(SHAPES, wavelength_nm, _FINE_PIXEL_ARCSEC)
