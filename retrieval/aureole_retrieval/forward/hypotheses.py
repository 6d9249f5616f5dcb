"""A stack of small fits to the linear problem, one for each family and population."""

import functools

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.forward.families import FREE, Family
from aureole_retrieval.forward.linear import LinearProblem
from aureole_retrieval.forward.solver import Which, solve, whitening

# A priori, as shares of the cloud's optical depth, with the σ of their logarithms.
_NODE_SHARE, LEVEL_SIGMA = 0.05, 3.0
_UNSEEN_SHARE, _UNSEEN_SIGMA = 0.02, 2.0


class Hypotheses:
    """Small fits to the linear problem, one for each family of sizes and each population.

    Parameters, each a standard normal a priori, in this order: the level, the optical depth of
    particles too small to show, the family's own, its bends, and the population's modes.
    """

    def __init__(
        self, problem: LinearProblem, responses: Floats, families: tuple[Family, ...]
    ) -> None:
        """`responses` is [population, 1 + mode, measurement, depth]."""
        self._problem, self._responses, self._families = problem, responses, families
        self.family, self.population = np.divmod(
            np.arange(len(families) * len(responses)), len(responses)
        )
        self._modes = responses.shape[1] - 1
        self._bends = families[0].bends
        self._first_bend = 2 + max(len(family.centre) for family in families)
        self._sizes = self._first_bend + self._bends.shape[1]
        self._tau = problem.sphere_depths.sum()
        nodes = len(self._bends)
        self._typical = self._tau * np.append(np.full(nodes, _NODE_SHARE), _UNSEEN_SHARE)
        self._linear_part = np.zeros((nodes + 1, self._sizes))
        self._linear_part[:-1, 0], self._linear_part[-1, 1] = LEVEL_SIGMA, _UNSEEN_SIGMA
        self._linear_part[:-1, self._first_bend :] = self._bends

    def depths(self, x: Floats, which: Which) -> tuple[Floats, Floats]:
        """[fit, depth], and the derivatives by all parameters but the population's."""
        log_depths = x[:, : self._sizes] @ self._linear_part.T
        slope = np.repeat(self._linear_part[None], len(x), axis=0)
        ends = np.searchsorted(self.family[which], np.arange(len(self._families) + 1))
        for family, first, last in zip(self._families, ends, ends[1:], strict=False):
            if last > first:
                own = slice(2, 2 + len(family.centre))
                form, slope[first:last, :-1, own] = family.at(x[first:last, own])
                log_depths[first:last, :-1] += form
        depths = self._typical * np.exp(np.clip(log_depths, -60, 6))
        return depths, slope * depths[..., None]

    def amounts(self, x: Floats) -> Floats:
        """Of the population itself, which is 1, and of each of its modes."""
        amounts = x[:, self._sizes - 1 :].copy()
        amounts[:, 0] = 1
        return amounts

    def residuals(self, x: Floats, which: Which) -> tuple[Floats, Floats]:
        depths, slope = self.depths(x, which)
        responses = self._responses[self.population[which]]
        fits, terms, rows, _ = responses.shape
        amounts = self.amounts(x)[:, None]
        response = (amounts @ responses.reshape(fits, terms, -1)).reshape(fits, rows, -1)
        by_term = (responses.reshape(fits, terms * rows, -1) @ depths[..., None]).reshape(
            fits, terms, rows
        )
        residual = (amounts @ by_term)[:, 0] - self._problem.measured
        return residual, np.concatenate([response @ slope, by_term[:, 1:].mT], axis=2)

    def start(self) -> Floats:
        x = np.zeros((self.family.size, self._sizes + self._modes))
        if self._families == (FREE,):
            return self._start_from_spheres(x)
        # With errors this generous, the nearest of a few hundred samples is near the best fit.
        spheres = self._problem.response[0] * 0.3 * self._problem.sphere_depths
        spheres[:, -1] = self._problem.response[0, :, -1] * self._tau
        whiten = whitening(spheres)
        measured, responses = (
            whiten @ self._problem.measured,
            whiten @ self._responses[:, 0, :, :-1],
        )
        for index, family in enumerate(self._families):
            parameters, forms, log_peak = _samples(family)
            models = responses @ forms.T
            overlap = measured @ models
            level = np.maximum(overlap / np.einsum("prs,prs->ps", models, models), 1e-9)
            best = (level * overlap - (parameters**2).sum(axis=1)).argmax(axis=1)
            log_level = (
                np.log(level[np.arange(best.size), best] / self._typical[0]) - log_peak[best]
            )
            x[self.family == index, 0] = log_level / LEVEL_SIGMA
            x[self.family == index, 2 : 2 + len(family.centre)] = parameters[best]
        return x

    def _start_from_spheres(self, x: Floats) -> Floats:
        """With the modes held at first, or each population would bend towards the sphere."""
        depths, slope = self.depths(x[:1], np.zeros(1, np.intp))
        spheres, design = self._problem.sphere_depths, slope[0] / depths.T
        weighted = design.T * np.clip(1000 * spheres / spheres.max(), 0.1, 30)
        x[:, : self._sizes] = np.linalg.solve(
            weighted @ design + np.eye(self._sizes), weighted @ np.log(spheres / depths[0])
        )
        held = np.diag(np.repeat([1, 1e4], [self._sizes, self._modes]))
        return solve(self.residuals, x, held, tolerance=5, hopeless=300).parameters


@functools.cache
def _samples(family: Family) -> tuple[Floats, Floats, Floats]:
    """Parameters drawn from the prior, their distributions with a peak of 1, and ln of the peak."""
    count = 64 * len(family.centre)
    parameters = np.random.default_rng(0).normal(size=(count, len(family.centre)))
    log_forms = family.at(parameters)[0]
    log_peak = log_forms.max(axis=1)
    return parameters, np.exp(np.maximum(log_forms - log_peak[:, None], -60)), log_peak
