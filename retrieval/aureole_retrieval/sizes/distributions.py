"""Size distributions N(D_a) along the line of sight, normalised to an optical depth (§3.2).

Each is truncated to `min_um`–`max_um`, and they add: `power_law(...) + log_normal(...)`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from aureole_retrieval.arrays import Floats
from aureole_retrieval.errors import InputError

SUMMARY_RANGE_UM = (50.0, 400.0)

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_PANELS = 32


def extinction_m2(area_diameter_um: ArrayLike) -> Floats:
    """σ_ext, twice the mean projected area."""
    return np.asarray(np.pi / 2 * (np.asarray(area_diameter_um, dtype=float) * 1e-6) ** 2)


@dataclass(frozen=True)
class _Mode:
    density: Callable[[Floats], Floats]
    min_um: float
    max_um: float

    def quadrature(self, low_um: float, high_um: float) -> tuple[Floats, Floats]:
        """Gauss–Legendre in ln D: exact to rounding for any slope, μ = 3 included."""
        limits = np.log(np.clip([low_um, high_um], self.min_um, self.max_um))
        edges, step = np.linspace(limits[0], limits[1], _PANELS + 1, retstep=True)
        diameter = np.exp(edges[:-1, None] + step * (_NODES + 1) / 2).ravel()
        width_um = diameter * np.tile(_WEIGHTS, _PANELS) * step / 2
        return diameter, extinction_m2(diameter) * self.density(diameter) * width_um


@dataclass(frozen=True)
class SizeDistribution:
    """The number of crystals at each area diameter, along the line of sight.

    Made by `power_law`, `exponential`, `gamma` or `log_normal`, or as a sum of those.
    """

    _modes: tuple[_Mode, ...]

    def __add__(self, other: "SizeDistribution") -> "SizeDistribution":
        return SizeDistribution(self._modes + other._modes)

    def number_density(self, area_diameter_um: ArrayLike) -> Floats:
        """N(D_a), in crystals m⁻² µm⁻¹."""
        diameter = np.asarray(area_diameter_um, dtype=float)
        total = np.zeros_like(diameter)
        for mode in self._modes:
            inside = np.clip(diameter, mode.min_um, mode.max_um)
            total += np.where(inside == diameter, mode.density(inside), 0.0)
        return total

    def quadrature(self, low_um: float = 0.0, high_um: float = math.inf) -> tuple[Floats, Floats]:
        """Diameters in µm and the optical depth that each stands for: ∫ f σ_ext N dD = Σ f τ."""
        diameters, taus = zip(*(m.quadrature(low_um, high_um) for m in self._modes), strict=True)
        return np.concatenate(diameters), np.concatenate(taus)

    def tau(self, low_um: float = 0.0, high_um: float = math.inf) -> float:
        return float(self.quadrature(low_um, high_um)[1].sum())

    def tau_per_bin(self, edges_um: ArrayLike) -> Floats:
        edges = np.asarray(edges_um, dtype=float)
        return np.array([self.tau(edges[i], edges[i + 1]) for i in range(len(edges) - 1)])

    def area_weighted_diameter_um(
        self, low_um: float = SUMMARY_RANGE_UM[0], high_um: float = SUMMARY_RANGE_UM[1]
    ) -> float:
        """∫D³N / ∫D²N, or NaN with no crystals in the range. Not the effective diameter 3V/2A."""
        diameter, tau = self.quadrature(low_um, high_um)
        return float(diameter @ tau / tau.sum()) if tau.any() else math.nan


def power_law(
    mu: float, *, tau: float = 1.0, min_um: float = 10.0, max_um: float = 1000.0
) -> SizeDistribution:
    """N ∝ D^−μ (§3.2.1)."""
    return _normalised(lambda d: -mu * np.log(d), tau, min_um, max_um)


def exponential(
    scale_um: float, *, tau: float = 1.0, min_um: float = 10.0, max_um: float = 1000.0
) -> SizeDistribution:
    """N ∝ exp(−D/D_char) (§3.2.2)."""
    return gamma(0.0, scale_um, tau=tau, min_um=min_um, max_um=max_um)


def gamma(
    shape: float, scale_um: float, *, tau: float = 1.0, min_um: float = 10.0, max_um: float = 1000.0
) -> SizeDistribution:
    """N ∝ D^shape · exp(−D/scale)."""
    if not scale_um > 0:
        raise InputError(f"the scale of a size distribution must be above 0 µm, not {scale_um}")
    return _normalised(lambda d: shape * np.log(d) - d / scale_um, tau, min_um, max_um)


def log_normal(
    median_um: float,
    sigma_ln: float,
    *,
    tau: float = 1.0,
    min_um: float = 10.0,
    max_um: float = 1000.0,
) -> SizeDistribution:
    """N ∝ exp(−ln²(D/median) / 2σ²) / D, where the median is by number."""
    if not (median_um > 0 and sigma_ln > 0):
        raise InputError(
            f"a log-normal needs a median and a width above 0, not {median_um} and {sigma_ln}"
        )
    return _normalised(
        lambda d: -0.5 * (np.log(d / median_um) / sigma_ln) ** 2 - np.log(d), tau, min_um, max_um
    )


def _normalised(
    log_shape: Callable[[Floats], Floats], tau: float, min_um: float, max_um: float
) -> SizeDistribution:
    if not 0 < min_um < max_um < math.inf:
        raise InputError(f"sizes need 0 < min_um < max_um < ∞, not {min_um} and {max_um}")
    if not 0 <= tau < math.inf:
        raise InputError(f"the optical depth must be finite and not negative, not {tau}")
    # Relative to its peak, so that a steep shape does not underflow everywhere.
    peak = log_shape(np.geomspace(min_um, max_um, 256)).max()
    unit = _Mode(lambda d: np.exp(log_shape(d) - peak), min_um, max_um)
    n0 = tau / unit.quadrature(min_um, max_um)[1].sum()
    return SizeDistribution((_Mode(lambda d: n0 * unit.density(d), min_um, max_um),))
