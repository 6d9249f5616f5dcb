"""A camera, behind any lens."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from aureole_drivers.adapting.choices import choose, within
from aureole_drivers.astrometry import sun_altitude_deg
from aureole_drivers.devices import (
    CameraInfo,
    CameraSettings,
    CoolerState,
    ExposureRequest,
    Image,
    Region,
    Response,
)
from aureole_drivers.errors import DeviceRefused
from aureole_simulators.devices.base import SimulatedDevice, World
from aureole_simulators.devices.cooler import Cooler
from aureole_simulators.devices.models import CameraModel
from aureole_simulators.optics.sensor import Canvas, Sensor
from aureole_simulators.optics.stray_light import cloud_pattern, leak_pattern
from aureole_simulators.optics.telescope import Imager
from aureole_simulators.seeds import generator

MAX_EXPOSURE_S = 3600.0
MAX_GAIN, MAX_OFFSET = 400, 100
NONSENSE = 1.9413e14
_THREAD_ABOVE_PX = 100_000
_SLOW_DOWNLOAD_S = 20.0
_TWILIGHT_DEG = -12.0
_OTHER_GAIN, _OTHER_OFFSET = 160, 30


def pattern_pixels(region: Region) -> NDArray[np.uint16]:
    """A picture with no symmetry that uses all 16 bits: 257·column + 7919·row, modulo 65536."""
    rows = np.arange(region.y, region.y + region.height, dtype=np.uint16)
    columns = np.arange(region.x, region.x + region.width, dtype=np.uint16)
    return np.uint16(7919) * rows[:, None] + np.uint16(257) * columns


class SimulatedCamera(SimulatedDevice):
    """A camera with its driver. `gain` and `offset` are those that the driver has now.

    With `settings` it also does an adapter's job, and keeps them. A server leaves that to its
    client, and sets `settings` to `None`.
    """

    def __init__(self, world: World, role: str, model: CameraModel, imager: Imager) -> None:
        super().__init__(world, role)
        self.model = model
        self.gain, self.offset = model.info.gain, model.info.offset
        self.settings: CameraSettings | None = CameraSettings()
        self._held = Response()
        self._restarts = 0
        self._imager = imager
        size = model.info.width_px, model.info.height_px
        self._sensor = Sensor(model.sensor, *size, generator(world.seed, f"{role} sensor"))
        self._cooler = Cooler(world.sky.weather.temperature_c, world.hardware.speed)
        self._stuck_pictures: dict[tuple[int, ...], NDArray[np.uint16]] = {}
        for kind in ("cooler_off", "dead_cooler"):
            world.faults.at_onset(role, kind, lambda: self._cooler.aim(self._now_s(), None))
        world.faults.at_onset(role, "other_gain", self._take_other_gain)
        self._binning_effects: list[Callable[[], object]] = []
        world.faults.at_onset(role, "foreign_binning", self._bin_for_another_client)
        world.faults.at_onset(role, "other_offset", lambda: setattr(self, "offset", _OTHER_OFFSET))

    async def connect(self) -> None:
        await super().connect()
        self.count_restarts()
        self._take_up(Response())

    async def hold(self, response: Response) -> None:
        await self._answer()
        self._take_up(response)

    def _take_up(self, response: Response) -> None:
        if self.settings is None:
            return
        wanted, names = self.settings.holding(response), list(self.model.gains)
        if wanted.gain is not None and isinstance(self.gain, int | float):
            self.gain = within("gain", wanted.gain, 0, MAX_GAIN)
        elif wanted.gain is not None:
            self.gain = names[choose("gain", wanted.gain, [[name] for name in names])]
        elif self.gain == "Auto":
            self.gain = "High"
        if wanted.offset is not None:
            if self.offset is None:
                choose("offset", wanted.offset, [])
            self.offset = within("offset", wanted.offset, 0, MAX_OFFSET)
        self._held = Response(self.gain, self.offset)

    def _take_other_gain(self) -> None:
        self.gain = "Low" if self.model.gains else _OTHER_GAIN

    def count_restarts(self) -> int:
        """A restart of the driver switches the cooler off and resets the gain and offset."""
        restarts = self._world.faults.onsets(self.role, "lost_settings")
        if restarts != self._restarts:
            self._restarts, self.offset = restarts, self.model.info.offset
            self.gain = "Auto" if self.model.gains else self.model.info.gain
            self._cooler.aim(self._now_s(), None)
        return restarts

    @property
    def bits(self) -> int:
        return 8 if self.fault("lost_settings") else 16

    async def info(self) -> CameraInfo:
        await self._answer()
        return replace(self.model.info, gain=self.gain, offset=self.offset, is_simulator=True)

    async def expose(self, request: ExposureRequest) -> Image:
        await self._answer()
        self.count_restarts()
        if self.settings is not None:
            self.gain, self.offset = self._held.gain, self._held.offset
        region = self.checked_region(request)
        started_at, start_s = self._world.host_clock.now(), self._now_s()
        taken = replace(request, exposure_s=self.true_exposure_s(request.exposure_s))
        await self._work(taken.exposure_s)
        ready_s = self._now_s() + self._download_s(region)
        sensor_c = self._cooler.temperature_c(self._now_s())
        develop = self._latent_image(taken, region, start_s, sensor_c)
        large = region.width * region.height > _THREAD_ABOVE_PX
        pixels = await asyncio.to_thread(develop) if large else develop()
        await asyncio.sleep(max(0.0, ready_s - self._now_s()))
        await self._answer()
        reported_c = round(sensor_c, 2) if self.model.info.has_cooler else None
        return Image(self._spoil(pixels), request, started_at, reported_c)

    def true_exposure_s(self, asked_s: float) -> float:
        return asked_s / 2 if self.fault("short_exposure") else asked_s

    async def cooler(self) -> CoolerState:
        await self._answer()
        return self.cooler_state()

    def cooler_state(self) -> CoolerState:
        self.count_restarts()
        if not self.model.info.has_cooler:
            return CoolerState(None)
        return (
            CoolerState(NONSENSE) if self.fault("nonsense") else self._cooler.state(self._now_s())
        )

    @property
    def cooler_target_c(self) -> float | None:
        return self._cooler.target_c

    async def set_cooler(self, target_c: float | None) -> None:
        await self._answer()
        if not self.model.info.has_cooler:
            raise DeviceRefused(f"{self.role} has no cooler")
        self.count_restarts()
        self._cooler.aim(self._now_s(), None if self.fault("dead_cooler") else target_c)

    def set_powered(self, on: bool) -> None:
        super().set_powered(on)
        if not on:
            self._cooler.aim(self._now_s(), None)

    def checked_region(self, request: ExposureRequest) -> Region:
        """The pixels asked for. Refuses a request that this camera cannot meet."""
        info, binning = self.model.info, request.binning
        if not 0 <= request.exposure_s <= MAX_EXPOSURE_S:
            raise DeviceRefused(f"{self.role} cannot expose for {request.exposure_s} s")
        if not 1 <= binning <= info.max_binning:
            raise DeviceRefused(f"{self.role} bins by 1 to {info.max_binning}, not {binning}")
        if request.dark and not info.has_shutter:
            raise DeviceRefused(f"{self.role} has no shutter, so it cannot take a dark frame")
        width, height = info.width_px // binning, info.height_px // binning
        region = request.region or Region(0, 0, width, height)
        if not (
            0 <= region.x < region.x + region.width <= width
            and 0 <= region.y < region.y + region.height <= height
        ):
            raise DeviceRefused(f"{region} is outside the {width}×{height} pixels of {self.role}")
        return region

    def region_read(self, asked: Region, binning: int) -> Region:
        """What the driver reads out for a client that asks for this subframe."""
        if self.fault("ignored_subframe"):
            return self.model.info.whole_sensor(binning)
        if self.fault("trimmed_frames"):
            width, height = asked.width, asked.height
            return replace(asked, width=width - width % 4, height=height - height % 2)
        return asked

    def when_another_client_bins(self, effect: Callable[[], object]) -> None:
        self._binning_effects.append(effect)

    def _bin_for_another_client(self) -> None:
        for effect in self._binning_effects:
            effect()

    def _download_s(self, region: Region) -> float:
        model = self.model
        usual_s = model.download_latency_s + region.width * region.height / model.download_px_s
        delay_s = _SLOW_DOWNLOAD_S if self.fault("slow_download") else 0.0
        return (usual_s + delay_s) / self._world.hardware.speed

    def _latent_image(
        self, request: ExposureRequest, region: Region, start_s: float, sensor_c: float
    ) -> Callable[[], NDArray[np.uint16]]:
        if self._world.hardware.pattern:
            return lambda: pattern_pixels(region)
        exposure_s, binning = request.exposure_s, request.binning
        shut = request.dark or self.fault("capped")
        light = None if shut else self._imager.gather(start_s, exposure_s, binning, region)
        electrons_per_adu, bias_adu = (
            self.electrons_per_adu(binning),
            self.model.bias_adu(self.offset),
        )
        if jump := self.fault("bias_jump"):
            bias_adu += jump.amount
        noisiness = noisy.amount if (noisy := self.fault("noisy")) else 1.0
        cloud = self._twilight_cloud(region, binning, start_s)
        leak = self.fault("light_leak") if request.dark else None

        def develop() -> NDArray[np.uint16]:
            canvas: Canvas = light() if light else np.zeros((region.height, region.width), "f4")
            canvas *= self.model.sensor.electrons_per_adu * self.model.sensitivity
            if cloud is not None:
                canvas *= cloud
            if leak:
                electrons = leak.amount * exposure_s * binning**2
                canvas += electrons * leak_pattern(self.model.info, region, binning)
            self._sensor.add_dark(canvas, region, binning, exposure_s, sensor_c)
            return self._sensor.read_out(canvas, electrons_per_adu, bias_adu, noisiness)

        return develop

    def _twilight_cloud(self, region: Region, binning: int, time_s: float) -> Canvas | None:
        sky, fault = self._world.sky, self.fault("twilight_cloud")
        if not fault or sun_altitude_deg(sky.site, sky.timeline.utc(time_s)) < _TWILIGHT_DEG:
            return None
        local_day = (sky.timeline.utc(time_s).timestamp() + 240 * sky.site.longitude_deg) // 86400
        rng = generator(self._world.seed, "twilight cloud", int(local_day))
        pattern = cloud_pattern(self.model.info, region, binning, rng, time_s)
        return (1 + fault.amount * pattern).astype(np.float32)

    @property
    def responsivity(self) -> float:
        """Its counts, over those of the usual camera at the usual gain."""
        usual = self.model.sensor.electrons_per_adu
        return self.model.sensitivity * usual / self.electrons_per_adu(1)

    def electrons_per_adu(self, binning: int) -> float:
        gain = ("High" if binning == 1 else "Low") if self.gain == "Auto" else self.gain
        return self.model.electrons_per_adu(gain)

    def _spoil(self, pixels: NDArray[np.uint16]) -> NDArray[np.uint16]:
        if self.fault("empty_image"):
            return pixels[:0, :0]
        if self.fault("wrong_size"):
            return pixels[: math.ceil(len(pixels) / 2)]
        if self.fault("repeated_image"):
            return self._stuck_pictures.setdefault(pixels.shape, pixels).copy()
        self._stuck_pictures.clear()
        if self.fault("twelve_bits"):
            return np.minimum(pixels, np.uint16(4095))
        if self.fault("eight_bits"):
            return np.asarray(np.minimum(pixels >> 4, 255), np.uint16)
        return pixels >> np.uint16(16 - self.bits)
