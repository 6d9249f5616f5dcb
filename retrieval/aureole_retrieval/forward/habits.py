"""Clouds of a single habit, and the prior on habits."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals.kernels import HABITS, require_habit
from aureole_retrieval.errors import InputError
from aureole_retrieval.forward.proportions import BEAMS, SHAPES, STRETCHED_HABITS, STRETCHES
from aureole_retrieval.forward.variants import shipped_variants

# Assumed: rosettes are a third of cirrus, and the rest is shared among compact crystals.
DEFAULT_PRIOR = {
    "sphere": 0.12, "droxtal": 0.06, "column": 0.2, "plate": 0.18, "bullet": 0.08,
    "rosette3": 0.06, "rosette4": 0.06, "rosette": 0.24,
}  # fmt: skip

_STOUT, _SLENDER = STRETCHES
# Assumed: how often a cloud is of one habit, and of one shape that is none of the habits.
_PURE_SHARE, _VARIANT_SHARE = 0.17, 0.08
NATURAL_SHARE = 1 - _PURE_SHARE - _VARIANT_SHARE


@dataclass(frozen=True, eq=False)
class Populations:
    """Clouds of one shape at all sizes; the first axis is the population.

    `blend` is [1 + mode, shape]: the share of each of `SHAPES`, then 1σ departures from it.
    `habits` marks its habit among `HABITS`; a variant counts as its nearest.
    """

    weight: Floats
    habits: Floats
    blend: Floats


def checked_prior(habit: str | None, prior: Mapping[str, float] | None) -> tuple[float, ...]:
    """The probability of each of `HABITS`."""
    weights = {habit: 1.0} if habit is not None else prior or DEFAULT_PRIOR
    for name, weight in weights.items():
        require_habit(name)
        if not 0 <= weight < math.inf:
            raise InputError(f"the habit prior gives {name} a weight of {weight}; use 0 or more")
    if (total := sum(weights.values())) == 0:
        raise InputError("every weight in the habit prior is 0; give some habit more")
    return tuple(weights.get(name, 0.0) / total for name in HABITS)


def odds_of(prior: tuple[float, ...]) -> Floats:
    """How much likelier than by default a prior makes each of `HABITS`."""
    return np.array([w / DEFAULT_PRIOR[habit] for habit, w in zip(HABITS, prior, strict=True)])


@functools.lru_cache(maxsize=8)
def uniform_populations(prior: tuple[float, ...]) -> Populations:
    """One rough shape at all sizes: the habits, and variants that only a prior of one rules out.

    Without the variants, a cloud that the prior did not foresee would get a wrong answer with a
    small error.
    """
    alone = dict(zip(HABITS, np.eye(len(HABITS)), strict=True))
    allowed = {habit: weight for habit, weight in zip(HABITS, prior, strict=True) if weight > 0}
    pure = [(_PURE_SHARE * weight, alone[h], _pure(h)) for h, weight in allowed.items()]
    kinds = {
        habit: np.pad(blend, ((0, 0), (0, len(BEAMS))))
        for habit, blend in shipped_variants().items()
        if habit in (HABITS if len(allowed) > 1 else allowed)
    }
    variants = [(_VARIANT_SHARE / len(kinds), alone[h], blend) for h, blend in kinds.items()]
    return Populations(*map(np.array, zip(*pure, *variants, strict=True)))


def _only(habit: str, stretch: float = 1.0) -> Floats:
    return np.array([shape == (habit, stretch) for shape in SHAPES], dtype=float)


def _slenderness(habit: str) -> Floats:
    if habit not in STRETCHED_HABITS:
        return np.zeros(len(SHAPES))
    return (_only(habit, _SLENDER) - _only(habit, _STOUT)) / 4


def _other_outlines() -> Floats:
    """Changes that span the differences between habits, for outlines that are none of them."""
    sphere, plate, column, six, three = map(
        _only, ("sphere", "plate", "column", "rosette", "rosette3")
    )
    compact = (sphere + plate + column) / 3
    changes = [(six + three) / 2 - compact, 0.65 * (six - three), plate - compact, column - compact]
    return np.array(changes) / 2


def _pure(habit: str) -> Floats:
    looseness = 0.1 if habit.startswith("rosette") else 0.03
    return np.vstack([_only(habit), _slenderness(habit), looseness * _other_outlines()])
