"""Cloud along any line of sight at any time."""

import bisect
import functools
import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from aureole_drivers.astrometry import LocalPosition
from aureole_simulators.seeds import Wander, generator
from aureole_simulators.sky.particles import DROPLETS, IceClimate, Particles
from aureole_simulators.sky.spells import HOUR_S, CloudKind, Spell, spells_of_hour

BASE_HEIGHT_M = {"cirrus": 7000.0, "water": 1800.0, "overcast": 600.0}

_PATTERN_HEIGHT_M = 8500.0
_CHANGE_S = 40.0
_WIND_M_S = 20.0
_STEADY_TEXTURE = 0.02
_PATCH_TAU = 12.0


class Cloud(NamedTuple):
    tau: float  # along the line of sight
    kind: CloudKind
    steady: bool
    particles: Particles | None  # None where there is no aureole to draw


class Clouds(Protocol):
    def at(self, time_s: float, sight: LocalPosition) -> Cloud: ...

    def spell(self, time_s: float) -> Spell: ...


@dataclass(frozen=True)
class _Timed:
    start_s: float
    spell: Spell
    particles: Particles | None


class Wind:
    """Carries the cloud overhead, all night in one direction."""

    def __init__(self, seed: int) -> None:
        self._azimuth_deg = generator(seed, "wind").uniform(45, 135)

    def crossing_s(self, sight: LocalPosition) -> tuple[float, float]:
        """Where the line of sight meets the layer, in seconds of drift with and across the wind."""
        distance_m = _PATTERN_HEIGHT_M * sight.airmass * math.cos(math.radians(sight.altitude_deg))
        bearing = math.radians(sight.azimuth_deg - self._azimuth_deg)
        drift_s = distance_m / _WIND_M_S
        return drift_s * math.cos(bearing), drift_s * math.sin(bearing)


class DriftingClouds:
    """A frozen pattern that the wind carries overhead, with a depth set by the spell."""

    def __init__(self, sky: str, seed: int, dark_s: float) -> None:
        self._sky, self._seed, self._dark_s = sky, seed, dark_s
        self._ice = IceClimate(seed)
        self._wind = Wind(seed)
        self._swell = Wander(seed, "swell", 1100.0)
        self._ripples = Wander(seed, "ripples", 32.0)
        self._streaks = Wander(seed, "streaks", 18.0)
        self._patches = Wander(seed, "patches along", 5000.0), Wander(seed, "patches across", 3000)
        self._hour = functools.lru_cache(maxsize=8)(self._make_hour)

    def spell(self, time_s: float) -> Spell:
        return self._spells(time_s)[1].spell

    def at(self, time_s: float, sight: LocalPosition) -> Cloud:
        before, current = self._spells(time_s)
        spell, airmass = current.spell, sight.airmass
        along_s, across_s = self._wind.crossing_s(sight)
        swell = self._swell(time_s - along_s + 0.5 * across_s)
        texture = 0.85 * self._ripples(time_s - along_s)
        texture += 0.5 * self._streaks(across_s + 0.02 * time_s)
        tau = airmass * _depth(spell, swell, texture)

        shown, steady = current, spell.texture < _STEADY_TEXTURE
        progress = (time_s - current.start_s) / _CHANGE_S
        if progress < 1 and before.spell != spell:
            earlier = airmass * _depth(before.spell, swell, texture)
            tau += (earlier - tau) * (1 + math.cos(math.pi * progress)) / 2
            shown, steady = before if spell.kind == "clear" else current, False

        if spell.patchy and (cover := self._cover(time_s, along_s, across_s)):
            return Cloud(tau + cover * _PATCH_TAU, "overcast", False, None)
        return Cloud(tau, shown.spell.kind, steady, shown.particles)

    def _cover(self, time_s: float, along_s: float, across_s: float) -> float:
        """From 0 to 1; slow banks some tens of degrees wide hide about a third of the sky."""
        along, across = self._patches
        bank = along(time_s - 3 * along_s) + across(2 * across_s + 0.2 * time_s)
        return min(1.0, max(0.0, (bank - 0.6) * 4))

    def _spells(self, time_s: float) -> tuple[_Timed, _Timed]:
        """The previous spell and the present one."""
        hour = max(0, int(time_s // HOUR_S))
        spells = self._hour(hour)
        index = max(0, bisect.bisect_right(spells, time_s, key=lambda timed: timed.start_s) - 1)
        if index:
            return spells[index - 1], spells[index]
        return self._hour(hour - 1)[-1] if hour else spells[0], spells[0]

    def _make_hour(self, hour: int) -> list[_Timed]:
        timed = []
        for second, spell in spells_of_hour(self._sky, self._seed, hour, self._dark_s):
            start_s = hour * HOUR_S + second
            particles = {"cirrus": self._ice.at(start_s), "water": DROPLETS}.get(spell.kind)
            timed.append(_Timed(start_s, spell, particles))
        return timed


def _depth(spell: Spell, swell: float, texture: float) -> float:
    return spell.vertical_tau * math.exp(spell.swell * swell + spell.texture * texture)
