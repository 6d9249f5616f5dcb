"""Every hypothesis fitted, and weighed by how well it explains the profiles."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from aureole_retrieval.arrays import Floats
from aureole_retrieval.forward.solver import Solution, Which, solve
from aureole_retrieval.radial.model import Model

# The fit starts with errors that are this many times too large, lest it fall into a side valley.
_LOOSENINGS = (20.0, 4.0)
_TOLERATED_CHI2 = 1.2
_HOPELESS = 40.0
# A rosette diffracts as a compact crystal with some small ones does. Only the assumed smoothness of
# the distribution tells the two apart, so the evidence is given less than its full weight.
_TEMPERING = 0.5


@dataclass(frozen=True, eq=False)
class Posterior:
    """A Gaussian about each hypothesis's best fit; the first axis is the hypothesis.

    `depths` is τ at each node of the size grid, and `covariance` is that of the depths.
    """

    weight: Floats
    parameters: Floats
    depths: Floats
    covariance: Floats
    reduced_chi2: float

    def estimate(self, per_node: Floats, over: Floats | None = None) -> tuple[Floats, Floats]:
        """The mean and σ of sums over the nodes, or of their ratios to the sum `over`.

        `per_node` is [sum, node].
        """
        values, slopes = self.depths @ per_node.T, per_node[None]
        if over is not None:
            total = np.maximum(self.depths @ over, 1e-30)[:, None]
            values = values / total
            slopes = (slopes - values[..., None] * over) / total[..., None]
        within = np.sum(slopes @ self.covariance * slopes, axis=-1)
        mean = self.weight @ values
        return mean, np.sqrt(self.weight @ (np.abs(within) + (values - mean) ** 2))


def posterior_of(model: Model) -> Posterior:
    every = np.arange(model.kinds.weight.size)
    x = np.zeros((every.size, model.size))
    for looseness in _LOOSENINGS:
        x = _fit(model, x, looseness, tolerance=1.0).parameters
    fit = _fit(model, x, 1.0)
    reduced_chi2 = _reduced_chi2(fit)
    if reduced_chi2 > _TOLERATED_CHI2:  # then the errors are too small
        fit = _fit(model, fit.parameters, float(np.sqrt(reduced_chi2)))
    precision = fit.jacobian.mT @ fit.jacobian + np.eye(model.size)
    log_evidence = -(fit.cost + np.linalg.slogdet(precision)[1]) / 2
    weight = special.softmax(_TEMPERING * log_evidence + np.log(model.kinds.weight))
    depths, slopes = model.depths(fit.parameters, every)
    covariance = slopes @ np.linalg.solve(precision, slopes.mT)
    return Posterior(weight, fit.parameters, depths, covariance, reduced_chi2)


def _fit(model: Model, start: Floats, looseness: float, tolerance: float = 0.03) -> Solution:
    def residuals(x: Floats, which: Which) -> tuple[Floats, Floats]:
        residual, jacobian = model.residuals(x, which)
        return residual / looseness, jacobian / looseness

    return solve(residuals, start, np.eye(model.size), tolerance, _HOPELESS)


def _reduced_chi2(fit: Solution) -> float:
    """Of the best fit, for the degrees of freedom that it has not spent."""
    best = fit.cost.argmin()
    strengths = np.linalg.svd(fit.jacobian[best], compute_uv=False) ** 2
    freedom = fit.residual.shape[1] - np.sum(strengths / (1 + strengths))
    return float(np.sum(fit.residual[best] ** 2) / max(freedom, 3))
