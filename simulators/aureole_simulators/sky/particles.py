"""What a cloud is made of."""

import functools
from dataclasses import dataclass

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_simulators.seeds import Wander

# Area diameters of 3–1600 µm, with edges at 50 and 400 µm.
EDGES_UM = 50 * 2 ** (np.arange(-32, 41) / 8)
DIAMETERS_UM = np.sqrt(EDGES_UM[:-1] * EDGES_UM[1:])

_ICE_HABITS = ("droxtal", "column", "plate", "bullet", "rosette4", "rosette")
AGGREGATES = ("plate_aggregate", "column_aggregate")
_HOUR_S = 3600.0


@dataclass(frozen=True, eq=False)
class Particles:
    """A gamma distribution: optical depth per ln D goes as (D/peak)^k · exp(−k·D/peak).

    An upper layer has the same form at a third of the size. Below about `compact_below_um` the
    `habits` give way to droxtals. Smooth crystals let some light straight through. Level plates
    are smooth too, and stretch the aureole along the vertical.
    """

    peak_um: float
    narrowness: float
    habits: tuple[tuple[str, float], ...]  # each habit's share of the optical depth
    upper_layer_share: float = 0.0
    compact_below_um: float = 0.0
    smooth_share: float = 0.0
    level_share: float = 0.0

    @functools.cached_property
    def shares(self) -> Floats:
        """Each size bin's share of the optical depth."""
        lower, upper = self._layer(self.peak_um), self._layer(self.peak_um / 3)
        return lower + self.upper_layer_share * (upper - lower)

    def shares_by_habit(self) -> list[tuple[str, Floats]]:
        """`shares`, divided among the habits."""
        grown = self.shares / (1 + (self.compact_below_um / DIAMETERS_UM) ** 3)
        return [("droxtal", self.shares - grown), *((h, share * grown) for h, share in self.habits)]

    def _layer(self, peak_um: float) -> Floats:
        size = DIAMETERS_UM / peak_um
        density: Floats = (size * np.exp(-size)) ** self.narrowness
        return density / float(density.sum())


DROPLETS = Particles(peak_um=11.0, narrowness=9.0, habits=(("sphere", 1.0),))


class IceClimate:
    """Sizes and habits that wander over hours."""

    def __init__(self, seed: int) -> None:
        self._peak = Wander(seed, "ice size", 4 * _HOUR_S)
        self._narrowness = Wander(seed, "ice width", 6 * _HOUR_S)
        self._habits = [Wander(seed, habit, 9 * _HOUR_S) for habit in _ICE_HABITS]

    def at(self, time_s: float) -> Particles:
        weights = np.exp([1.5 * wander(time_s) for wander in self._habits])
        return Particles(
            peak_um=150 * 1.4 ** self._peak(time_s),
            narrowness=2.2 * 1.3 ** self._narrowness(time_s),
            habits=tuple(zip(_ICE_HABITS, (weights / weights.sum()).tolist(), strict=True)),
        )
