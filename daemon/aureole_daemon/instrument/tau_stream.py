"""One τ sample a second from one star (paper §2.1)."""

import asyncio
import math
from collections import deque
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.config import Config
from aureole_daemon.core.feed import Feed
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.optics import Optics
from aureole_daemon.storage.recorder import Recorder
from aureole_db.models import TauSample
from aureole_drivers.astrometry import local_position
from aureole_drivers.catalogue import Source
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import Camera, ExposureRequest
from aureole_drivers.errors import DeviceError
from aureole_retrieval.tau.gate import NOISE_SAMPLES, Series
from aureole_retrieval.tau.photometry import Star, find_stars

_SLOT_S = 1.0
_AVERAGED_S = 4.5  # up to five samples
_LATE_S = 1.0
_BUSY_SHARE = 0.85
# Leaves room for a twinkle to treble the star's brightness.
_PEAK_SHARE = 0.25
_WINDOW_RADII = 10
_POSITION_EVERY_S = 10.0


@dataclass(frozen=True)
class Sighting:
    """Where a star is on the sensor, its flux, and the exposure that showed it."""

    x: float
    y: float
    flux: float
    exposure_s: float


class TauStream:
    """Measures one star's flux every second, and keeps the recent series for the gate."""

    def __init__(
        self,
        config: Config,
        clock: SiteClock,
        recorder: Recorder,
        feed: Feed,
        camera: Camera,
        optics: Optics,
        calibration: CurrentCalibration,
        target: Source,
        first: Sighting,
    ) -> None:
        self._config = config
        self._clock = clock
        self._recorder = recorder
        self._feed = feed
        self._camera = camera
        self._calibration = calibration
        self._exposure_s = first.exposure_s
        self._overhead_s = 0.1
        self._positioned_s = monotonic()
        self._times_s: deque[float] = deque()
        self._log_fluxes: deque[float] = deque()
        self._series: Series | None = None
        self._radius_px = optics.radius_px(config.tau_camera.photometry_radius_arcsec)
        self._window = optics.around(first.x, first.y, _WINDOW_RADII * self._radius_px)
        self.optics = optics
        self.target = target
        self.local = local_position(target.position, clock.site, clock.now())
        self.positions: deque[tuple[float, float]] = deque(maxlen=5)
        self.flags: deque[str | None] = deque(maxlen=20)
        self.latest: TauSample | None = None
        self.camera_failed = False
        self.sampled = asyncio.Event()
        calibration.note_flux(target, self.local.airmass, first.flux, averaged=False)

    @property
    def radius_arcsec(self) -> float:
        return self._radius_px * self.optics.pixel_scale_arcsec

    @property
    def s0(self) -> float:
        return self._calibration.clear_flux(self.target, self.local.airmass)

    def series(self) -> Series:
        """The recent good samples, in monotonic time. Fluxes are kept rather than τ, so that a
        new calibration does not look like a change in the cloud."""
        if self._series is None:
            self._series = Series(np.array(self._times_s), -np.array(self._log_fluxes))
        return Series(self._series.time_s, self._series.tau + math.log(self.s0))

    def mean_flux(self, start_s: float, end_s: float = math.inf) -> float | None:
        fluxes = []
        for time_s, log_flux in zip(
            reversed(self._times_s), reversed(self._log_fluxes), strict=True
        ):
            if time_s < start_s:
                break
            if time_s <= end_s:
                fluxes.append(math.exp(log_flux))
        return sum(fluxes) / len(fluxes) if fluxes else None

    async def run(self) -> None:
        slot_s = monotonic()
        while True:
            await self._sample()
            slot_s += _SLOT_S
            while monotonic() > slot_s + _SLOT_S / 2:
                self._emit(slot_s, None, None, "late")
                slot_s += _SLOT_S
            await asyncio.sleep(slot_s - monotonic())

    async def _sample(self) -> None:
        exposure_s, started_s = self._exposure_s, monotonic()
        request = ExposureRequest(exposure_s, self.optics.config.binning, self._window)
        try:
            image = await self._camera.expose(request)
        except DeviceError:
            self.camera_failed = True
            self._emit(started_s, None, None, "lost")
            return
        self.camera_failed, self.optics = False, self.optics.shown_by(image)
        overhead_s = monotonic() - started_s - exposure_s
        self._overhead_s += 0.2 * (min(overhead_s, _LATE_S) - self._overhead_s)
        star = next(iter(find_stars(image.pixels, self._radius_px)), None)
        flux = None
        if overhead_s > _LATE_S:
            flag = "late"  # there is no telling when it was exposed
        elif star is None or star.is_saturated(self.optics.saturation_adu):
            flag = "saturated" if star else "lost"
        else:
            flag, flux = None, self.optics.flux(star.counts, exposure_s)
        self._emit(started_s + exposure_s / 2, exposure_s, flux, flag)
        self._adapt(star, float(np.min(image.pixels)) if star is None else star.sky_adu)

    def _adapt(self, star: Star | None, sky_adu: float) -> None:
        config, full_adu = self._config.tau_camera, self.optics.saturation_adu
        if sky_adu > full_adu / 2 or (star and star.is_saturated(full_adu)):
            factor = 0.25
        elif star is None:
            factor = 2.0
        else:
            # Slow to lengthen: following each twinkle would only invite saturation.
            wanted = _PEAK_SHARE * (full_adu - sky_adu) / star.peak_adu
            factor = wanted ** (0.3 if wanted > 1 else 0.6)
        longest_s = min(config.max_exposure_s, _BUSY_SHARE * _SLOT_S - self._overhead_s)
        shortest_s = max(config.min_exposure_s, self.optics.info.min_exposure_s)
        self._exposure_s = round(max(min(self._exposure_s * factor, longest_s), shortest_s), 4)
        if star is not None:
            self._follow(self._window.x + star.x, self._window.y + star.y)

    def _follow(self, x: float, y: float) -> None:
        self.positions.append((x, y))
        centred = self.optics.around(x, y, _WINDOW_RADII * self._radius_px)
        if max(abs(centred.x - self._window.x), abs(centred.y - self._window.y)) > self._radius_px:
            self._window = centred

    def _emit(
        self, time_s: float, exposure_s: float | None, flux: float | None, flag: str | None
    ) -> None:
        tau = None
        now = self._clock.now()
        if flux is not None:
            self._times_s.append(time_s)
            self._log_fluxes.append(math.log(flux))
            self._series = None
            while (
                len(self._times_s) > NOISE_SAMPLES + math.ceil(self._config.gate.exposure_s) + 120
            ):
                self._times_s.popleft()
                self._log_fluxes.popleft()
        if time_s - self._positioned_s >= _POSITION_EVERY_S:
            self._positioned_s = time_s
            self.local = local_position(self.target.position, self._clock.site, now)
            if recent := self.mean_flux(time_s - 30):
                self._calibration.note_flux(self.target, self.local.airmass, recent, averaged=True)
        if flux is not None:
            tau = math.log(self.s0 / (self.mean_flux(time_s - _AVERAGED_S) or flux))
        sample = TauSample(
            night=self._clock.night(),
            time=now + timedelta(seconds=time_s - monotonic()),
            target=self.target.name,
            exposure_s=exposure_s,
            airmass=self.local.airmass,
            flux=flux,
            s0=self.s0,
            tau=tau,
            flag=flag,
            provisional=self._calibration.provisional,
        )
        self._recorder.record(sample)
        self._feed.publish(sample)
        self.latest = sample
        self.flags.append(flag)
        self.sampled.set()
