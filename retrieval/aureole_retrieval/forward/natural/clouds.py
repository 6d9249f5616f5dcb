"""Natural clouds drawn at random: layers of crystals whose habits change with size.

Every share and width here is assumed, and meant to be broad.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals import HABITS
from aureole_retrieval.forward import grid
from aureole_retrieval.forward.families import bends
from aureole_retrieval.forward.proportions import BEAMS, SHAPES
from aureole_retrieval.forward.variants import MODES, NEAREST_HABIT, shipped_variants
from aureole_retrieval.sizes.distributions import SUMMARY_RANGE_UM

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
_GROUPS = tuple(_IN_SITU)
_HABIT_OF = NEAREST_HABIT | {"sphere": "sphere", "bullet": "bullet"}
# The σ of ln of a share: at all sizes alike, and in its trend over a factor of e in size.
_SHARE_SIGMA, _TREND_SIGMA = 1.4, 0.9
# In this share of clouds, habit follows size only this strongly.
_UNSORTED_SHARE, _UNSORTED_STRENGTH = 0.15, 0.3
# Nature has more shapes than a group does, so its scatter is widened by this factor.
_WITHIN_GROUP = 1.2
# The shares of `BEAMS` that a smooth crystal transmits.
_BEAMS_OF = {
    "sphere": (0, 0, 0, 0), "grain": (0, 0, 1, 0),
    "plate": (0.4, 0.5, 0.1, 0), "plate_aggregate": (0.2, 0.5, 0, 0),
}  # fmt: skip
_BEAMS_OF_COLUMNS = (0, 0, 0.2, 0.8)

_COLDEST_C, _WARMEST_C = -70.0, -20.0
# Crystals grow as columns and rosettes below about this, and as plates above it.
_CHANGE_OF_HABIT_C = -45.0
_LAYER_COUNTS = {1: 0.15, 2: 0.3, 3: 0.3, 4: 0.25}
_LOG_SIZE = np.log(grid.NODES_UM)


@dataclass(frozen=True, eq=False)
class Clouds:
    """Clouds of unit optical depth. The first axis is the cloud, and the last the size node.

    `scatterers` is the optical depth in each of `SHAPES`, transmitted beams included. `habits` is
    the share of each of `HABITS` in the optical depth of 50–400 µm.
    """

    depths: Floats
    scatterers: Floats
    habits: Floats
    temperature_c: Floats


def draw_clouds(count: int, rng: np.random.Generator) -> Clouds:
    temperature_c = rng.uniform(_COLDEST_C, _WARMEST_C, count)
    depths = _layered_depths(temperature_c, rng)
    by_group = _group_shares(temperature_c, rng) * depths[:, None]
    in_summary = by_group @ grid.moment(0, *SUMMARY_RANGE_UM)[:-1] + 1e-12
    habits = in_summary @ [[_HABIT_OF[group] == habit for habit in HABITS] for group in _GROUPS]
    habits /= habits.sum(axis=1, keepdims=True)
    return Clouds(depths, _group_blends(count, rng).mT @ by_group, habits, temperature_c)


def _layered_depths(temperature_c: Floats, rng: np.random.Generator) -> Floats:
    """One to four layers, each log-normal or gamma-like; at times with small particles besides."""
    count = temperature_c.size
    cloud, layer = (count, 1, 1), (count, max(_LAYER_COUNTS), 1)
    warmth = (temperature_c - _CHANGE_OF_HABIT_C).reshape(cloud)
    middle = np.log(150) + 0.012 * warmth + rng.normal(0, 0.47, cloud)
    peak = middle + rng.uniform(0.3, 1.0, cloud) * rng.normal(size=layer)
    width = np.exp(rng.uniform(np.log(0.28), np.log(0.85), layer))
    skew = np.where(rng.random(layer) < 0.35, 0.02, rng.uniform(0.3, 1.3, layer))
    layers = rng.choice(list(_LAYER_COUNTS), cloud, p=list(_LAYER_COUNTS.values()))
    weight = rng.gamma(1.5, size=layer) * (np.arange(layer[1])[:, None] < layers)
    large = _normalised((weight * _mode(peak, width, skew)).sum(axis=1))
    small = _mode(rng.uniform(np.log(10), np.log(40), (count, 1)), 0.45, 0.02)
    small *= rng.exponential(0.2, (count, 1)) * (rng.random((count, 1)) < 0.25)
    wobbles = bends(0.08, 1.0, 10)
    return _normalised((large + small) * np.exp(rng.normal(size=(count, 10)) @ wobbles.T))


def _mode(log_peak: Floats, width: Floats | float, skew: Floats | float) -> Floats:
    """A modified gamma distribution, which is log-normal at a skew of 0 and gamma at 1."""
    offset = np.minimum(skew * (_LOG_SIZE - log_peak), 20)
    return _normalised(np.exp((offset - np.expm1(offset)) / (skew * width) ** 2) + 1e-30)


def _normalised(values: Floats, axis: int = -1) -> Floats:
    shares: Floats = values / values.sum(axis=axis, keepdims=True)
    return shares


def _group_shares(temperature_c: Floats, rng: np.random.Generator) -> Floats:
    """[cloud, group, node]. Anvils reach any temperature, so it only tilts the kind of cirrus."""
    count = temperature_c.size
    tilt = (_CHANGE_OF_HABIT_C - temperature_c) / 7 + rng.normal(0, 1.3, count)
    in_situ = special.expit(tilt)[:, None, None]
    sorting = np.where(rng.random((count, 1)) < _UNSORTED_SHARE, _UNSORTED_STRENGTH, 1)
    log_size = np.log(200) + sorting * (_LOG_SIZE - np.log(200) + rng.normal(0, 0.4, (count, 1)))
    cold, warm = (
        np.stack([np.interp(log_size, np.log(_SIZES_UM), kind[g]) for g in _GROUPS], axis=1)
        for kind in (_IN_SITU, _ANVIL)
    )
    level, trend = rng.normal(size=(2, count, len(_GROUPS), 1))
    trend = trend * sorting[:, None] * (_LOG_SIZE - np.log(120)).clip(-2, 2)
    scatter = np.exp(_SHARE_SIGMA * level + _TREND_SIGMA * trend)
    return _normalised((warm + in_situ * (cold - warm)) * scatter, axis=1)


def _group_blends(count: int, rng: np.random.Generator) -> Floats:
    """[cloud, group, shape]. A fifth of clouds are rough; the others about 30 % smooth."""
    amounts = _WITHIN_GROUP * rng.normal(size=(count, len(_GROUPS), 1, 1 + MODES))
    amounts[..., 0] = 1
    blends: Floats = (amounts @ np.array([_outlines(group) for group in _GROUPS]))[:, :, 0]
    rough, partly = rng.uniform(0, 0.08, count), rng.normal(0.3, 0.12, count).clip(0, 1)
    smooth = np.where(rng.random(count) < 0.2, rough, partly)[:, None, None]
    blends[..., -len(BEAMS) :] = smooth * [_BEAMS_OF.get(g, _BEAMS_OF_COLUMNS) for g in _GROUPS]
    return blends


def _outlines(group: str) -> Floats:
    """[1 + mode, shape]; spheres and bullets have no variants."""
    blend = np.zeros((1 + MODES, len(SHAPES)))
    if group in NEAREST_HABIT:
        blend[:, : -len(BEAMS)] = shipped_variants()[group]
    else:
        blend[0, SHAPES.index((group, 1.0))] = 1
    return blend
