"""The paper's retrieval (§4): fit the profile, deconvolve the fit, invert the phase function."""

import dataclasses
from typing import Any

import numpy as np

from aureole_retrieval.errors import InputError
from aureole_retrieval.frames.frame import Frame
from aureole_retrieval.frames.profile import RadialProfile
from aureole_retrieval.paper.components import FIT_RADIUS_DEG, Components, fit_components
from aureole_retrieval.paper.deconvolution import Deconvolved, deconvolve_fit
from aureole_retrieval.result import BinnedSizes, PhaseFunction, ProfileFit, Retrieval
from aureole_retrieval.sizes.inversion import Inversion, invert
from aureole_retrieval.sizes.phase import Plateau

# Twelve bins, with 50, 100, 200 and 400 µm among their edges.
EDGES_UM = 12.5 * 2 ** (np.arange(13) / 2)

# The paper measures from here outwards. Inside, the star's own image competes with the aureole.
_INNER_DEG = 0.03
_DETECTION_SIGMAS = 3.0
# The wings of a lens pass for a few hundredths of optical depth in large crystals.
_LEAST_TAU = 0.05
_LEAST_WING_SLOPE = 2.5
_MOST_TAU = 30.0
_MOST_REDUCED_CHI2 = 4.0
_MOST_END_BIN_SHARE = 0.25


def retrieve_paper(profile: RadialProfile, frame: Frame) -> Retrieval:
    """Retrieve the size distribution from a profile by the paper's own method.

    Without S0 or τ it gives the shape alone. Like the paper, it gives no errors.
    """
    result = Retrieval(
        "paper", "unusable", profile.flags, frame.tau, frame.pixel_scale_arcsec, profile.star
    )
    try:
        fit = fit_components(profile.angle_deg, profile.value, profile.sigma, _core_deg(frame))
    except InputError:
        return _with(result, ["no_fit"])
    end_deg = _end_of_aureole_deg(profile, fit)
    result = _with(
        result,
        ["poor_fit"] * (fit.reduced_chi2 > _MOST_REDUCED_CHI2),
        profile=_profile_fit(profile, fit),
        diagnostics={"fit": dataclasses.asdict(fit), "aureole_end_deg": end_deg},
    )
    if end_deg < 2 * _INNER_DEG or (frame.tau is not None and frame.tau < _LEAST_TAU):
        return _with(result, [], verdict="no_aureole")
    if frame.tau is not None and not frame.tau < _MOST_TAU:
        return _with(result, ["tau_out_of_range"])
    return _with_sizes(result, fit.aureole, end_deg, frame)


def _with_sizes(result: Retrieval, aureole: Plateau, end_deg: float, frame: Frame) -> Retrieval:
    found = deconvolve_fit(aureole, end_deg, frame)
    angle_deg = np.geomspace(_INNER_DEG, end_deg, len(EDGES_UM) - 1)
    phase = found.phase_function(angle_deg)
    if not np.all(phase > 0):
        return _with(result, [*found.flags, "negative_phase_function"])
    sizes = invert(angle_deg, phase, frame.tau or 1.0, EDGES_UM, frame.wavelength_nm)
    result = _with(result, found.flags, diagnostics=result.diagnostics | _diagnostics(found, sizes))
    if sizes.tau_50_400 <= _tau_that_lens_wings_explain(aureole, found.calibrated):
        return _with(result, [], verdict="no_aureole")
    shape = BinnedSizes(EDGES_UM, sizes.tau / sizes.tau_50_400)
    result = _with(
        result,
        _size_flags(sizes),
        verdict="ice",
        psd=shape,
        area_weighted_diameter_um=sizes.area_weighted_diameter_um,
    )
    if not found.calibrated:
        return result
    return dataclasses.replace(
        result,
        phase_function=PhaseFunction(angle_deg, phase),
        psd=dataclasses.replace(shape, number_per_m2=sizes.number_per_m2, tau=sizes.tau),
        tau_50_400=sizes.tau_50_400,
    )


def _core_deg(frame: Frame) -> float:
    """The widest that the Gaussian may be."""
    return max(45.0, 2 * frame.pixel_scale_arcsec, frame.source_diameter_arcsec) / 3600


def _end_of_aureole_deg(profile: RadialProfile, fit: Components) -> float:
    seen = fit.aureole(profile.angle_deg) > _DETECTION_SIGMAS * profile.sigma
    return float(profile.angle_deg[seen & (profile.angle_deg <= FIT_RADIUS_DEG)].max(initial=0))


def _tau_that_lens_wings_explain(aureole: Plateau, calibrated: bool) -> float:
    """Wings fall steeply from the core with no plateau. Without S0, only that shape tells."""
    like_wings = aureole.knee_deg < _INNER_DEG and aureole.nu > _LEAST_WING_SLOPE
    if calibrated:
        return 2 * _LEAST_TAU if like_wings else _LEAST_TAU
    return np.inf if like_wings else 0.0


def _size_flags(sizes: Inversion) -> list[str]:
    """Light from crystals outside the size grid is charged to its end bins."""
    share = np.abs(sizes.tau) / np.abs(sizes.tau).sum()
    raised = {
        "negative_bins": (sizes.f < 0).any(),
        "small_end_bin": share[0] > _MOST_END_BIN_SHARE,
        "large_end_bin": share[-1] > _MOST_END_BIN_SHARE,
        "diameter_out_of_range": not 50 <= sizes.area_weighted_diameter_um <= 400,
    }
    return [flag for flag, is_raised in raised.items() if is_raised]


def _diagnostics(found: Deconvolved, sizes: Inversion) -> dict[str, Any]:
    return {
        "energy_over_bound": found.energy_over_bound,
        "constraint_order": sizes.order,
        "inversion_misfit": sizes.misfit,
        "eigenvalues": sizes.eigenvalues,
        "constrained_eigenvalues": sizes.constrained_eigenvalues,
    }


def _profile_fit(profile: RadialProfile, fit: Components) -> ProfileFit:
    near = profile.angle_deg <= FIT_RADIUS_DEG
    angle_deg = profile.angle_deg[near]
    return ProfileFit(
        angle_deg=angle_deg,
        measured=profile.value[near],
        sigma=profile.sigma[near],
        model=fit(angle_deg),
        psf=fit.core(angle_deg),
        aureole=fit.aureole(angle_deg),
        background=np.full_like(angle_deg, fit.background),
    )


def _with(result: Retrieval, flags: list[str], **changes: Any) -> Retrieval:
    return dataclasses.replace(result, flags=(*result.flags, *flags), **changes)
