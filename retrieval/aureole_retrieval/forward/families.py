"""The prior on size distributions: the forms used for cirrus, each free to bend, and a free form.

Spheres with a lumpy distribution imitate any habit. What tells habits apart is that the right one
explains the profile with a simpler distribution, so "simple" is defined here.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from aureole_retrieval.arrays import Floats
from aureole_retrieval.forward.grid import NODES_UM

_X = np.log(NODES_UM / 120)
# From parameters [fit, parameter] to ln τ [fit, node] and its derivatives [fit, node, parameter].
Form = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Family:
    """One form of size distribution, with the prior on its parameters.

    ln τ = level + form(parameters) + bends; parameters are normal with `centre` and `spread`.

    `bends` holds, as columns, the independent 1σ departures from the form.
    """

    name: str
    weight: float
    form: Form
    centre: tuple[float, ...]
    spread: tuple[float, ...]
    bends: Floats

    def at(self, standardised: Floats) -> tuple[Floats, Floats]:
        log_depth, slope = self.form(np.array(self.centre) + standardised * self.spread)
        return log_depth, slope * self.spread


def _polynomial(*terms: Floats) -> Form:
    basis = np.column_stack(terms)
    return lambda p: (p @ basis.T, basis[None].repeat(len(p), axis=0))


def _power_law(p: Floats) -> tuple[Floats, Floats]:
    """Cut off at both ends, as sharply as the grid can show."""
    edge = 0.06
    slope, below, above = p[:, :1], (p[:, 1:2] - _X) / edge, (_X - p[:, 2:]) / edge
    log_depth = slope * _X - np.logaddexp(0, below) - np.logaddexp(0, above)
    by = [
        _X[None].repeat(len(p), axis=0),
        -special.expit(below) / edge,
        special.expit(above) / edge,
    ]
    return log_depth, np.stack(by, axis=2)


def _two_modes(p: Floats) -> tuple[Floats, Floats]:
    """Two modified gamma distributions, which are log-normal at a skew of 0 and gamma at 1.

    The parameters: ln of the small mode's height over the large one's, centres, ln widths, ln skew.
    """
    skew, offset = np.exp(p[:, None, 5:]), _X[:, None] - p[:, None, 1:3]
    steepness = np.exp(-2 * p[:, None, 3:5]) / skew
    by_centre = steepness * np.expm1(np.minimum(skew * offset, 20))
    modes = steepness * offset - by_centre / skew
    small, large = p[:, :1] + modes[..., 0], modes[..., 1]
    log_depth = np.logaddexp(small, large)
    share = np.exp(np.stack([small, large], axis=2) - log_depth[..., None])
    by_skew = np.vecdot(share, -2 * modes - offset * by_centre)[..., None]
    by = [share[..., :1], share * by_centre, -2 * share * modes, by_skew]
    return log_depth, np.concatenate(by, axis=2)


def bends(amplitude: float, length: float, count: int) -> Floats:
    """The leading modes of a Matérn 3/2 process in ln D."""
    distance = np.sqrt(3) * np.abs(_X[:, None] - _X) / length
    variance, modes = np.linalg.eigh(amplitude**2 * (1 + distance) * np.exp(-distance))
    leading: Floats = (modes * np.sqrt(variance))[:, -count:]
    return leading


_CUTOFF = -NODES_UM / 240
_SLIGHT = bends(0.1, 1.5, 7)

# Assumed, and wide: mean sizes of some 30–500 µm are within 2σ of every family's centre.
FREE = Family(
    "free",
    0.3,
    _polynomial(_X, -(_X**2), _CUTOFF),
    (0, 0.3, 0.5),
    (1.5, 0.7, 1),
    bends(2, 1.5, 22),
)
NAMED: tuple[Family, ...] = (
    Family("gamma", 0.25, _polynomial(_X, _CUTOFF), (3.5, 4), (2, 3.5), _SLIGHT),
    Family("lognormal", 0.15, _polynomial(_X, -(_X**2)), (0.5, 2), (3, 2), _SLIGHT),
    Family("power_law", 0.15, _power_law, (0, -2.2, 1.9), (0.8, 0.6, 0.5), _SLIGHT),
    Family(
        "two_modes",
        0.15,
        _two_modes,
        (-0.5, -1, 0.7, -0.85, -0.85, -0.7),
        (1.2, 0.6, 0.5, 0.35, 0.35, 0.8),
        _SLIGHT,
    ),
)
