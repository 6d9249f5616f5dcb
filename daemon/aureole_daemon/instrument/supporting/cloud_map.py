"""Which parts of the sky are blocked, from the stars that the all-sky camera last saw."""

import math
from collections.abc import Sequence

import numpy as np

from aureole_daemon.instrument.supporting.sightings import AllSkySighting
from aureole_drivers.clock import monotonic

_PATCH_DEG = 5.0
_REACH_DEG = 20.0


class CloudMap:
    """Says how blocked each direction is, from the stars last seen. Use it only on the loop."""

    def __init__(self) -> None:
        self._directions = np.empty((0, 3))
        self._hidden = np.empty(0)
        self._valid_until_s = -math.inf

    def update(self, sightings: Sequence[AllSkySighting], valid_for_s: float) -> None:
        self._directions = np.array([_direction(s.altitude_deg, s.azimuth_deg) for s in sightings])
        self._hidden = np.array([not one.seen for one in sightings], dtype=float)
        self._valid_until_s = monotonic() + valid_for_s

    def blocked(self, altitude_deg: float, azimuth_deg: float) -> float | None:
        """How blocked the sky is in that direction.

        From 0, where stars show, to 1, where they do not. `None` if stale or far from any.
        """
        if not self._hidden.size or monotonic() > self._valid_until_s:
            return None
        cosines = self._directions @ _direction(altitude_deg, azimuth_deg)
        distance_deg = np.degrees(np.arccos(cosines.clip(-1, 1)))
        if distance_deg.min() > _REACH_DEG:
            return None
        weights = np.exp(-0.5 * (distance_deg / _PATCH_DEG) ** 2)
        return float((weights * self._hidden).sum() / weights.sum())


def _direction(altitude_deg: float, azimuth_deg: float) -> tuple[float, float, float]:
    altitude, azimuth = math.radians(altitude_deg), math.radians(azimuth_deg)
    level = math.cos(altitude)
    return level * math.sin(azimuth), level * math.cos(azimuth), math.sin(altitude)
