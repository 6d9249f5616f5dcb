"""From frames to a retrieval."""

import cmath
import dataclasses
import math
from collections.abc import Mapping, Sequence
from functools import reduce

from aureole_retrieval.errors import InputError
from aureole_retrieval.exposures import SortedFrames, sort_frames
from aureole_retrieval.forward.chain import retrieve_forward
from aureole_retrieval.forward.clear import ClearSky, fit_clear_sky
from aureole_retrieval.forward.detection import detect, is_defocused
from aureole_retrieval.forward.habits import checked_prior
from aureole_retrieval.forward.psf import Psf, typical_psf
from aureole_retrieval.forward.view import View
from aureole_retrieval.frames.course import with_series_summed
from aureole_retrieval.frames.frame import Frame, require_cloud_temperature, require_sound
from aureole_retrieval.frames.profile import NoStar
from aureole_retrieval.frames.sectors import Harmonic
from aureole_retrieval.frames.stack import Exposure, merge_exposures
from aureole_retrieval.paper.chain import retrieve_paper
from aureole_retrieval.result import Method, Retrieval

_STAR_TAU, _PLANET_TAU = (0.1, 3.5), (0.1, 6.0)
_MOST_TAU_VARIATION = 0.3
# Crystals of 50–400 µm show at these angles; a frame must hold them.
_INNERMOST_DEG, _OUTERMOST_DEG = 0.08, 0.2
_COARSEST_PIXEL_ARCSEC = 100.0


def retrieve(
    frames: Sequence[Frame],
    *,
    method: Method = "forward",
    clear: Sequence[Frame] = (),
    dark: Sequence[Frame] = (),
    flat: Sequence[Frame] = (),
    psf: Psf | None = None,
    habit: str | None = None,
    habit_prior: Mapping[str, float] | None = None,
    cloud_temperature_c: float | None = None,
) -> Retrieval:
    """The verdict and the size distribution from frames of one star through one cloud.

    Frames of one filter and exposure time are stacked, and the stacks are fitted together. `clear`
    frames give the PSF, unless `psf` does, and S0 where the frames have none. A bad frame gives the
    verdict `unusable`; only bad arguments raise `InputError`.

    `cloud_temperature_c` makes the habits and sizes that grow at that temperature likelier.
    """
    if method not in ("forward", "paper"):
        raise InputError(f"unknown method {method!r}: choose forward or paper")
    prior = checked_prior(habit, habit_prior)
    if cloud_temperature_c is not None:
        require_cloud_temperature(cloud_temperature_c)
    found = _sorted(frames, dark, flat)
    if not found.exposures:
        return Retrieval(
            method, "unusable", ("no_star",), frames[0].tau, frames[0].pixel_scale_arcsec
        )
    exposures = found.exposures
    if clear:
        alike = [f for f in clear if f.wavelength_nm == exposures[0].frame.wavelength_nm]
        sky = measure_clear_sky(alike or clear, dark=dark, flat=flat)
        exposures, psf = [_with_s0(each, sky) for each in exposures], psf or sky.psf
    exposures = _calibrated_first(exposures)
    result = _describe(method, dataclasses.replace(found, exposures=exposures), psf)
    result = result.replaced(cloud_temperature_c=cloud_temperature_c)
    if any((faults := _faults(exposures[0])).values()):
        return result.amended(**faults)
    ghosts = psf.ghosts if psf else ()
    views = [View.of(exposure).through(ghosts) for exposure in exposures]
    known = [ghost.disc for ghost in ghosts]
    unmeasured = [view.search().evident(known, holes=False) for view in views]
    if is_defocused(views, unmeasured[0]):
        return result.amended(out_of_focus=True)
    detection = detect(views, psf, unmeasured[0])
    views = list(map(View.ignoring, views, unmeasured))
    result = result.amended(ghost_unmeasured=any(unmeasured)).noting(
        aureole_fraction=detection.fraction,
        aureole_fraction_sigma=detection.fraction_sigma,
        detection_sigmas=detection.shape_sigmas,
    )
    if detection.found and "elongated" in result.flags:
        return result
    if method == "paper":
        return _by_the_paper(result, exposures, detection.found)
    if psf is None:
        views = [view.with_any_ghosts() for view in views]
    return retrieve_forward(result, views, psf or typical_psf(), prior, detection)


def measure_psf(
    clear: Sequence[Frame], *, dark: Sequence[Frame] = (), flat: Sequence[Frame] = ()
) -> Psf:
    """The PSF from a star on clear sky: best from a long exposure and a short, unsaturated one."""
    return measure_clear_sky(clear, dark=dark, flat=flat).psf


def measure_clear_sky(
    clear: Sequence[Frame], *, dark: Sequence[Frame] = (), flat: Sequence[Frame] = ()
) -> ClearSky:
    """The PSF and S0, in the filter of the first frame that shows a star."""
    exposures = _sorted(clear, dark, flat).exposures
    if not exposures:
        raise NoStar("no star stands out in the clear-sky frames; give frames of the same star")
    band = exposures[0].frame.wavelength_nm
    return fit_clear_sky([View.of(e) for e in exposures if e.frame.wavelength_nm == band])


def _sorted(frames: Sequence[Frame], dark: Sequence[Frame], flat: Sequence[Frame]) -> SortedFrames:
    if not frames:
        raise InputError("no frames were given; give at least one")
    for frame in frames:
        require_sound(frame)
    return sort_frames([with_series_summed(frame) for frame in frames], dark, flat)


def _with_s0(exposure: Exposure, sky: ClearSky) -> Exposure:
    if exposure.frame.s0 is not None or exposure.frame.wavelength_nm != sky.wavelength_nm:
        return exposure
    frame = dataclasses.replace(exposure.frame, s0=sky.s0, s0_relative_sigma=sky.s0_relative_sigma)
    return dataclasses.replace(exposure, frame=frame)


def _calibrated_first(exposures: list[Exposure]) -> list[Exposure]:
    """Absolute values come from the first exposure, so a filter that has S0 leads."""
    leading = next((each for each in exposures if each.frame.s0), exposures[0]).frame.wavelength_nm
    return sorted(exposures, key=lambda each: each.frame.wavelength_nm != leading)


def _describe(method: Method, found: SortedFrames, psf: Psf | None) -> Retrieval:
    """What is known before any fit; the verdict is `unusable` until one says otherwise."""
    frame, profile = found.exposures[0].frame, found.exposures[0].profile
    least, most = _PLANET_TAU if frame.source_diameter_arcsec else _STAR_TAU
    result = Retrieval(
        method, "unusable", profile.flags, frame.tau, frame.pixel_scale_arcsec, profile.star
    )
    return result.amended(
        frames_left_out=found.without_star + found.with_gradient > 0,
        no_tau=frame.tau is None,
        no_s0=not (frame.s0 and frame.exposure_s and frame.aperture_mm),
        psf_assumed=psf is None and method == "forward",
        tau_out_of_range=frame.tau is not None and not least <= frame.tau <= most,
        tau_unsteady=frame.tau_variation > _MOST_TAU_VARIATION,
    ).noting(
        frames_used=sum(exposure.count for exposure in found.exposures),
        frames_without_star=found.without_star,
        frames_with_gradient=found.with_gradient,
        wavelengths_nm=list(dict.fromkeys(e.frame.wavelength_nm for e in found.exposures)),
        s0=frame.s0,
        **_stretch(profile.stretch),
    )


def _stretch(stretch: Harmonic) -> dict[str, float | None]:
    measured, angle_deg = math.isfinite(stretch.noise), math.degrees(cmath.phase(stretch.value)) / 2
    return {
        "stretch": stretch.size if measured else None,
        "stretch_sigma": stretch.noise / math.sqrt(2) if measured else None,
        "stretch_angle_deg": angle_deg % 180 if stretch.exceeds(0) else None,
    }


def _faults(main: Exposure) -> dict[str, bool]:
    angle_deg = main.profile.angle_deg
    return {
        "pixels_too_coarse": main.frame.pixel_scale_arcsec > _COARSEST_PIXEL_ARCSEC,
        "saturated_aureole": main.profile.saturated and angle_deg[0] > _INNERMOST_DEG,
        "field_too_small": angle_deg[-1] < _OUTERMOST_DEG,
    }


def _by_the_paper(result: Retrieval, exposures: Sequence[Exposure], found: bool) -> Retrieval:
    """The paper's chain on the first filter. It has no test for the lens's wings, so ours holds."""
    main = exposures[0].frame
    alike = [
        each
        for each in exposures
        if each.frame.wavelength_nm == main.wavelength_nm
        and math.isclose(each.frame.pixel_scale_arcsec, main.pixel_scale_arcsec, rel_tol=0.01)
    ]
    merged = reduce(merge_exposures, alike)
    paper = retrieve_paper(merged.profile, merged.frame)
    if paper.verdict == "ice" and not found:
        paper = result.replaced(verdict="no_aureole", profile=paper.profile)
    paper = paper.replaced(cloud_temperature_c=result.cloud_temperature_c)
    return paper.amended(**dict.fromkeys(result.flags, True)).noting(**result.diagnostics)
