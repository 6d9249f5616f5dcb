"""What one visit to a star in clear sky has measured."""

from dataclasses import dataclass


@dataclass(frozen=True)
class VisitRecord:
    """What both cameras measured on one calibration visit to a star.

    Fluxes are in counts m⁻² s⁻¹: `flux` in the τ camera, the others in the aureole camera.
    """

    star: str
    brightness: float
    red_excess_mag: float
    airmass: float
    flux: float
    relative_sigma: float
    halo_flux: float
    aureole_fluxes: dict[str, float]
    star_radius_px: float

    @property
    def name(self) -> str:
        return self.star

    @property
    def first_aureole_flux(self) -> float:
        """Through the first filter, as the halo is. A visit measures that one last."""
        return next(reversed(self.aureole_fluxes.values()))

    @property
    def fluxes(self) -> dict[str | None, float]:
        """The τ camera's under `None`, and the aureole camera's under each filter."""
        return dict([(None, self.flux), *self.aureole_fluxes.items()])
