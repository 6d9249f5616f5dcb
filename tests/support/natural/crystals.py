"""Irregular crystals and their forward peaks. None of these shapes is in the retrieval's prior."""

import functools

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from tests.support import shadows
from tests.support.shadows import prism

_ORIENTATIONS = 48
_INDEX_OF_ICE = 1.308
_RAYS_ACROSS = 96


def _lump(rng):
    return [rng.normal(size=(14, 3)) * (1, 0.8, 0.6)]


def _rosette(rng, arms, length):
    directions = Rotation.random(arms, rng)
    return [d.apply(prism(length * rng.uniform(0.6, 1.3), start=0, tip=0.7)) for d in directions]


def _chain(rng, count, length, step):
    """Prisms of uneven size along a random walk."""
    places = np.cumsum(rng.normal(0, step, (count, 3)), axis=0)
    turns = Rotation.random(count, rng)
    return [
        turn.apply(prism(length) * rng.uniform(0.6, 1.2)) + place
        for turn, place in zip(turns, places, strict=True)
    ]


def _side_planes(rng):
    blade = prism(0.08) * (1.5, 0.8, 1) + (0.6, 0, 0)
    return [turn.apply(blade) for turn in Rotation.random(4, rng)]


def _capped_column(rng):
    return [prism(2.2), *(prism(0.1, start=end) * (2, 2, 1) for end in (-1.2, 1.1))]


# How each is drawn, and the length over width of the prisms whose beams it has when smooth.
_SHAPES = {
    "lump": (_lump, 1.3),
    "block": (lambda rng: [prism(0.7) * (1, 0.8, 1)], 0.7),
    "bud": (lambda rng: _rosette(rng, 7, 0.6), 1.3),
    "short_column": (lambda rng: [prism(2.1)], 2.1),
    "long_column": (lambda rng: [prism(4.2)], 4.2),
    "five_arms": (lambda rng: _rosette(rng, 5, 2.8), 2.1),
    "nine_arms": (lambda rng: _rosette(rng, 9, 3.6), 4.2),
    "column_chain": (lambda rng: _chain(rng, 7, 2.4, 0.6), 2.1),
    "thick_plate": (lambda rng: [prism(0.27)], 0.27),
    "scalene_plate": (lambda rng: [prism(0.1) * (1, 0.7, 1)], 0.1),
    "plate_chain": (lambda rng: _chain(rng, 6, 0.14, 0.27), 0.27),
    "side_planes": (_side_planes, 0.27),
    "capped_column": (_capped_column, 2.1),
    "thin_arms": (lambda rng: _rosette(rng, 6, 6.5), 4.2),
    "flake": (lambda rng: _chain(rng, 14, 0.2, 0.45), 0.27),
}


@functools.cache
def diffracted(shape):
    """Equally likely values of x = πDθ/λ."""
    solids = _SHAPES[shape][0](np.random.default_rng(list(_SHAPES).index(shape)))
    return shadows.quantiles_of(*shadows.encircled_of(solids, _ORIENTATIONS))


def transmitted(shape):
    """The light that a smooth crystal lets straight through, over that diffracted; and its x."""
    return _transmitted(_SHAPES[shape][1])


@functools.cache
def _transmitted(aspect):
    x, inside, total = encircled_beams(aspect)
    return total, shadows.quantiles_of(x, inside / total)


def encircled_beams(aspect):
    """x, the transmitted light inside it and all of it, from rays through a hexagonal prism."""
    corners = prism(aspect)[:12]
    faces = np.unique(ConvexHull(corners).equations.round(9), axis=0)
    across = np.linspace(-1, 1, _RAYS_ACROSS) * 1.02 * np.linalg.norm(corners, axis=1).max()
    starts = np.stack([*np.meshgrid(across, across), np.zeros((across.size,) * 2)], axis=-1)
    beams, area = [], 0
    for turn in shadows.even_turns(_ORIENTATIONS):
        normals, offsets = turn.apply(faces[:, :3]), faces[:, 3]
        depth = -(starts @ normals.T + offsets) / normals[:, 2]
        front = np.where(normals[:, 2] < 0, depth, -np.inf)
        hit = front.max(axis=-1) < np.where(normals[:, 2] > 0, depth, np.inf).min(axis=-1)
        area += hit.sum()
        for face in np.flatnonzero(normals[:, 2] < 0):
            ray, passing = _refracted(normals[face])
            entry = starts + depth[..., face, None] * [0, 0, 1]
            onward = normals @ ray
            path = np.where(onward > 0, -(entry @ normals.T + offsets) / onward, np.inf)
            parallel = normals[path.argmin(axis=-1)] @ normals[face] < -0.999
            beams.append(np.float32(passing) * (hit & (front.argmax(axis=-1) == face) & parallel))
    total = np.sum(np.square(beams), dtype=float) / area
    return *shadows.encircled_through(beams, area, _ORIENTATIONS), total


def _refracted(normal):
    """The direction in the ice of a ray along z, and the share that passes one face."""
    n, outside = _INDEX_OF_ICE, -normal[2]
    inside = np.sqrt(1 - (1 - outside**2) / n**2)
    s = (outside - n * inside) / (outside + n * inside)
    p = (n * outside - inside) / (n * outside + inside)
    return np.array([0, 0, 1]) / n + (outside / n - inside) * normal, 1 - (s * s + p * p) / 2
