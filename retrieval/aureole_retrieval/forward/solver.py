"""Levenberg–Marquardt for several small problems at once, as one stack of arrays.

scipy's solver takes them one by one, and its overhead would be most of a retrieval's time.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aureole_retrieval.arrays import Floats

Which = NDArray[np.intp]
# From parameters [fit, parameter] of the fits `which` to residuals and their Jacobian.
Residuals = Callable[[Floats, Which], tuple[Floats, Floats]]

_LONGEST_STEP = 2.0


@dataclass(frozen=True, eq=False)
class Solution:
    """Where a stack of least-squares fits ended.

    The first axis is the fit. `cost` is the sum of squares, the prior's included.
    """

    parameters: Floats
    cost: Floats
    residual: Floats
    jacobian: Floats


def solve(
    residuals: Residuals,
    start: Floats,
    prior: Floats,
    tolerance: float,
    hopeless: float = np.inf,
    most_steps: int = 60,
) -> Solution:
    """Minimise |residuals|² + xᵀ·prior·x, until a step would gain less than `tolerance`.

    A fit is given up once it shows no way to come within `hopeless` of the best.
    """
    x, active = start.copy(), np.arange(len(start))
    residual, jacobian = residuals(x, active)
    cost = _cost(x, residual, prior)
    damping = np.ones(len(x))
    identity = np.eye(x.shape[1])
    for _ in range(most_steps):
        slopes, held = jacobian[active], damping[active]
        gradient = (residual[active, None] @ slopes)[:, 0] + x[active] @ prior
        hessian = slopes.mT @ slopes + prior + held[:, None, None] * identity
        step = -np.linalg.solve(hessian, gradient[..., None])[..., 0]
        promise = -np.vecdot(step, gradient)
        # Damping hides part of what there is to gain.
        prospect = promise * np.sqrt(np.maximum(held, 1))
        going = (prospect > tolerance) & (cost[active] - 3 * prospect < cost.min() + hopeless)
        if not going.any():
            break
        active, step, promise = active[going], step[going], promise[going]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        trial = x[active] + step
        trial_residual, trial_jacobian = residuals(trial, active)
        gain = cost[active] - _cost(trial, trial_residual, prior)
        better = gain > 0
        moved = active[better]
        x[moved], cost[moved] = trial[better], cost[moved] - gain[better]
        residual[moved], jacobian[moved] = trial_residual[better], trial_jacobian[better]
        damping[active] *= np.where(gain > 0.5 * promise, 0.25, np.where(better, 1, 6))
    return Solution(x, cost, residual, jacobian)


def _cost(x: Floats, residual: Floats, prior: Floats) -> Floats:
    cost: Floats = np.vecdot(residual, residual) + np.vecdot(x @ prior, x)
    return cost


def whitening(errors: Floats) -> Floats:
    """What gives residuals unit variance again once the columns of `errors` join their noise."""
    directions, sizes, _ = np.linalg.svd(errors, full_matrices=False)
    shrink = 1 - 1 / np.hypot(1, sizes)
    matrix: Floats = np.eye(len(errors)) - directions * shrink @ directions.T
    return matrix
