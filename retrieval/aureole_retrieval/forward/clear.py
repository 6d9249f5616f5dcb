"""The PSF and S0, from frames of a star on clear sky."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.errors import InputError
from aureole_retrieval.forward.ghosts import DEFOCUSED_SHARE, Disc, Ghost
from aureole_retrieval.forward.psf import Psf, typical_psf, variability
from aureole_retrieval.forward.solver import Which, solve
from aureole_retrieval.forward.view import View

# Assumed: how focus, seeing and dust change a PSF between a clear night and a cloudy one.
_DRIFT = variability(core=0.12, level=0.06, slope=0.02, ripple=0.02, near=0.2)
_GHOST_DRIFT = 0.08


@dataclass(frozen=True, eq=False)
class ClearSky:
    """What frames of a star in clear sky calibrate: the PSF and S0.

    `s0` is `None` unless a frame has an unsaturated core, an exposure time and an aperture.
    """

    psf: Psf
    wavelength_nm: float
    s0: float | None
    s0_relative_sigma: float | None


def fit_clear_sky(views: Sequence[View]) -> ClearSky:
    """Fit the PSF and S0 to views of a star in clear sky.

    Long exposures give the wings and the ghosts; short ones the core, and the flux that scales all.
    """
    prior = typical_psf(ripple=0.5)
    guess = np.array([_flux_guess(view, views) for view in views])
    ties, tied_to = _flux_ties(views, np.log(guess))
    rough, longest = _rough_ghosts(views[0], guess[0])
    views = [longest, *views[1:]]
    in_ghosts = [_light_in(list(rough), view) for view in views]
    # The parameters: the PSF's modes, ln of each ghost's share over the rough one, ln of each flux.
    modes = prior.modes.shape[1]
    lens = modes + len(rough)

    def shares_at(x: Floats) -> Floats:
        shares: Floats = np.array(list(rough.values())) * np.exp(x[modes:lens])
        return shares

    def residuals(x: Floats, _: Which) -> tuple[Floats, Floats]:
        values, slopes = [ties @ x[0, lens:] - tied_to], [np.pad(ties, ((0, 0), (lens, 0)))]
        shares = shares_at(x[0])
        for index, view in enumerate(views):
            spectrum, slope = prior.transfer(x[0, :modes], view.frame.pixel_scale_arcsec)
            whiten = view.whiten * guess[index] * np.exp(x[0, lens + index])
            smooth = view.operator @ spectrum
            by_ghost = whiten @ (in_ghosts[index] - smooth[:, None]) * shares
            by_mode = (1 - shares.sum()) * whiten @ view.operator @ slope
            model = whiten @ smooth + by_ghost.sum(axis=1)
            values.append(model - view.whiten @ view.value)
            by_flux = np.outer(model, np.eye(len(views))[index])
            slopes.append(np.hstack([by_mode, by_ghost, by_flux]))
        return np.concatenate(values)[None], np.concatenate(slopes)[None]

    precision = np.diag(np.append(np.ones(modes), np.full(len(rough) + len(views), 0.1)))
    try:
        fit = solve(residuals, np.zeros((1, len(precision))), precision, tolerance=0.01)
    except np.linalg.LinAlgError:
        raise InputError("no PSF fits the clear-sky frames; give linear frames of a star") from None
    misfit = max(1, fit.cost[0] / fit.residual.shape[1])
    covariance = np.linalg.inv(fit.jacobian[0].T @ fit.jacobian[0] / misfit + precision)
    psf = Psf.from_covariance(
        prior.log_values + prior.modes @ fit.parameters[0, :modes],
        prior.modes @ covariance[:modes, :modes] @ prior.modes.T + _DRIFT,
    )
    shares = shares_at(fit.parameters[0])
    sigmas = abs(shares) * np.sqrt(np.diag(covariance)[modes:lens] + _GHOST_DRIFT**2)
    ghosts = map(Ghost, rough, shares.tolist(), sigmas.tolist())
    psf = dataclasses.replace(psf, ghosts=tuple(ghosts))
    flux = guess * np.exp(fit.parameters[0, lens:])
    return ClearSky(psf, views[0].frame.wavelength_nm, *_s0(views, flux))


def _rough_ghosts(view: View, flux: float) -> tuple[dict[Disc, float], View]:
    """Each ghost's share of `flux`, and the view with the errors of their edges."""
    shares = {}
    for disc, level in view.search().evident((), holes=True).items():
        shares[disc] = level * disc.area_px(view.frame.pixel_scale_arcsec) / flux
        view = view.doubting(disc, level, 0)
    if sum(shares.values()) > DEFOCUSED_SHARE:
        raise InputError("the star in the clear-sky frames is a disc; focus, and take them again")
    return shares, view


def _light_in(discs: Sequence[Disc], view: View) -> Floats:
    """[row, disc], for a unit of light in each."""
    rows = [view.disc_operator(disc).sum(axis=1) for disc in discs]
    return np.reshape(rows, (len(discs), view.value.size)).T


def _scintillation(view: View) -> float:
    """Young's law for a sea-level site, σ = 0.09·D^(−2/3)·X^1.75/√(2t), with D in cm."""
    frame = view.frame
    at_zenith = 0.09 * ((frame.aperture_mm or 70) / 10) ** (-2 / 3)
    seconds = (frame.exposure_s or 1) * view.count
    return float(math.hypot(at_zenith * (frame.airmass or 1) ** 1.75 / (2 * seconds) ** 0.5, 0.01))


def _flux_guess(view: View, views: Sequence[View]) -> float:
    for other in views:
        if not other.profile.saturated and other.frame.exposure_s and view.frame.exposure_s:
            return other.seen_counts(0.05) * view.frame.exposure_s / other.frame.exposure_s
    return view.counts_above_cloud() or view.seen_counts(0.2) * (
        25 if view.profile.saturated else 1
    )


def _flux_ties(views: Sequence[View], log_guess: Floats) -> tuple[Floats, Floats]:
    """Rows and targets, in σ: flux is proportional to exposure time, and matches S0 if known."""
    rows, targets = [np.zeros(len(views))], [0.0]
    unit, first = np.eye(len(views)), views[0]
    for index, view in enumerate(views):
        sigma = _scintillation(view)
        if counts := view.counts_above_cloud():
            sigma = math.hypot(sigma, view.frame.s0_relative_sigma or 0.02)
            rows.append(unit[index] / sigma)
            targets.append((math.log(counts) - log_guess[index]) / sigma)
        elif index and view.frame.exposure_s and first.frame.exposure_s:
            ratio = math.log(view.frame.exposure_s / first.frame.exposure_s)
            rows.append((unit[index] - unit[0]) / sigma)
            targets.append((ratio - log_guess[index] + log_guess[0]) / sigma)
    return np.array(rows), np.array(targets)


def _s0(views: Sequence[View], flux: Floats) -> tuple[float | None, float | None]:
    found = [
        (counts / (view.frame.exposure_s * area_m2), _scintillation(view) ** -2)
        for view, counts in zip(views, flux, strict=True)
        if not view.profile.saturated
        and view.frame.exposure_s
        and (area_m2 := view.frame.collecting_area_m2)
    ]
    if not found:
        return None, None
    values, weights = np.array(found).T
    return float(np.average(values, weights=weights)), float(weights.sum() ** -0.5)
