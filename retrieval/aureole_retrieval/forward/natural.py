"""The prior on natural cirrus: mixtures of crystals that change with size, some of them smooth.

Clouds of each kind are drawn at random, and the kind is then described by their mean and by the
few ways in which their kernels differ most. All the shares here are assumed.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals import HABITS
from aureole_retrieval.forward.grid import NODES_UM
from aureole_retrieval.forward.proportions import BEAMS, SHAPES, autocorrelation
from aureole_retrieval.forward.variants import MODES, NEAREST_HABIT, shipped_variants

_SIZES_UM = (30, 120, 400)
# Percent of the optical depth at those sizes. Small crystals are compact. Large ones are rosettes
# and columns in cirrus that formed in place, and plates and aggregates in cirrus from anvils.
_IN_SITU = {
    "sphere": (10, 1, 0.2), "grain": (45, 12, 3), "bullet": (8, 8, 3), "column": (15, 25, 10),
    "plate": (10, 6, 3), "rosette4": (5, 20, 22), "rosette": (5, 22, 40),
    "column_aggregate": (1, 4, 15), "plate_aggregate": (1, 2, 4),
}  # fmt: skip
_ANVIL = {
    "sphere": (10, 1, 0.2), "grain": (45, 17, 5), "bullet": (2, 2, 1), "column": (12, 12, 5),
    "plate": (22, 36, 20), "rosette4": (1, 2, 2), "rosette": (1, 2, 3),
    "column_aggregate": (2, 8, 24), "plate_aggregate": (5, 20, 40),
}  # fmt: skip
# Each kind of cirrus as a share of the first of those.
KINDS = {"in_situ": 1.0, "mixed": 0.5, "anvil": 0.0}
_HABIT_OF = NEAREST_HABIT | {"sphere": "sphere", "bullet": "bullet"}
# The σ of ln of a share: at all sizes alike, and in its trend over a factor of e in size.
_SHARE_SIGMA, _TREND_SIGMA = 1.4, 0.9
_SIZE_SIGMA = 0.4
# Nature has more shapes than a group does, so its scatter is widened by this factor.
_WITHIN_GROUP = 1.2
# The shares of `BEAMS` that a smooth crystal transmits.
_BEAMS_OF = {
    "sphere": (0, 0, 0, 0), "grain": (0, 0, 1, 0),
    "plate": (0.4, 0.5, 0.1, 0), "plate_aggregate": (0.2, 0.5, 0, 0),
}  # fmt: skip
_BEAMS_OF_COLUMNS = (0, 0, 0.2, 0.8)
_DRAWS, _KEPT_MODES = 200, 8
_X = np.log(NODES_UM / 120)


@dataclass(frozen=True, eq=False)
class Mixture:
    """One kind of cirrus. The last axis of each array is the node of the size grid.

    `habits` is the share of each of `HABITS`. `blend` is [1 + mode, shape]: the mean share of each
    of `SHAPES`, then 1σ departures from it. `beams` is what it gains if every crystal is smooth.
    """

    habits: Floats
    blend: Floats
    beams: Floats


def mixture(kind: str, odds: Mapping[str, float]) -> Mixture:
    """`odds` multiply the shares of each habit."""
    rng, groups = np.random.default_rng(0), list(_IN_SITU)
    shares = _draw_shares(KINDS[kind], np.array([odds[_HABIT_OF[g]] for g in groups]), rng)
    amounts = _WITHIN_GROUP * rng.normal(size=(_DRAWS, len(groups), 1, 1 + MODES))
    amounts[..., 0] = 1
    blends = (amounts @ np.array([_outlines(group) for group in groups]))[:, :, 0].mT @ shares
    beams = np.zeros((len(SHAPES), len(groups)))
    beams[-len(BEAMS) :] = np.transpose([_BEAMS_OF.get(g, _BEAMS_OF_COLUMNS) for g in groups])
    habits = np.array([[_HABIT_OF[group] == habit for group in groups] for habit in HABITS])
    mean_shares = shares.mean(axis=0)
    return Mixture(habits @ mean_shares, _mean_and_modes(blends), beams @ mean_shares)


def _draw_shares(in_situ: float, odds: Floats, rng: np.random.Generator) -> Floats:
    """[cloud, group, node]"""
    table = [
        in_situ * np.array(_IN_SITU[g]) + (1 - in_situ) * np.array(_ANVIL[g]) for g in _IN_SITU
    ]
    log_size = np.log(NODES_UM) + rng.normal(0, _SIZE_SIGMA, (_DRAWS, 1))
    typical = np.stack([np.interp(log_size, np.log(_SIZES_UM), row) for row in table], axis=1)
    level, trend = rng.normal(size=(2, _DRAWS, len(table), 1))
    shares = (
        odds[:, None]
        * typical
        * np.exp(_SHARE_SIGMA * level + _TREND_SIGMA * trend * _X.clip(-2, 2))
    )
    normalised: Floats = shares / shares.sum(axis=1, keepdims=True)
    return normalised


def _outlines(group: str) -> Floats:
    """[1 + mode, shape]; spheres and bullets have no variants."""
    blend = np.zeros((1 + MODES, len(SHAPES)))
    if group in NEAREST_HABIT:
        blend[:, : -len(BEAMS)] = shipped_variants()[group]
    else:
        blend[0, SHAPES.index((group, 1.0))] = 1
    return blend


def _mean_and_modes(blends: Floats) -> Floats:
    """The principal components of the kernels, at the sizes that hold most of a cloud's depth."""
    offsets = blends - blends.mean(axis=0)
    kernels = (_kernels() @ offsets * np.exp(-(_X**2) / 4)).reshape(len(blends), -1)
    components = np.linalg.eigh(kernels @ kernels.T)[1][:, -_KEPT_MODES:]
    modes = np.tensordot(components.T, offsets, 1) / np.sqrt(len(blends))
    return np.concatenate([blends.mean(axis=0)[None], modes])


@functools.cache
def _kernels() -> Floats:
    return np.transpose([autocorrelation(shape, np.geomspace(0.05, 2, 12)) for shape in SHAPES])
