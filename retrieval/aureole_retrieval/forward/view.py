"""One exposure as a fit sees it: weighted annuli, with the background projected out."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.forward.ghosts import Disc, DiscSearch, Ghost
from aureole_retrieval.forward.operator import LEAST_BLUR_PX, HankelOperator, operator_for
from aureole_retrieval.forward.solver import whitening
from aureole_retrieval.frames.frame import Frame
from aureole_retrieval.frames.profile import CORE_ANNULI, RadialProfile
from aureole_retrieval.frames.stack import Exposure

_SCINTILLATION_AT_1_S = 0.15
_MODEL_ERROR = 0.002
# Seeing and aberrations shape a real core as no few Gaussians do; no aureole is that narrow.
_CORE_SHAPE_ERROR, _CORE_DEG = 0.2, 20 / 3600
# Of Gaussians and discs drawn at the annuli's mean angles.
_SIMPLE_SHAPE_ERROR = 0.01
# So wide a prior leaves the sky's level free.
_ANY_LEVEL_SIGMAS = 1e5
# Square pixels and an imperfect centre act on the steep core like this error in radius.
_CORE_RADIUS_ERROR_PX = 0.07
# Assumed: the share of a pixel's level, bias included, that vignetting may take at 1°.
_VIGNETTING_AT_1_DEG, _VIGNETTING_AFTER_FLAT = 0.02, 0.004
# Assumed: discs that stand for any ghost, and the σ of each one's share of the light.
_HIDDEN_GHOSTS = tuple(Disc(radius, radius / 10) for radius in np.geomspace(150, 1000, 6).tolist())
_HIDDEN_GHOST_SHARE = 0.002


@dataclass(frozen=True, eq=False)
class View:
    """One exposure as a fit sees it: weighted annuli, with the background projected out.

    Rows are the annuli, then the mean over the core if that is not saturated.

    A spectrum times `operator` gives each row's light. `sigma` is each row's own error, and each
    column of `shared_errors` is a 1σ change of many rows at once, as by the sky's level or shape.
    `ghost_operator` is the same as `operator` for the light that goes into the lens's ghosts.
    """

    frame: Frame
    profile: RadialProfile
    count: int
    value: Floats
    sigma: Floats
    operator: Floats
    shared_errors: Floats
    ghost_operator: Floats

    @classmethod
    def of(cls, exposure: Exposure) -> "View":
        frame, profile = exposure.frame, exposure.profile
        operator = operator_for(round(frame.source_diameter_arcsec / frame.pixel_scale_arcsec, 2))
        rows = _rows(operator, profile, frame)
        radius_px = profile.angle_deg * 3600 / frame.pixel_scale_arcsec
        angle, value = profile.angle_deg, profile.value
        sigma = np.hypot(profile.sigma, _model_error(radius_px, angle, profile.light))
        if _shows_core(profile):
            mean, error = _core_photometry(profile)
            angle, value = np.append(angle, 0), np.append(value, mean)
            sigma = np.append(sigma, error)
        vignetting = _VIGNETTING_AFTER_FLAT if exposure.flattened else _VIGNETTING_AT_1_DEG
        any_level = np.full(value.size, _ANY_LEVEL_SIGMAS * sigma.min() + abs(profile.sky))
        pattern = _pattern_errors(profile, value.size)
        shared = np.column_stack([any_level, vignetting * profile.sky * angle**2, pattern])
        return cls(frame, profile, exposure.count, value, sigma, rows, shared, np.zeros_like(rows))

    def through(self, ghosts: Sequence[Ghost]) -> "View":
        """As seen through a lens with these ghosts, each uncertain in its light and its edge."""
        view, flux = self, self.flux_guess()
        for ghost in ghosts:
            level = flux / ghost.disc.area_px(self.frame.pixel_scale_arcsec)
            view = dataclasses.replace(
                view.doubting(ghost.disc, level * ghost.share, level * ghost.share_sigma),
                operator=view.operator - ghost.share * self.operator,
                ghost_operator=view.ghost_operator + ghost.share * self.disc_operator(ghost.disc),
            )
        return view

    def ignoring(self, levels: Mapping[Disc, float]) -> "View":
        """Blind to discs of about these levels in ADU."""
        view = self
        for disc, level in levels.items():
            view = view.doubting(disc, level, level)
        return view

    def with_any_ghosts(self) -> "View":
        """For a lens that was never measured, whose ghosts a bright aureole may hide."""
        light, pixel_arcsec = _HIDDEN_GHOST_SHARE * self.flux_guess(), self.frame.pixel_scale_arcsec
        return self.ignoring({disc: light / disc.area_px(pixel_arcsec) for disc in _HIDDEN_GHOSTS})

    def doubting(self, disc: Disc, level: float, level_sigma: float) -> "View":
        """With the errors of a disc's level in ADU, and of its edge."""
        core = (0, self.value.size - self.profile.value.size)
        rows = np.pad(self.profile.angle_deg, core), np.pad(self.profile.angle_spread_deg, core)
        errors = self.shared_errors, level_sigma * disc.at(*rows), level * disc.edge_errors(*rows)
        return dataclasses.replace(self, shared_errors=np.column_stack(errors))

    def disc_operator(self, disc: Disc) -> Floats:
        """`operator` for light that is spread over a disc."""
        pixel = self.frame.pixel_scale_arcsec
        blur_px = max(disc.edge_arcsec / pixel, LEAST_BLUR_PX)
        operator = operator_for(2 * disc.radius_arcsec / pixel, blur_px)
        return _rows(operator, self.profile, self.frame)

    def search(self) -> DiscSearch:
        """For fits with simple shapes, to the annuli outside the star's own image."""
        profile, frame = self.profile, self.frame
        inner_arcsec = max(2.5 * frame.pixel_scale_arcsec, frame.source_diameter_arcsec)
        used = profile.angle_deg * 3600 > inner_arcsec
        sigma = np.hypot(self.sigma[self.annuli], _SIMPLE_SHAPE_ERROR * profile.light)[used]
        shared = self.shared_errors[self.annuli][used]
        whiten = whitening(shared / sigma[:, None]) / sigma
        return DiscSearch(profile, whiten @ np.eye(used.size)[used])

    @cached_property
    def whiten(self) -> Floats:
        """Turns rows into independent residuals of unit variance."""
        return whitening(self.shared_errors / self.sigma[:, None]) / self.sigma

    def through_lens(self, psf: Floats) -> Floats:
        """From the spectrum of what is in the sky to each row's light, given the smooth PSF's."""
        return self.operator * psf + self.ghost_operator

    def background(self, residual: Floats) -> Floats:
        """The part of a residual that the shared errors explain."""
        return residual - self.sigma**2 * (self.whiten.T @ (self.whiten @ residual))

    @property
    def annuli(self) -> slice:
        return slice(self.profile.value.size)

    def direct_counts(self) -> float | None:
        """The direct starlight in ADU that S0 and τ promise."""
        counts, tau = self.counts_above_cloud(), self.frame.tau
        return None if counts is None or tau is None else counts * math.exp(-tau)

    def seen_counts(self, radius_deg: float) -> float:
        """The light in the unsaturated annuli out to a radius; always positive."""
        profile = self.profile
        near = profile.angle_deg <= max(radius_deg, profile.angle_deg[5])
        return max(float(profile.light[near] @ profile.pixel_count[near]), profile.sigma[0])

    def flux_guess(self) -> float:
        """`direct_counts`, or else a start for a fit: a saturated core hides most of the light."""
        if not self.profile.saturated:
            return self.direct_counts() or self.seen_counts(0.02)
        scattered = 0.04 + math.expm1(min(abs(self.frame.tau or 1), 8) / 2) / 2
        return self.direct_counts() or self.seen_counts(0.5) / scattered

    def counts_above_cloud(self) -> float | None:
        frame, area_m2 = self.frame, self.frame.collecting_area_m2
        if not (frame.s0 and frame.exposure_s and area_m2):
            return None
        return frame.s0 * area_m2 * frame.exposure_s


def scintillation(view: View) -> float:
    """The relative error of a star's light in a view, as on an ordinary night."""
    return min(_SCINTILLATION_AT_1_S / math.sqrt((view.frame.exposure_s or 1) * view.count), 0.3)


def _shows_core(profile: RadialProfile) -> bool:
    return not profile.saturated and bool(profile.annulus[0] < CORE_ANNULI)


def _rows(operator: HankelOperator, profile: RadialProfile, frame: Frame) -> Floats:
    px_per_deg = 3600 / frame.pixel_scale_arcsec
    rows = operator.over_annuli(
        profile.angle_deg * px_per_deg, profile.angle_spread_deg * px_per_deg
    )
    if not _shows_core(profile):
        return rows
    pixels = profile.pixel_count[profile.annulus < CORE_ANNULI].sum()
    return np.vstack([rows, operator.within(math.sqrt(pixels / math.pi)) / pixels])


def _core_photometry(profile: RadialProfile) -> tuple[float, float]:
    """The mean of the core's pixels and its error: unlike its annuli, blind to the core's shape."""
    core = profile.annulus < CORE_ANNULI
    count, light = profile.pixel_count[core], profile.light[core]
    noise = np.linalg.norm(count * profile.sigma[core])
    ragged_edge = 2 * light[-1] + 0.003 * count @ light
    pixels = float(count.sum())
    return float(count @ profile.value[core]) / pixels, math.hypot(noise, ragged_edge) / pixels


def _model_error(radius_px: Floats, angle_deg: Floats, light: Floats) -> Floats:
    """What no round, smooth model can be asked to match."""
    lit = np.maximum(light, 1e-6 * np.abs(light).max() + 1e-30)
    steepness = np.abs(np.gradient(np.log(lit), radius_px + 1e-6 * np.arange(lit.size)))
    shift = _CORE_RADIUS_ERROR_PX / (1 + (radius_px / 3) ** 4)
    shape = _MODEL_ERROR + _CORE_SHAPE_ERROR / (1 + (angle_deg / _CORE_DEG) ** 3)
    error: Floats = lit * np.hypot(shape, shift * np.clip(steepness, 0.5, 6))
    return error


def _pattern_errors(profile: RadialProfile, rows: int) -> Floats:
    """The covariance of the sky's pattern as independent changes; the core is as its annuli."""
    if profile.pattern is None:
        return np.zeros((rows, 0))
    variance, shapes = np.linalg.eigh(profile.pattern.covariance)
    notable = variance > (0.1 * profile.sigma.min()) ** 2
    errors: Floats = shapes[:, notable] * np.sqrt(variance[notable])
    return errors[np.arange(rows) % len(errors)]
