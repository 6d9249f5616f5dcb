"""Splits a profile into the star's image, the aureole and the sky (§3.5, §4.1)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import leastsq
from scipy.special import expit, logit

from aureole_retrieval.arrays import Floats
from aureole_retrieval.errors import InputError
from aureole_retrieval.sizes.phase import Plateau

PsfForm = Literal["gaussian", "moffat"]

FIT_RADIUS_DEG = 0.5

_RELATIVE_ERROR = 0.1
_LEAST_ANNULI = 10
_NU_RANGE = (0.3, 5.0)
_MOFFAT_POWER_RANGE = (1.1, 20.0)


@dataclass(frozen=True)
class Core:
    """The star's image: a Gaussian of σ `width_deg`, or with a `moffat_power` Moffat's form."""

    peak: float
    width_deg: float
    moffat_power: float | None = None

    def __call__(self, angle_deg: Floats) -> Floats:
        square = (angle_deg / self.width_deg) ** 2
        if self.moffat_power is None:
            return self.peak * np.exp(-square / 2)
        return np.asarray(self.peak * (1 + square) ** -self.moffat_power)


@dataclass(frozen=True)
class Components:
    """A profile split into the star's image, the aureole and the sky (§3.5).

    In the unit of the profile. `reduced_chi2` is for errors of 10 % and the annuli's noise.
    """

    core: Core
    aureole: Plateau
    background: float
    reduced_chi2: float = np.nan

    def __call__(self, angle_deg: Floats) -> Floats:
        return self.core(angle_deg) + self.aureole(angle_deg) + self.background


def fit_components(
    angle_deg: Floats,
    value: Floats,
    sigma: Floats,
    max_core_width_deg: float,
    psf: PsfForm = "gaussian",
) -> Components:
    """Levenberg–Marquardt fit of PSF + L0/(1 + (θ/θ0)^ν) + constant, out to 0.5°.

    The paper's 10 % errors apply here to the light above the sky, so that the camera's bias does
    not change the weights. `max_core_width_deg` keeps the PSF from taking the aureole's role.
    """
    near = angle_deg <= FIT_RADIUS_DEG
    if near.sum() < _LEAST_ANNULI:
        raise InputError(
            f"the fit needs {_LEAST_ANNULI} annuli within {FIT_RADIUS_DEG}°, not {near.sum()}"
        )
    sky = float(np.median(value[-3:]))
    angle_deg, value, sigma = angle_deg[near], value[near], sigma[near]
    peak = float(value.max() - sky)
    if not peak > 0:
        raise InputError("the profile is nowhere brighter than the sky")
    noise = np.maximum(sigma, 1e-9 * peak)
    unknowns = _Unknowns(peak, sky, float(noise[-1]), max_core_width_deg, psf)

    def stretched(level: Floats) -> Floats:
        """Differences of this are in units of the error: the noise, or 10 % where that is more."""
        return np.arcsinh(_RELATIVE_ERROR * (level - sky) / noise) / _RELATIVE_ERROR

    target = stretched(value)
    fits = [
        leastsq(
            lambda p: stretched(unknowns.components(p)(angle_deg)) - target,
            unknowns.start(knee_deg, float(np.interp(knee_deg, angle_deg, value)) - sky),
            full_output=True,
            ftol=1e-5,
            maxfev=400,
        )
        for knee_deg in (0.02, 0.1)
    ]
    chi2, best = min(((f[2]["fvec"] @ f[2]["fvec"], f[0]) for f in fits), key=lambda f: f[0])
    return unknowns.components(best, float(chi2) / (len(value) - len(best)))


class _Unknowns:
    """Maps the unbounded numbers of the fit onto the ranges that the parameters may take."""

    def __init__(
        self, peak: float, sky: float, noise: float, max_width_deg: float, psf: PsfForm
    ) -> None:
        self._peak, self._sky, self._noise, self._max_width_deg = peak, sky, noise, max_width_deg
        brightness = (1e-9 * peak, 1e5 * peak)
        width = (max_width_deg / 50, max_width_deg)
        ranges = [brightness, width, brightness, (max_width_deg / 50, 5.0), _NU_RANGE]
        low, high = np.log(ranges + [_MOFFAT_POWER_RANGE] * (psf == "moffat")).T
        self._low, self._span = low, high - low

    def start(self, knee_deg: float, level_at_knee: float) -> Floats:
        level = max(2 * level_at_knee, 1e-6 * self._peak)
        guess = [2 * self._peak, self._max_width_deg / 2, level, knee_deg, 2.5, 3.0]
        share = (np.log(guess[: len(self._low)]) - self._low) / self._span
        return np.append(logit(np.clip(share, 0.01, 0.99)), 0.0)

    def components(self, p: Floats, reduced_chi2: float = np.nan) -> Components:
        g0, width, l0, knee, nu, *power = np.exp(self._low + self._span * expit(p[:-1])).tolist()
        background = self._sky + self._noise * float(p[-1])
        return Components(Core(g0, width, *power), Plateau(l0, knee, nu), background, reduced_chi2)
