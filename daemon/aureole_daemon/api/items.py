"""Stored rows as REST shows them. A field named after a column is filled from it."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, computed_field

from aureole_retrieval.result import Verdict
from aureole_retrieval.tau.limits import is_strictly_steady

Id = Annotated[int, Field(examples=[1])]
Utc = Annotated[datetime, Field(examples=["2026-12-22T01:30:00Z"])]
NightName = Annotated[str, Field(examples=["2026-12-21"])]
FrameKind = Literal["aureole", "short", "clear", "dark", "flat", "allsky"]
Level = Literal["info", "warning", "alarm"]


def example(value: Any) -> Any:
    return Field(examples=[value])


def file_of(media_type: str) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that answers with a file."""
    return {200: {"content": {media_type: {"schema": {"type": "string", "format": "binary"}}}}}


class Answer(BaseModel):
    """The base of everything that REST answers with.

    A field's docstring is its description in the OpenAPI schema.
    """

    model_config = ConfigDict(use_attribute_docstrings=True)


class Problem(Answer):
    """Why a request was not served."""

    detail: str = example("there is no frame 17")
    """One line that names the cause."""


class TauItem(Answer):
    """One sample of the cloud's optical depth along the line of sight."""

    id: Id
    night: NightName
    time: Utc
    target: str = example("Capella")
    tau: float | None = example(0.82)
    """Along the line of sight, from the mean transmittance of up to five samples."""
    flag: str | None = example(None)
    """`saturated`, `lost` or `late`. A flagged sample has no `tau` and no `flux`."""
    flux: float | None = example(4.1e6)
    """Counts m⁻² s⁻¹ in the τ camera."""
    s0: float | None = example(9.3e6)
    """The clear-sky flux at this airmass."""
    exposure_s: float | None = example(0.2)
    airmass: float | None = example(1.12)
    provisional: bool = example(False)
    """S0 has not been measured on a clear sky yet."""


class FrameItem(Answer):
    """One exposure in brief, with the gate's verdict."""

    id: Id
    night: NightName
    time: Utc
    """The start of the exposure."""
    kind: str = example("aureole")
    target: str | None = example("Capella")
    exposure_s: float = example(30.0)
    accepted: bool
    reason: str | None = example(None)
    """Why it was rejected: unsteady, gap, tau_low, tau_high, gradient, interrupted or camera."""
    tau: float | None = example(0.82)
    tau_sigma: float | None = example(0.02)
    tau_variation: float | None = example(0.03)
    """How much τ varied during the exposure, scintillation apart."""
    airmass: float | None = example(1.12)
    wavelength_nm: float | None = example(672.0)
    provisional: bool = example(False)
    has_pixels: bool
    """False if the exposure was aborted, or retention has removed the image."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def strictly_steady(self) -> bool | None:
        """Whether the paper's strict gate would have kept it. Null if its variation is unknown."""
        return is_strictly_steady(self.accepted, self.tau_variation)


class FrameDetail(FrameItem):
    """One exposure, with how it was taken and calibrated."""

    retrieval_id: int | None = example(1)
    """The current retrieval of this frame alone."""
    pending: bool = example(False)
    """Its retrieval is still to be made."""
    flags: list[str] = example([])
    """What was amiss with the cameras. Any flag screens its retrieval out of the data products."""
    s0: float | None = example(2.1e8)
    """The clear-sky flux in this camera, in counts m⁻² s⁻¹."""
    tau_flux: float | None = example(4.1e6)
    calibration_id: int | None = example(1)
    altitude_deg: float | None = example(63.2)
    azimuth_deg: float | None = example(71.0)
    pixel_scale_arcsec: float | None = example(22.3)
    aperture_mm: float | None = example(71.4)
    saturation_adu: float | None = example(65535)
    binning: int = example(4)
    temperature_c: float | None = example(-10.0)
    sha256: str | None = example(None)
    """Of the pixels as they are stored."""
    details: dict[str, Any] = example({})


class RetrievalItem(Answer):
    """One retrieval in brief: its verdict and summary values."""

    id: Id
    night: NightName
    time: Utc
    end_time: Utc
    kind: str = example("frame")
    """`frame`, or `stack` for several frames at once."""
    target: str | None = example("Capella")
    frame_id: Id
    """The first frame."""
    current: bool
    """False once it has been redone."""
    provisional: bool = example(False)
    method: str = example("forward")
    verdict: Verdict
    flags: list[str] = example(["saturated_core"])
    tau: float | None = example(0.82)
    airmass: float | None = example(1.12)
    area_weighted_diameter_um: float | None = example(155.0)
    """∫D³N / ∫D²N over 50–400 µm. This is not the 3V/2A effective diameter."""
    area_weighted_diameter_sigma_um: float | None = example(9.0)
    tau_50_400: float | None = example(0.7)
    """The optical depth of crystals of 50–400 µm."""
    tau_50_400_sigma: float | None = example(0.04)
    cloud_base_m: float | None = example(8900.0)
    effective_diameter_um: float | None = example(92.0)
    """3V/2A of the crystals from `effective_diameter_min_um` to `effective_diameter_max_um`."""
    effective_diameter_sigma_um: float | None = example(19.0)
    effective_diameter_min_um: float | None = example(39.7)
    effective_diameter_max_um: float | None = example(1600.0)
    ice_water_path_g_per_m2: float | None = example(17.0)
    """Of crystals of 50–400 µm, along the line of sight."""
    ice_water_path_sigma_g_per_m2: float | None = example(4.0)
    cloud_temperature_c: float | None = example(-45.0)
    stretch: float | None = example(0.01)
    """How much brighter the aureole is along one axis. Level plates make that the vertical."""
    stretch_sigma: float | None = example(0.002)
    strictly_steady: bool | None = example(True)
    """Whether the paper's strict gate would have kept its frames. Null where that was not noted."""


class Part(Answer):
    """A section of a retrieval's result. Keys that the science adds to it pass through."""

    model_config = ConfigDict(extra="allow")


Series = list[float | None]


class Star(Part):
    """The star's place in the frame, as 0-based array column and row."""

    x: float | None = example(440.8)
    y: float | None = example(301.3)


class Profile(Part):
    """The measured and fitted annuli, in ADU per pixel; model = psf + aureole + background."""

    angle_deg: Series
    measured: Series
    sigma: Series
    model: Series
    psf: Series
    aureole: Series
    background: Series


class PhaseFunction(Part):
    """The diffraction phase function, normalised as P_diff of DeVore, Kristl & Rappaport (2013)."""

    angle_deg: Series
    value: Series


class Sizes(Part):
    """The size distribution.

    Per bin of area diameter, along the line of sight. `low` to `high` is a 1σ band.
    """

    edges_um: Series
    shape: Series
    """Each bin's optical depth over that of 50–400 µm; it needs no calibration."""
    number_per_m2: Series | None = None
    tau: Series | None = None
    shape_low: Series | None = None
    shape_high: Series | None = None
    tau_low: Series | None = None
    tau_high: Series | None = None


class RetrievalDetail(RetrievalItem, Part):
    """All that `aureole retrieve --json` prints, and where it came from."""

    frame_ids: list[int] = example([1])
    """Every frame used, darks and flats too."""
    calibration_ids: list[int] = example([1])
    settings: dict[str, Any] = example({"method": "forward"})
    software_version: str = example("0.1.0")
    pixel_scale_arcsec: float | None = None
    star: Star | None = None
    profile: Profile | None = None
    phase_function: PhaseFunction | None = None
    psd: Sizes | None = None
    diagnostics: dict[str, Any] = Field(default_factory=dict)


class EventItem(Answer):
    """One entry of the logbook: a change of state, a warning or an alarm."""

    id: Id
    night: NightName
    time: Utc
    level: Level
    """An `alarm` needs a person."""
    kind: str = example("state")
    message: str = example("Observing Capella.")
    details: dict[str, Any] = example({"state": "observing", "cause": None})


class CalibrationItem(Answer):
    """One stored calibration, such as S0 or the PSF."""

    id: Id
    time: Utc
    kind: str
    """A stored row need not be in force; `calibration-history` says what became of it."""
    origin: str = example("measured")
    values: dict[str, Any]


class ReadingItem(Answer):
    """One reading of a supporting instrument, such as the weather station."""

    id: Id
    night: NightName
    time: Utc
    source: str = example("ceilometer")
    values: dict[str, Any] = example({"cloud_base_m": 8900.0})
