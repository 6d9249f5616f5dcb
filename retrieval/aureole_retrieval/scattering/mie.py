"""Scattering by one sphere that absorbs nothing: Bohren & Huffman (1983), section 4.4."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import spherical_jn, spherical_yn

from aureole_retrieval.arrays import Floats

Complexes = NDArray[np.complex128]


def mie_intensity(index: float, size_parameter: float, cosine: Floats) -> Floats:
    """Unpolarised light scattered per steradian, for a unit of it on the sphere's cross-section.

    Over the whole sphere it sums to the scattering efficiency.
    """
    s1, s2 = np.zeros((2, len(cosine)), complex)
    pi_before, pi = np.zeros_like(cosine), np.ones_like(cosine)
    for n, (a, b) in enumerate(zip(*_coefficients(index, size_parameter), strict=True), start=1):
        tau = n * cosine * pi - (n + 1) * pi_before
        weight = (2 * n + 1) / (n * (n + 1))
        s1 += weight * (a * pi + b * tau)
        s2 += weight * (a * tau + b * pi)
        pi_before, pi = pi, ((2 * n + 1) * cosine * pi - (n + 1) * pi_before) / n
    return np.asarray((abs(s1) ** 2 + abs(s2) ** 2) / (2 * np.pi * size_parameter**2))


def _coefficients(m: float, x: float) -> tuple[Complexes, Complexes]:
    """aₙ and bₙ from n = 1, until the series has converged."""
    orders = np.arange(int(x + 4.05 * x ** (1 / 3) + 2) + 1)
    inner, d_inner = _with_slope(m * x * spherical_jn(orders, m * x) + 0j, m * x)
    xi, d_xi = _with_slope(x * (spherical_jn(orders, x) + 1j * spherical_yn(orders, x)), x)
    psi, d_psi = xi.real, d_xi.real
    a = (m * inner * d_psi - psi * d_inner) / (m * inner * d_xi - xi * d_inner)
    b = (inner * d_psi - m * psi * d_inner) / (inner * d_xi - m * xi * d_inner)
    return a, b


def _with_slope(riccati: Complexes, z: float) -> tuple[Complexes, Complexes]:
    """A Riccati–Bessel function and its derivative from order 1, given the function from 0."""
    return riccati[1:], riccati[:-1] - np.arange(1, len(riccati)) * riccati[1:] / z
