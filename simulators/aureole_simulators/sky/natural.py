"""Cirrus as it is found: with no steady spells, and with sizes that change along with its depth."""

import dataclasses
import functools
import math

import numpy as np

from aureole_drivers.astrometry import LocalPosition
from aureole_simulators.seeds import Wander, generator
from aureole_simulators.sky.clouds import Cloud, Wind
from aureole_simulators.sky.particles import AGGREGATES, IceClimate, Particles
from aureole_simulators.sky.spells import CLEAR, Spell

_VERTICAL_TAU, _RELATIVE_SIGMA = 1.0, 0.5
_LOG_SIGMA = math.sqrt(math.log1p(_RELATIVE_SIGMA**2))
# The periods of the waves that make the pattern: 25 km to 120 m of drift.
_PERIODS_S = np.geomspace(1250, 6, 48)
# The night begins clear, so that the PSF can be measured.
_CLEAR_S, _CHANGE_S = 1800.0, 60.0
# Sizes go as τ to this power. They change in steps, so that aureoles can be cached.
_GROWTH, _LOG_TAU_STEP, _CLIMATE_STEP_S = 0.3, 0.3, 1800.0
_LEVEL_SHARE = 0.04


class NaturalClouds:
    """A frozen log-normal pattern, whose spectrum along the wind falls as the −5/3 power."""

    def __init__(self, seed: int, dark_s: float) -> None:
        self._onset_s = dark_s + _CLEAR_S
        self._wind, self._ice = Wind(seed), IceClimate(seed)
        self._smooth = Wander(seed, "smooth crystals", 5 * 3600.0)
        self._aggregates = {name: Wander(seed, name, 7 * 3600.0) for name in AGGREGATES}
        rng, count = generator(seed, "natural pattern"), _PERIODS_S.size
        self._along = math.tau / (_PERIODS_S * rng.uniform(0.95, 1.05, count))
        self._across = self._along * rng.normal(0, 0.5, count)
        self._phase = rng.uniform(0, math.tau, count)
        # The waves are evenly spaced in ln f, so each holds a variance of f·f^(−5/3).
        variance = self._along ** (-2 / 3)
        self._amplitude = _LOG_SIGMA * np.sqrt(2 * variance / variance.sum())
        self._particles = functools.lru_cache(maxsize=64)(self._make_particles)

    def spell(self, time_s: float) -> Spell:
        return CLEAR if time_s <= self._onset_s else Spell("cirrus", _VERTICAL_TAU)

    def at(self, time_s: float, sight: LocalPosition) -> Cloud:
        if time_s <= self._onset_s:
            return Cloud(0.0, "clear", True, None)
        along_s, across_s = self._wind.crossing_s(sight)
        phase = self._along * (time_s - along_s) + self._across * across_s + self._phase
        log_depth = float(self._amplitude @ np.sin(phase)) - _LOG_SIGMA**2 / 2
        arrived = min((time_s - self._onset_s) / _CHANGE_S, 1)
        particles = self._particles(time_s // _CLIMATE_STEP_S, round(log_depth / _LOG_TAU_STEP))
        tau = arrived * sight.airmass * _VERTICAL_TAU * math.exp(log_depth)
        return Cloud(tau, "cirrus", False, particles)

    def _make_particles(self, period: float, depth_step: int) -> Particles:
        time_s = period * _CLIMATE_STEP_S
        usual = self._ice.at(time_s)
        aggregates = [(name, 0.15 * 1.5 ** each(time_s)) for name, each in self._aggregates.items()]
        single = 1 - sum(share for _, share in aggregates)
        return dataclasses.replace(
            usual,
            peak_um=1.3 * usual.peak_um * math.exp(_GROWTH * _LOG_TAU_STEP * depth_step),
            narrowness=2 * usual.narrowness,
            upper_layer_share=0.3,
            compact_below_um=70.0,
            habits=(*((h, share * single) for h, share in usual.habits), *aggregates),
            smooth_share=0.3 + 0.06 * self._smooth(time_s),
            level_share=_LEVEL_SHARE,
        )
