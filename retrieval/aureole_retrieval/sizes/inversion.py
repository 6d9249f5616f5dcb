"""The constrained linear inversion of a phase function (§3.4.2, §4.3)."""

from dataclasses import dataclass

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals.analytic import Pattern, phase_function, universal
from aureole_retrieval.errors import InputError
from aureole_retrieval.sizes.distributions import SUMMARY_RANGE_UM, extinction_m2
from aureole_retrieval.sizes.phase import require_positive

BETA = 4.0

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


@dataclass(frozen=True, eq=False)
class Inversion:
    """The size distribution that the paper's constrained linear inversion gives.

    N(D) = f·D^−β, with f constant in each bin. Nothing keeps f from being negative.

    `order` is that of the differences constrained. `fitted` is the solution's phase function and
    `misfit` its root-mean-square relative error. The eigenvalues, largest first, are those of AᵀA
    and of AᵀA + ΛH: the fall of the first shows how few numbers the data can give.
    """

    edges_um: Floats
    f: Floats
    order: int
    fitted: Floats
    misfit: float
    eigenvalues: Floats
    constrained_eigenvalues: Floats

    @property
    def number_per_m2(self) -> Floats:
        return np.asarray(self.f * _quadrature(self.edges_um)[1].sum(axis=1))

    @property
    def tau(self) -> Floats:
        return self._moment(0, self.edges_um)

    @property
    def tau_50_400(self) -> float:
        return float(self._moment(0, np.clip(self.edges_um, *SUMMARY_RANGE_UM)).sum())

    @property
    def area_weighted_diameter_um(self) -> float:
        """∫D³N / ∫D²N over 50–400 µm."""
        moment = self._moment(1, np.clip(self.edges_um, *SUMMARY_RANGE_UM))
        return float(moment.sum()) / self.tau_50_400

    def _moment(self, power: int, edges_um: Floats) -> Floats:
        diameter, number = _quadrature(edges_um)
        return np.asarray(self.f * (diameter**power * extinction_m2(diameter) * number).sum(axis=1))


def invert(
    angle_deg: Floats,
    value: Floats,
    tau: float,
    edges_um: Floats,
    wavelength_nm: float = 672.0,
    *,
    order: int | None = None,
    pattern: Pattern = universal,
) -> Inversion:
    """f = (AᵀA + ΛH)⁻¹Aᵀg, with Λ = Tr(AᵀA)/Tr(H). With no `order`, the better fit of 1 and 2.

    Each row is divided by its g, as in the paper's χ². Unweighted, the brightest two or three
    angles would decide everything.
    """
    _check(angle_deg, value, tau, edges_um, order)
    diameter, number = _quadrature(edges_um)
    each = phase_function(pattern, angle_deg[:, None, None], diameter, wavelength_nm)
    a = (each * extinction_m2(diameter) * number).sum(axis=2) / tau
    solutions = [_solve(a, value, edges_um, n) for n in ((1, 2) if order is None else (order,))]
    return min(solutions, key=lambda solution: solution.misfit)


def constraint_matrix(bins: int, order: int) -> Floats:
    """H, for which fᵀHf is the sum of squares of the first or second differences."""
    differences = np.diff(np.eye(bins), order, axis=0)
    return differences.T @ differences


def _solve(a: Floats, g: Floats, edges_um: Floats, order: int) -> Inversion:
    relative = a / g[:, None]
    normal, h = relative.T @ relative, constraint_matrix(a.shape[1], order)
    constrained = normal + np.trace(normal) / np.trace(h) * h
    f = np.linalg.solve(constrained, relative.sum(axis=0))
    return Inversion(
        edges_um=edges_um,
        f=f,
        order=order,
        fitted=a @ f,
        misfit=float(np.sqrt(np.mean((relative @ f - 1) ** 2))),
        eigenvalues=np.linalg.svdvals(relative) ** 2,
        constrained_eigenvalues=np.linalg.svdvals(constrained),
    )


def _quadrature(edges_um: Floats) -> tuple[Floats, Floats]:
    """Diameters in each bin, and D^−β dD at each."""
    step = np.diff(np.log(edges_um))[:, None]
    diameter = edges_um[:-1, None] * np.exp(step * (_NODES + 1) / 2)
    return diameter, diameter ** (1 - BETA) * step * _WEIGHTS / 2


def _check(angle: Floats, value: Floats, tau: float, edges_um: Floats, order: int | None) -> None:
    require_positive(angle, value, least=3)
    if not 0 < tau < np.inf:
        raise InputError(f"the inversion needs an optical depth above 0, not {tau}")
    if len(edges_um) < 4 or not np.all(np.diff(edges_um, prepend=0) > 0):
        raise InputError("the inversion needs four or more bin edges, rising and above 0 µm")
    if order not in (None, 1, 2):
        raise InputError(f"the constraint is on differences of order 1 or 2, not {order}")
