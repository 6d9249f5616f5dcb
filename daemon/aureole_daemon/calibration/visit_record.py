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
