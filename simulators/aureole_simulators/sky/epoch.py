"""J2000 to coordinates of date and back, fast enough for every poll and every frame."""

import math
from datetime import datetime

import numpy as np

from aureole_drivers.astrometry import SkyPosition, to_of_date
from aureole_simulators.sphere import tangent_axes, unit_vector

_Vector = tuple[float, float, float]


class Epoch:
    """The coordinates of one date: a rotation for precession and nutation, and a shift for
    aberration. Both are measured from `to_of_date`; the two directions are exact inverses."""

    def __init__(self, when: datetime) -> None:
        def apparent(direction: _Vector) -> _Vector:
            x, y, z = unit_vector(to_of_date(_position(*direction), when))
            return x, y, z

        # Opposite stars are turned oppositely and shifted alike. None of these is at a pole.
        basis = tangent_axes(SkyPosition(20.0, 40.0))
        ahead, behind = (np.array([apparent(row) for row in sign * basis]) for sign in (1, -1))
        rotation = (ahead - behind).T @ basis / 2
        self._forward: list[_Vector] = rotation.tolist()
        self._backward: list[_Vector] = np.linalg.inv(rotation).tolist()
        self._shift: _Vector = ((ahead + behind).sum(axis=0) / 4).tolist()

    def of_date(self, position: SkyPosition) -> SkyPosition:
        (x, y, z), (u, v, w) = _turned(self._forward, _vector(position)), self._shift
        length = math.hypot(x, y, z)
        return _position(x / length + u, y / length + v, z / length + w)

    def j2000(self, of_date: SkyPosition) -> SkyPosition:
        (x, y, z), (u, v, w) = _vector(of_date), self._shift
        along = x * u + y * v + z * w
        length = along + math.sqrt(1 + along**2 - u * u - v * v - w * w)
        return _position(*_turned(self._backward, (length * x - u, length * y - v, length * z - w)))


def _vector(position: SkyPosition) -> _Vector:
    ra, dec = math.radians(position.ra_deg), math.radians(position.dec_deg)
    return math.cos(dec) * math.cos(ra), math.cos(dec) * math.sin(ra), math.sin(dec)


def _position(x: float, y: float, z: float) -> SkyPosition:
    ra, dec = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
    return SkyPosition(math.degrees(ra) % 360, math.degrees(dec))


def _turned(rows: list[_Vector], vector: _Vector) -> _Vector:
    (a, b, c), (d, e, f), (g, h, i) = rows
    x, y, z = vector
    return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z
