"""Master darks and twilight flats, of the whole sensor so that any subframe can use them."""

import asyncio

import numpy as np

from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.calibration.masters import measure_master
from aureole_daemon.config import Config
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.progress import Progress
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.imager import Imager
from aureole_daemon.interlock.interlock import Interlock, Unreachable
from aureole_drivers.astrometry import SkyPosition, sidereal_time_deg
from aureole_drivers.devices import Image
from aureole_retrieval.arrays import Pixels

_FLAT_LEVELS = (0.2, 0.7)  # of saturation
_FLAT_AIM = 0.45
# Shorter exposures show the shutter's own pattern; longer ones show stars.
_FLAT_RANGE_S = (0.3, 20.0)
_FLAT_PATIENCE = 90
_FLAT_ATTEMPTS = 3
_LEAST_FLATS = 3


class DarksAndFlats:
    """Takes the evening's master dark and flats, which the history then tests."""

    def __init__(
        self,
        config: Config,
        clock: SiteClock,
        logbook: Logbook,
        progress: Progress,
        imager: Imager,
        interlock: Interlock,
        calibration: CurrentCalibration,
    ) -> None:
        self._config = config
        self._clock = clock
        self._logbook = logbook
        self._progress = progress
        self._imager = imager
        self._interlock = interlock
        self._calibration = calibration
        self._darks_night: str | None = None
        self._flats_night: str | None = None
        self._flat_attempts = 0

    @property
    def darks_due(self) -> bool:
        return self._config.night.darks > 0 and self._darks_night != self._clock.night()

    @property
    def flats_due(self) -> bool:
        return self._config.night.flats > 0 and self._flats_night != self._clock.night()

    async def take_darks(self) -> None:
        config, optics = self._config, await self._imager.optics()
        await self._calibration.note_camera("aureole_camera", optics.info)
        if optics.info.has_shutter:
            images = []
            for _ in range(config.night.darks):
                self._progress.promise("night", config.gate.exposure_s + 600)
                images.append(await self._imager.expose_whole(config.gate.exposure_s, dark=True))
            await self._store("dark", images, [1.0] * len(images))
        self._darks_night = self._clock.night()

    async def take_flats(self) -> None:
        """Of the sky a little east of the zenith, where twilight is most even."""
        site = self._clock.site
        self._flat_attempts += 1
        if self._flat_attempts >= _FLAT_ATTEMPTS:  # each one costs a slew
            self._flats_night, self._flat_attempts = self._clock.night(), 0
        ra_deg = (sidereal_time_deg(site, self._clock.now()) + 20) % 360
        try:
            await self._interlock.goto(SkyPosition(ra_deg, max(min(site.latitude_deg, 80), -80)))
        except Unreachable as error:
            self._logbook.event("flats", f"No flats tonight: {error}.")
        else:
            await self._interlock.stop_tracking()  # stars then drift, and the median drops them
            for index in range(len(self._config.wavelengths_nm)):
                await self._imager.select_filter(index)
                await self._take_flats_in_filter()
        self._flats_night, self._flat_attempts = self._clock.night(), 0

    async def _take_flats_in_filter(self) -> None:
        optics = await self._imager.optics()
        await self._calibration.note_camera("aureole_camera", optics.info)
        full_adu = optics.saturation_adu
        images, levels, exposure_s = [], [], _FLAT_RANGE_S[0]
        for _ in range(_FLAT_PATIENCE):
            self._progress.promise("night", 600)
            image = await self._imager.expose_whole(exposure_s)
            level = max(float(np.median(image.pixels[::8, ::8])), 1.0) / full_adu
            if _FLAT_LEVELS[0] < level < _FLAT_LEVELS[1]:
                images.append(image)
                levels.append(level)
            too_dark = level <= _FLAT_LEVELS[0] and exposure_s == _FLAT_RANGE_S[1]
            if too_dark or len(images) == self._config.night.flats:
                break
            if level >= _FLAT_LEVELS[1] and exposure_s == _FLAT_RANGE_S[0]:
                await asyncio.sleep(20)
            exposure_s = float(np.clip(round(exposure_s * _FLAT_AIM / level, 2), *_FLAT_RANGE_S))
        if len(images) >= min(_LEAST_FLATS, self._config.night.flats):
            await self._store("flat", images, [float(np.mean(levels)) / level for level in levels])

    async def _store(self, kind: str, images: list[Image], scales: list[float]) -> None:
        row = self._imager.row(kind, await self._imager.optics(), images[-1])
        master = await asyncio.to_thread(_median, images, scales)
        exposures = [image.pixels for image in images]
        measured = await asyncio.to_thread(measure_master, kind, exposures, master)
        row.details = {"combined": len(images), **measured}
        self._imager.record(row, master)


def _median(images: list[Image], scales: list[float]) -> Pixels:
    scaled = [i.pixels * np.float32(scale) for i, scale in zip(images, scales, strict=True)]
    return np.asarray(np.median(scaled, axis=0).round().clip(0, 65535), dtype=np.uint16)
