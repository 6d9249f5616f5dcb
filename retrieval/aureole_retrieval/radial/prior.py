"""What a cloud may be made of, before its profiles are seen. All the shares here are assumed."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import special

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals import HABITS
from aureole_retrieval.forward import grid
from aureole_retrieval.forward.grid import NODES_UM
from aureole_retrieval.forward.proportions import BEAMS, SHAPES, STRETCHES, Shape
from aureole_retrieval.radial.disc import PIXEL_ARCSEC

_X = np.log(NODES_UM / 70)
# ln dτ/d ln D scatters about a broad hump. Its wiggles may be narrow or wide, in ln D.
TYPICAL_LOG_DEPTH = -0.3 * _X**2
_WIGGLE_SIGMA, _WIGGLE_LENGTHS = 3.0, (0.6, 1.1)
_SLOPE_SIGMA, _BEND_SIGMA = 1.0, 0.2
# How often one habit has all sizes. Else crystals are compact below one of these sizes, and hold
# one of these shares of smooth crystals, each with its σ.
_ONE_HABIT, _SHARPNESS = 0.3, 3.0
_MIXTURES = tuple(itertools.product((35.0, 70.0), ((0.02, 0.02), (0.25, 0.13))))
_ODDS_WHEN_LARGE = {"sphere": 0.2, "droxtal": 0.2}  # large crystals are seldom round


@dataclass(frozen=True, eq=False)
class Hypotheses:
    """Kinds of cloud that are fitted side by side; the first axis is the kind.

    `habits` is [habit, node], and `blend` is [1 + mode, shape, node]: the share of each shape, then
    1σ departures from it. `wiggles` turns unit normal numbers into departures of ln dτ/d ln D.
    """

    weight: Floats
    habits: Floats
    blend: Floats
    wiggles: Floats

    def kernels(self, wavelength_nm: float) -> Floats:
        """Q̃ and its 1σ departures, as [kind, 1 + mode, frequency, node].

        Light that grazes a sphere's edge makes it diffract as one larger by ½x^(−2/3), where
        x = πD/λ. Whether that holds for a faceted crystal is not known, so it is a mode too.
        """
        shapes = grid.kernels(SHAPES, wavelength_nm, PIXEL_ARCSEC)[..., :-1]
        kernels = np.einsum("hmsd,sfd->hmfd", self.blend, shapes, optimize=True)
        growth = (np.pi * NODES_UM * 1000 / wavelength_nm) ** (-2 / 3)
        edge = np.gradient(kernels[:, :1], grid.STEP, axis=-1) * growth / 2
        return np.concatenate([kernels[:, :1] + edge, kernels[:, 1:], edge], axis=1)


def hypotheses(habit_prior: tuple[float, ...]) -> Hypotheses:
    """If the prior allows one habit alone, the cloud is of that habit at all sizes."""
    allowed = {habit: weight for habit, weight in zip(HABITS, habit_prior, strict=True) if weight}
    crystals = []
    for habit, weight in allowed.items():
        crystals.append((_ONE_HABIT * weight, _blend(habit, 0, 0.3, 0, 0.01)))
        for from_um, (smooth, sigma) in _MIXTURES if len(allowed) > 1 else ():
            share = (1 - _ONE_HABIT) / len(_MIXTURES) * _ODDS_WHEN_LARGE.get(habit, 1)
            crystals.append((share * weight, _blend(habit, from_um, 1, smooth, sigma)))
    kinds = itertools.product(crystals, map(_wiggles, _WIGGLE_LENGTHS))
    weights, blend, wiggles = map(np.array, zip(*((*each, w) for each, w in kinds), strict=True))
    of_habit = np.array([[shape[0] == habit for shape in SHAPES] for habit in HABITS])
    return Hypotheses(weights, of_habit @ blend[:, 0], blend, wiggles)


def _only(*wanted: Shape) -> Floats:
    """[shape, node]: those shapes in equal shares, at all sizes."""
    return np.outer([shape in wanted for shape in SHAPES], np.full(NODES_UM.size, 1 / len(wanted)))


def _blend(habit: str, from_um: float, looseness: float, smooth: float, sigma: float) -> Floats:
    """Nature has more outlines than the habits, so each may lean towards or away from others."""
    large = special.expit(_SHARPNESS * np.log(NODES_UM / max(from_um, 1e-3)))
    sphere, plate, column, six, three = (
        _only((name, 1.0)) for name in ("sphere", "plate", "column", "rosette", "rosette3")
    )
    compact = _only(("droxtal", 1.0), ("column", 1.0), ("plate", 1.0))
    stout, slender = (_only((habit, stretch)) for stretch in STRETCHES)
    changes = [
        0.15 * (six - column) * large,
        0.1 * (six - column) * (1 - large),
        0.15 * (six - three) * large,
        0.3 * (plate - column) * large,
        0.3 * (sphere - column) * (1 - large),
        0.5 * (slender - stout) * large,
    ]
    mean = compact + large * (_only((habit, 1.0)) - compact) + smooth * _only(*BEAMS)
    return np.array([mean, *(looseness * np.array(changes)), sigma * _only(*BEAMS)])


def _wiggles(length: float) -> Floats:
    covariance = _WIGGLE_SIGMA**2 * np.exp(-0.5 * (np.subtract.outer(_X, _X) / length) ** 2)
    covariance += _SLOPE_SIGMA**2 * np.outer(_X, _X) + _BEND_SIGMA**2 * np.outer(_X**2, _X**2)
    return np.linalg.cholesky(covariance + 1e-3 * np.eye(_X.size))
