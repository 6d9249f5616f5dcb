"""Each group of natural clouds fitted to the linear problem. All is Gaussian, so that is exact."""

import numpy as np
from scipy import special

from aureole_retrieval.arrays import Floats
from aureole_retrieval.forward.candidates import Candidates
from aureole_retrieval.forward.habits import NATURAL_SHARE, odds_of
from aureole_retrieval.forward.hypotheses import LEVEL_SIGMA
from aureole_retrieval.forward.linear import LinearProblem
from aureole_retrieval.forward.natural import table
from aureole_retrieval.forward.proportions import SHAPES

# The cloud's optical depth is within this of what the spheres needed.
_DEPTH_SIGMA = 0.15
# How often particles too small to show hold about this share of it, with this σ.
_UNSEEN = ((0.9, 0.01, 0.02), (0.1, 0.2, 0.2))
# A temperature is good to this; or it is wrong, or of another layer, and could have been any.
_TEMPERATURE_SIGMA_C, _WRONG_TEMPERATURE_SHARE, _ANY_TEMPERATURE_SPAN_C = 5.0, 0.25, 50.0
_LEAST_LOG_WEIGHT = -8.0
_HARMLESS_DIP = 0.002


def fit_natural(
    problem: LinearProblem, habit_prior: tuple[float, ...], temperature_c: float | None
) -> Candidates:
    log_weight, mean, modes = _given_the_frame(problem)
    if temperature_c is not None:
        log_weight, mean, modes = _given_the_temperature(log_weight, mean, modes, temperature_c)
    habits = mean[:, table.HABIT_SHARES].clip(1e-3) * odds_of(habit_prior)
    odds = habits.sum(axis=1)
    depths, changes, tau = _depths(mean), _depths(modes), problem.sphere_depths.sum()
    # A Gaussian knows no zero. A fit may dip below it by a little, but is no cloud if by much.
    sigma = np.hypot(np.linalg.norm(changes, axis=1), _HARMLESS_DIP * tau)
    log_weight = log_weight - np.minimum(depths / sigma, 0).min(axis=1) ** 2 / 2
    scatterers = np.zeros((len(mean), len(SHAPES), depths.shape[1]))
    scatterers[:, 0] = mean[:, table.SPHERES]
    return Candidates(
        log_weight + np.log(NATURAL_SHARE * odds),
        np.full(len(mean), "natural"),
        habits / odds[:, None],
        scatterers,
        np.maximum(depths, 1e-6 * tau),
        changes.mT @ changes,
    )


def _depths(states: Floats) -> Floats:
    """The spheres have the cloud's whole extinction, so what no size holds does not show."""
    sized = states[..., table.DEPTHS]
    unseen = states[..., table.SPHERES].sum(axis=-1) - sized.sum(axis=-1)
    return np.concatenate([sized, unseen[..., None]], axis=-1)


def _before_the_frame(tau: float) -> tuple[Floats, Floats, Floats]:
    """Each group at about this optical depth, with each amount of particles too small to show."""
    mixture = table.shipped_mixture()
    scale = np.ones(mixture.mean.shape[1])
    scale[: table.DEPTHS.stop] = tau
    is_depth = np.arange(scale.size) < table.DEPTHS.stop
    unseen = np.zeros_like(mixture.mean)
    unseen[:, table.SPHERES.stop - 1] = 1
    each = []
    for weight, share, sigma in _UNSEEN:
        further = np.stack([_DEPTH_SIGMA * mixture.mean * is_depth, sigma * unseen], axis=1)
        modes = np.concatenate([mixture.modes, further], axis=1)
        each.append(
            (weight * mixture.weight, (mixture.mean + share * unseen) * scale, modes * scale)
        )
    weights, means, all_modes = map(np.concatenate, zip(*each, strict=True))
    # As if the depth had the prior that the single habits' has, so that the evidence compares.
    return np.log(weights * _DEPTH_SIGMA / LEVEL_SIGMA), means, all_modes


def _given_the_frame(problem: LinearProblem) -> tuple[Floats, Floats, Floats]:
    """ln weight, state and 1σ changes of the groups that stay in the running."""
    log_weight, mean, modes = _before_the_frame(problem.sphere_depths[:-1].sum() / 1.05)
    response = problem.response[0].T
    slopes = modes[..., table.SPHERES] @ response
    misfit = problem.measured - mean[:, table.SPHERES] @ response
    root = np.linalg.cholesky(slopes @ slopes.mT + np.eye(modes.shape[1]))
    pull = np.linalg.solve(root, np.matvec(slopes, misfit)[..., None])[..., 0]
    cost = np.vecdot(misfit, misfit) - np.vecdot(pull, pull)
    log_weight = log_weight - cost / 2 - np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1)
    kept = log_weight > log_weight.max() + _LEAST_LOG_WEIGHT
    modes = np.linalg.solve(root[kept], modes[kept])
    return log_weight[kept], mean[kept] + np.vecmat(pull[kept], modes), modes


def _given_the_temperature(
    log_weight: Floats, mean: Floats, modes: Floats, temperature_c: float
) -> tuple[Floats, Floats, Floats]:
    """Each fit twice: as if the temperature were right, and as if it said nothing."""
    per_sigma = table.CELSIUS_PER_UNIT / _TEMPERATURE_SIGMA_C
    slope = modes[..., table.TEMPERATURE] * per_sigma
    misfit = temperature_c / _TEMPERATURE_SIGMA_C - mean[:, table.TEMPERATURE] * per_sigma
    spread = np.sqrt(1 + np.vecdot(slope, slope))
    gain = np.vecmat(slope, modes) / spread[:, None] ** 2
    narrowed = modes - (slope * (spread / (1 + spread))[:, None])[..., None] * gain[:, None]
    width_c = np.sqrt(2 * np.pi) * _TEMPERATURE_SIGMA_C * spread
    right = log_weight - (misfit / spread) ** 2 / 2 + np.log(_ANY_TEMPERATURE_SPAN_C / width_c)
    # A temperature chooses among natural clouds, and not between those and the single habits.
    right += special.logsumexp(log_weight) - special.logsumexp(right)
    shares = np.log([1 - _WRONG_TEMPERATURE_SHARE, _WRONG_TEMPERATURE_SHARE])
    return (
        np.concatenate([right + shares[0], log_weight + shares[1]]),
        np.concatenate([mean + misfit[:, None] * gain, mean]),
        np.concatenate([narrowed, modes]),
    )
