"""The eight faceted habits of the paper's Figure 7 (§3.1.1), each a union of convex solids.

A habit keeps one shape at every size, so that one kernel serves all sizes and wavelengths.
docs/physics.md says where each proportion comes from.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals.kernels import require_habit

# A hexagon's width is measured across its corners.
_COLUMN_LENGTH_PER_WIDTH = 3.0
_PLATE_HEIGHT_PER_WIDTH = 0.15
_BULLET_SHAFT_PER_WIDTH = 2.0
_BULLET_TIP_ANGLE_DEG = 28.0
_DROXTAL_POLAR_ANGLES_DEG = (32.35, 71.81)

_ARMS: dict[str, list[tuple[float, float, float]]] = {
    "bullet": [(0, 0, 1)],
    "rosette3": [(2, 0, 0), (-1, math.sqrt(3), 0), (-1, -math.sqrt(3), 0)],
    "rosette4": [(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0)],
    "rosette": [(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)],
}


@dataclass(frozen=True, eq=False)
class Crystal:
    """The shape of one ice crystal.

    Convex solids, each given by its corners, in any unit of length. Where they overlap, `volume`
    counts that part twice.
    """

    solids: tuple[Floats, ...]

    @property
    def facets(self) -> Floats:
        """Triangles, indexed [facet, corner, axis]."""
        return np.concatenate([solid[ConvexHull(solid).simplices] for solid in self.solids])

    @property
    def max_dimension(self) -> float:
        return float(pdist(np.concatenate(self.solids)).max())

    @property
    def volume(self) -> float:
        return float(sum(ConvexHull(solid).volume for solid in self.solids))

    def scaled(self, factor: float) -> "Crystal":
        return Crystal(tuple(solid * factor for solid in self.solids))

    def rotated(self, matrix: Floats) -> "Crystal":
        return Crystal(tuple(solid @ matrix.T for solid in self.solids))


def crystal(habit: str) -> Crystal:
    """The habit with a maximum dimension of 1."""
    require_habit(habit)
    if habit in _ARMS:
        shape = Crystal(tuple(_bullet(direction) for direction in _ARMS[habit]))
    elif habit == "sphere":
        shape = faceted_sphere()
    elif habit == "droxtal":
        shape = Crystal((_droxtal(),))
    else:
        length = _COLUMN_LENGTH_PER_WIDTH if habit == "column" else _PLATE_HEIGHT_PER_WIDTH
        shape = Crystal((np.concatenate([_hexagon(0.5, -length / 2), _hexagon(0.5, length / 2)]),))
    return shape.scaled(1 / shape.max_dimension)


def faceted_sphere(subdivisions: int = 3) -> Crystal:
    """An octahedron of diameter 1 with its facets quartered again and again: 8·4ⁿ in all."""
    signs = [(x, y, z) for x in (1, -1) for y in (1, -1) for z in (1, -1)]
    facets = np.array([np.diag(sign) for sign in signs], dtype=float)
    for _ in range(subdivisions):
        middles = facets + np.roll(facets, -1, axis=1)
        middles /= np.linalg.norm(middles, axis=2, keepdims=True)
        at_corners = np.stack([facets, middles, np.roll(middles, 1, axis=1)], axis=2)
        facets = np.concatenate([at_corners.reshape(-1, 3, 3), middles])
    return Crystal((np.unique(facets.reshape(-1, 3).round(12), axis=0) / 2,))


def _hexagon(radius: float, height: float) -> Floats:
    azimuth = np.arange(6) * np.pi / 3
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), np.full(6, height)])


def _droxtal() -> Floats:
    polar = np.radians(_DROXTAL_POLAR_ANGLES_DEG)
    return np.concatenate(
        [_hexagon(np.sin(p), side * np.cos(p)) for p in polar for side in (1, -1)]
    )


def _bullet(direction: tuple[float, float, float]) -> Floats:
    """A hexagonal shaft of width 1 on a pyramid whose point is the origin."""
    tip = math.sqrt(3) / 4 / math.tan(math.radians(_BULLET_TIP_ANGLE_DEG))
    corners = [np.zeros((1, 3)), _hexagon(0.5, tip), _hexagon(0.5, tip + _BULLET_SHAFT_PER_WIDTH)]
    x, y, z = direction
    aim = Rotation.from_euler("yz", [math.atan2(math.hypot(x, y), z), math.atan2(y, x)])
    return np.asarray(aim.apply(np.concatenate(corners)))
