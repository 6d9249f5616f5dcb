"""One image of a star, with what is known about how it was taken."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from aureole_retrieval.arrays import Pixels
from aureole_retrieval.errors import InputError


@dataclass(frozen=True, eq=False)
class Frame:
    """One image of a star, with what is known of how it was taken.

    Pixels in ADU, indexed [row, column]. `None` means not known.

    `tau` is the line-of-sight optical depth of the cloud, −ln of the mean transmittance over the
    exposure, and `tau_variation` its standard deviation during the exposure, scintillation apart.
    `s0` is the star's irradiance above the cloud at this airmass, in counts m⁻² s⁻¹ of this
    camera. `photometry_radius_arcsec` is the aperture in which `tau` was measured; give it to have
    `tau` corrected for the diffracted light inside.

    `tau_series` is τ at even steps through the exposure. It gives `tau` and `tau_variation` where
    those are missing, and otherwise only the shape of the variation.

    `dark` and `flat` are this frame's own masters, for a stack whose frames need different ones.
    Masters that are given for all the frames take their place.
    """

    pixels: Pixels
    pixel_scale_arcsec: float
    exposure_s: float | None = None
    wavelength_nm: float = 672.0
    aperture_mm: float | None = None
    saturation_adu: float | None = None
    tau: float | None = None
    tau_sigma: float | None = None
    tau_variation: float = 0.0
    s0: float | None = None
    s0_relative_sigma: float | None = None
    photometry_radius_arcsec: float | None = None
    source_diameter_arcsec: float = 0.0
    airmass: float | None = None
    dark: tuple["Frame", ...] = ()
    flat: tuple["Frame", ...] = ()
    tau_series: Sequence[float] = ()

    @property
    def collecting_area_m2(self) -> float | None:
        if self.aperture_mm is None:
            return None
        return math.pi * (self.aperture_mm / 2000) ** 2


# Wide enough for any real instrument; a value outside is a slip of units.
_RANGES = {
    "pixel_scale_arcsec": (1e-3, 1e5),
    "exposure_s": (0.0, 1e6),
    "wavelength_nm": (100.0, 2e4),
    "aperture_mm": (0.0, 1e5),
    "tau": (-5.0, 30.0),
    "tau_sigma": (0.0, 30.0),
    "tau_variation": (0.0, 30.0),
    "s0": (0.0, 1e30),
    "s0_relative_sigma": (0.0, 100.0),
    "photometry_radius_arcsec": (0.0, 1e4),
    "source_diameter_arcsec": (0.0, 600.0),
    "airmass": (0.9, 100.0),
}
CLOUD_TEMPERATURE_RANGE_C = (-100.0, 30.0)


def require_sound(frame: Frame) -> None:
    """Refuse a description that no frame could have."""
    for name, (least, most) in _RANGES.items():
        value = getattr(frame, name)
        if value is not None and not least <= value <= most:
            raise InputError(f"{name} is {value:g}; it must be from {least:g} to {most:g}")
    least, most = _RANGES["tau"]
    for value in frame.tau_series:
        if not least <= value <= most:
            raise InputError(f"tau_series holds {value:g}; τ must be from {least:g} to {most:g}")


def require_cloud_temperature(celsius: float) -> None:
    least, most = CLOUD_TEMPERATURE_RANGE_C
    if not least <= celsius <= most:
        raise InputError(
            f"the cloud's temperature is {celsius:g}; give it in °C, from {least:g} to {most:g}"
        )
