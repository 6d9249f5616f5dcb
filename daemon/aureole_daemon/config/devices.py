"""The tables that name devices and describe the optics."""

import math
from typing import Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from aureole_daemon.config.section import Section
from aureole_drivers.address import parse_address


class DeviceConfig(Section):
    device: str
    """`indi://host:port/Device name` or `alpaca://host:port/type/number`."""
    power_outlet: NonNegativeInt | None = None
    """The outlet of `[power_switch]`, from 0, to cycle when nothing else revives the device."""

    @field_validator("device")
    @classmethod
    def _is_an_address(cls, text: str) -> str:
        parse_address(text)
        return text


class MountConfig(DeviceConfig):
    send_site: bool = False
    """Give the mount the place in `[site]` at every connection, instead of only comparing."""
    park_declination_deg: float | None = Field(None, ge=-90, le=90)
    """The declination that the mount shows when it is parked. Without it, the place is learnt."""
    park_hour_angle_deg: float | None = Field(None, ge=-360, le=360)
    """The hour angle that it shows there, positive to the west. Without it, any will do."""
    park_tolerance_deg: float = Field(3.0, ge=0.2, le=20)
    """How far either axis may stand from the park position with the roof still clearing it."""
    pier_side: Literal["auto", "as_reported", "reversed", "ignored"] = "auto"
    """How to take the pier side that the mount reports; `auto` finds out from its slews."""
    home_sensors: bool = False
    """The mount finds home by sensors. A lost position is then mended by homing it."""

    @model_validator(mode="after")
    def _whole_park_position(self) -> Self:
        if self.park_hour_angle_deg is not None and self.park_declination_deg is None:
            raise ValueError("park_hour_angle_deg needs park_declination_deg")
        return self


class RoofConfig(DeviceConfig):
    """A roll-off roof, or a dome. The keys after `power_outlet` are for a dome that turns."""

    slaving: Literal["auto", "daemon", "none"] = "auto"
    """Who turns a dome: its driver if it can, always the daemon, or another program (`none`)."""
    dome_radius_m: PositiveFloat | None = None
    """A dome's inner radius. Without it, 1.5 m is assumed."""
    slit_width_m: PositiveFloat = 0.6
    """The width of a dome's slit."""
    mount_east_m: float = 0.0
    """How far east of the dome's centre the mount's two axes cross."""
    mount_north_m: float = 0.0
    """How far north of it."""
    mount_up_m: float = 0.0
    """How far above it; the centre is that of the dome's sphere."""
    optics_offset_m: NonNegativeFloat = 0.0
    """From where the axes cross to the cameras, along the declination axis."""

    @model_validator(mode="after")
    def _fits_inside(self) -> Self:
        centre_m = math.hypot(self.mount_east_m, self.mount_north_m, self.mount_up_m)
        if (reach_m := centre_m + self.optics_offset_m) and reach_m >= (self.dome_radius_m or 0):
            raise ValueError(
                f"needs a dome_radius_m above the {reach_m:.2f} m that the offsets add up to"
            )
        return self


class PowerSwitchConfig(DeviceConfig):
    """Switched outlets, for cycling a device's power, a dead man's switch and dew heaters."""

    heartbeat_outlet: NonNegativeInt | None = None
    """An outlet to toggle while the daemon lives, for a timer relay that acts when that stops."""
    heartbeat_every_s: float = Field(10.0, ge=1)
    """How often it is toggled."""
    dew_heater_outlets: tuple[NonNegativeInt, ...] = ()
    """The outlets that feed dew heaters and nothing else, as `[8, 9]`."""
    heat_below_dew_gap_c: float = Field(5.0, gt=0, le=50)
    """At night, the heaters come on when the air is nearer than this to its dew point."""
    dew_hysteresis_c: float = Field(2.0, ge=0.5, le=20)
    """They go off when it is farther from it by this much more."""

    @field_validator("dew_heater_outlets", mode="before")
    @classmethod
    def _one_needs_no_brackets(cls, outlets: object) -> object:
        return outlets if isinstance(outlets, list | tuple) else [outlets]


class WatchdogConfig(DeviceConfig):
    """INDI's WatchDog driver, as a dead man's switch."""

    timeout_s: float = Field(120.0, ge=10, le=3600)
    """INDI's WatchDog driver parks and closes when the daemon has been silent for this long."""


class CameraConfig(DeviceConfig):
    focal_length_mm: PositiveFloat = 200.0
    """Focal length of the lens."""
    aperture_mm: PositiveFloat = 71.4
    """The focal length divided by the f-number in use."""
    binning: PositiveInt = 1
    """Pixels binned along each axis."""
    saturation_adu: int | None = Field(None, ge=1, le=65535)
    """Where pixels clip, if that is not what the camera reports."""
    gain: float | str | None = None
    """A number, or the driver's name for a gain: `High` or `Low` on a QSI."""
    readout_quality: str | None = None
    """The driver's name for the readout mode: `High Quality` or `Fast` on a QSI."""
    has_shutter: bool | None = None
    """Whether the camera can take darks by itself, if its driver does not say."""
    identity: str | None = None
    """As `aureole check` prints it. Any other camera at this address is then refused."""


class AureoleCameraConfig(CameraConfig):
    binning: PositiveInt = 4
    """Pixels binned along each axis."""
    wavelength_nm: float = Field(672.0, ge=300, le=1100)
    """Centre of the filter, where there is no `[filter_wheel]`."""
    field_deg: float = Field(1.6, ge=0.2)
    """Width of the subframe that is read out around the star."""
    cooler_c: float = Field(-10.0, ge=-60, le=30)
    """Sensor temperature at night."""
    cooler_rate_c_per_min: PositiveFloat = 3.0
    """How fast the cooler ramps down and up."""
    fan: str | None = None
    """The driver's name for the fan mode: `Off`, `Quiet` or `Full` on a QSI."""
    anti_blooming: str | None = None
    """The driver's name for the anti-blooming mode: `Normal` or `High` on a QSI."""
    offset: float | str | None = None
    """A number, or the driver's name for an offset. Without it, the one first found is kept."""


class TauCameraConfig(CameraConfig):
    min_exposure_s: float = Field(0.05, gt=0, le=1)
    """The shortest exposure."""
    max_exposure_s: float = Field(1.0, gt=0, le=1)
    """The longest exposure; it is cut by the download time, to keep one sample a second."""
    photometry_radius_arcsec: PositiveFloat = 60.0
    """Radius of the photometric aperture; at least 3 pixels are used."""
    offset: float | str | None = None
    """A number, or the driver's name for an offset. Without it, the one first found is kept."""


class FilterConfig(Section):
    slot: NonNegativeInt
    """Position in the wheel, from 0."""
    wavelength_nm: float = Field(ge=300, le=1100)
    """Centre of the filter."""


class FilterWheelConfig(DeviceConfig):
    filters: tuple[FilterConfig, ...] = Field(
        (FilterConfig(slot=0, wavelength_nm=672),), min_length=1
    )
    """The filters to cycle through, as `{slot = 0, wavelength_nm = 672}`."""
