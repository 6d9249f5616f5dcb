"""Fraunhofer patterns of crystals, from drawn shadows. Nothing here comes from the retrieval."""

import functools
import itertools

import numpy as np
from PIL import Image, ImageDraw
from scipy import fft, special
from scipy.ndimage import map_coordinates
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

_GRID, _CANVAS, _OVERSAMPLE = 384, 96, 8
_ORIENTATIONS = 120
_QUANTILES = 2**16


def prism(length, start=None, tip=0.0):
    """A hexagonal prism of width 1 along z, with a pyramid of height `tip` under it."""
    start = -length / 2 if start is None else start
    ring = [(np.cos(a) / 2, np.sin(a) / 2) for a in np.arange(6) * np.pi / 3]
    corners = [(x, y, z) for x, y in ring for z in (start + tip, start + tip + length)]
    return np.array([*corners, (0, 0, start)])


def star_of(arm, directions):
    return [Rotation.align_vectors([d], [(0, 0, 1)])[0].apply(arm) for d in directions]


def aggregate():
    rng = np.random.default_rng(8)
    walk = np.cumsum(rng.normal(0, 0.55, (6, 3)), axis=0)
    return [Rotation.random(random_state=rng).apply(prism(1.6)) + step for step in walk]


_AXES = np.vstack([np.eye(3), -np.eye(3)])
_TETRAHEDRON = [d for d in itertools.product((1, -1), repeat=3) if np.prod(d) > 0]

# The first four are habits that the retrieval knows, though its rosette has other proportions.
FAMILIAR = ("sphere", "column", "plate", "rosette")
LEFT_OUT = ("stubby_column", "needle", "thin_plate", "tetrapod", "aggregate")
_SOLIDS = {
    "column": lambda: [prism(3)],
    "plate": lambda: [prism(0.15)],
    "rosette": lambda: star_of(prism(3, start=0), _AXES),
    "stubby_column": lambda: [prism(1.2)],
    "needle": lambda: [prism(7)],
    "thin_plate": lambda: [prism(0.05)],
    "tetrapod": lambda: star_of(prism(2.5, start=0, tip=0.6), _TETRAHEDRON),
    "aggregate": aggregate,
}


def draw_shadow(solids, pixels_per_unit):
    side = _CANVAS * _OVERSAMPLE
    image = Image.new("L", (side, side))
    for solid in solids:
        flat = solid[:, :2] * pixels_per_unit * _OVERSAMPLE + side / 2
        ImageDraw.Draw(image).polygon([tuple(p) for p in flat[ConvexHull(flat).vertices]], fill=255)
    return np.asarray(image.reduce(_OVERSAMPLE), dtype=np.float32) / 255


@functools.cache
def encircled(shape):
    """x = πDθ/λ, for area diameter D, and the share of the diffracted light inside it."""
    if shape == "sphere":
        x = np.linspace(0, 60, 3000)
        return x, 1 - special.j0(x) ** 2 - special.j1(x) ** 2
    return encircled_of(_SOLIDS[shape]())


def encircled_of(solids, orientations=_ORIENTATIONS):
    centre = np.concatenate(solids).mean(axis=0)
    solids = [solid - centre for solid in solids]
    scale = 0.49 * _CANVAS / np.linalg.norm(np.concatenate(solids), axis=1).max()
    shadows = [draw_shadow([t.apply(s) for s in solids], scale) for t in even_turns(orientations)]
    return encircled_through(shadows, np.sum(shadows, dtype=float), orientations)


def encircled_through(apertures, shadow_area, orientations):
    """x, and the light inside it over that on the shadows, whose areas sum to `shadow_area`."""
    power = sum(np.abs(fft.rfft2(each, (_GRID, _GRID))).astype(float) ** 2 for each in apertures)
    frequency, density = _radial_mean(power / shadow_area)
    inside = np.cumsum(np.pi * np.diff(frequency**2) * (density[1:] + density[:-1]) / 2)
    diameter = np.sqrt(4 * shadow_area / orientations / np.pi)
    return np.pi * diameter * frequency, np.append(0, inside)


def even_turns(count):
    """Rotations that bring evenly spread directions onto the line of sight, z."""
    k = np.arange(count) + 0.5
    z, azimuth = k / count, k * np.pi * (3 - np.sqrt(5))
    across = np.sqrt(1 - z * z)
    views = np.column_stack([across * np.cos(azimuth), across * np.sin(azimuth), z])
    return [Rotation.align_vectors([(0, 0, 1)], [view])[0] for view in views]


def _radial_mean(power):
    """Power per unit frequency area against frequency, with the pixels' own blur taken out."""
    half = np.hstack([np.roll(power[::-1], 1, axis=0)[:, :0:-1], power])
    frequency = np.linspace(0, 0.3, 1500)
    azimuth = (np.arange(360) + 0.5) * np.pi / 360
    fx, fy = np.outer(frequency, np.cos(azimuth)), np.outer(frequency, np.sin(azimuth))
    samples = map_coordinates(half, [fy * _GRID, fx * _GRID + _GRID // 2], mode="grid-wrap")
    return frequency, np.maximum(samples / (np.sinc(fx) * np.sinc(fy)) ** 2, 0).mean(axis=1)


def draw_x(shape, rng, count):
    """Random values of x. Beyond the table the light outside x falls as 1/x, as from any edge."""
    return _quantiles(shape)[rng.integers(_QUANTILES, size=count)]


@functools.cache
def _quantiles(shape):
    return quantiles_of(*encircled(shape))


def quantiles_of(x, inside):
    """Equally likely values of x."""
    share = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    beyond = x[-1] * (1 - inside[-1]) / (1 - share)
    return np.where(share < inside[-1], np.interp(share, inside, x), beyond).astype(np.float32)
