"""From the fitted aureole to the phase function (§4.2), with whatever calibration there is."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.frames.frame import Frame
from aureole_retrieval.scattering.hankel import HankelGrid
from aureole_retrieval.scattering.series import aureole_energy, deconvolve
from aureole_retrieval.sizes.phase import Plateau

_grid = functools.cache(HankelGrid)


@dataclass(frozen=True, eq=False)
class Deconvolved:
    """The phase function that a fitted aureole implies (§4.2).

    `energy_over_bound` is the fitted aureole's energy over all that diffraction can supply.

    It is `None` without S0 and τ. The aureole is then taken to hold exactly that energy, which
    serves for its shape.
    """

    _on_grid: Floats
    energy_over_bound: float | None
    flags: list[str]

    @property
    def calibrated(self) -> bool:
        return self.energy_over_bound is not None

    def phase_function(self, angle_deg: Floats) -> Floats:
        return _grid().interpolate(self._on_grid, np.radians(angle_deg))


def deconvolve_fit(aureole_adu: Plateau, end_deg: float, frame: Frame) -> Deconvolved:
    """Take multiple scattering out of a fitted aureole, to leave the phase function (§4.2).

    `aureole_adu` is per pixel, and is continued as θ⁻³ beyond `end_deg`, where the data end.
    """
    grid = _grid()
    counts = aureole_adu.continued(np.degrees(grid.angle_rad), end_deg)
    shape = counts / grid.integral(counts)
    unit = counts_per_unit_aureole(frame)
    flags = ["no_s0"] * (unit is None)
    if frame.tau is None:
        return Deconvolved(2 * np.pi * shape, None, [*flags, "no_tau"])
    bound = aureole_energy(frame.tau)
    if unit is None:
        return Deconvolved(deconvolve(grid, bound * shape, frame.tau), None, flags)
    excess = grid.integral(counts) / unit / bound
    flags += ["energy_exceeds_bound"] * (excess > 1)
    return Deconvolved(deconvolve(grid, counts / unit, frame.tau), excess, flags)


def counts_per_unit_aureole(frame: Frame) -> float | None:
    """The ADU in a pixel where L/S0 is 1 sr⁻¹."""
    if not (frame.s0 and frame.exposure_s and frame.collecting_area_m2):
        return None
    pixel_sr = math.radians(frame.pixel_scale_arcsec / 3600) ** 2
    return frame.s0 * frame.exposure_s * frame.collecting_area_m2 * pixel_sr
