"""One fit of the whole model, and the small linear problem that it leaves.

The annuli fix the cloud's spectrum Σ τ_j Q̃_j whatever the habit. Near that spectrum the model is
linear in the τ_j of any habit, so the many fits that weigh the habits need only a small matrix.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from aureole_retrieval.arrays import Floats
from aureole_retrieval.forward.families import FREE
from aureole_retrieval.forward.grid import NODES_UM
from aureole_retrieval.forward.model import Model
from aureole_retrieval.forward.proportions import SHAPES
from aureole_retrieval.forward.psf import Psf, wing_changes
from aureole_retrieval.forward.solver import Which, solve, whitening
from aureole_retrieval.forward.view import View

_DEPTHS = NODES_UM.size + 1
_MEASUREMENTS = 22
_LINEAR_REACH, _MAIN_FLUX_REACH = 0.15, 0.02
# Spheres imitate the light that smooth crystals transmit with more depth than the cloud has.
# The last depth makes up for that, and so may be negative by this share of τ.
_MOST_TRANSMITTED = 0.25
_MISMATCH_SIGMAS = 3.5
# Where the lens's wings show, between a saturated core and an aureole.
_WINGS_DEG = (0.02, 0.1)


@dataclass(frozen=True, eq=False)
class SphereFit:
    """The whole model fitted with spheres. `mismatch` is that of τ and S0 with the frames, in σ."""

    model: Model
    depths: Floats
    nuisance: Floats
    reduced_chi2: float
    mismatch: float
    flux_sigma: float

    @property
    def missing_starlight(self) -> float:
        """How much too faint the lens's wings are, as ln of a factor; 0 if within their errors.

        Too large an S0·e^(−τ) fits otherwise, with the light that never came charged to particles
        too small to show. Stronger wings say nothing of S0, since lenses gather dust.
        """
        by_mode = wing_changes(self.model.psf, *_WINGS_DEG)
        change = float(by_mode @ self.nuisance[: by_mode.size])
        return -change if change < -_MISMATCH_SIGMAS * np.linalg.norm(by_mode) else 0.0


@dataclass(frozen=True, eq=False)
class LinearProblem:
    """The model made linear about the fit with spheres, so that any habit is quick to fit.

    `response[shape] @ depths − measured` is in σ, with the PSF, flux and sky allowed for.
    """

    response: Floats
    measured: Floats
    sphere_depths: Floats
    # The relative error of all depths together that holding the flux leaves out.
    scale_sigma: float

    def response_to(self, blend: Floats) -> Floats:
        """From the shares of the shapes, [..., shape], to [..., measurement, depth]."""
        return np.tensordot(blend, self.response, 1)


def fit_spheres(views: Sequence[View], psf: Psf) -> SphereFit:
    """Fit the whole model with spheres.

    If the frames contradict τ or S0, fit again trusting those less.
    """
    fit = _fit(Model(views, psf, SHAPES))
    if fit.mismatch < _MISMATCH_SIGMAS:
        return fit
    return _fit(Model(views, psf, SHAPES, calibration_error_scale=2 * fit.mismatch))


def _fit(model: Model) -> SphereFit:
    typical = model.tau_guess * np.append(np.full(NODES_UM.size, 0.01), 0.02 + _MOST_TRANSMITTED)
    transmitted = model.tau_guess * np.append(np.zeros(NODES_UM.size), _MOST_TRANSMITTED)

    def depths_at(x: Floats) -> Floats:
        depths: Floats = typical * np.exp(np.clip(x[:_DEPTHS], -60, 7))
        return depths

    def residuals(x: Floats, _: Which) -> tuple[Floats, Floats]:
        depths = depths_at(x[0])
        rows = model.residuals(depths - transmitted, x[0, _DEPTHS:])
        rows[..., 1 : 1 + _DEPTHS] *= depths
        return rows[..., 0], rows[..., 1:]

    precision = block_diag(_size_precision(), np.diag(model.nuisance_sigma**-2))
    start = np.zeros(len(precision))
    start[: NODES_UM.size] = 1.5 - 0.3 * np.log(NODES_UM / 120) ** 2
    fit = solve(residuals, start[None], precision, tolerance=0.3)
    x, squares = fit.parameters[0], fit.residual[0] ** 2
    annuli, ties = squares[: model.annulus_rows], squares[model.annulus_rows :]
    # A fit spends about a dozen degrees of freedom on the sizes, the PSF and the sky.
    reduced_chi2 = annuli.sum() / max(annuli.size - 12, annuli.size / 2)
    mismatch = model.calibration_error_scale * np.sqrt(ties.sum() / len(model.views))
    variance = np.diag(np.linalg.inv(fit.jacobian[0].T @ fit.jacobian[0] + precision))
    flux_sigma = np.sqrt(abs(variance[_DEPTHS + model.psf.modes.shape[1]]))
    return SphereFit(
        model,
        depths_at(x) - transmitted,
        x[_DEPTHS:],
        float(reduced_chi2),
        float(mismatch),
        float(flux_sigma),
    )


@functools.cache
def _size_precision() -> Floats:
    """The free form's prior on ln τ, a little looser, and that on particles too small to show."""
    form = FREE.at(np.zeros((1, len(FREE.centre))))[1][0]
    covariance = 9 + 2 * form @ form.T + 1.5 * FREE.bends @ FREE.bends.T
    precision: Floats = block_diag(np.linalg.inv(covariance + 0.01 * np.eye(len(form))), 1)
    return precision


def linearise(fit: SphereFit) -> LinearProblem:
    rows = fit.model.residuals(fit.depths, fit.nuisance, len(SHAPES))
    # A fit poorer than the errors allow means that the errors are too small.
    rows[:, : fit.model.annulus_rows] /= np.sqrt(max(fit.reduced_chi2 / 1.5, 1))
    response, by_nuisance = rows[..., 1 : 1 + _DEPTHS], rows[0, :, 1 + _DEPTHS :]
    # The PSF keeps its prior. Flux and thickness multiply the aureole, so the model is linear only
    # near their fitted values, and they are held there even where no S0 fixes them.
    is_psf = np.arange(fit.nuisance.size) < fit.model.psf.modes.shape[1]
    measured = response[0] @ fit.depths + by_nuisance @ (fit.nuisance * is_psf) - rows[0, :, 0]
    reach = np.where(is_psf, 1, _LINEAR_REACH)
    reach[is_psf.sum()] = _MAIN_FLUX_REACH
    whiten = whitening(by_nuisance * reach)
    # Of the many annuli, only a few combinations respond to the cloud at all.
    signal = np.concatenate(whiten @ response * np.sqrt(abs(fit.depths)), axis=1)
    keep = np.linalg.eigh(signal @ signal.T)[1][:, -_MEASUREMENTS:].T @ whiten
    least = np.append(np.zeros(NODES_UM.size), 0.01 * fit.model.tau_guess)
    scale_sigma = math.hypot(fit.flux_sigma, math.expm1(fit.missing_starlight))
    return LinearProblem(
        keep @ response, keep @ measured, np.maximum(fit.depths, least), scale_sigma
    )
