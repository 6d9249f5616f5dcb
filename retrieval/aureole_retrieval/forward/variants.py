"""Crystals that are none of the habits: prisms of any aspect, rosettes with arms at any angle,
aggregates and irregular grains.

The kernels of each group scatter about their mean in only a few ways, and each of those is a blend
of `OUTLINES`. `python -m aureole_retrieval.forward.variants` remakes the shipped table.
"""

import functools
import itertools
import json
import math
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals.shapes import Crystal, crystal
from aureole_retrieval.forward.proportions import OUTLINES, autocorrelation, stretched

MODES = 5
# The habit that each group is counted as, for its weight and its volume.
NEAREST_HABIT = {
    "plate": "plate", "column": "column", "rosette4": "rosette4", "rosette": "rosette",
    "grain": "droxtal", "plate_aggregate": "plate", "column_aggregate": "rosette3",
}  # fmt: skip

_TABLE = Path(__file__).with_suffix(".json")
_LAGS = np.geomspace(0.003, 4, 300)
# Keeps the shares of nearly equal shapes from growing large and opposite.
_RIDGE = 1e-4
# A new arm takes the freest of this many random directions.
_TRIES = 8


@functools.cache
def shipped_variants() -> dict[str, Floats]:
    """By group, as [1 + mode, shape]: the mean blend, then its 1σ changes."""
    return {group: np.array(blend) for group, blend in json.loads(_TABLE.read_text()).items()}


def groups() -> dict[str, list[Crystal]]:
    """Assumed: prisms 0.04 to 8 widths long, 3 to 8 arms of 1.5 to 6 widths, and 2 to 10 parts."""
    rng, arm_stretches = np.random.default_rng(0), np.geomspace(0.55, 2.1, 8)

    def rosettes(*arms: int) -> list[Crystal]:
        return [_rosette(*each, rng) for each in itertools.product(arms, arm_stretches)]

    def aggregates(habit: str, stretches: tuple[float, ...]) -> list[Crystal]:
        kinds = itertools.product(stretches, (2, 4, 6, 10))
        return [_aggregate(stretched(habit, stretch), parts, rng) for stretch, parts in kinds]

    return {
        "plate": [stretched("plate", height / 0.15) for height in np.geomspace(0.04, 1, 16)],
        "column": [stretched("column", length / 3) for length in np.geomspace(1, 8, 16)],
        "rosette4": rosettes(3, 4, 5),
        "rosette": rosettes(6, 7, 8),
        "grain": [_grain(rng) for _ in range(12)],
        "plate_aggregate": aggregates("plate", (0.4, 1, 2)),
        "column_aggregate": aggregates("column", (0.5, 0.9, 1.5)),
    }


def _rosette(arms: int, stretch: float, rng: np.random.Generator) -> Crystal:
    (bullet,) = stretched("bullet", stretch).solids
    turns = [np.eye(3)]
    for _ in range(arms - 1):
        tried = Rotation.random(_TRIES, rng).as_matrix()
        crowding = tried[:, :, 2] @ np.array(turns)[:, :, 2].T
        turns.append(tried[crowding.max(axis=1).argmin()])
    return Crystal(tuple(bullet @ turn.T for turn in turns))


def _grain(rng: np.random.Generator) -> Crystal:
    """A droxtal with its corners pushed about, squashed along each axis."""
    (corners,) = crystal("droxtal").solids
    return Crystal(((corners + rng.normal(0, 0.06, corners.shape)) * rng.uniform(0.45, 1, 3),))


def _aggregate(part: Crystal, parts: int, rng: np.random.Generator) -> Crystal:
    """Each new part sticks near a corner of an earlier one, and they may grow into each other."""
    solids = list(part.solids)
    for turn in Rotation.random(parts - 1, rng).as_matrix():
        host = solids[rng.integers(len(solids))]
        solids.append(part.solids[0] @ turn.T * rng.uniform(0.5, 1) + rng.choice(host))
    return Crystal(tuple(solids))


def blend_of(solid: Crystal, orientations: int) -> Floats:
    """The shares of `OUTLINES`, which sum to 1, whose kernel is nearest to the crystal's."""
    from aureole_retrieval.crystals.chords import mean_shadow  # slow to import

    reach = solid.max_dimension
    lags = np.append(0, np.geomspace(reach / 2000, reach, 400))
    shadow = mean_shadow(solid, lags, orientations)
    diameter = math.sqrt(4 * shadow.area / math.pi)
    kernel = np.interp(_LAGS * diameter, lags, shadow.overlap / shadow.area)
    mean = _kernels().mean(axis=0)
    basis = _kernels() - mean
    normal = basis @ basis.T + _RIDGE * np.eye(len(OUTLINES))
    shares = np.linalg.solve(normal, basis @ (kernel - mean))
    return np.asarray(shares + (1 - shares.sum()) / len(OUTLINES))


@functools.cache
def _kernels() -> Floats:
    return np.array([autocorrelation(shape, _LAGS) for shape in OUTLINES])


def tabulate(group: list[Crystal], orientations: int = 2**12) -> Floats:
    """The group's mean blend, then the principal components of its kernels."""
    blends = np.array([blend_of(each, orientations) for each in group])
    offsets = blends - blends.mean(axis=0)
    components = np.linalg.svd(offsets @ _kernels(), full_matrices=False)[0][:, :MODES]
    return np.vstack([blends.mean(axis=0), components.T @ offsets / math.sqrt(len(group))])


def main() -> None:
    rows = [
        f'"{name}": {json.dumps(tabulate(group).round(8).tolist())}'
        for name, group in groups().items()
    ]
    _TABLE.write_text("{\n" + ",\n".join(rows) + "\n}\n")
    print(_TABLE)


if __name__ == "__main__":
    main()
