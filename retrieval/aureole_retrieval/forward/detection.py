"""Is there light around the star that neither the lens nor water droplets could have put there?

The tests are linear and do not use the size retrieval, so a wrong τ or S0 cannot fool them both.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.forward.ghosts import DEFOCUSED_SHARE, LEAST_FITTED_ANNULI, Disc
from aureole_retrieval.forward.model import S0_RELATIVE_SIGMA, TAU_SIGMA
from aureole_retrieval.forward.psf import Psf, typical_psf
from aureole_retrieval.forward.view import View, scintillation

BAND_DEG = (0.03, 0.3)
_LEAST_SHAPE_SIGMAS = 6.0
# Real lenses also have faint, shallow halos. Where the star's light is in doubt, or the frame is
# too small to show the sky beyond the aureole, the band must hold this much of what shows of it.
_UNMISTAKABLE_FRACTION = 0.3
_LEAST_REACH_DEG = 0.4

# An unmeasured lens may have Moffat wings this wide, falling as slowly as θ^−2.4...
_LENS_KNEES_ARCSEC = (10.0, 25.0, 50.0, 90.0)
_LENS_BETAS = (1.2, 1.5, 2.0, 3.0)
# ...and this many times the light of typical ones. A measured lens may have gathered some dust.
_UNMEASURED_ALLOWANCE, _MEASURED_ALLOWANCE = 2.25, 1.4
_LARGEST_DROPLET_UM = 40.0
# A lens may have this many ghosts that are too faint to be sure of, with this σ of their shares.
_HIDDEN_GHOSTS, _HIDDEN_GHOST_SHARE = 2, 0.005
# Even a good lens has this much outside a saturated core.
_LEAST_WING_SHARE = 0.03


@dataclass(frozen=True)
class Detection:
    """Whether a frame shows an aureole of ice, and how strongly.

    `fraction` is the light in `BAND_DEG` beyond the lens's, over the star's direct light.

    `found_without_calibration` is the finding if τ and S0 turn out not to be trustworthy.
    """

    shape_sigmas: float
    fraction: float | None
    fraction_sigma: float | None
    found: bool
    found_without_calibration: bool


def detect(
    views: Sequence[View], measured_psf: Psf | None, unmeasured: Mapping[Disc, float]
) -> Detection:
    """Test for an aureole.

    On the first view: the aureole must have a shape and a strength that no lens has.
    `unmeasured` are the ghosts in it that the PSF lacks, with their levels in ADU.
    """
    view, psf = views[0], measured_psf or typical_psf()
    spectrum, slope = psf.transfer(np.zeros(psf.modes.shape[1]), view.frame.pixel_scale_arcsec)
    lens = np.column_stack([view.through_lens(spectrum).sum(axis=1), view.operator @ slope])
    shape = _shape_sigmas(views, measured_psf, [*(ghost.disc for ghost in psf.ghosts), *unmeasured])
    band = _band_weights(view)
    light, noise = band @ view.profile.value, np.linalg.norm(band * view.profile.sigma)
    annuli = view.profile.angle_deg, view.profile.angle_spread_deg
    light -= sum(level * band @ disc.at(*annuli) for disc, level in unmeasured.items())
    least_flux = _least_direct_light(view)
    unmistakable = light > _UNMISTAKABLE_FRACTION * least_flux
    shaped = shape > _LEAST_SHAPE_SIGMAS
    uncalibrated = bool(shaped and unmistakable)
    if (direct := _direct_light(views)) is None:
        return Detection(shape, None, None, uncalibrated, uncalibrated)
    flux, flux_error = direct
    seen, (expected, *changes) = light / flux, band @ lens[view.annuli]
    error = math.hypot(noise / flux, seen * flux_error)
    # Saturated clear frames alone give the wings' shape, but not their strength.
    measured = measured_psf is not None and math.hypot(*changes) < expected / 2
    allowance = _MEASURED_ALLOWANCE if measured else _UNMEASURED_ALLOWANCE
    trusted = flux > least_flux / 2 and view.profile.angle_deg[-1] > _LEAST_REACH_DEG
    found = bool((shaped if trusted else uncalibrated) and seen - error > allowance * expected)
    sigma = math.hypot(error, *changes)
    return Detection(shape, float(seen - expected), sigma, found, found and uncalibrated)


def is_defocused(views: Sequence[View], unmeasured: Mapping[Disc, float]) -> bool:
    """Whether discs of these levels in the first view hold too much light for ghosts."""
    pixel_arcsec = views[0].frame.pixel_scale_arcsec
    light = sum(level * disc.area_px(pixel_arcsec) for disc, level in unmeasured.items())
    return light > DEFOCUSED_SHARE * _most_direct_light(views)


def _most_direct_light(views: Sequence[View]) -> float:
    if (direct := _direct_light(views)) is None:
        return views[0].seen_counts(BAND_DEG[1]) / _LEAST_WING_SHARE
    return max(direct[0], _least_direct_light(views[0]))


def _least_direct_light(view: View) -> float:
    """What shows of the star inside the band, with a saturated core no brighter than its rim."""
    profile = view.profile
    rim_px = profile.angle_deg[0] * 3600 / view.frame.pixel_scale_arcsec
    hidden = math.pi * rim_px**2 * profile.light[0] if profile.saturated else 0
    return float(view.seen_counts(BAND_DEG[0]) + max(hidden, 0))


def _direct_light(views: Sequence[View]) -> tuple[float, float] | None:
    """In ADU in the first view, and its relative error: from S0 and τ, or an unsaturated core."""
    frame = views[0].frame
    if counts := views[0].direct_counts():
        error = math.hypot(
            frame.tau_sigma or TAU_SIGMA, frame.s0_relative_sigma or S0_RELATIVE_SIGMA
        )
        return counts, min(error, 0.25)
    if not views[0].profile.saturated:
        return views[0].seen_counts(0.02), 0.05
    for view in views[1:]:
        times = frame.exposure_s, view.frame.exposure_s
        usable = not view.profile.saturated and view.frame.wavelength_nm == frame.wavelength_nm
        if usable and times[0] and times[1]:
            return view.seen_counts(0.02) * times[0] / times[1], scintillation(view)
    return None


def _band_weights(view: View) -> Floats:
    """Times the annuli's values: the light in the band above that of the outermost annuli."""
    angle, count = view.profile.angle_deg, view.profile.pixel_count
    area = np.pi * np.gradient((angle * 3600 / view.frame.pixel_scale_arcsec) ** 2)
    far = count * (angle > 0.65 * angle[-1])
    inner = max(BAND_DEG[0], view.frame.source_diameter_arcsec / 3600 + 0.015)
    inside = area * ((angle > inner) & (angle < BAND_DEG[1]) & (far == 0))
    weights: Floats = inside - inside.sum() * far / far.sum()
    return weights


def _shape_sigmas(views: Sequence[View], measured_psf: Psf | None, discs: Sequence[Disc]) -> float:
    """How much better the profile is fitted with crystals than without, in σ."""
    view, frame, profile = views[0], views[0].frame, views[0].profile
    theta = profile.angle_deg[:, None] * 3600
    half_width = theta[np.argmax(profile.light < profile.light.max() / 2), 0]
    seen_core = theta[0, 0] / 2 if profile.saturated else half_width
    core = max(20, 1.2 * frame.pixel_scale_arcsec, frame.source_diameter_arcsec / 2, seen_core)
    droplet = math.sqrt(2) * frame.wavelength_nm / 1000 / (math.pi * _LARGEST_DROPLET_UM) * 206265
    if measured_psf is None:
        lens = [_moffat(theta, np.array(_LENS_KNEES_ARCSEC), beta) for beta in _LENS_BETAS]
    else:
        lens = [_within_errors(view, measured_psf)]
    without = [
        *lens,
        _gaussian(theta, core / 1.3 ** np.arange(6)),
        _gaussian(theta, droplet * 1.4 ** np.arange(7)),
    ]
    widths = np.geomspace(60, droplet, 10)
    crystals = [_gaussian(theta, widths), _moffat(theta, widths, 1.5)]
    search, null_shapes = view.search(), np.hstack(without)
    if search.annuli < LEAST_FITTED_ANNULI:
        return 0.0
    hidden = itertools.islice(search.further(null_shapes, discs, holes=True), _HIDDEN_GHOSTS)
    in_each = _HIDDEN_GHOST_SHARE * _most_direct_light(views)
    search = view.ignoring(
        {d: in_each / d.area_px(frame.pixel_scale_arcsec) for d in hidden}
    ).search()
    null, best = (search.fit(s, discs)[0] for s in (null_shapes, np.hstack(without + crystals)))
    return math.sqrt(max(null - best, 0) / max(1, best / (search.annuli - 6)))


def _within_errors(view: View, psf: Psf) -> Floats:
    """The lens's profile with each mode at ±3σ. Drawn exactly: to first order, a poorly known mode
    would give negative light, and sums of such profiles fit anything."""
    steps = 3 * np.eye(psf.modes.shape[1])
    spectra = [psf.transfer(step, view.frame.pixel_scale_arcsec)[0] for step in (*steps, *-steps)]
    profiles: Floats = view.operator[view.annuli] @ np.transpose(spectra)
    return profiles


def _gaussian(theta: Floats, sigma: Floats) -> Floats:
    return np.exp(-np.minimum(0.5 * (theta / sigma) ** 2, 200))


def _moffat(theta: Floats, knee: Floats, beta: float) -> Floats:
    return (1 + (theta / knee) ** 2) ** -beta
