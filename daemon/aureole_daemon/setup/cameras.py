"""Whether a camera delivers the frames that a night will ask for."""

import asyncio
import math
from collections.abc import Mapping

import numpy as np

from aureole_daemon.config import Config
from aureole_daemon.config.devices import AureoleCameraConfig, CameraConfig, TauCameraConfig
from aureole_daemon.instrument.picture import FIRST_EXPOSURE_S, Picture
from aureole_daemon.setup.findings import Findings
from aureole_daemon.setup.optics import scale_arcsec
from aureole_drivers.address import parse_address
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import Camera, CameraInfo, ExposureRequest, Region, Response
from aureole_drivers.recovery.pixels import is_noisy, step_adu

_EXPOSURE_S = 0.05
_TAU_SIDE_PX = 64
_SLOW_DOWNLOAD_S = 10.0
_TAU_FRAMES = 3
_PICTURE_TRIES = 5


async def check_aureole_camera(
    found: Findings, camera: Camera, config: AureoleCameraConfig
) -> CameraInfo:
    info = await describe_camera(found, camera, config)
    side_px = math.ceil(config.field_deg * 3600 / scale_arcsec(config, info))
    overhead_s = await _time_frames(found, camera, config, side_px, 1)
    if overhead_s > _SLOW_DOWNLOAD_S:
        found.warnings.append(
            f"A frame takes {overhead_s:.0f} s to download. Raise `binning` or lower `field_deg`."
        )
    if not info.has_shutter:
        found.warnings.append(
            "The driver names no shutter, so no darks will be taken. If the camera has one, set "
            "`has_shutter = true`."
        )
    if info.is_colour:
        found.problems.append(
            "This is a colour camera, and its mosaic would be taken for the aureole's shape. Use "
            "a monochrome one."
        )
    temperature_c = (await camera.cooler()).temperature_c
    if temperature_c is not None:
        found.facts.append(f"sensor at {temperature_c:.1f} °C")
    if not info.has_cooler:
        found.facts.append("no cooler")
    return info


async def check_tau_camera(found: Findings, camera: Camera, config: TauCameraConfig) -> CameraInfo:
    info = await describe_camera(found, camera, config)
    overhead_s = await _time_frames(found, camera, config, _TAU_SIDE_PX, _TAU_FRAMES)
    if overhead_s + config.min_exposure_s > 1:
        found.warnings.append(
            f"A small frame takes {overhead_s:.1f} s beyond its exposure, too long for one τ "
            "sample a second. Choose a faster readout in the driver, or use another camera."
        )
    if info.is_colour:
        found.warnings.append(
            "This is a colour camera. A sharp star's light changes as it drifts over the mosaic, "
            "and the gate takes that for unsteady cloud. Use a monochrome one, or soften the focus "
            "until a star is 4 pixels wide and make `photometry_radius_arcsec` 6 pixels."
        )
    if info.min_exposure_s > config.min_exposure_s:
        found.warnings.append(
            f"The camera's shortest exposure is {info.min_exposure_s:g} s; raise `min_exposure_s`."
        )
    return info


async def describe_camera(
    found: Findings, camera: Camera, config: CameraConfig | None = None
) -> CameraInfo:
    """Connecting a supervised camera includes a test frame."""
    info = await camera.info()
    found.facts.append(f'identity = "{info.identity}"')
    if info.is_simulator:
        found.facts.append("a simulator, so the data will be labelled simulated")
    if info.response != Response():
        found.facts.append(str(info.response))
    if config and (saturation_adu := config.saturation_adu or info.max_adu) < 4095:
        found.warnings.append(
            f"The camera saturates at {saturation_adu} ADU. Choose a 16-bit mode in its driver."
        )
    if config and config.identity is None and config.device.startswith("alpaca"):
        found.warnings.append(
            "Alpaca numbers cameras in the order in which they are found. Copy the identity line "
            "into this camera's table, so that a swap is noticed."
        )
    return info


async def take_picture(found: Findings, camera: Camera, config: CameraConfig) -> bytes:
    """Of the whole sensor, as a PNG, and not burnt out if that can be helped."""
    info = await camera.info()
    exposure_s = max(FIRST_EXPOSURE_S, info.min_exposure_s)
    for _ in range(_PICTURE_TRIES):
        image = await camera.expose(ExposureRequest(exposure_s, config.binning))
        picture = await asyncio.to_thread(Picture(image, config, info).measured)
        if not picture.is_saturated or picture.better_exposure_s() == exposure_s:
            break
        exposure_s = picture.better_exposure_s()
    if picture.is_saturated:
        found.facts.append(f"its picture is burnt out even in {image.request.exposure_s:g} s")
    return picture.png


def warn_of_twins(
    config: Config, cameras: Mapping[str, CameraInfo], devices: Mapping[str, Findings]
) -> None:
    """No address shows that one camera is offered by two servers."""
    servers = {parse_address(getattr(config, role).device).server for role in cameras}
    if len(servers) > 1 and len({info.identity for info in cameras.values()}) == 1:
        devices["tau_camera"].warnings.append(
            "It has the aureole camera's identity. If that is one camera behind two servers, "
            "correct `device`: each role needs its own."
        )


def _request(info: CameraInfo, config: CameraConfig, side_px: int) -> ExposureRequest:
    sensor = info.whole_sensor(config.binning)
    width, height = min(side_px, sensor.width), min(side_px, sensor.height)
    region = Region((sensor.width - width) // 2, (sensor.height - height) // 2, width, height)
    exposure_s = max(_EXPOSURE_S, info.min_exposure_s)
    return ExposureRequest(exposure_s, config.binning, region, dark=info.has_shutter)


async def _time_frames(
    found: Findings, camera: Camera, config: CameraConfig, side_px: int, count: int
) -> float:
    """The least time that a frame took beyond its exposure."""
    info, overhead_s = await camera.info(), math.inf
    request = _request(info, config, side_px)
    for _ in range(count):
        start_s = monotonic()
        image = await camera.expose(request)
        pixels = image.pixels
        overhead_s = min(overhead_s, monotonic() - start_s - request.exposure_s)
    found.facts.append(
        f"test frame of {pixels.shape[1]}×{pixels.shape[0]} pixels, median "
        f"{np.median(pixels):.0f} ADU, read out in {overhead_s:.2f} s"
    )
    if is_noisy(pixels) and (step := step_adu(pixels)) > 1:
        found.facts.append(f"pixels in steps of {step} ADU")
    if image.clip_adu:
        found.facts.append(f"pixels clip at {image.clip_adu} ADU")
    if config.saturation_adu is None and pixels.max() > info.max_adu:
        found.problems.append(
            f"Pixels reach {pixels.max()} ADU, but the driver says that they clip at "
            f"{info.max_adu}. Set `saturation_adu` to the level of an overexposed frame."
        )
    if pixels.max() <= info.max_adu < (config.saturation_adu or 0):
        found.warnings.append(
            f"`saturation_adu` is {config.saturation_adu}, but the driver says that pixels clip at "
            f"{info.max_adu} ADU. If it is right, no saturation will be noticed: remove the key, "
            "or choose a 16-bit mode in the driver."
        )
    return overhead_s
