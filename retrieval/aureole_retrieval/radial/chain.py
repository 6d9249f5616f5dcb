"""From radial profiles to the verdict and one size distribution."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.crystals import HABITS
from aureole_retrieval.errors import InputError
from aureole_retrieval.forward import grid
from aureole_retrieval.forward.chain import LEAST_CRYSTAL_SHARE, POOR_CHI2, RUINED_CHI2
from aureole_retrieval.forward.habits import checked_prior
from aureole_retrieval.forward.quantities import NUMBER_PER_M2, band
from aureole_retrieval.radial.disc import Disc
from aureole_retrieval.radial.model import Model
from aureole_retrieval.radial.posterior import Posterior, posterior_of
from aureole_retrieval.radial.prior import hypotheses
from aureole_retrieval.radial.profile import RadianceProfile
from aureole_retrieval.radial.rings import Rings, least_positive, rings_of
from aureole_retrieval.result import BinnedSizes, PhaseFunction, ProfileFit, Retrieval
from aureole_retrieval.sizes.distributions import SUMMARY_RANGE_UM

SMALL_RANGE_UM = 5.0, 50.0

# A summary is given if the profiles reach these sizes: 0.8–4° and 0.13–0.2° in red light.
_NEEDED_UM = {SMALL_RANGE_UM: (10.0, 48.0), SUMMARY_RANGE_UM: (200.0, 290.0)}
_DETECTION_SIGMAS = 3.0
# How much worse the lens alone must fit than a cloud, in χ².
_DETECTION_CHI2 = 25.0
# No lens scatters this many times the usual.
_BRIGHTEST_LENS = 10.0
_MISMATCH_SIGMAS = 3.5
# For what the hypotheses all get wrong together.
_ERROR_FLOOR = 0.02


@dataclass(frozen=True, eq=False)
class ProfileRetrieval(Retrieval):
    """A retrieval from radial profiles. `profiles` has the fit to each, in its own unit.

    Optical depths are along the line of sight of the profile `diagnostics["line_of_sight"]`.
    """

    tau_5_50: float | None = None
    tau_5_50_sigma: float | None = None
    profiles: tuple[ProfileFit, ...] = ()


def retrieve_profiles(
    profiles: Sequence[RadianceProfile],
    *,
    habit: str | None = None,
    habit_prior: Mapping[str, float] | None = None,
) -> ProfileRetrieval:
    """The verdict and one size distribution from profiles through one cloud.

    The Sun's or the Moon's gives sizes of 5–50 µm, a star's or a planet's those of 50–400 µm.
    """
    if not profiles:
        raise InputError("no profiles were given; give at least one")
    given = list(map(rings_of, profiles))
    # Absolute values come from the first, so one that is calibrated leads.
    order = sorted(range(len(given)), key=lambda index: not given[index].is_calibrated)
    model = Model([given[index] for index in order], hypotheses(checked_prior(habit, habit_prior)))
    found, leading = posterior_of(model), model.profiles[0]
    every = np.arange(found.weight.size)
    fits = tuple(_profile_fit(model, found, order.index(index)) for index in range(len(given)))
    knows_tau = leading.profile.tau is not None or (leading.profile.s0 and leading.disc.any())
    tau = float(found.weight @ model.light(0, found.parameters, every).tau) if knows_tau else None
    diagnostics = {"reduced_chi2": found.reduced_chi2, "line_of_sight": order[0]}
    result = ProfileRetrieval(
        "forward", "unusable", tau=tau, profile=fits[0], profiles=fits, diagnostics=diagnostics
    )
    mismatch = float(found.weight @ model.mismatch(found.parameters))
    result = _flagged(
        result,
        no_tau=not knows_tau,
        no_s0=not (leading.profile.s0 or leading.is_calibrated),
        errors_assumed=any(profile.sigma is None for profile in profiles),
        poor_fit=found.reduced_chi2 > POOR_CHI2,
        calibration_mismatch=mismatch > _MISMATCH_SIGMAS,
    )
    if not found.reduced_chi2 < RUINED_CHI2:
        return result
    range_um = _size_range_um(given)
    if not _has_aureole(model, found, range_um):
        return replace(result, verdict="no_aureole")
    return _with_sizes(replace(result, verdict="ice"), model, found, range_um)


def _flagged(result: ProfileRetrieval, **flags: bool) -> ProfileRetrieval:
    return replace(result, flags=result.amended(**flags).flags)


def _size_range_um(profiles: Sequence[Rings]) -> tuple[float, float]:
    """The grid's outermost nodes also stand for all sizes beyond them."""
    ranges_um = [rings.size_range_um for rings in profiles]
    least_um, most_um = np.clip([np.min(ranges_um), np.max(ranges_um)], *grid.NODES_UM[[1, -3]])
    return float(least_um), float(most_um)


def _covers(range_um: tuple[float, float], summary_um: tuple[float, float]) -> bool:
    least_um, most_um = _NEEDED_UM[summary_um]
    return range_um[0] <= least_um and range_um[1] >= most_um


def _sum(power: float, least_um: float, most_um: float = math.inf) -> Floats:
    return grid.moment(power, least_um, most_um)[:-1]


def _value(found: Posterior, per_node: Floats, over: Floats | None = None) -> tuple[float, float]:
    (mean,), (sigma,) = found.estimate(per_node[None], over)
    return float(mean), math.hypot(sigma, _ERROR_FLOOR * mean)


def _has_aureole(model: Model, found: Posterior, range_um: tuple[float, float]) -> bool:
    """A lens has wings too, and a star's aureole is one of ice only if crystals are plenty."""
    if not any(_is_more_than_a_lens(rings, found.reduced_chi2) for rings in model.profiles):
        return False
    if _covers(range_um, SMALL_RANGE_UM) or not model.profiles[0].is_calibrated:
        return True
    share, sigma = _value(found, _sum(0, 50, max(range_um[1], 100)), _sum(0, 0))
    return share > max(LEAST_CRYSTAL_SHARE, _DETECTION_SIGMAS * sigma)


def _is_more_than_a_lens(rings: Rings, reduced_chi2: float) -> bool:
    """Whether no sum of skirts and power laws fits, short of one far brighter than a lens's."""
    outside = rings.disc == 0
    inner, _, outer = np.array_split(rings.value[outside], 3)
    if np.median(inner) <= np.median(outer):
        return False
    wings = (rings.angle_deg[outside, None] / rings.angle_deg[-1]) ** -np.array([2.0, 2.5, 3.0])
    parts = np.column_stack([rings.lens[outside], wings, rings.clear[outside]])
    signed = np.column_stack([parts, rings.backdrop[outside], -rings.backdrop[outside]])
    amounts, chi2 = least_positive(signed, rings.value[outside], rings.sigma[outside])
    if chi2 > max(reduced_chi2, 1) * (np.count_nonzero(outside) + _DETECTION_CHI2):
        return True
    s0, tau = rings.profile.s0, rings.profile.tau
    if s0 is None or tau is None:
        return False
    light = parts[:, :-1] @ amounts[: parts.shape[1] - 1]
    usual = s0 * math.exp(-tau) * rings.lens[outside].sum(axis=1) + rings.sigma[outside]
    return bool(np.median(light / usual) > _BRIGHTEST_LENS)


def _with_sizes(
    result: ProfileRetrieval, model: Model, found: Posterior, range_um: tuple[float, float]
) -> ProfileRetrieval:
    absolute = model.profiles[0].is_calibrated
    small, large = _covers(range_um, SMALL_RANGE_UM), _covers(range_um, SUMMARY_RANGE_UM)
    fields: dict[str, Any] = {"psd": _binned(found, range_um, absolute)}
    if large:
        summary = _sum(0, *SUMMARY_RANGE_UM)
        fields["area_weighted_diameter_um"], fields["area_weighted_diameter_sigma_um"] = _value(
            found, _sum(1, *SUMMARY_RANGE_UM), summary
        )
        if absolute:
            fields["tau_50_400"], fields["tau_50_400_sigma"] = _value(found, summary)
    if small and absolute:
        fields["tau_5_50"], fields["tau_5_50_sigma"] = _value(found, _sum(0, *SMALL_RANGE_UM))
    if absolute and result.tau:
        fields["phase_function"] = _phase_function(model, found)
    habits = np.einsum("h,hkd,hd->k", found.weight, model.kinds.habits, found.depths)
    diagnostics = result.diagnostics | {
        "size_range_um": range_um,
        "habit_weights": dict(zip(HABITS, (habits / habits.sum()).round(3), strict=True)),
    }
    share, sigma = _value(found, _sum(0, 50), _sum(0, 0))
    return _flagged(
        replace(result, diagnostics=diagnostics, **fields),
        narrow_size_range=not (small or large),
        may_be_droplets=share - 2 * sigma < LEAST_CRYSTAL_SHARE,
    )


def _binned(found: Posterior, range_um: tuple[float, float], absolute: bool) -> BinnedSizes:
    """`shape` is a share of the τ of 50–400 µm, or of all the bins if it is not reached."""
    large = _covers(range_um, SUMMARY_RANGE_UM)
    ends_um = (min(range_um[0], 50), max(range_um[1], 400)) if large else range_um
    first, last = (int(np.abs(np.log(grid.NODES_UM / end)).argmin()) for end in ends_um)
    bins = slice(first, max(last, first + 1))
    per_node, edges_um = grid.bin_moments(0)[bins, :-1], grid.NODES_UM[first : bins.stop + 1]
    total = _sum(0, *SUMMARY_RANGE_UM) if large else per_node.sum(axis=0)
    shape, shape_sigma = found.estimate(per_node, total)
    if not absolute:
        return BinnedSizes(edges_um, shape, None, None, *band(shape, shape_sigma))
    tau, tau_sigma = found.estimate(per_node)
    number = NUMBER_PER_M2 * found.estimate(grid.bin_moments(-2)[bins, :-1])[0]
    return BinnedSizes(
        edges_um, shape, number, tau, *band(shape, shape_sigma), *band(tau, tau_sigma)
    )


def _phase_function(model: Model, found: Posterior) -> PhaseFunction:
    """At the first profile's wavelength, over the angles that were measured."""
    light = model.light(0, found.parameters, np.arange(found.weight.size))
    measured_deg = np.concatenate([rings.angle_deg[rings.disc == 0] for rings in model.profiles])
    angle_deg = np.geomspace(measured_deg.min(), measured_deg.max(), 61)
    spectrum = found.weight @ (light.spectrum / light.tau[:, None])
    return PhaseFunction(angle_deg, 4 * np.pi * Disc().rows_at(angle_deg) @ spectrum)


def _profile_fit(model: Model, found: Posterior, index: int) -> ProfileFit:
    rings = model.profiles[index]
    light = model.light(index, found.parameters, np.arange(found.weight.size))
    parts = [found.weight @ part for part in (light.source, light.aureole, light.backdrop)]
    return ProfileFit(rings.angle_deg, rings.value, rings.sigma, np.sum(parts, axis=0), *parts)
