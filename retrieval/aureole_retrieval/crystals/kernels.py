"""One small table per habit, which serves every size and wavelength.

The Hankel transform of a crystal's Q = P/4π is half its shadow's normalised autocorrelation at a
lag of λq, averaged over orientation. Lengths are in units of the area diameter D_a (§3.1.5).
"""

import functools
import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from aureole_retrieval.arrays import Floats
from aureole_retrieval.errors import InputError

HABITS = ("sphere", "droxtal", "column", "plate", "bullet", "rosette3", "rosette4", "rosette")


@dataclass(frozen=True)
class KernelTable:
    """One habit's proportions and shadow autocorrelation, for every size and wavelength.

    `perimeter_ratio` is the shadow's mean perimeter over πD_a.
    """

    max_dimension_ratio: float
    volume_ratio: float
    perimeter_ratio: float
    autocorrelation: list[float]


def shadow_autocorrelation(habit: str, lag_over_area_diameter: ArrayLike) -> Floats:
    """1 at lag 0, and 0 from the maximum dimension on. Q̃(q) is half of it at λq/D_a."""
    lag = np.abs(np.asarray(lag_over_area_diameter, dtype=float))
    reach = max_dimension_ratio(habit)
    return np.where(lag >= reach, 0.0, np.maximum(_spline(habit)(np.minimum(lag, reach)), 0.0))


def max_dimension_ratio(habit: str) -> float:
    """D_max / D_a."""
    return shipped_table(habit).max_dimension_ratio


def volume_ratio(habit: str) -> float:
    """V / D_a³."""
    return shipped_table(habit).volume_ratio


def tail_constant(habit: str) -> float:
    """c, where the share of diffracted light outside x = πD_aθ/λ tends to c/x."""
    return 2 / math.pi * shipped_table(habit).perimeter_ratio


def require_habit(habit: str) -> None:
    if habit not in HABITS:
        raise InputError(f"unknown habit {habit!r}: choose one of {', '.join(HABITS)}")


@functools.cache
def shipped_table(habit: str) -> KernelTable:
    require_habit(habit)
    return KernelTable(**json.loads(table_path(habit).read_text()))


def table_path(habit: str) -> Path:
    return Path(__file__).with_name("tables") / f"{habit}.json"


def table_lags(max_dimension: float) -> Floats:
    """The lags at which an autocorrelation is tabulated.

    Closer together at both ends: one sets the tail, the other the depth of the rings.
    """
    return np.asarray(max_dimension * np.sin(np.linspace(0, np.pi / 2, 257)) ** 2)


@functools.cache
def _spline(habit: str) -> Callable[[Floats], Floats]:
    """Cubic, because the corners of a linear interpolation would ring in the transform."""
    from scipy.interpolate import CubicSpline  # slow to import, and HABITS alone is often enough

    table = shipped_table(habit)
    end_slopes = ((1, -2 * tail_constant(habit)), (1, 0.0))
    lags = table_lags(table.max_dimension_ratio)
    spline: Callable[[Floats], Floats] = CubicSpline(lags, table.autocorrelation, 0, end_slopes)
    return spline
