"""Crystals that are none of the habits: prisms of any aspect, and rosettes with arms at any angle.

The kernels of each group scatter about their mean in only a few ways, and each of those is a blend
of `SHAPES`. `python -m aureole_retrieval.forward.variants` remakes the shipped table.
"""

import functools
import itertools
import json
import math
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals.shapes import Crystal
from aureole_retrieval.forward.proportions import SHAPES, autocorrelation, stretched

MODES = 5

_TABLE = Path(__file__).with_suffix(".json")
_LAGS = np.geomspace(0.003, 4, 300)
# Keeps the shares of nearly equal shapes from growing large and opposite.
_RIDGE = 1e-4
# A new arm takes the freest of this many random directions.
_TRIES = 8


@functools.cache
def shipped_variants() -> dict[str, Floats]:
    """By the nearest habit, as [1 + mode, shape]: the mean blend, then its 1σ changes."""
    return {habit: np.array(blend) for habit, blend in json.loads(_TABLE.read_text()).items()}


def groups() -> dict[str, list[Crystal]]:
    """Assumed: prisms 0.04 to 8 widths long, and 3 to 8 arms of 1.5 to 6 widths."""
    rng, arm_stretches = np.random.default_rng(0), np.geomspace(0.55, 2.1, 8)

    def rosettes(*arms: int) -> list[Crystal]:
        return [_rosette(*each, rng) for each in itertools.product(arms, arm_stretches)]

    return {
        "plate": [stretched("plate", height / 0.15) for height in np.geomspace(0.04, 1, 16)],
        "column": [stretched("column", length / 3) for length in np.geomspace(1, 8, 16)],
        "rosette4": rosettes(3, 4, 5),
        "rosette": rosettes(6, 7, 8),
    }


def _rosette(arms: int, stretch: float, rng: np.random.Generator) -> Crystal:
    (bullet,) = stretched("bullet", stretch).solids
    turns = [np.eye(3)]
    for _ in range(arms - 1):
        tried = Rotation.random(_TRIES, rng).as_matrix()
        crowding = tried[:, :, 2] @ np.array(turns)[:, :, 2].T
        turns.append(tried[crowding.max(axis=1).argmin()])
    return Crystal(tuple(bullet @ turn.T for turn in turns))


def blend_of(solid: Crystal, orientations: int) -> Floats:
    """The shares of `SHAPES`, which sum to 1, whose kernel is nearest to the crystal's."""
    from aureole_retrieval.crystals.chords import mean_shadow  # slow to import

    reach = solid.max_dimension
    lags = np.append(0, np.geomspace(reach / 2000, reach, 400))
    shadow = mean_shadow(solid, lags, orientations)
    diameter = math.sqrt(4 * shadow.area / math.pi)
    kernel = np.interp(_LAGS * diameter, lags, shadow.overlap / shadow.area)
    mean = _kernels().mean(axis=0)
    basis = _kernels() - mean
    normal = basis @ basis.T + _RIDGE * np.eye(len(SHAPES))
    shares = np.linalg.solve(normal, basis @ (kernel - mean))
    return np.asarray(shares + (1 - shares.sum()) / len(SHAPES))


@functools.cache
def _kernels() -> Floats:
    return np.array([autocorrelation(shape, _LAGS) for shape in SHAPES])


def tabulate(group: list[Crystal], orientations: int = 2**12) -> Floats:
    """The group's mean blend, then the principal components of its kernels."""
    blends = np.array([blend_of(each, orientations) for each in group])
    offsets = blends - blends.mean(axis=0)
    components = np.linalg.svd(offsets @ _kernels(), full_matrices=False)[0][:, :MODES]
    return np.vstack([blends.mean(axis=0), components.T @ offsets / math.sqrt(len(group))])


def main() -> None:
    rows = [
        f'"{habit}": {json.dumps(tabulate(group).round(8).tolist())}'
        for habit, group in groups().items()
    ]
    _TABLE.write_text("{\n" + ",\n".join(rows) + "\n}\n")
    print(_TABLE)


if __name__ == "__main__":
    main()
