"""The forward retrieval, from views to the verdict and the sizes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals import HABITS
from aureole_retrieval.forward import grid, quantities
from aureole_retrieval.forward.detection import Detection
from aureole_retrieval.forward.ensemble import Ensemble, weigh
from aureole_retrieval.forward.linear import SphereFit, fit_spheres, linearise
from aureole_retrieval.forward.omissions import omitted_errors
from aureole_retrieval.forward.psf import Psf
from aureole_retrieval.forward.resolution import LEAST_CHANGE, Resolution, resolution_of
from aureole_retrieval.forward.view import View
from aureole_retrieval.result import ProfileFit, Retrieval
from aureole_retrieval.sizes.distributions import SUMMARY_RANGE_UM

POOR_CHI2, RUINED_CHI2 = 2.5, 12.0
_DETECTION_SIGMAS = 3.0
# A core with a wider σ hides the aureole of 400 µm crystals, or passes for one.
_WIDEST_CORE_ARCSEC = 60.0
# The large droplets of a water cloud can hold this share of its optical depth above 50 µm.
LEAST_CRYSTAL_SHARE = 0.04
# Of that above 50 µm, drops of 25 µm effective radius have 1 % above 100 µm.
_LEAST_TAIL_SHARE = 0.04
# A mistaken habit overstates τ by less than this factor.
_MOST_EXCESS = 1.5


def retrieve_forward(
    result: Retrieval,
    views: Sequence[View],
    psf: Psf,
    habit_prior: tuple[float, ...],
    detection: Detection,
) -> Retrieval:
    """`result` with the fit; and with sizes, if the fit bears out a detected aureole."""
    fit = fit_spheres(views, psf)
    calibrated = views[0].frame.tau is not None or views[0].counts_above_cloud() is not None
    result = result.amended(
        poor_fit=fit.reduced_chi2 > POOR_CHI2,
        calibration_mismatch=calibrated
        and (fit.model.calibration_error_scale > 1 or fit.missing_starlight > 0),
    ).replaced(tau=_corrected_tau(fit), profile=_profile_fit(fit))
    result = result.noting(reduced_chi2=fit.reduced_chi2, tau_measured=views[0].frame.tau)
    if _is_out_of_focus(fit):
        return result.amended(out_of_focus=True)
    if not fit.reduced_chi2 < RUINED_CHI2:
        return result
    doubtful = fit.reduced_chi2 > POOR_CHI2 or fit.model.calibration_error_scale > 1
    if not (detection.found_without_calibration if doubtful else detection.found):
        return result.replaced(verdict="no_aureole")
    problem = linearise(fit)
    ensemble = weigh(problem, habit_prior, result.cloud_temperature_c)
    if not _has_crystals(ensemble):
        return result.replaced(verdict="no_aureole")
    resolution = resolution_of(problem, ensemble)
    if not _holds_the_crystals(resolution, ensemble):
        return result.amended(sizes_unresolved=True)
    absolute = views[0].direct_counts() is not None and not _exceeds_the_cloud(fit, ensemble)
    return _with_sizes(result, ensemble, resolution, views[0], absolute)


def _exceeds_the_cloud(fit: SphereFit, ensemble: Ensemble) -> bool:
    """Crystals far thicker than the whole cloud mean that τ, S0 or the pixels are wrong."""
    tau, sigma = ensemble.estimate(grid.moment(0, *SUMMARY_RANGE_UM))
    return (
        fit.model.calibration_error_scale > 1
        and tau - 2 * sigma > _MOST_EXCESS * fit.model.tau_guess
    )


def _is_out_of_focus(fit: SphereFit) -> bool:
    psf, pixel_arcsec = fit.model.psf, fit.model.views[0].frame.pixel_scale_arcsec
    change = psf.modes[0] @ fit.nuisance[: psf.modes.shape[1]]
    return psf.core_sigma_arcsec * math.exp(change) > max(_WIDEST_CORE_ARCSEC, pixel_arcsec)


def _has_crystals(ensemble: Ensemble) -> bool:
    crystals, depths = grid.moment(0, 50), ensemble.central_depths
    plenty = crystals @ depths > LEAST_CRYSTAL_SHARE * depths.sum()
    tail, tail_sigma = ensemble.estimate(grid.moment(0, 100), crystals)
    beyond_drops = tail - tail_sigma > _LEAST_TAIL_SHARE
    return bool(plenty and beyond_drops and _is_significant(ensemble, crystals))


def _holds_the_crystals(resolution: Resolution, ensemble: Ensemble) -> bool:
    """If the sizes that the data constrain miss the distribution, it is only the prior's."""
    if resolution.range_um is None:
        return False
    least_um, most_um = resolution.smallest_um, resolution.range_um[1]
    share = ensemble.estimate(grid.moment(0, max(least_um, 50), most_um), grid.moment(0, 50))[0]
    return share > LEAST_CHANGE


def _is_significant(ensemble: Ensemble, per_depth: Floats) -> bool:
    """As a share of the sizes that show well, which does not depend on S0."""
    share, sigma = ensemble.estimate(per_depth, grid.moment(0, 30))
    return share > _DETECTION_SIGMAS * sigma


def _with_sizes(
    result: Retrieval, ensemble: Ensemble, resolution: Resolution, view: View, absolute: bool
) -> Retrieval:
    summary, omitted = grid.moment(0, *SUMMARY_RANGE_UM), omitted_errors(view, ensemble)
    diameter, diameter_sigma = ensemble.estimate(grid.moment(1, *SUMMARY_RANGE_UM), summary)
    first, last = np.searchsorted(grid.NODES_UM, np.array(SUMMARY_RANGE_UM) - 0.01).tolist()
    nodes = slice(min(resolution.nodes.start, first), max(resolution.nodes.stop, last + 1))
    result = result.amended(
        narrow_size_range=resolution.nodes.start > first + 1 or resolution.nodes.stop < last,
        few_crystals_50_400=not _is_significant(ensemble, summary),
    ).replaced(
        verdict="ice",
        psd=quantities.binned_sizes(ensemble, nodes, absolute),
        area_weighted_diameter_um=diameter,
        area_weighted_diameter_sigma_um=math.hypot(diameter_sigma, omitted.diameter * diameter),
    )
    result = result.noting(**_diagnostics(ensemble, resolution, nodes))
    if not absolute:
        return result
    tau, tau_sigma = ensemble.estimate(summary)
    shares = ensemble.central_scatterers / max(result.tau or 0, tau)
    edges = grid.NODES_UM[nodes]
    return result.replaced(
        phase_function=quantities.phase_function_of(shares, view.frame.wavelength_nm),
        tau_50_400=tau,
        tau_50_400_sigma=math.hypot(tau_sigma, omitted.tau * tau),
    ).noting(
        columns=quantities.columns(ensemble, (edges[0], edges[-1]), view.frame.airmass),
        columns_50_400=quantities.columns(ensemble, SUMMARY_RANGE_UM, view.frame.airmass),
        mass_size_relation=quantities.MASS_SIZE_RELATION,
    )


def _diagnostics(ensemble: Ensemble, resolution: Resolution, nodes: slice) -> dict[str, Any]:
    habits = ensemble.weight @ ensemble.habits
    families = np.array(ensemble.family)
    return {
        "size_range_um": resolution.range_um,
        "degrees_of_freedom": resolution.degrees_of_freedom,
        "averaging_kernel": resolution.averaging_kernel[nodes, nodes].round(2) + 0.0,
        "habit_weights": dict(zip(HABITS, habits.round(3), strict=True)),
        "form_weights": {
            name: ensemble.weight[families == name].sum().round(3)
            for name in sorted(set(ensemble.family))
        },
    }


def _corrected_tau(fit: SphereFit) -> float | None:
    """The mean τ over the exposure, from −ln of the mean light in the photometer's aperture."""
    measured = fit.model.views[0].frame.tau
    if measured is None:
        return None
    caught = fit.model.caught(fit.model.light(fit.depths, fit.nuisance))
    return measured + math.log(caught) + fit.model.courses[0].excess


def _profile_fit(fit: SphereFit) -> ProfileFit:
    view, light = fit.model.views[0], fit.model.light(fit.depths, fit.nuisance)
    lens = light.flux * view.through_lens(light.psf)
    psf, aureole = lens.sum(axis=1), lens @ (light.cloud - 1)
    background = view.background(view.value - psf - aureole)
    columns = view.value, view.sigma, psf + aureole + background, psf, aureole, background
    return ProfileFit(view.profile.angle_deg, *(column[view.annuli] for column in columns))
