"""From a request to what a camera can read out, and back."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from aureole_drivers.devices import CameraInfo, CameraSettings, ExposureRequest, Region
from aureole_drivers.errors import DeviceError, DeviceRefused

# Many CMOS drivers silently round a subframe to these steps.
_COLUMN_STEP, _ROW_STEP = 8, 2
# A size that shows such rounding, whether the step is 2, 4 or 8.
ODD_FRAME = Region(0, 0, 67, 35)


def check_identity(info: CameraInfo, settings: CameraSettings) -> None:
    if settings.identity not in (None, info.identity):
        raise DeviceError(
            f"the camera at this address is {info.identity!r}, not {settings.identity!r}; "
            "correct `device`, or `identity` if the camera was replaced"
        )


def wanted_region(request: ExposureRequest, info: CameraInfo) -> Region:
    """Refuses what the camera cannot do."""
    if not 1 <= request.binning <= info.max_binning:
        raise DeviceRefused(
            f"binning {request.binning} was asked for, but the camera bins up to {info.max_binning}"
        )
    if not request.exposure_s >= info.min_exposure_s:
        raise DeviceRefused(
            f"{request.exposure_s:g} s is below the shortest exposure, {info.min_exposure_s:g} s"
        )
    sensor = info.whole_sensor(request.binning)
    region = request.region or sensor
    if region.width < 1 or region.height < 1 or not _holds(sensor, region):
        raise DeviceRefused(
            f"{_words(region)} is not within the sensor's {sensor.width}×{sensor.height}"
        )
    return region


def readout_region(wanted: Region, sensor: Region) -> Region:
    """A region around `wanted` that no driver needs to round."""
    x, width = _widen(wanted.x, wanted.width, _COLUMN_STEP, sensor.width)
    y, height = _widen(wanted.y, wanted.height, _ROW_STEP, sensor.height)
    return Region(x, y, width, height)


def region_sent(pixels: NDArray[Any], readout: Region, info: CameraInfo, binning: int) -> Region:
    """What a frame covers: some drivers accept a subframe, and send the whole sensor."""
    width, height = info.width_px // binning, info.height_px // binning
    for whole in (info.whole_sensor(binning), Region(0, 0, width, height)):
        if pixels.shape == (whole.height, whole.width):
            return whole
    return readout


def crop(pixels: NDArray[Any], readout: Region, wanted: Region) -> NDArray[np.uint16]:
    """The wanted part of what the camera sent, once that has been checked."""
    if pixels.ndim != 2:
        raise DeviceError("the frame has colour planes; set the camera to mono or raw")
    if not _holds(readout, wanted):
        raise DeviceError(f"the camera reads out {_words(readout)}, not {_words(wanted)}")
    if pixels.shape != (readout.height, readout.width):
        raise DeviceError(
            f"the frame is {pixels.shape[1]}×{pixels.shape[0]} pixels, "
            f"but the camera was set to read out {_words(readout)}"
        )
    x, y = wanted.x - readout.x, wanted.y - readout.y
    part = pixels[y : y + wanted.height, x : x + wanted.width]
    if not 0 <= part.min() <= part.max() <= 65535:
        raise DeviceError(f"pixels run from {part.min()} to {part.max()}, beyond 16 bits")
    return np.ascontiguousarray(part, dtype=np.uint16)


def _words(region: Region) -> str:
    return f"{region.width}×{region.height} pixels at ({region.x}, {region.y})"


def _holds(outer: Region, inner: Region) -> bool:
    return (
        outer.x <= inner.x <= outer.x + outer.width - inner.width
        and outer.y <= inner.y <= outer.y + outer.height - inner.height
    )


def _widen(start: int, length: int, step: int, limit: int) -> tuple[int, int]:
    first = start - start % step
    end = start + length + -(start + length) % step
    return first, min(end, limit) - first
