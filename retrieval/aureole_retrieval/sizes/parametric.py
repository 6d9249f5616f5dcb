"""Size retrieval by fitting a power law or an exponential to a phase function (§3.4.1)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from aureole_retrieval.arrays import Floats
from aureole_retrieval.sizes.distributions import SizeDistribution, exponential, power_law
from aureole_retrieval.sizes.phase import require_positive, total_phase_function

_RELATIVE_ERROR = 0.1


@dataclass(frozen=True)
class SizeFit:
    """A size distribution of a given form, fitted to a phase function.

    `parameters` are the keywords of the distribution; χ² assumes errors of 10 %.
    """

    sizes: SizeDistribution
    parameters: dict[str, float]
    chi2: float


@dataclass(frozen=True)
class _Free:
    name: str
    low: float
    high: float
    starts: Sequence[float]


def fit_power_law(
    angle_deg: Floats, value: Floats, tau: float, wavelength_nm: float = 672.0
) -> SizeFit:
    """Fits μ, D_min and D_max."""
    free = [
        _Free("mu", 0.01, 10.0, (2.0, 4.0)),
        _Free("min_um", 0.5, 1000.0, (30.0, 5.0)),
        _Free("max_um", 5.0, 20_000.0, (300.0, 600.0)),
    ]

    def ordered(mu: float, min_um: float, max_um: float) -> dict[str, float]:
        return {"mu": mu, "min_um": min_um, "max_um": max(max_um, 1.001 * min_um)}

    return _fit(power_law, free, ordered, angle_deg, value, tau, wavelength_nm)


def fit_exponential(
    angle_deg: Floats, value: Floats, tau: float, wavelength_nm: float = 672.0
) -> SizeFit:
    """Fits D_char and D_min, with D_max at 1000 µm."""
    free = [_Free("scale_um", 1.0, 10_000.0, (30.0, 150.0)), _Free("min_um", 0.5, 900.0, (10, 30))]
    return _fit(exponential, free, dict, angle_deg, value, tau, wavelength_nm)


def _fit(
    form: Callable[..., SizeDistribution],
    free: Sequence[_Free],
    keywords: Callable[..., dict[str, float]],
    angle_deg: Floats,
    value: Floats,
    tau: float,
    wavelength_nm: float,
) -> SizeFit:
    require_positive(angle_deg, value, least=len(free))

    def parameters(logs: Floats) -> dict[str, float]:
        return keywords(**{f.name: float(np.exp(p)) for f, p in zip(free, logs, strict=True)})

    def residuals(logs: Floats) -> Floats:
        model = total_phase_function(form(**parameters(logs)), angle_deg, wavelength_nm)
        return (model / value - 1) / _RELATIVE_ERROR

    bounds = np.log([[f.low for f in free], [f.high for f in free]])
    starts = np.log([f.starts for f in free]).T
    best = min((least_squares(residuals, s, bounds=bounds) for s in starts), key=lambda f: f.cost)
    found = parameters(best.x)
    return SizeFit(form(**found, tau=tau), found, 2 * float(best.cost))
