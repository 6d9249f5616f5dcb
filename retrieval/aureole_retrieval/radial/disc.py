"""A source's disc, and the way from a spectrum to the radiance around it."""

import math
from dataclasses import dataclass

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.forward.grid import ARCSEC_RAD
from aureole_retrieval.forward.operator import FREQUENCY_PER_PX, HankelOperator, operator_for
from aureole_retrieval.radial.profile import RadianceProfile

# The operator works in pixels. These are too small to blur an aureole, and it reaches 16° in them.
PIXEL_ARCSEC = 6.0
FREQUENCY_PER_ARCSEC = FREQUENCY_PER_PX / PIXEL_ARCSEC

_LAYERS = 5


@dataclass(frozen=True)
class Disc:
    """A source whose brightness goes as μ to the power `darkening`, where μ² = 1 − (r/R)²."""

    radius_deg: float = 0.0
    darkening: float = 0.0

    @classmethod
    def of(cls, profile: RadianceProfile) -> "Disc":
        """The Sun's exponent is near 0.4 in red light, and grows as 1/λ towards the blue."""
        darkening = 275 / profile.wavelength_nm if profile.source == "sun" else 0.0
        return cls(profile.diameter_arcsec / 7200, darkening)

    def radiance(self, angle_deg: Floats) -> Floats:
        """Per steradian, for an irradiance of 1."""
        if not self.radius_deg:
            return np.zeros_like(angle_deg)
        mu_squared = np.maximum(1 - (angle_deg / self.radius_deg) ** 2, 0)
        centre = (1 + self.darkening / 2) / (np.pi * math.radians(self.radius_deg) ** 2)
        return np.where(mu_squared > 0, centre * mu_squared ** (self.darkening / 2), 0)

    def rows_at(self, angle_deg: Floats) -> Floats:
        """Times a spectrum, the radiance per steradian at each angle."""
        rows = sum(w * each.at(angle_deg * 3600 / PIXEL_ARCSEC) for w, each in self._layers())
        return np.asarray(rows / (PIXEL_ARCSEC * ARCSEC_RAD) ** 2)

    def row_within(self, radius_arcsec: float) -> Floats:
        """Times a spectrum, the light inside an aperture that holds at least the disc."""
        radius_px = max(radius_arcsec, 3600 * self.radius_deg) / PIXEL_ARCSEC
        return np.asarray(sum(w * each.within(radius_px) for w, each in self._layers()))

    def _layers(self) -> list[tuple[float, HankelOperator]]:
        """A darkened disc is a pile of even ones, each with its share of the light."""
        diameter_px = 7200 * self.radius_deg / PIXEL_ARCSEC
        if not self.darkening:
            return [(1.0, operator_for(diameter_px))]
        nodes, weights = np.polynomial.legendre.leggauss(_LAYERS)
        areas = 1 - ((nodes + 1) / 2) ** (2 / self.darkening)
        shares = weights * areas / (weights @ areas)
        return [
            (share, operator_for(diameter_px * math.sqrt(area)))
            for share, area in zip(shares, areas, strict=True)
        ]
