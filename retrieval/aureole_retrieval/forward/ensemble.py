"""Natural clouds and single habits, each fitted and then weighed by Bayesian evidence."""

import functools
from dataclasses import dataclass

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.forward import grid
from aureole_retrieval.forward.candidates import Candidates
from aureole_retrieval.forward.families import FREE, NAMED, Family
from aureole_retrieval.forward.habits import Populations, uniform_populations
from aureole_retrieval.forward.hypotheses import Hypotheses
from aureole_retrieval.forward.linear import LinearProblem
from aureole_retrieval.forward.natural.fit import fit_natural
from aureole_retrieval.forward.solver import solve
from aureole_retrieval.sizes.distributions import SUMMARY_RANGE_UM

_LEAST_WEIGHT = 1e-4
# A fit whose cost stays this far above the best could never reach that weight.
_HOPELESS_COST = 28.0
# The few fits that need more are creeping along a valley, and no longer change the average.
_MOST_STEPS = 15
# Fits whose summary values agree this well are simply averaged.
_ALIKE = 0.05


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The `Candidates` that the data allow, with weights that sum to 1."""

    weight: Floats
    family: tuple[str, ...]
    habits: Floats
    scatterers: Floats
    depths: Floats
    covariance: Floats

    @functools.cached_property
    def central(self) -> Floats:
        """The weights that give the median of the two summary values (Weiszfeld's iteration).

        The fits often fall into camps, such as rosettes against two modes of compact crystals. A
        mean would lie between them, where the truth never is. Errors still count every camp.
        """
        tau, moment = (self.depths @ grid.moment(power, *SUMMARY_RANGE_UM) for power in (0, 1))
        place, central = np.log([tau, moment / tau]).T, self.weight
        for _ in range(10):
            central = self.weight / np.hypot(np.hypot(*(place - central @ place).T), _ALIKE)
            central /= central.sum()
        return central

    @property
    def central_depths(self) -> Floats:
        return self.central @ self.depths

    @property
    def central_scatterers(self) -> Floats:
        return np.tensordot(self.central, self.scatterers, 1)

    def estimate(self, per_depth: Floats, over: Floats | None = None) -> tuple[float, float]:
        """The value and σ of per_depth·depths, or of its ratio to over·depths."""
        value, slope = (per_depth * self.depths).sum(axis=1), per_depth + 0 * self.depths
        middle = self.central @ value
        if over is not None:
            total = self.depths @ over
            value, middle = value / total, middle / (self.central @ total)
            slope = (per_depth - value[:, None] * over) / total[:, None]
        within = (slope[:, None] @ self.covariance @ slope[..., None])[:, 0, 0]
        return float(middle), float(np.sqrt(self.weight @ ((value - middle) ** 2 + within)))

    def sigma_of(self, matrix: Floats) -> Floats:
        """The σ of each row of matrix @ depths."""
        offsets = self.depths - self.central_depths
        covariance = offsets.T * self.weight @ offsets + np.tensordot(
            self.weight, self.covariance, 1
        )
        sigma: Floats = np.sqrt((matrix @ covariance * matrix).sum(axis=1))
        return sigma


def weigh(
    problem: LinearProblem, habit_prior: tuple[float, ...], temperature_c: float | None = None
) -> Ensemble:
    parts = [_fit(problem, uniform_populations(habit_prior), each) for each in (NAMED, (FREE,))]
    if np.count_nonzero(habit_prior) > 1:
        parts.append(fit_natural(problem, habit_prior, temperature_c))
    log_weight, family, habits, scatterers, depths, covariance = map(
        np.concatenate, zip(*parts, strict=True)
    )
    weight = np.exp(log_weight - log_weight.max())
    kept = weight > _LEAST_WEIGHT
    return Ensemble(
        weight[kept] / weight[kept].sum(),
        tuple(family[kept].tolist()),
        habits[kept],
        scatterers[kept],
        depths[kept],
        covariance[kept] + problem.scale_sigma**2 * depths[kept, None] * depths[kept, :, None],
    )


def _fit(
    problem: LinearProblem, populations: Populations, families: tuple[Family, ...]
) -> Candidates:
    """The hypotheses that stay in the running."""
    hypotheses = Hypotheses(problem, problem.response_to(populations.blend), families)
    start = hypotheses.start()
    fit = solve(
        hypotheses.residuals, start, np.eye(start.shape[1]), 0.2, _HOPELESS_COST, _MOST_STEPS
    )
    which = np.flatnonzero(fit.cost <= fit.cost.min() + _HOPELESS_COST)
    x, jacobian = fit.parameters[which], fit.jacobian[which]
    precision = jacobian.mT @ jacobian + np.eye(x.shape[1])
    # Laplace's approximation; every parameter has a standard normal prior.
    log_evidence = -(fit.cost[which] + np.linalg.slogdet(precision)[1]) / 2
    family, population = hypotheses.family[which], hypotheses.population[which]
    weight = populations.weight[population] * np.array([f.weight for f in families])[family]
    depths, slope = hypotheses.depths(x, which)
    sizes, blend = slope.shape[2], np.vecmat(hypotheses.amounts(x), populations.blend[population])
    return Candidates(
        np.log(weight) + log_evidence,
        np.array([f.name for f in families])[family],
        populations.habits[population],
        blend[..., None] * depths[:, None],
        depths,
        slope @ np.linalg.inv(precision)[:, :sizes, :sizes] @ slope.mT,
    )
