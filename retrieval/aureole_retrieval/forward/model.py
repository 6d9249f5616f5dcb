"""The forward model and its analytic derivatives.

L(θ) = F · H{ PSF̃(q) · source(q) · exp(Σ τ_j Q̃_j(q)) } + background,    F = S0·e^(−τ)

Where τ varies, this is averaged over the spells of the exposure.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.forward import grid
from aureole_retrieval.forward.operator import operator_for
from aureole_retrieval.forward.proportions import BEAMS, Shape
from aureole_retrieval.forward.psf import Psf
from aureole_retrieval.forward.view import View, scintillation
from aureole_retrieval.frames.course import Course

TAU_SIGMA = 0.02
S0_RELATIVE_SIGMA = 0.02
# With no τ given, only this is assumed of it.
_ANY_TAU, _ANY_TAU_SIGMA = 1.0, 1.0


@dataclass(frozen=True, eq=False)
class Light:
    """One view's model: `flux` times the spectra `psf` and `cloud`, the star with its aureole."""

    flux: float
    thickness: float
    psf: Floats
    psf_slope: Floats
    cloud: Floats
    # The derivatives of `cloud` by the optical depths, as [shape, frequency, node].
    cloud_slope: Floats


class Model:
    """Residuals, in σ, of every view's annuli and of what is known of τ and S0.

    The unknowns are `depths`, the first view's optical depth at each node of the size grid, and
    `nuisance`: the amounts of the PSF's modes, then ln of each view's flux over its guess, then ln
    of each later view's optical depth over the first's.
    """

    def __init__(
        self,
        views: Sequence[View],
        psf: Psf,
        shapes: Sequence[Shape],
        calibration_error_scale: float = 1,
    ) -> None:
        """`calibration_error_scale` multiplies the errors of τ and S0."""
        self.views, self.psf, self.calibration_error_scale = views, psf, calibration_error_scale
        self._modes = psf.modes.shape[1]
        self.nuisance_sigma = np.repeat([1.0, 3.0, 0.5], [self._modes, len(views), len(views) - 1])
        self.tau_guess = _ANY_TAU if views[0].frame.tau is None else max(views[0].frame.tau, 0.05)
        self._flux_guess = [view.flux_guess() for view in views]
        self.courses = [Course.of(view.frame) for view in views]
        self._kernels = [
            grid.kernels(tuple(shapes), view.frame.wavelength_nm, view.frame.pixel_scale_arcsec)
            for view in views
        ]
        # Beams redirect light that their crystal has already been charged with.
        self._extinction = np.array([float(shape not in BEAMS) for shape in shapes])
        self._operators = [view.whiten @ view.operator for view in views]
        self._ghosts = [view.whiten @ view.ghost_operator for view in views]
        self._data = [view.whiten @ view.value for view in views]
        self.annulus_rows = sum(len(data) for data in self._data)
        self._apertures = [_aperture_row(view) for view in views]

    def light(self, depths: Floats, nuisance: Floats, index: int = 0, shapes: int = 1) -> Light:
        """The crystals have the first shape; derivatives are for adding any of `shapes`."""
        frame = self.views[index].frame
        thickness = math.exp(nuisance[self._thickness_at(index)]) if index else 1.0
        kernels = self._kernels[index][:shapes]
        exponent = kernels[0] @ depths * thickness
        ratios, weights = self.courses[index].ratios, self.courses[index].weights
        by_spell = np.exp(np.minimum(exponent[:, None] * ratios, 30))
        cloud, gain = by_spell @ weights, by_spell @ (thickness * ratios * weights)
        flux = self._flux_guess[index] * math.exp(nuisance[self._modes + index])
        psf = self.psf.transfer(nuisance[: self._modes], frame.pixel_scale_arcsec)
        return Light(flux, thickness, *psf, cloud, kernels * gain[:, None])

    def residuals(self, depths: Floats, nuisance: Floats, shapes: int = 1) -> Floats:
        """As [shape, row, column]: the residual, its derivatives by `depths`, by `nuisance`."""
        annuli: list[Floats] = []
        ties: list[Floats] = []
        above_cloud: list[Floats] = []
        for index in range(len(self.views)):
            light = self.light(depths, nuisance, index, shapes)
            tau = self._rows(
                light.thickness * depths.sum() - self.courses[index].excess,
                self._extinction[:shapes, None, None] * np.full(depths.size, light.thickness),
            )
            above_cloud.append(tau.copy())
            above_cloud[-1][..., 0] += math.log(light.flux)
            above_cloud[-1][..., 1 + depths.size + self._modes + index] = 1
            annuli.append(self._annuli(light, index))
            ties.append(self._tau_tie(tau, light, index))
            for rows in [annuli[-1], ties[-1], above_cloud[-1]] if index else []:
                column = 1 + depths.size + self._thickness_at(index)
                rows[..., column] = rows[0, :, 1 : 1 + depths.size] @ depths
            ties += self._flux_tie(above_cloud)
        return np.concatenate(annuli + ties, axis=1)

    def caught(self, light: Light, index: int = 0) -> float:
        """The light in the photometer's aperture over the direct beam's."""
        aperture = self._apertures[index]
        return 1.0 if aperture is None else float(1 + (light.cloud - 1) @ aperture)

    def _thickness_at(self, index: int) -> int:
        return int(self._modes + len(self.views) + index - 1)

    def _rows(self, value: Floats | float, by_depth: Floats) -> Floats:
        shapes, count, nodes = by_depth.shape
        rows = np.zeros((shapes, count, 1 + nodes + self.nuisance_sigma.size))
        rows[..., 0] = value
        rows[..., 1 : 1 + nodes] = by_depth
        return rows

    def _annuli(self, light: Light, index: int) -> Floats:
        operator = self._operators[index] * light.flux
        through_lens = operator * light.psf + self._ghosts[index] * light.flux
        model = through_lens @ light.cloud
        rows = self._rows(model - self._data[index], through_lens @ light.cloud_slope)
        by_nuisance = rows[..., -self.nuisance_sigma.size :]
        by_nuisance[..., : self._modes] = (operator * light.cloud) @ light.psf_slope
        by_nuisance[..., self._modes + index] = model
        return rows

    def _tau_tie(self, tau: Floats, light: Light, index: int) -> Floats:
        frame = self.views[index].frame
        if (aperture := self._apertures[index]) is not None:
            caught = self.caught(light, index)
            tau = tau - self._rows(np.log(caught), (aperture @ light.cloud_slope)[:, None] / caught)
        if frame.tau is None:
            return _tie(tau, _ANY_TAU, _ANY_TAU_SIGMA)
        return _tie(
            tau, frame.tau, self.calibration_error_scale * max(frame.tau_sigma or TAU_SIGMA, 0.005)
        )

    def _flux_tie(self, above_cloud: list[Floats]) -> list[Floats]:
        """The newest view's starlight above the cloud: from a longer exposure, or from S0."""
        *earlier, view = self.views[: len(above_cloud)]
        frame = view.frame
        for other, light in zip(earlier, above_cloud, strict=False):
            times = (frame.exposure_s, other.frame.exposure_s)
            if other.frame.wavelength_nm == frame.wavelength_nm and times[0] and times[1]:
                ratio = math.log(times[0] / times[1])
                return [_tie(above_cloud[-1] - light, ratio, scintillation(view))]
        if (counts := view.counts_above_cloud()) is None:
            return []
        sigma = self.calibration_error_scale * max(
            frame.s0_relative_sigma or S0_RELATIVE_SIGMA, 0.005
        )
        return [_tie(above_cloud[-1], math.log(counts), sigma)]


def _tie(rows: Floats, known: float, sigma: float) -> Floats:
    tied = rows / sigma
    tied[..., 0] -= known / sigma
    return tied


def _aperture_row(view: View) -> Floats | None:
    frame = view.frame
    if not frame.photometry_radius_arcsec:
        return None
    return operator_for().within(frame.photometry_radius_arcsec / frame.pixel_scale_arcsec)
