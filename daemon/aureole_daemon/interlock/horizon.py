"""The horizon mask as a closed outline, whose vertical walls stay vertical."""

from typing import Self

import numpy as np

from aureole_daemon.config.inputs import read_horizon
from aureole_daemon.config.observing import SafetyConfig
from aureole_retrieval.arrays import Floats

_HAIR_DEG = 1e-6


class Horizon:
    """The lowest altitude at each azimuth, from corners in rising azimuth. Two corners at one
    azimuth are a wall, and on the wall itself the higher counts."""

    def __init__(self, azimuths_deg: Floats, altitudes_deg: Floats) -> None:
        self._azimuths_deg = np.concatenate([azimuths_deg + turn for turn in (-360, 0, 360)])
        self._altitudes_deg = np.tile(altitudes_deg, 3)

    @classmethod
    def of(cls, config: SafetyConfig) -> Self | None:
        return cls(*read_horizon(config.horizon_file)) if config.horizon_file else None

    def altitude_deg(self, azimuth_deg: Floats | float) -> Floats:
        either_side = [
            np.interp(np.mod(azimuth_deg, 360) + hair, self._azimuths_deg, self._altitudes_deg)
            for hair in (-_HAIR_DEG, _HAIR_DEG)
        ]
        return np.asarray(np.maximum(*either_side))

    def highest_deg(self, azimuth_deg: float, reach_deg: float) -> float:
        """The highest that it rises within `reach_deg` of azimuth on either side."""
        ends = self.altitude_deg(np.array([azimuth_deg - reach_deg, azimuth_deg + reach_deg]))
        corners = self._altitudes_deg[np.abs(self._azimuths_deg - azimuth_deg % 360) <= reach_deg]
        return float(corners.max(initial=ends.max()))
