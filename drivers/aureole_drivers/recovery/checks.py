"""Whether what a device says can be true."""

import dataclasses
from datetime import datetime
from typing import Any

import numpy as np

from aureole_drivers.astrometry import Site, SkyPosition, sidereal_time_deg, wrap_deg
from aureole_drivers.devices import CameraInfo, ExposureRequest, Image, MountInfo, WeatherReading
from aureole_drivers.errors import DeviceError

_LOWEST_BIAS_ADU = 16
_EARLY_S = 0.1
_WEATHER_RANGES = {
    "temperature_c": (-90, 65),
    "humidity_percent": (0, 105),
    "dew_point_c": (-110, 65),
    "pressure_hpa": (300, 1100),
    "wind_speed_m_s": (0, 120),
    "wind_gust_m_s": (0, 150),
    "rain_mm_h": (0, 2000),
}
_SITE_TOLERANCE_DEG = 0.1
_SIDEREAL_TOLERANCE_DEG = 0.25  # a minute of time


def check_range(name: str, value: float | None, low: float, high: float) -> None:
    """NaN is out of every range."""
    if value is not None and not low <= value <= high:
        raise DeviceError(f"{name} reads {value:g}, outside the possible {low:g} to {high:g}")


def check_geometry(info: CameraInfo) -> None:
    check_range("the sensor's width", info.width_px, 1, 50_000)
    check_range("the sensor's height", info.height_px, 1, 50_000)
    check_range("the pixel size", info.pixel_size_um, 0.5, 100)


def check_frame(image: Image, request: ExposureRequest, info: CameraInfo) -> None:
    pixels, region = image.pixels, request.region or info.whole_sensor(request.binning)
    if pixels.shape != (region.height, region.width):
        size = "×".join(map(str, reversed(pixels.shape)))
        raise DeviceError(
            f"the frame is {size} pixels, but {region.width}×{region.height} were asked for"
        )
    if pixels.dtype != np.uint16:
        raise DeviceError(f"the frame's pixels are {pixels.dtype}, not 16 bits")
    if image.request != request:
        raise DeviceError(f"the frame was taken as {image.request}, not {request}")
    if not pixels[0, 0] and not pixels.any():
        raise DeviceError("every pixel of the frame is zero")


def check_duration(request: ExposureRequest, took_s: float) -> None:
    """A frame that comes too soon was cut short, or is an older one."""
    if took_s < 0.95 * request.exposure_s - _EARLY_S:
        raise DeviceError(
            f"the frame came after {took_s:.1f} s, but {request.exposure_s:g} s were asked for"
        )


def floor_adu(test_frame: Image, info: CameraInfo) -> float:
    """A level well under the camera's bias. Without a shutter, the test frame only bounds that."""
    if info.max_adu <= 255:
        return 0.0
    level_adu = float(np.median(test_frame.pixels))
    return (level_adu if test_frame.request.dark else min(level_adu, _LOWEST_BIAS_ADU)) / 4


def check_depth(image: Image, floor_adu: float) -> None:
    """Catches 8-bit data that a driver has padded to 16 bits."""
    pixels = image.pixels
    if pixels[0, 0] < floor_adu - 1 and pixels.max() <= 255 and np.median(pixels) < floor_adu - 1:
        raise DeviceError("the frame lies below the bias: the camera has fallen back to 8 bits")


def check_position(position: SkyPosition) -> None:
    check_range("the right ascension", position.ra_deg, 0, 360)
    check_range("the declination", position.dec_deg, -90, 90)


def believable_weather(reading: WeatherReading) -> tuple[WeatherReading, dict[str, str]]:
    """The reading without its impossible values, and what was wrong with each."""
    problems = {}
    for name, (low, high) in _WEATHER_RANGES.items():
        try:
            check_range(name, getattr(reading, name), low, high)
        except DeviceError as error:
            problems[name] = str(error)
    blanks: dict[str, Any] = dict.fromkeys(problems)
    return dataclasses.replace(reading, **blanks) if blanks else reading, problems


def site_problems(info: MountInfo, site: Site, now: datetime) -> list[str]:
    """Where the mount's idea of its axes, its place or its time differs from ours, and what to
    do."""
    if info.is_alt_azimuth:
        return [
            "The driver says that this is an alt-azimuth mount. The limits, the park position and "
            "the guiding all assume an equatorial one: put it on a wedge, and tell the driver so."
        ]
    if info.site and not _place(info.site).separation_deg(_place(site)) <= _SITE_TOLERANCE_DEG:
        return [
            f"The mount believes it is at {_describe(info.site)}, but [site] says "
            f"{_describe(site)}. Correct the wrong one; `send_site = true` under [mount] "
            "gives the mount ours, unless it refuses, as some do once they are aligned."
        ]
    if info.sidereal_time_deg is not None:
        off_deg = wrap_deg(info.sidereal_time_deg - sidereal_time_deg(site, now))
        if not abs(off_deg) <= _SIDEREAL_TOLERANCE_DEG:
            return [
                f"The mount's sidereal time is {off_deg * 4:+.1f} minutes from ours. Set its "
                "clock, time zone and longitude, or this computer's clock."
            ]
    return []


def _place(site: Site) -> SkyPosition:
    return SkyPosition(site.longitude_deg, site.latitude_deg)


def _describe(site: Site) -> str:
    north, east = site.latitude_deg, wrap_deg(site.longitude_deg)
    return f"{abs(north):.2f}° {'NS'[north < 0]}, {abs(east):.2f}° {'EW'[east < 0]}"
