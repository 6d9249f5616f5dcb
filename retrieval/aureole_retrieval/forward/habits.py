"""The crystal populations that a retrieval weighs against each other, and their prior."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals.kernels import HABITS, require_habit
from aureole_retrieval.errors import InputError
from aureole_retrieval.forward.proportions import SHAPES, STRETCHED_HABITS, STRETCHES
from aureole_retrieval.forward.variants import shipped_variants

# Assumed: rosettes are a third of cirrus, and the rest is shared among compact crystals.
DEFAULT_PRIOR = {
    "sphere": 0.12, "droxtal": 0.06, "column": 0.2, "plate": 0.18, "bullet": 0.08,
    "rosette3": 0.06, "rosette4": 0.06, "rosette": 0.24,
}  # fmt: skip

_STOUT, _SLENDER = STRETCHES
# Assumed: how often a cloud is a mixture of habits, and how often it is of none of them.
_MIXED_SHARE, _VARIANT_SHARE = 0.15, 0.2
_IS_ROSETTE = np.array([habit.startswith("rosette") for habit in HABITS])


@dataclass(frozen=True, eq=False)
class Population:
    """One mixture of crystal shapes that a retrieval weighs, with its prior weight.

    `blend` is [1 + mode, shape]: the share of each of `SHAPES`, then 1σ departures from it.

    `habits` is the share of each of `HABITS`; a variant counts as the one nearest to it.
    """

    weight: float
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


def populations(prior: tuple[float, ...]) -> list[Population]:
    """The habits, their mixtures, and variants, which only a prior of one habit rules out.

    Without the variants, a cloud that the prior did not foresee would get a wrong answer with a
    small error.
    """
    alone = dict(zip(HABITS, np.eye(len(HABITS)), strict=True))
    allowed = {habit: weight for habit, weight in zip(HABITS, prior, strict=True) if weight > 0}
    pure_share = 1 - _MIXED_SHARE - _VARIANT_SHARE
    pure = [Population(pure_share * w, alone[habit], _pure(habit)) for habit, w in allowed.items()]
    mixtures = _mixtures(prior)
    mixed = [Population(_MIXED_SHARE / len(mixtures), w, _mixed(w)) for w in mixtures]
    kinds = {h: b for h, b in shipped_variants().items() if h in allowed or len(allowed) > 1}
    variants = [Population(_VARIANT_SHARE / len(kinds), alone[h], b) for h, b in kinds.items()]
    return pure + mixed + variants


def _mixtures(prior: tuple[float, ...]) -> list[Floats]:
    """One without rosettes, and one with twice the prior's odds of them."""
    tilted = (np.array(prior) * np.where(_IS_ROSETTE, tilt, 1) for tilt in (0, 2))
    distinct = {tuple((w / w.sum()).round(9)) for w in tilted if np.count_nonzero(w) > 1}
    return [np.array(shares) for shares in sorted(distinct)]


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


def _mixed(shares: Floats) -> Floats:
    centre = shares @ np.array([_only(habit) for habit in HABITS])
    slenderness = shares @ np.array([_slenderness(habit) for habit in HABITS])
    return np.vstack([centre, 1.5 * slenderness, 0.25 * _other_outlines()])
