"""What one camera measures of any star in clear sky, according to one calibration."""

import dataclasses
import math
import statistics
from dataclasses import dataclass, field
from typing import Self

from aureole_daemon.calibration.visit_record import VisitRecord
from aureole_drivers.catalogue import CAPELLA_RED_EXCESS_MAG, Source
from aureole_retrieval.tau.langley import CATALOGUE_SIGMA

Star = Source | VisitRecord
_REFERENCE_STAR = "Capella"
_UNMEASURED = (0.0, CATALOGUE_SIGMA)
# Where visits lie on average, so that an error in the extinction matters least.
_USUAL_AIRMASS = 1.3


@dataclass(frozen=True)
class Response:
    """ln F = ln S0 + ln(catalogue brightness) + offset + colour·(red excess) − k·(airmass − 1).

    `s0` is Capella at the zenith, in counts m⁻² s⁻¹. `offsets` maps a star to ln(true over
    catalogue brightness) and its σ.
    """

    s0: float
    extinction_per_airmass: float
    offsets: dict[str, tuple[float, float]] = field(default_factory=dict)
    colour: float = 0.0
    extinction_sigma: float = 0.0

    def log_flux(self, star: Star, airmass: float) -> float:
        return (
            math.log(self.s0 * star.brightness)
            + self.offsets.get(star.name, _UNMEASURED)[0]
            + self.colour * (star.red_excess_mag - CAPELLA_RED_EXCESS_MAG)
            - self.extinction_per_airmass * (airmass - 1)
        )

    def relative_sigma(self, name: str, airmass: float) -> float:
        at_zenith = self.offsets.get(name, _UNMEASURED)[1]
        return math.hypot(at_zenith, self.extinction_sigma * (airmass - 1))

    def log_ratio_to(self, other: "Response") -> float:
        """How much more light this one expects, on the stars that both have measured."""
        stars = self.offsets.keys() & other.offsets.keys() or {_REFERENCE_STAR}
        offset = statistics.fmean(
            self.offsets.get(star, _UNMEASURED)[0] - other.offsets.get(star, _UNMEASURED)[0]
            for star in stars
        )
        air = (self.extinction_per_airmass - other.extinction_per_airmass) * (_USUAL_AIRMASS - 1)
        return math.log(self.s0 / other.s0) + offset - air

    def with_capella_at(self, s0: float) -> Self:
        """The same stars relative to each other, with Capella itself at `s0`."""
        shift, _ = self.offsets.get(_REFERENCE_STAR, _UNMEASURED)
        offsets = {star: (offset - shift, sigma) for star, (offset, sigma) in self.offsets.items()}
        return dataclasses.replace(self, s0=s0, offsets=offsets)

    def through(self, visit: VisitRecord, flux: float) -> Self:
        """Scaled so that the visit's star gives `flux`. The extinction stays as it was."""
        offset, _ = self.offsets.get(visit.star, _UNMEASURED)
        return dataclasses.replace(
            self,
            s0=self.s0 * flux / math.exp(self.log_flux(visit, visit.airmass)),
            offsets={**self.offsets, visit.star: (offset, visit.relative_sigma)},
        )
