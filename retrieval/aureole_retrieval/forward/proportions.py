"""Kernels of stouter and more slender crystals, since no habit has one shape in nature, and of the
beams that smooth prisms transmit.

`python -m aureole_retrieval.forward.proportions` remakes the shipped table.
"""

import functools
import json
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals import HABITS, shadow_autocorrelation
from aureole_retrieval.crystals.kernels import table_lags
from aureole_retrieval.crystals.shapes import Crystal, crystal

# A habit, and the factor by which each of its solids is stretched along its own axis. Or
# "beams", and the length over width of the prism that transmits them.
Shape = tuple[str, float]

STRETCHES = (0.625, 1.6)
STRETCHED_HABITS = tuple(habit for habit in HABITS if habit not in ("sphere", "droxtal"))
# The sphere is first: its kernel is the sharpest, so it can fit any profile.
OUTLINES: tuple[Shape, ...] = (
    *((habit, 1.0) for habit in HABITS),
    *((habit, stretch) for habit in STRETCHED_HABITS for stretch in STRETCHES),
)
BEAMS: tuple[Shape, ...] = tuple(("beams", aspect) for aspect in (0.06, 0.2, 0.8, 3.0))
SHAPES = OUTLINES + BEAMS
_TABLE = Path(__file__).with_suffix(".json")


def autocorrelation(shape: Shape, lag_over_area_diameter: Floats) -> Floats:
    habit, stretch = shape
    if stretch == 1:
        return shadow_autocorrelation(habit, lag_over_area_diameter)
    reach, spline = _splines()[f"{habit} {stretch}"]
    return spline(np.minimum(lag_over_area_diameter, reach))


@functools.cache
def _splines() -> dict[str, tuple[float, Callable[[Floats], Floats]]]:
    return {
        name: (reach, CubicSpline(table_lags(reach)[::2], values))
        for name, (reach, values) in json.loads(_TABLE.read_text()).items()
    }


def stretched(habit: str, stretch: float) -> Crystal:
    solids = crystal(habit).solids
    # A rosette's arms point away from its centre; a single solid lies along z.
    axes = [solid.mean(axis=0) for solid in solids] if len(solids) > 1 else [np.eye(3)[2]]
    return Crystal(
        tuple(
            solid + (stretch - 1) * np.outer(solid @ axis, axis) / (axis @ axis)
            for solid, axis in zip(solids, axes, strict=True)
        )
    )


def tabulate(shape: Shape, orientations: int = 2**14) -> tuple[float, list[float]]:
    """D_max / D_a, and the autocorrelation at every second lag of the habits' tables."""
    # Slow to import.
    from aureole_retrieval.crystals.beams import beam_overlap, mean_area
    from aureole_retrieval.crystals.chords import mean_shadow

    if shape in BEAMS:
        aspect, reach = shape[1], math.hypot(1, shape[1])
        overlap = beam_overlap(aspect, table_lags(reach)[::2], orientations)
        return reach / math.sqrt(4 * mean_area(aspect) / math.pi), overlap.round(10).tolist()
    solid = stretched(*shape)
    shadow = mean_shadow(solid, table_lags(solid.max_dimension), orientations)
    diameter = math.sqrt(4 * shadow.area / math.pi)
    overlap = (shadow.overlap / shadow.area)[::2]
    return solid.max_dimension / diameter, overlap.round(10).tolist()


def main() -> None:
    shapes = SHAPES[len(HABITS) :]
    rows = [f'"{shape[0]} {shape[1]}": {json.dumps(tabulate(shape))}' for shape in shapes]
    _TABLE.write_text("{\n" + ",\n".join(rows) + "\n}\n")
    print(_TABLE)


if __name__ == "__main__":
    main()
