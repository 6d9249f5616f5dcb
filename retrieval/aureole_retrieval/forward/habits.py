"""The crystal populations that a retrieval weighs against each other, and their prior."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals.kernels import HABITS, require_habit
from aureole_retrieval.errors import InputError
from aureole_retrieval.forward.grid import NODES_UM
from aureole_retrieval.forward.natural import KINDS, mixture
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
# Assumed: how often a natural cloud has each share of smooth crystals, with the σ of that share.
_SMOOTHNESS = ((0.25, 0.04, 0.03), (0.75, 0.3, 0.13))


@dataclass(frozen=True, eq=False)
class Populations:
    """Mixtures of crystal shapes that a retrieval weighs; the first axis is the population.

    `blend` is [1 + mode, shape, depth]: the share of each of `SHAPES`, then 1σ departures from it.

    `habits` is [habit, depth], the share of each of `HABITS`; a variant counts as its nearest.
    """

    weight: Floats
    habits: Floats
    blend: Floats

    @classmethod
    def of(cls, each: Sequence[tuple[float, Floats, Floats]]) -> "Populations":
        """From each one's weight, habits and blend, whose last axis is the node or has one item."""
        weight, *by_node = map(np.array, zip(*each, strict=True))
        return cls(weight, *(a.take(range(NODES_UM.size + 1), -1, mode="clip") for a in by_node))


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


@functools.lru_cache(maxsize=8)
def natural_populations(prior: tuple[float, ...]) -> Populations:
    """Each kind of cirrus, with few smooth crystals and with many."""
    odds = {habit: w / DEFAULT_PRIOR[habit] for habit, w in zip(HABITS, prior, strict=True)}
    each = []
    for mix in (mixture(kind, odds) for kind in KINDS):
        for weight, smooth, sigma in _SMOOTHNESS:
            blend = np.array([mix.blend[0] + smooth * mix.beams, *mix.blend[1:], sigma * mix.beams])
            each.append(
                (weight * (1 - _PURE_SHARE - _VARIANT_SHARE) / len(KINDS), mix.habits, blend)
            )
    return Populations.of(each)


@functools.lru_cache(maxsize=8)
def uniform_populations(prior: tuple[float, ...]) -> Populations:
    """One rough shape at all sizes: the habits, and variants that only a prior of one rules out.

    Without the variants, a cloud that the prior did not foresee would get a wrong answer with a
    small error.
    """
    alone = dict(zip(HABITS, np.eye(len(HABITS))[..., None], strict=True))
    allowed = {habit: weight for habit, weight in zip(HABITS, prior, strict=True) if weight > 0}
    pure = [(_PURE_SHARE * w, alone[h], _pure(h)[..., None]) for h, w in allowed.items()]
    kinds = {
        habit: np.pad(blend, ((0, 0), (0, len(BEAMS))))[..., None]
        for habit, blend in shipped_variants().items()
        if habit in (HABITS if len(allowed) > 1 else allowed)
    }
    variants = [(_VARIANT_SHARE / len(kinds), alone[h], blend) for h, blend in kinds.items()]
    return Populations.of(pure + variants)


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
