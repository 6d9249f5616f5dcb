"""The all-sky camera: a small stored picture every few minutes, and the cloud map."""

import asyncio
import math
from collections.abc import Callable
from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from aureole_daemon.config import Config
from aureole_daemon.config.supporting import AllSkyConfig
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.supporting.cloud_map import CloudMap
from aureole_daemon.instrument.supporting.complaints import Complaints
from aureole_daemon.instrument.supporting.fisheye import Fisheye
from aureole_daemon.instrument.supporting.marking import marks
from aureole_daemon.instrument.supporting.sightings import AllSkySighting, look_for_stars
from aureole_daemon.storage.recorder import Recorder
from aureole_db.models import Reading, StoredFrame
from aureole_drivers.astrometry import sun_altitude_deg
from aureole_drivers.clock import monotonic
from aureole_drivers.devices.camera import Camera, ExposureRequest, Image
from aureole_drivers.errors import DeviceError

_STORED_SIDE_PX = 360  # at most, on the shorter side
_SKY_LEVEL = 0.25  # of saturation
_SHORTEST_S = 0.001
_ATTEMPTS = 4
_DOWNLOAD_S = 180.0


class AllSkyWatch:
    """Takes the pictures from dusk to dawn, and keeps the cloud map up to date."""

    def __init__(
        self,
        config: Config,
        clock: SiteClock,
        recorder: Recorder,
        logbook: Logbook,
        camera: Camera,
        cloud_map: CloudMap,
        target: Callable[[], str | None],
    ) -> None:
        self._config = config.allsky_camera or AllSkyConfig.model_construct(device="")
        self._night = config.night
        self._clock = clock
        self._recorder = recorder
        self._complaints = Complaints(logbook, "allsky_camera")
        self._camera = camera
        self._cloud_map = cloud_map
        self._target = target

    async def run(self) -> None:
        config = self._config
        exposure_s = min(1.0, config.max_exposure_s)
        while True:
            next_s = monotonic() + config.interval_s
            sun_deg = sun_altitude_deg(self._clock.site, self._clock.now())
            if sun_deg < self._night.open_below_deg:
                try:
                    image, exposure_s = await _expose(self._camera, config, exposure_s)
                except (DeviceError, TimeoutError) as error:
                    self._complaints.note(str(error) or "no picture came")
                else:
                    self._complaints.note(None)
                    dark = sun_deg < self._night.observe_below_deg
                    sightings = await self._record(image, dark=dark)
                    self._cloud_map.update(sightings, valid_for_s=2.5 * config.interval_s)
            await asyncio.sleep(max(1.0, next_s - monotonic()))

    async def _record(self, image: Image, *, dark: bool) -> list[AllSkySighting]:
        """In twilight a star that does not show says nothing about cloud."""
        lens = Fisheye.of(self._config, *image.pixels.shape)
        middle = image.started_at + timedelta(seconds=image.request.exposure_s / 2)
        site = self._clock.site
        sightings = await asyncio.to_thread(look_for_stars, image.pixels, lens, site, middle)
        factor = math.ceil(min(image.pixels.shape) / _STORED_SIDE_PX)
        frame = StoredFrame(
            night=self._clock.night(),
            time=image.started_at,
            kind="allsky",
            exposure_s=image.request.exposure_s,
            target=self._target(),
            binning=self._config.binning * factor,
            temperature_c=image.temperature_c,
            details=marks(sightings, lens.binned(factor)),
        )
        self._recorder.record_frame(frame, await asyncio.to_thread(_shrink, image.pixels, factor))
        if not (dark and sightings):
            return []
        values = {"cloud_fraction": sum(not one.seen for one in sightings) / len(sightings)}
        self._recorder.record(
            Reading(night=frame.night, time=middle, source="allsky", values=values)
        )
        return sightings


async def _expose(camera: Camera, config: AllSkyConfig, exposure_s: float) -> tuple[Image, float]:
    """A picture that is neither burnt out nor needlessly dark, and the next one's exposure."""
    async with asyncio.timeout(_ATTEMPTS * (config.max_exposure_s + _DOWNLOAD_S)):
        info = await camera.info()
        for _ in range(_ATTEMPTS):
            taken_s = max(exposure_s, info.min_exposure_s)
            image = await camera.expose(ExposureRequest(taken_s, config.binning))
            level = _sky_level(image.pixels) / info.max_adu
            wanted_s = taken_s * (0.1 if level > 0.9 else _SKY_LEVEL / max(level, 0.001))
            shortest_s = max(_SHORTEST_S, info.min_exposure_s)
            exposure_s = max(shortest_s, min(wanted_s, config.max_exposure_s))
            if 1 / 3 < exposure_s / taken_s < 3:
                break
    return image, exposure_s


def _sky_level(pixels: NDArray[np.uint16]) -> float:
    """From the middle: the corners of a fisheye picture see no sky."""
    rows, columns = pixels.shape
    return float(np.median(pixels[rows // 4 : -rows // 4 : 4, columns // 4 : -columns // 4 : 4]))


def _shrink(pixels: NDArray[np.uint16], factor: int) -> NDArray[np.uint16]:
    rows, columns = (side // factor for side in pixels.shape)
    blocks = pixels[: rows * factor, : columns * factor].reshape(rows, factor, columns, factor)
    small: NDArray[np.uint16] = blocks.mean(axis=(1, 3)).round().astype(np.uint16)
    return small
