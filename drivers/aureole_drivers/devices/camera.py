"""A camera."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from aureole_drivers.devices.base import Device


@dataclass(frozen=True)
class Response:
    """The settings that decide how light becomes counts. A calibration holds for one of these.

    `None` is a setting that the camera does not have.
    """

    gain: float | str | None = None
    offset: float | str | None = None
    readout_quality: str | None = None

    def __str__(self) -> str:
        words = [
            f"{key} {value}" if isinstance(value, str) else f"{key} {value:g}"
            for key, value in vars(self).items()
            if value is not None
        ]
        return ", ".join(words) or "no gain or offset setting"


@dataclass(frozen=True)
class CameraInfo:
    """What a camera is, and how it is set once it is connected. Sizes are unbinned."""

    name: str
    width_px: int
    height_px: int
    pixel_size_um: float
    max_binning: int = 1
    max_adu: int = 65535
    min_exposure_s: float = 0.0
    has_cooler: bool = False
    has_shutter: bool = False
    can_abort: bool = True
    trims_frames: bool = False  # to multiples of 8 binned columns and 2 rows, as ZWO's do
    gain: float | str | None = None
    offset: float | str | None = None
    readout_quality: str | None = None
    is_colour: bool = False
    is_simulator: bool = False  # by its driver's own account

    @property
    def response(self) -> Response:
        return Response(self.gain, self.offset, self.readout_quality)

    @property
    def identity(self) -> str:
        """What tells this camera from another one at the same address."""
        return f"{self.name}, {self.width_px}x{self.height_px}, {self.pixel_size_um:.2f} um"

    def whole_sensor(self, binning: int) -> "Region":
        width, height = self.width_px // binning, self.height_px // binning
        if self.trims_frames:
            return Region(0, 0, width - width % 8, height - height % 2)
        return Region(0, 0, width, height)


@dataclass(frozen=True)
class CameraSettings:
    """Applied at every connection. `None` keeps a setting as it is found."""

    gain: float | str | None = None
    readout_quality: str | None = None
    fan: str | None = None
    anti_blooming: str | None = None
    focal_length_mm: float | None = None  # for drivers that want to know their optics
    aperture_mm: float | None = None
    has_shutter: bool | None = None  # overrides the driver, as INDI has no standard way to say
    identity: str | None = None  # a camera with another one is refused
    offset: float | str | None = None

    def holding(self, response: Response) -> "CameraSettings":
        """These settings, with the values of `response` where they name none."""
        held = {key: value for key, value in vars(response).items() if getattr(self, key) is None}
        return replace(self, **held)


@dataclass(frozen=True)
class Region:
    """A subframe, in binned pixels from the first column and row."""

    x: int
    y: int
    width: int
    height: int


@dataclass(frozen=True)
class ExposureRequest:
    """One exposure to take."""

    exposure_s: float
    binning: int = 1
    region: Region | None = None  # None: the whole sensor
    dark: bool = False


@dataclass(frozen=True, eq=False)
class Image:
    """A frame, with the request that it answers."""

    pixels: NDArray[np.uint16]  # [row, column]
    request: ExposureRequest
    started_at: datetime  # by the host's clock, never the camera's
    temperature_c: float | None = None
    clip_adu: int | None = None  # where pixels have been seen to clip, if below `max_adu`


@dataclass(frozen=True)
class CoolerState:
    """The sensor's temperature and the cooler's load; `None` where they are not reported."""

    temperature_c: float | None
    power_percent: float | None = None


class Camera(Device, Protocol):
    """Takes frames. It keeps the response that it has at connection, whoever else changes it."""

    async def info(self) -> CameraInfo: ...

    async def hold(self, response: Response) -> None:
        """Take up and keep this response instead, as far as the settings name no other."""

    async def expose(self, request: ExposureRequest) -> Image:
        """Expose and download. Cancelling the call aborts the exposure."""

    async def cooler(self) -> CoolerState: ...

    async def set_cooler(self, target_c: float | None) -> None:
        """Set the target and return at once; `None` switches the cooler off."""
