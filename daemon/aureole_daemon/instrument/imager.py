"""The aureole camera with its filter wheel: subframe, exposure times, and rows for the store."""

import asyncio
import math
from dataclasses import replace
from datetime import datetime
from weakref import WeakKeyDictionary

from aureole_daemon.config import Config
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.doubts import Doubts
from aureole_daemon.instrument.optics import Optics
from aureole_daemon.instrument.pointing import PointingModel
from aureole_daemon.storage.recorder import Recorder
from aureole_db.models import StoredFrame
from aureole_drivers.devices import Camera, ExposureRequest, FilterWheel, Image, Region
from aureole_drivers.errors import DeviceError
from aureole_retrieval.arrays import Pixels
from aureole_retrieval.tau.photometry import Star, find_stars

_STAR_RADIUS_ARCSEC = 230.0  # the paper's 21×21 box, as a circle
_SHORT_PEAK_SHARE = 0.3
_SHORT_RANGE_S = (0.02, 2.0)
_FINDING_EXPOSURE_S = 1.0
_CLOSE_UP_DEG = 0.35
_BIAS_SIDE_PX = 64
_LEAST_EXPOSURE_S = 0.001
_MASTERS = ("dark", "flat")


class Imager:
    """Takes and records the aureole camera's frames, through the filter that is asked for."""

    def __init__(
        self,
        config: Config,
        clock: SiteClock,
        recorder: Recorder,
        logbook: Logbook,
        camera: Camera,
        wheel: FilterWheel | None,
        pointing: PointingModel,
        doubts: Doubts,
    ) -> None:
        self._config = config
        self._clock = clock
        self._recorder = recorder
        self._logbook = logbook
        self._camera = camera
        self._wheel = wheel
        self._pointing = pointing
        self._doubts = doubts
        self._flags: WeakKeyDictionary[Image, set[str]] = WeakKeyDictionary()
        self._clips_adu: dict[int, int | None] = {}  # by binning
        self._filter, self._filter_known, self._wheel_answers = 0, False, False
        self._located_night: str | None = None
        # By filter and binning, the star's peak in ADU/s for each unit of flux in the τ camera.
        self._peak_rates: dict[tuple[int, int], float] = {}

    @property
    def wavelengths_nm(self) -> tuple[float, ...]:
        return self._config.wavelengths_nm

    @property
    def wavelength_nm(self) -> float:
        return self._config.wavelengths_nm[self._filter]

    async def optics(self) -> Optics:
        config = self._config.aureole_camera
        return Optics(config, await self._camera.info(), self._clips_adu.get(config.binning))

    async def close_up(self) -> Optics:
        """Unbinned, and with a small subframe: binned pixels are wider than a focused star."""
        config = self._config.aureole_camera.model_copy(update={"binning": 1})
        return Optics(config, await self._camera.info(), self._clips_adu.get(1))

    async def select_filter(self, index: int, *, any_will_do: bool = False) -> None:
        """`index` counts the configured filters, round and round. A wheel that does not answer
        still holds the filter that it was last seen with."""
        config = self._config.filter_wheel
        if self._wheel is None or config is None:
            return
        index %= len(config.filters)
        self._wheel_answers = False
        try:
            slot = await self._wheel.slot()
        except DeviceError:
            if self._filter_known and (any_will_do or index == self._filter):
                return
            raise
        if slot != config.filters[index].slot:
            self._filter_known = False
            await self._wheel.select(config.filters[index].slot)
        self._filter, self._filter_known, self._wheel_answers = index, True, True

    def forget_location(self) -> None:
        self._located_night = None

    async def locate(self) -> None:
        """Once a night, find where the centred star falls in this camera."""
        if self._located_night == self._clock.night():
            return
        await self.select_filter(0, any_will_do=True)
        optics = await self.optics()
        star = await self.find_star(optics, await self.expose_whole(_FINDING_EXPOSURE_S))
        if star is None:
            message = "The aureole camera does not show the star. Are the cameras aligned?"
            self._logbook.event("pointing", message, "warning")
            return
        self._located_night = self._clock.night()
        known = self._pointing.aureole_xy
        # A subframe that stays put lets frames be stacked.
        if known is None or math.dist(known, (star.x, star.y)) > optics.radius_px(400):
            self._pointing.aureole_xy = (star.x, star.y)
            self._pointing.save()

    def subframe(self, optics: Optics) -> Region:
        config, known = self._config.aureole_camera, self._pointing.aureole_xy
        finer = config.binning / optics.config.binning
        field_deg = config.field_deg if finer == 1 else _CLOSE_UP_DEG
        x, y = (known[0] * finer, known[1] * finer) if known else optics.centre
        return optics.around(x, y, field_deg * 3600 / optics.pixel_scale_arcsec)

    async def expose(self, optics: Optics, exposure_s: float) -> Image:
        """A long frame of the star. Its row is flagged if the star or the filter has gone."""
        image = await self.glance(optics, exposure_s)
        flags = self._flags[image] = set()
        if await self.find_star(optics, image) is None:
            flags.add("no_star")
        if await self._wheel_has_moved():
            flags.add("filter_moved")
            message = "The filter wheel moved during an exposure. Is another program using it?"
            self._doubts.found("wheel", message)
        else:
            self._doubts.over("wheel")
        return image

    async def _wheel_has_moved(self) -> bool:
        config = self._config.filter_wheel
        if self._wheel is None or config is None or not self._wheel_answers:
            return False
        try:
            return await self._wheel.slot() != config.filters[self._filter].slot
        except DeviceError:  # a dead wheel stays where it is
            return False

    async def glance(self, optics: Optics, exposure_s: float) -> Image:
        """The subframe around the star, with no checks of what it shows."""
        return await self._take(
            ExposureRequest(exposure_s, optics.config.binning, self.subframe(optics))
        )

    async def expose_bias(self, optics: Optics) -> Image:
        """A corner, for the shortest time, and with the shutter closed if there is one."""
        exposure_s = max(optics.info.min_exposure_s, _LEAST_EXPOSURE_S)
        corner, dark = optics.around(0, 0, _BIAS_SIDE_PX), optics.info.has_shutter
        return await self._take(ExposureRequest(exposure_s, optics.config.binning, corner, dark))

    async def _take(self, request: ExposureRequest) -> Image:
        image = await self._camera.expose(request)
        self._clips_adu[request.binning] = image.clip_adu
        return image

    async def expose_whole(self, exposure_s: float, *, dark: bool = False) -> Image:
        binning = self._config.aureole_camera.binning
        return await self._take(ExposureRequest(exposure_s, binning, dark=dark))

    async def expose_short(self, optics: Optics, tau_flux: float) -> tuple[Image, Star | None]:
        """An exposure meant to leave the star unsaturated; no star where it did not."""
        shortest_s = max(_SHORT_RANGE_S[0], optics.info.min_exposure_s)
        optics = replace(optics, clip_adu=self._clips_adu.get(optics.config.binning))
        rate = self._peak_rates.get(mode := (self._filter, optics.config.binning))
        wanted_s = _SHORT_PEAK_SHARE * optics.saturation_adu / (rate * tau_flux) if rate else 0.05
        exposure_s = round(min(max(wanted_s, shortest_s), _SHORT_RANGE_S[1]), 3)
        image = await self.glance(optics, exposure_s)
        star = await self.find_star(optics, image)
        if star is None:
            return image, None
        measured = star.peak_adu / (exposure_s * tau_flux)
        if star.is_saturated(optics.shown_by(image).saturation_adu):
            self._peak_rates[mode] = 1.5 * measured
            return image, None
        self._peak_rates[mode] = 0.8 * (rate or measured) + 0.2 * measured
        return image, star

    async def find_star(self, optics: Optics, image: Image) -> Star | None:
        radius_px = optics.radius_px(_STAR_RADIUS_ARCSEC)
        return next(iter(await asyncio.to_thread(find_stars, image.pixels, radius_px)), None)

    def record(self, row: StoredFrame, pixels: Pixels | None) -> None:
        self._recorder.record_frame(row, pixels)

    def row(self, kind: str, optics: Optics, image: Image) -> StoredFrame:
        row = self.empty_row(
            kind, optics.shown_by(image), image.started_at, image.request.exposure_s
        )
        if kind not in _MASTERS:
            row.flags = sorted(self._doubts.flags | self._flags.get(image, set()))
        region = image.request.region or optics.sensor
        row.origin_x, row.origin_y, row.temperature_c = region.x, region.y, image.temperature_c
        return row

    def empty_row(
        self, kind: str, optics: Optics, time: datetime, exposure_s: float
    ) -> StoredFrame:
        return StoredFrame(
            night=self._clock.night(),
            time=time,
            kind=kind,
            exposure_s=exposure_s,
            wavelength_nm=self.wavelength_nm,
            pixel_scale_arcsec=optics.pixel_scale_arcsec,
            aperture_mm=optics.config.aperture_mm,
            saturation_adu=optics.saturation_adu,
            binning=optics.config.binning,
            source_diameter_arcsec=0.0,
            details={},
            flags=[],
        )
