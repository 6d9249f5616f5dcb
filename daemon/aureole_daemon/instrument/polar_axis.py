"""The error of the polar axis, from where the mount had to point to centre a few stars. Pure.

Directions are unit vectors east, north and up. The stars are all on one side of the pier. Three
further terms take up the zeros of both axes and the camera's squint, so none of those matters.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from aureole_drivers.astrometry import LocalPosition
from aureole_retrieval.arrays import Floats

STARS = 4

# Refraction and the gears make no centring better than this.
_LEAST_SCATTER_DEG = 0.5 / 60
_TERMS = 5
_EAST, _UP = np.array([1.0, 0, 0]), np.array([0.0, 0, 1])


@dataclass(frozen=True)
class Centring:
    """Where a star was, and where the mount believed it pointed with the star centred."""

    star: LocalPosition
    mount: LocalPosition


@dataclass(frozen=True)
class PolarError:
    """How far the axis's raised end is too high, and turned too far east in azimuth."""

    latitude_deg: float
    high_deg: float
    east_deg: float
    sigma_deg: float
    other_terms_deg: tuple[float, ...]

    @property
    def total_deg(self) -> float:
        """On the sky."""
        return math.hypot(self.high_deg, self.east_deg * math.cos(math.radians(self.latitude_deg)))

    def after_turning(self, now: Centring) -> "PolarError":
        """What is left while the bolts are turned, from how that has moved one star."""
        fit = least_squares(
            lambda axis: _misses_deg([*axis, *self.other_terms_deg], [now], self.latitude_deg),
            [self.high_deg, self.east_deg],
        )
        return replace(self, high_deg=float(fit.x[0]), east_deg=float(fit.x[1]))


def fit_polar_error(centrings: Sequence[Centring], latitude_deg: float) -> PolarError:
    """From three stars or more."""
    fit = least_squares(_misses_deg, np.zeros(_TERMS), args=(centrings, latitude_deg))
    scatter_deg = math.sqrt(2 * fit.cost / (2 * len(centrings) - _TERMS))
    stars = [centring.star for centring in centrings]
    sigma_deg = max(scatter_deg, _LEAST_SCATTER_DEG) * _dilution(
        _design(stars, latitude_deg), latitude_deg
    )
    high_deg, east_deg, *others = fit.x.tolist()
    return PolarError(latitude_deg, high_deg, east_deg, sigma_deg, tuple(others))


def best_stars(
    done: Sequence[LocalPosition], choices: Sequence[LocalPosition], latitude_deg: float
) -> tuple[float, list[int]]:
    """Which of the choices complete the set best, in the order to visit them, and how much that
    set magnifies an error of centring. The last shows a turn of the bolts best: no turn of the
    altitude bolt moves a star due east or west."""
    rows = _design([*done, *choices], latitude_deg)
    wanted = min(STARS - len(done), len(choices))
    dilution, chosen = min(
        (
            _dilution(rows[[*range(len(done)), *(len(done) + i for i in some)]], latitude_deg),
            some,
        )
        for some in itertools.combinations(range(len(choices)), wanted)
    )
    return dilution, sorted(chosen, key=lambda i: abs(_direction(choices[i])[1]))


def shows_turns(star: LocalPosition) -> bool:
    return bool(abs(_direction(star)[1]) > 0.2)


def _misses_deg(
    terms_deg: Sequence[float], centrings: Sequence[Centring], latitude_deg: float
) -> Floats:
    high, east, hour, squint, declination = np.radians(terms_deg)
    pole, raised = _north_pole(latitude_deg), math.copysign(1, latitude_deg)
    believed = np.array([_direction(centring.mount) for centring in centrings])
    eastward, northward = _tangents(believed, pole)
    aimed = believed + squint * eastward + declination * northward
    aimed /= np.linalg.norm(aimed, axis=1, keepdims=True)
    mount = (
        Rotation.from_rotvec(-raised * east * _UP)
        * Rotation.from_rotvec(raised * high * _EAST)
        * Rotation.from_rotvec(hour * pole)
    )
    stars = np.array([_direction(centring.star) for centring in centrings])
    return np.asarray(np.degrees(mount.apply(aimed) - stars).ravel())


def _design(stars: Sequence[LocalPosition], latitude_deg: float) -> Floats:
    """[star, coordinate, term]: how each term moves each star."""
    pole, directions = _north_pole(latitude_deg), np.array([_direction(star) for star in stars])
    turns = [np.cross(axis, directions) for axis in (_EAST, _UP, pole)]
    return np.stack([*turns, *_tangents(directions, pole)], axis=-1)


def _dilution(design: Floats, latitude_deg: float) -> float:
    rows = design.reshape(-1, _TERMS)
    variances = np.diag(np.linalg.inv(rows.T @ rows + 1e-12 * np.eye(_TERMS)))
    return math.sqrt(abs(variances[0] + variances[1] * math.cos(math.radians(latitude_deg)) ** 2))


def _tangents(directions: Floats, pole: Floats) -> tuple[Floats, Floats]:
    eastward = np.cross(pole, directions)
    eastward /= np.linalg.norm(eastward, axis=1, keepdims=True)
    return eastward, np.cross(directions, eastward)


def _north_pole(latitude_deg: float) -> Floats:
    latitude = math.radians(latitude_deg)
    return np.array([0.0, math.cos(latitude), math.sin(latitude)])


def _direction(place: LocalPosition) -> Floats:
    altitude, azimuth = math.radians(place.altitude_deg), math.radians(place.azimuth_deg)
    level = math.cos(altitude)
    return np.array([level * math.sin(azimuth), level * math.cos(azimuth), math.sin(altitude)])
