"""The named skies, each as a rule for filling one hour with spells of weather."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from aureole_simulators.seeds import generator

CloudKind = Literal["clear", "cirrus", "water", "overcast"]
HOUR_S = 3600.0
_REGIME_HOURS = 3


@dataclass(frozen=True)
class Spell:
    """`swell` and `texture` are the RMS of ln τ over minutes and over seconds."""

    kind: CloudKind
    vertical_tau: float = 0.0
    swell: float = 0.0
    texture: float = 0.0
    patchy: bool = False  # low cloud blocks parts of the sky
    rain_mm_h: float = 0.0
    gale: bool = False


# The second of the hour at which each spell begins; the first is 0.
Hour = list[tuple[float, Spell]]

CLEAR = Spell("clear")
_THIN = Spell("cirrus", 0.1, swell=0.03)
_OVERCAST = Spell("overcast", 15.0, swell=0.15)


def _steady(rng: np.random.Generator) -> Spell:
    return Spell("cirrus", rng.uniform(0.4, 1.0), swell=0.06, texture=0.004)


def _unsteady(rng: np.random.Generator) -> Spell:
    return Spell("cirrus", rng.uniform(0.7, 1.3), swell=0.15, texture=rng.uniform(0.25, 0.4))


def _water(rng: np.random.Generator) -> Spell:
    return Spell("water", rng.uniform(0.6, 1.2), swell=0.06, texture=0.008)


def _cirrus_hour(rng: np.random.Generator) -> Hour:
    """Three steady spells that fill two thirds of the hour or more; the first lasts 15 minutes."""
    interlude = (CLEAR, _water(rng), _OVERCAST, _unsteady(rng), _unsteady(rng))[rng.integers(5)]
    spells = (_steady(rng), _unsteady(rng), _steady(rng), interlude, _steady(rng), _unsteady(rng))
    minutes = rng.uniform((15, 4, 12, 3, 12), (17, 7, 14, 6, 13))
    return list(zip([0.0, *(60 * np.cumsum(minutes)).tolist()], spells, strict=True))


def _steady_hour(rng: np.random.Generator) -> Hour:
    return [(0.0, _steady(rng))]


def _patchy_hour(rng: np.random.Generator) -> Hour:
    return [(start_s, replace(spell, patchy=True)) for start_s, spell in _cirrus_hour(rng)]


def _windy_hour(rng: np.random.Generator) -> Hour:
    return [(0.0, _unsteady(rng)), (rng.uniform(300, 1800), replace(_unsteady(rng), gale=True))]


def _rainy_hour(rng: np.random.Generator) -> Hour:
    shower = replace(_OVERCAST, rain_mm_h=rng.uniform(0.5, 6))
    return [(0.0, _OVERCAST), (rng.uniform(600, 1800), shower)]


HourRule = Callable[[np.random.Generator], Hour]

_UNIFORM: dict[str, HourRule] = {
    "cirrus": _cirrus_hour,
    "steady": _steady_hour,
    "thin": lambda _: [(0.0, _THIN)],
    "clear": lambda _: [(0.0, CLEAR)],
    "water": lambda rng: [(0.0, _water(rng))],
    "overcast": lambda _: [(0.0, _OVERCAST)],
}
_MIXED: dict[HourRule, float] = {
    _cirrus_hour: 0.30,
    _patchy_hour: 0.17,
    _UNIFORM["clear"]: 0.22,
    _UNIFORM["thin"]: 0.05,
    _UNIFORM["water"]: 0.06,
    _UNIFORM["overcast"]: 0.07,
    _rainy_hour: 0.08,
    _windy_hour: 0.05,
}
SKIES = (*_UNIFORM, "clear-then-cirrus", "mixed", "natural")


def spells_of_hour(sky: str, seed: int, hour: int, dark_s: float) -> Hour:
    """`dark_s` is when the first night becomes dark."""
    rng = generator(seed, "spells", hour)
    if sky == "mixed":
        regime = generator(seed, "regime", hour // _REGIME_HOURS)
        return list(_MIXED)[regime.choice(len(_MIXED), p=list(_MIXED.values()))](rng)
    if sky == "clear-then-cirrus":
        clear_for_s = dark_s + (2 - hour) * HOUR_S
        if clear_for_s >= HOUR_S:
            return [(0.0, CLEAR)]
        return [(0.0, CLEAR), (clear_for_s, _steady(rng))] if clear_for_s > 0 else _cirrus_hour(rng)
    return _UNIFORM[sky](rng)
