"""Frames of the paper's instrument through a known cloud, computed with the forward model."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.forward import grid
from aureole_retrieval.forward.operator import operator_for
from aureole_retrieval.forward.proportions import SHAPES
from aureole_retrieval.forward.psf import Psf, typical_psf
from aureole_retrieval.forward.quantities import phase_function_of
from aureole_retrieval.frames.frame import Frame
from aureole_retrieval.result import PhaseFunction
from aureole_retrieval.sizes.distributions import SUMMARY_RANGE_UM

_CAPELLA_MAGNITUDE, _CAPELLA_S0 = 0.08, 2.5e8
_BLANK = Frame(np.zeros((260, 260)), 22.28, exposure_s=30.0, aperture_mm=71.43)
_HABITS = ("sphere", "column", "plate", "rosette")
_ADU_PER_ELECTRON, _BIAS_ADU = 2.0, 300.0
_RADII_PX = np.geomspace(0.05, 200, 400)


@dataclass(frozen=True)
class Conditions:
    """The camera, star and sky under which a frame of the study is made.

    `wings` is the light in the lens's wings over that on the night they were measured.
    """

    read_noise_adu: float = 16.0
    tau: float = 1.0
    magnitude: float = _CAPELLA_MAGNITUDE
    sky_adu: float = 100.0
    wings: float = 1.0
    frames: int = 1

    @property
    def s0(self) -> float:
        return float(_CAPELLA_S0 * 10 ** (0.4 * (_CAPELLA_MAGNITUDE - self.magnitude)))


@dataclass(frozen=True, eq=False)
class Cloud:
    """A cloud of known habits and sizes, to test the retrieval on.

    `shares` are the depths of the size grid for an optical depth of 1, as [shape, depth].
    """

    shares: Floats

    @classmethod
    def draw(cls, index: int, rng: np.random.Generator) -> "Cloud":
        """Habits and forms take turns; the forms' parameters are random."""
        d, typical_um = grid.NODES_UM, rng.uniform(110, 280)
        order, width, slope = rng.uniform(3, 6), rng.uniform(0.4, 0.7), rng.uniform(-0.5, 0.5)
        forms = (
            d**order * np.exp(-order * d / typical_um),
            np.exp(-0.5 * (np.log(d / typical_um) / width) ** 2),
            d**slope * (d > 10) * (d < 4 * typical_um),
        )
        shares = np.zeros((len(SHAPES), d.size + 1))
        shares[SHAPES.index((_HABITS[index % len(_HABITS)], 1.0)), :-1] = forms[index % len(forms)]
        return cls(shares / shares.sum())

    def moment(self, power: float) -> float:
        """∫ D^power dτ over 50–400 µm."""
        return float(self.shares.sum(axis=0) @ grid.moment(power, *SUMMARY_RANGE_UM))

    def phase_function(self) -> PhaseFunction:
        return phase_function_of(self.shares, _BLANK.wavelength_nm)


def expose(
    cloud: Cloud, conditions: Conditions, rng: np.random.Generator, exposure_s: float = 30.0
) -> Frame:
    kernels = grid.kernels(SHAPES, _BLANK.wavelength_nm, _BLANK.pixel_scale_arcsec)
    spectrum = np.exp(conditions.tau * (np.einsum("sfd,sd->f", kernels, cloud.shares) - 1))
    profile = operator_for().at(_RADII_PX) @ (_lens(conditions.wings) * spectrum)
    y, x = np.indices(_BLANK.pixels.shape) - rng.uniform(128, 132, (2, 1, 1))
    share = np.interp(np.hypot(x, y), _RADII_PX, np.maximum(profile, 0))
    per_s = conditions.s0 * (_BLANK.collecting_area_m2 or 0) * share + conditions.sky_adu / 30
    pixels = _ADU_PER_ELECTRON * rng.poisson(per_s * exposure_s / _ADU_PER_ELECTRON)
    pixels = pixels + rng.normal(_BIAS_ADU, conditions.read_noise_adu, pixels.shape)
    return dataclasses.replace(
        _BLANK,
        pixels=np.minimum(pixels, 65535),
        exposure_s=exposure_s,
        tau=conditions.tau,
        s0=conditions.s0,
    )


def _lens(wings: float) -> Floats:
    values = typical_psf().log_values
    psf = Psf(np.append(values[0], values[1:] + np.log(wings)), np.zeros((values.size, 0)))
    return psf.transfer(np.zeros(0), _BLANK.pixel_scale_arcsec)[0]
