"""What spoils calibration frames: cloud across the twilight, and light that leaks into darks."""

import math

import numpy as np

from aureole_drivers.devices import CameraInfo, Region
from aureole_simulators.optics.sensor import Canvas

_CYCLES_ACROSS = (0.6, 1.1, 1.9)
_DRIFT_RAD_S = 0.003


def cloud_pattern(
    info: CameraInfo, region: Region, binning: int, rng: np.random.Generator, time_s: float
) -> Canvas:
    """Slowly drifting bands, with mean 0 and an RMS of about 1 over the sensor."""
    x, y = _across(info, region, binning)
    pattern = np.zeros((region.height, region.width), np.float32)
    for cycles in _CYCLES_ACROSS:
        heading, phase = rng.uniform(0, math.tau, 2).tolist()
        along = x * math.cos(heading) + y * math.sin(heading)
        pattern += np.sin(math.tau * cycles * along + (phase + _DRIFT_RAD_S * time_s) % math.tau)
    pattern *= math.sqrt(2 / len(_CYCLES_ACROSS))
    return pattern


def leak_pattern(info: CameraInfo, region: Region, binning: int) -> Canvas:
    """Brightest at the sensor's first corner, with a mean of 1."""
    x, y = _across(info, region, binning)
    return (2 - x - y).astype(np.float32)


def _across(info: CameraInfo, region: Region, binning: int) -> tuple[Canvas, Canvas]:
    """Columns and rows, from 0 to 1 over the sensor."""
    columns = (region.x + np.arange(region.width)) * binning / info.width_px
    rows = (region.y + np.arange(region.height)[:, None]) * binning / info.height_px
    return columns.astype(np.float32), rows.astype(np.float32)
