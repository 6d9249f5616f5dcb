"""A camera under supervision."""

import dataclasses
import functools

import numpy as np

from aureole_drivers.clock import monotonic
from aureole_drivers.deadline import Deadline
from aureole_drivers.devices import (
    Camera,
    CameraInfo,
    CoolerState,
    ExposureRequest,
    Image,
    Region,
    Response,
)
from aureole_drivers.errors import DeviceError
from aureole_drivers.recovery.checks import (
    check_depth,
    check_duration,
    check_frame,
    check_geometry,
    check_range,
    floor_adu,
)
from aureole_drivers.recovery.frame_history import FrameHistory
from aureole_drivers.recovery.supervisor import Supervised

_OVERHEAD_S = 30.0
# A fifth of the speed of a QSI 583, which is slow already.
_SLOWEST_PIXELS_PER_S = 80_000
_COOLER_S = 45.0  # some drivers answer nothing while they download
_SENSOR_RANGE_C = (-120.0, 90.0)
_TEST_SIDE_PX, _TEST_EXPOSURE_S = 64, 0.05


class SupervisedCamera(Supervised):
    """A camera that recovers with its settings, and whose every frame is checked."""

    _device: Camera
    _info: CameraInfo | None = None
    _cooler_target_c: float | None = None
    _floor_adu = 0.0
    _replays_frames = False

    @functools.cached_property
    def _history(self) -> FrameHistory:
        return FrameHistory()

    async def info(self) -> CameraInfo:
        if not self._ready:
            await self._become_ready(urgent=False)
        assert self._info is not None
        return self._info

    async def hold(self, response: Response) -> None:
        async def hold() -> None:
            await self._device.hold(response)
            self._info = await self._device.info()
            await self._prepare()

        await self._persist("setting the gain", 2 * _COOLER_S, hold)

    async def expose(self, request: ExposureRequest) -> Image:
        info = await self.info()
        return await self._once(
            "the exposure", _allowance_s(request, info), lambda: self._take(request, info)
        )

    async def cooler(self) -> CoolerState:
        state = await self._persist("reading the cooler", _COOLER_S, self._device.cooler)
        return CoolerState(
            self._believed("the sensor's temperature", state.temperature_c, _SENSOR_RANGE_C),
            self._believed("the cooler's power", state.power_percent, (0, 101)),
        )

    async def set_cooler(self, target_c: float | None) -> None:
        if target_c is None:
            self._cooler_target_c = None
        await self._persist(
            "setting the cooler", _COOLER_S, lambda: self._device.set_cooler(target_c)
        )
        self._cooler_target_c = target_c

    async def _prepare(self) -> None:
        with Deadline(_COOLER_S, "setting up the camera"):
            info = await self._device.info()
            check_geometry(info)
            if self._info is not None:
                info = await self._as_before(self._info, info)
            if self._cooler_target_c is not None:
                await self._device.set_cooler(self._cooler_target_c)
        request = _test_request(info)
        self._floor_adu, self._replays_frames = 0.0, False
        with Deadline(_allowance_s(request, info), "the test frame"):
            self._floor_adu = floor_adu(await self._take(request, info), info)
        self._info = info

    async def _as_before(self, known: CameraInfo, found: CameraInfo) -> CameraInfo:
        """A driver that has restarted comes back with its defaults."""
        if found.name == known.name and found.response != known.response:
            await self._device.hold(known.response)
            found = await self._device.info()
        _check_same(known, found)
        return found

    async def _take(self, request: ExposureRequest, info: CameraInfo) -> Image:
        asked_s = monotonic()
        image = await self._device.expose(request)
        check_frame(image, request, info)
        check_duration(request, monotonic() - asked_s)
        check_depth(image, self._floor_adu)
        clip_adu = self._history.clip_adu(image, info)
        if self._history.is_repeat(image) and not await self._is_a_simulator(info):
            raise DeviceError("the camera has handed out the same picture again")
        believed_c = self._believed(
            "the sensor's temperature", image.temperature_c, _SENSOR_RANGE_C
        )
        if believed_c is not image.temperature_c or clip_adu:
            return dataclasses.replace(image, temperature_c=believed_c, clip_adu=clip_adu)
        return image

    async def _is_a_simulator(self, info: CameraInfo) -> bool:
        """Some keep one picture for each request. A real camera gives fresh noise every time,
        or, while it is stuck, the same picture whatever the exposure."""
        if not self._replays_frames:
            short = _test_request(info)
            longer = dataclasses.replace(short, exposure_s=2 * short.exposure_s)
            first, again, other = [
                (await self._device.expose(request)).pixels for request in (short, short, longer)
            ]
            self._replays_frames = np.array_equal(first, again) and not np.array_equal(first, other)
        return self._replays_frames

    def _believed(self, name: str, value: float | None, span: tuple[float, float]) -> float | None:
        """A broken thermometer is no reason to lose the camera."""
        try:
            check_range(name, value, *span)
        except DeviceError as error:
            self._record.ignoring(str(error), monotonic())
            return None
        return value


def _allowance_s(request: ExposureRequest, info: CameraInfo) -> float:
    region = request.region or info.whole_sensor(max(request.binning, 1))
    return request.exposure_s + _OVERHEAD_S + region.width * region.height / _SLOWEST_PIXELS_PER_S


def _test_request(info: CameraInfo) -> ExposureRequest:
    region = Region(0, 0, min(_TEST_SIDE_PX, info.width_px), min(_TEST_SIDE_PX, info.height_px))
    exposure_s = max(_TEST_EXPOSURE_S, info.min_exposure_s)
    return ExposureRequest(exposure_s, region=region, dark=info.has_shutter)


def _check_same(known: CameraInfo, found: CameraInfo) -> None:
    if found.identity != known.identity:
        raise DeviceError(
            f"the camera at this address is now {found.identity!r}, and was {known.identity!r}; "
            "if two cameras have swapped places, swap their `device` lines"
        )
    if found.response != known.response:
        raise DeviceError(
            f"the camera now has {found.response}, and does not go back to {known.response}; "
            "set that in its driver"
        )
    if found.max_adu != known.max_adu:
        raise DeviceError(f"the camera now saturates at {found.max_adu} ADU, not {known.max_adu}")
