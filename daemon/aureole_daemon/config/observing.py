"""The tables that say where, when and what to observe."""

import math
from pathlib import Path
from typing import Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from aureole_daemon.config.section import Section
from aureole_drivers.astrometry import Site
from aureole_drivers.catalogue import find_source
from aureole_drivers.clock import SystemClock
from aureole_retrieval.tau.limits import HARMLESS_VARIANCE_PER_TAU, Limits


class SiteConfig(Section):
    name: str = "Unnamed site"
    """Shown on the dashboard and written into data products."""
    latitude_deg: float = Field(ge=-90, le=90)
    """North positive."""
    longitude_deg: float = Field(ge=-180, le=360)
    """East positive."""
    elevation_m: float = Field(0.0, ge=-500, le=9000)
    """Above sea level."""

    @property
    def place(self) -> Site:
        return Site(self.latitude_deg, (self.longitude_deg + 180) % 360 - 180, self.elevation_m)


class NightConfig(Section):
    observe_below_deg: float = Field(-12.0, ge=-90, le=90)
    """The Sun's altitude at which observing starts and ends."""
    open_below_deg: float = Field(-4.0, ge=-90, le=90)
    """The Sun's altitude at which the roof opens for twilight flats."""
    cool_below_deg: float = Field(2.0, ge=-90, le=90)
    """The Sun's altitude at which cooling and darks begin."""
    darks: int = Field(5, ge=0, le=50)
    """Darks taken each evening, if the camera has a shutter."""
    flats: int = Field(5, ge=0, le=50)
    """Twilight flats taken each evening, for each filter."""
    focus_step: PositiveInt = 50
    """Focuser steps between the points of a focus run; it should blur a star visibly."""


class GateConfig(Section):
    exposure_s: float = Field(30.0, ge=3, le=600)
    """Of an aureole frame."""
    tau_min: float = 0.1
    """Below this line-of-sight τ the sky counts as clear."""
    tau_max: PositiveFloat = 3.5
    """Above this τ the sky counts as blocked."""
    max_variation: PositiveFloat | None = None
    """The most that τ may vary during an exposure (standard deviation, scintillation apart). The
    strict rule is 0.09. Without it, only what would harm the retrieval is rejected: √(0.2·τ)."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.tau_min >= self.tau_max:
            raise ValueError("tau_min must be below tau_max")
        return self

    def limits(self) -> Limits:
        if self.max_variation is not None:
            return Limits(self.tau_min, self.tau_max, self.max_variation)
        return Limits(
            self.tau_min, self.tau_max, math.inf, max_variance_per_tau=HARMLESS_VARIANCE_PER_TAU
        )


class SafetyConfig(Section):
    max_wind_m_s: PositiveFloat = 12.0
    """Close above this wind speed."""
    max_gust_m_s: PositiveFloat = 17.0
    """Close above this gust."""
    max_humidity_percent: float = Field(95.0, gt=0, le=100)
    """Close above this relative humidity."""
    min_dew_gap_c: float = 1.0
    """Close when the air is nearer than this to its dew point."""
    stale_after_s: PositiveFloat = 180.0
    """Close when the weather or the safety monitor has said nothing for this long."""
    hold_off_s: NonNegativeFloat = 900.0
    """How long the weather must be good before reopening."""
    roof_clears_mount: bool = False
    """Close at once, parked or not. Only if the roof cannot touch the telescope in any position."""
    min_altitude_deg: float = Field(20.0, ge=0, lt=90)
    """Never point lower."""
    horizon_file: Path | None = None
    """A table of azimuth and lowest altitude, in degrees."""
    sun_avoidance_deg: float = Field(30.0, ge=0, le=90)
    """Never point or slew nearer than this to the Sun while it is up."""
    hour_angle_limit_deg: float = Field(5.0, ge=2, le=90)
    """How far the mount may track past the meridian before it must have flipped."""
    frozen_after_s: NonNegativeFloat = 1800.0
    """Close when none of a weather station's values has changed for this long; 0 never does."""


class TargetsConfig(Section):
    faintest_magnitude: float = 3.0
    """Fainter stars are not used."""
    planets: bool = True
    """Use Venus, Mars, Jupiter and Saturn too."""
    only: tuple[str, ...] = ()
    """If given, use no targets but these."""
    search_radius_deg: NonNegativeFloat = 3.0
    """How far the spiral search for a star may go."""

    @field_validator("only")
    @classmethod
    def _in_catalogue(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if find_source(name, SystemClock().now()) is None:
                raise ValueError(f"{name!r} is not a star or planet in the catalogue")
        return names


class CalibrationConfig(Section):
    tau_s0: PositiveFloat | None = None
    """Capella at the zenith in the τ camera, in counts m⁻² s⁻¹. Used until it is measured."""
    aureole_s0: PositiveFloat | None = None
    """The same in the aureole camera, through its first filter."""
    extinction_per_airmass: float = Field(0.1, ge=0, le=1)
    """Optical depth of clear air. Used until it is measured."""


class RetrievalConfig(Section):
    method: Literal["forward", "paper"] = "forward"
    """The forward model, or the paper's chain."""
    habit: str | None = None
    """Assume this crystal habit."""
    habit_prior: dict[str, NonNegativeFloat] | None = None
    """Weights of the habits, as `{column = 2, rosette = 1}`."""
    stack_frames: PositiveInt = 16
    """The most frames in a stack; 1 turns stacking off."""
    cloud_temperature_c: float | None = Field(None, ge=-100, le=30)
    """The temperature of the cirrus, if you know it. It makes some habits and sizes likelier."""
    sounding_file: Path | None = None
    """Heights above sea level and temperatures. With a ceilometer, they give the cloud's."""
    lapse_rate_c_per_km: float | None = Field(None, ge=3, le=10)
    """Serves where no sounding does, from the weather station's temperature; 6.5 is usual."""

    @model_validator(mode="after")
    def _known_habits(self) -> Self:
        for habit in filter(None, [self.habit, *(self.habit_prior or ())]):
            from aureole_retrieval.crystals.kernels import require_habit  # slow to import

            require_habit(habit)
        if self.habit_prior is not None and not any(self.habit_prior.values()):
            raise ValueError("habit_prior needs a weight above 0")
        return self
