"""One exposure as a fit sees it: weighted annuli, with the background projected out."""

import math
from dataclasses import dataclass

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.forward.operator import operator_for
from aureole_retrieval.frames.frame import Frame
from aureole_retrieval.frames.profile import CORE_ANNULI, RadialProfile
from aureole_retrieval.frames.stack import Exposure

_SCINTILLATION_AT_1_S = 0.15
_MODEL_ERROR = 0.002
# Square pixels and an imperfect centre act on the steep core like this error in radius.
_CORE_RADIUS_ERROR_PX = 0.07
# Assumed: the share of a pixel's level, bias included, that vignetting may take at 1°.
_VIGNETTING_AT_1_DEG, _VIGNETTING_AFTER_FLAT = 0.02, 0.004


@dataclass(frozen=True, eq=False)
class View:
    """One exposure as a fit sees it: weighted annuli, with the background projected out.

    Rows are the annuli, then the mean over the core if that is not saturated.

    A spectrum times `operator` gives each row's light. `whiten` turns rows into independent
    residuals of unit variance that no sky level or vignetting can change.
    """

    frame: Frame
    profile: RadialProfile
    count: int
    value: Floats
    sigma: Floats
    operator: Floats
    whiten: Floats
    to_background: Floats

    @classmethod
    def of(cls, exposure: Exposure) -> "View":
        frame, profile = exposure.frame, exposure.profile
        px_per_deg = 3600 / frame.pixel_scale_arcsec
        operator = operator_for(round(frame.source_diameter_arcsec / frame.pixel_scale_arcsec, 2))
        radius_px = profile.angle_deg * px_per_deg
        rows = operator.over_annuli(radius_px, profile.angle_spread_deg * px_per_deg)
        angle, value = profile.angle_deg, profile.value
        sigma = np.hypot(profile.sigma, _model_error(radius_px, profile.light))
        if not profile.saturated and profile.annulus[0] < CORE_ANNULI:
            pixels, mean, error = _core_photometry(profile)
            rows = np.vstack([rows, operator.within(math.sqrt(pixels / math.pi)) / pixels])
            angle, value, sigma = (
                np.append(angle, 0),
                np.append(value, mean),
                np.append(sigma, error),
            )
        vignetting = _VIGNETTING_AFTER_FLAT if exposure.flattened else _VIGNETTING_AT_1_DEG
        background = _background_fit(sigma, vignetting * value * angle**2)
        return cls(frame, profile, exposure.count, value, sigma, rows, *background)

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


def _core_photometry(profile: RadialProfile) -> tuple[float, float, float]:
    """The core's pixels, their mean and its error: unlike its annuli, blind to the core's shape."""
    core = profile.annulus < CORE_ANNULI
    count, light = profile.pixel_count[core], profile.light[core]
    noise = np.linalg.norm(count * profile.sigma[core])
    ragged_edge = 2 * light[-1] + 0.003 * count @ light
    pixels = float(count.sum())
    return (
        pixels,
        float(count @ profile.value[core]) / pixels,
        math.hypot(noise, ragged_edge) / pixels,
    )


def _model_error(radius_px: Floats, light: Floats) -> Floats:
    """What no round, smooth model can be asked to match."""
    lit = np.maximum(light, 1e-6 * np.abs(light).max() + 1e-30)
    steepness = np.abs(np.gradient(np.log(lit), radius_px + 1e-6 * np.arange(lit.size)))
    shift = _CORE_RADIUS_ERROR_PX / (1 + (radius_px / 3) ** 4)
    error: Floats = lit * np.hypot(_MODEL_ERROR, shift * np.clip(steepness, 0.5, 6))
    return error


def _background_fit(sigma: Floats, vignetting: Floats) -> tuple[Floats, Floats]:
    """Matrices from rows to whitened residuals, and from rows to the background that fits them."""
    shapes = np.column_stack([np.ones_like(sigma), vignetting])
    design = np.vstack([shapes / sigma[:, None], [0, 1]])
    weights = np.vstack([np.diag(1 / sigma), np.zeros_like(sigma)])
    amounts = np.linalg.pinv(design) @ weights
    return weights - design @ amounts, shapes @ amounts
