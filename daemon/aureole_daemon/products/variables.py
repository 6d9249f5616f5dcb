"""Every variable of the data products, declared once."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from aureole_daemon.products.sky.vocabulary import Basis, Reason, State

LEVELS = {"raw": 10, "screened": 15, "final": 20}

_SLANT = "Along the line of sight; divide by airmass for the vertical."
_NOT_EFFECTIVE = (
    "Third over second moment of the number distribution in area diameter, over 50-400 um. "
    "Not the 3V/2A effective diameter of radiation schemes."
)
_MASS = "Solid ice of 917 kg m-3 in each habit's volume, averaged over the habits."
_CLOUD_TAU = "atmosphere_optical_thickness_due_to_cloud"
_BINS = ("diameter",)


@dataclass(frozen=True)
class Variable:
    """The metadata of one NetCDF variable.

    `checked` gives it a qc_ variable. One named `<name>_uncertainty` is tied to `<name>`. `along`
    names its dimensions after time.
    """

    long_name: str
    units: str | None = "1"
    comment: str | None = None
    standard_name: str | None = None
    checked: bool = False
    along: tuple[str, ...] = ()

    @property
    def attributes(self) -> dict[str, Any]:
        return {key: text for key, text in vars(self).items() if isinstance(text, str)}


VARIABLES = {
    "time": Variable("Time at the middle of the exposure", None, standard_name="time"),
    "lat": Variable("North latitude", "degree_N", standard_name="latitude"),
    "lon": Variable("East longitude", "degree_E", standard_name="longitude"),
    "alt": Variable("Altitude above mean sea level", "m", standard_name="altitude"),
    "target": Variable("Name of the star or planet", None),
    "airmass": Variable("Relative air mass of the line of sight"),
    "quality_level": Variable(
        "Quality level, times ten",
        None,
        "1.0 is raw. 1.5 has a calibration and fails no test that is assessed as Bad. 2.0 also "
        "has an S0 that a calibration of a later night confirms within 2 percent.",
    ),
    "tau": Variable("Cloud optical depth along the line of sight", checked=True),
    "tau_uncertainty": Variable("Standard error of tau from noise and scintillation"),
    "tau_vertical": Variable(
        "Vertical cloud optical depth",
        comment="tau over airmass, as for a plane-parallel cloud.",
        standard_name=_CLOUD_TAU,
        checked=True,
    ),
    "tau_vertical_uncertainty": Variable(
        "Standard error of tau_vertical", standard_name=f"{_CLOUD_TAU} standard_error"
    ),
    "tau_calibration_uncertainty": Variable(
        "Standard error of tau from S0", comment="Shared by all samples of one star."
    ),
    "flux": Variable("Irradiance of the star in the tau camera", "count m-2 s-1"),
    "s0": Variable("Irradiance of the star with no cloud, at this airmass", "count m-2 s-1"),
    "retrieval_id": Variable("Identifier of the retrieval in the store and in the REST API", None),
    "frame_id": Variable("Identifier of the first frame used", None),
    "verdict": Variable("Whether the star has an aureole of large ice crystals", None),
    "method": Variable("Retrieval method", None),
    "flags": Variable("Flags of the retrieval, separated by spaces", None),
    "wavelength": Variable("Centre of the filter", "nm", standard_name="radiation_wavelength"),
    "altitude_angle": Variable("Angle of the line of sight above the horizon", "degree"),
    "azimuth_angle": Variable("Azimuth of the line of sight, from north through east", "degree"),
    "cloud_base_height": Variable("Cloud base above the ceilometer", "m"),
    "area_weighted_diameter": Variable(
        "Area-weighted diameter of crystals of 50-400 um", "um", _NOT_EFFECTIVE, checked=True
    ),
    "area_weighted_diameter_uncertainty": Variable(
        "Standard error of area_weighted_diameter", "um"
    ),
    "tau_50_400": Variable("Optical depth of crystals of 50-400 um", "1", _SLANT, checked=True),
    "tau_50_400_uncertainty": Variable("Standard error of tau_50_400"),
    "column_number": Variable(
        "Column number of crystals of 50-400 um", "m-2", _SLANT, checked=True
    ),
    "column_number_uncertainty": Variable("Standard error of column_number", "m-2"),
    "ice_water_path": Variable(
        "Ice water path of crystals of 50-400 um", "g m-2", f"{_SLANT} {_MASS}", checked=True
    ),
    "ice_water_path_uncertainty": Variable("Standard error of ice_water_path", "g m-2"),
    "diameter_constrained_min": Variable("Smallest area diameter that the data constrain", "um"),
    "diameter_constrained_max": Variable("Largest area diameter that the data constrain", "um"),
    "degrees_of_freedom": Variable("Degrees of freedom of the size distribution"),
    "reduced_chi_squared": Variable("Chi-squared of the fit per degree of freedom"),
    "diameter": Variable(
        "Area diameter at the geometric middle of the bin",
        "um",
        "Of the circle with the crystal's mean projected area. Not the maximum dimension.",
    ),
    "tau_per_bin": Variable(
        "Optical depth in each size bin", "1", _SLANT, checked=True, along=_BINS
    ),
    "tau_per_bin_low": Variable("Lower edge of the one-sigma band of tau_per_bin", along=_BINS),
    "tau_per_bin_high": Variable("Upper edge of the one-sigma band of tau_per_bin", along=_BINS),
    "number_per_bin": Variable(
        "Column number in each size bin", "m-2", _SLANT, checked=True, along=_BINS
    ),
    "shape_per_bin": Variable(
        "Optical depth in each size bin over that of 50-400 um",
        comment="Needs no calibration.",
        checked=True,
        along=_BINS,
    ),
    "effective_diameter": Variable(
        "Effective diameter, 3V/2A",
        "um",
        "Three halves of the crystals' volume over their projected area, for the sizes that were "
        f"retrieved. Smaller crystals would lower it. {_MASS}",
        checked=True,
    ),
    "effective_diameter_uncertainty": Variable("Standard error of effective_diameter", "um"),
    "effective_diameter_range_min": Variable("Smallest area diameter in effective_diameter", "um"),
    "effective_diameter_range_max": Variable("Largest area diameter in effective_diameter", "um"),
    "cloud_temperature": Variable("Temperature of the cloud", "degC"),
    "strictly_steady": Variable("1 if the paper's strict gate would have kept every frame, else 0"),
    "stretch": Variable("Excess brightness of the aureole along one axis, as by level plates"),
    "stretch_uncertainty": Variable("Standard error of stretch"),
    "scattering_angle": Variable("Angle from the star", "degree", standard_name="scattering_angle"),
    "phase_function": Variable(
        "Forward peak of the single-scattering phase function",
        comment="Normalised so that diffraction, half of the extinction, integrates to 2 pi.",
        checked=True,
        along=("scattering_angle",),
    ),
    "diameter_retrieved": Variable("Area diameter at which the retrieval responds", "um"),
    "diameter_true": Variable("Area diameter at which the cloud changes", "um"),
    "averaging_kernel": Variable(
        "Response of retrieved optical depth at one size to true optical depth at another",
        comment="At the edges of the size bins, for a linear retrieval with the habit known.",
        along=("diameter_retrieved", "diameter_true"),
    ),
    "frames_used": Variable("Number of frames that were fitted together"),
    "settings": Variable("Settings of the retrieval, as JSON", None),
    "software_version": Variable("Version of aureole that made the retrieval", None),
    "sky_state": Variable("What was in front of the star for most of the minute", None),
    "sky_state_basis": Variable("What sky_state rests on", None),
    "not_observed_reason": Variable("Why the minute was not observed", None),
    "tau_lower_limit": Variable("Optical depth that opaque cloud exceeds", "1", _SLANT),
    "frames_sized": Variable("Number of the minute's frames that gave sizes and pass screening"),
    "air_temperature": Variable("Air temperature", "degC", standard_name="air_temperature"),
    "relative_humidity": Variable("Relative humidity", "%", standard_name="relative_humidity"),
    "dew_point": Variable("Dew point", "degC", standard_name="dew_point_temperature"),
    "air_pressure": Variable("Air pressure, as the weather station gives it", "hPa"),
    "wind_speed": Variable("Wind speed", "m s-1", standard_name="wind_speed"),
    "wind_gust": Variable("Speed of gusts", "m s-1", standard_name="wind_speed_of_gust"),
    "rain_rate": Variable("Rain rate", "mm h-1", standard_name="rainfall_rate"),
}

# Variables that hold a code for one of a few words.
CODES = {
    "quality_level": LEVELS,
    "verdict": {"unusable": 0, "no_aureole": 1, "ice": 2},
    "method": {"forward": 0, "paper": 1},
    "sky_state": {code.name: code.value for code in State},
    "sky_state_basis": {code.name: code.value for code in Basis},
    "not_observed_reason": {code.name: code.value for code in Reason},
}


def attributes_of(name: str) -> dict[str, Any]:
    attributes = VARIABLES[name].attributes
    if codes := CODES.get(name):
        attributes["flag_values"] = np.array(list(codes.values()), dtype=np.int32)
        attributes["flag_meanings"] = " ".join(codes)
    return attributes
