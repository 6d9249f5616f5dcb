"""Radiance against angle, with what is known of the source and the cloud."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.errors import InputError

Source = Literal["star", "planet", "moon", "sun"]

MEAN_DIAMETER_ARCSEC: dict[Source, float] = {"star": 0.0, "moon": 1865.0, "sun": 1919.0}


@dataclass(frozen=True, eq=False)
class RadianceProfile:
    """The radiance around one source, at angles from its centre. `None` means not known.

    `radiance` is per steradian, in any unit, and `sigma` is its standard error. `s0` is the
    source's irradiance with no cloud, in the same unit times a steradian. `width_deg` is that of
    the ring over which each value was averaged. `tau` is along the line of sight, and
    `photometry_radius_arcsec` is the aperture in which it was measured, if the aureole inside is
    still to be allowed for. `clear` is the same instrument's profile with no cloud.
    """

    angle_deg: Floats
    radiance: Floats
    sigma: Floats | None = None
    source: Source = "star"
    source_diameter_arcsec: float | None = None
    wavelength_nm: float = 672.0
    tau: float | None = None
    tau_sigma: float | None = None
    s0: float | None = None
    s0_relative_sigma: float | None = None
    photometry_radius_arcsec: float | None = None
    width_deg: Floats | None = None
    clear: "RadianceProfile | None" = None

    @property
    def diameter_arcsec(self) -> float:
        return self.source_diameter_arcsec or MEAN_DIAMETER_ARCSEC.get(self.source, 0.0)


_RANGES = {
    "wavelength_nm": (250.0, 2500.0),
    "tau": (-1.0, 30.0),
    "tau_sigma": (0.0, 30.0),
    "s0": (1e-40, 1e40),
    "s0_relative_sigma": (0.0, 100.0),
    "photometry_radius_arcsec": (0.0, 2e4),
    "source_diameter_arcsec": (0.0, 2100.0),
}


def require_sound(profile: RadianceProfile) -> None:
    """Refuse a description that no profile could have."""
    for name, (least, most) in _RANGES.items():
        value = getattr(profile, name)
        if value is not None and not (least <= value <= most and math.isfinite(value)):
            raise InputError(f"{name} is {value:g}; it must be from {least:g} to {most:g}")
    if profile.source not in ("planet", *MEAN_DIAMETER_ARCSEC):
        raise InputError(f"unknown source {profile.source!r}: choose star, planet, moon or sun")
    if profile.source == "planet" and not profile.source_diameter_arcsec:
        raise InputError("a planet needs the size of its disc; give --source-diameter-arcsec")
    columns = profile.angle_deg, profile.radiance, profile.sigma, profile.width_deg
    shapes = {np.shape(column) for column in columns if column is not None}
    if len(shapes) > 1 or np.ndim(profile.angle_deg) != 1:
        raise InputError("a profile needs one radiance, and one error if any, for each angle")
    if profile.sigma is not None and np.any(profile.sigma < 0):
        raise InputError("a profile's errors cannot be below zero")
    if profile.clear is not None:
        require_sound(profile.clear)
        if profile.tau is None:
            raise InputError("a clear profile can be taken out only if τ is known; give --tau")
