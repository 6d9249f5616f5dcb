"""An Alpaca camera."""

import asyncio
import contextlib
import dataclasses
from datetime import datetime
from typing import Any

import numpy as np
from alpaca.camera import Camera, CameraStates, SensorType
from numpy.typing import NDArray

from aureole_drivers.adapting.choices import choose, pinned_gain, within
from aureole_drivers.adapting.frames import (
    ODD_FRAME,
    check_identity,
    crop,
    readout_region,
    region_sent,
    wanted_region,
)
from aureole_drivers.adapting.motion import poll, stopped_if_cancelled
from aureole_drivers.address import Address
from aureole_drivers.alpaca.device import AlpacaDevice
from aureole_drivers.alpaca.images import ImageDownload
from aureole_drivers.clock import Clock, monotonic
from aureole_drivers.devices import (
    CameraInfo,
    CameraSettings,
    CoolerState,
    ExposureRequest,
    Image,
    Region,
    Response,
)
from aureole_drivers.errors import DeviceError, DeviceRefused, ServerAway

_WATCH_S = 1.0
_QUICKEST_POLL_S, _SLOWEST_POLL_S = 0.005, 0.05
_ABORT_S = 2.0
_DISCONNECT_S = 10.0
_UNDER_WAY = (CameraStates.cameraWaiting, CameraStates.cameraExposing, CameraStates.cameraReading)
_FULL_SCALE_ADU = 65535
_ODD_FRAME_S = 0.01


class AlpacaCamera(AlpacaDevice):
    """A `Camera` on an Alpaca camera."""

    _client_type = Camera

    def __init__(self, address: Address, settings: CameraSettings, clock: Clock) -> None:
        super().__init__(address, clock)
        self._configured = self._settings = settings
        self._one_at_a_time = asyncio.Lock()
        self._download = ImageDownload(self._client)
        self._pinned: dict[str, int] = {}
        self._may_be_busy = True

    async def connect(self) -> None:
        await super().connect()
        self._info = await self._describe()
        # The readout mode may change the sensor's size, its depth and its gains, but not its name.
        if not (self._settings.identity or "").startswith(f"{self._info.name},"):
            check_identity(self._info, self._settings)
        self._abort_by = await self._abort_method()
        if not await self._is_free():
            await self._abort()
        await self._apply_settings()
        self._info = await self._describe()
        check_identity(self._info, self._settings)
        self._info = dataclasses.replace(
            self._info,
            can_abort=self._abort_by is not None,
            trims_frames=await self._trims_frames(),
        )

    async def reopen(self) -> None:
        # A driver whose camera has gone may fail at this too; connecting says what is wrong.
        with contextlib.suppress(DeviceError, TimeoutError):
            await asyncio.wait_for(self._set("Connected", False), _DISCONNECT_S)
        await self.connect()

    async def info(self) -> CameraInfo:
        return self._info

    async def hold(self, response: Response) -> None:
        async with self._one_at_a_time:
            self._settings = self._configured.holding(response)
            await self._apply_settings()
            self._info = dataclasses.replace(
                await self._describe(),
                can_abort=self._info.can_abort,
                trims_frames=self._info.trims_frames,
            )

    async def expose(self, request: ExposureRequest) -> Image:
        wanted = wanted_region(request, self._info)
        readout = readout_region(wanted, self._info.whole_sensor(request.binning))
        async with self._one_at_a_time:
            pixels, started_at = await self._take(request, readout)
            await self._check_exposure(request.exposure_s)
            pixels = await self._saturate(pixels, request.binning)
            temperature_c = await self._optional("CCDTemperature")
        readout = region_sent(pixels, readout, self._info, request.binning)
        return Image(crop(pixels, readout, wanted), request, started_at, temperature_c)

    async def cooler(self) -> CoolerState:
        has_power = await self._optional("CanGetCoolerPower")
        return CoolerState(
            await self._optional("CCDTemperature"),
            await self._optional("CoolerPower") if has_power else None,
        )

    async def set_cooler(self, target_c: float | None) -> None:
        if target_c is not None:
            if not self._info.has_cooler:
                raise DeviceRefused("the camera has no cooler")
            await self._set("SetCCDTemperature", target_c)
        if self._info.has_cooler:
            await self._set("CoolerOn", target_c is not None)

    async def _describe(self) -> CameraInfo:
        told = self._settings.has_shutter
        return CameraInfo(
            name=await self._get("Name"),
            width_px=await self._get("CameraXSize"),
            height_px=await self._get("CameraYSize"),
            pixel_size_um=round(float(await self._get("PixelSizeX")), 4),
            max_binning=await self._optional("MaxBinX", 1),
            max_adu=min(_FULL_SCALE_ADU, await self._get("MaxADU")),
            min_exposure_s=await self._optional("ExposureMin", 0.0),
            has_cooler=await self._optional("CanSetCCDTemperature", False),
            has_shutter=await self._optional("HasShutter", False) if told is None else told,
            gain=await self._level("Gain"),
            offset=await self._level("Offset"),
            readout_quality=await self._readout_quality(),
            is_colour=await self._remark("SensorType") not in (None, SensorType.Monochrome),
            is_simulator="simulat" in str(await self._remark("Description")).lower(),
        )

    async def _abort_method(self) -> str | None:
        """StopExposure reads out an image, which is left where it is."""
        for method in ("AbortExposure", "StopExposure"):
            if await self._optional(f"Can{method}"):
                return method
        return None

    async def _apply_settings(self) -> None:
        for key in ("fan", "anti_blooming"):
            if getattr(self._settings, key) is not None:
                raise DeviceRefused(
                    f"Alpaca has no {key} setting; set it in the driver, and remove `{key}`"
                )
        await poll(self._is_free)
        self._pinned = await self._readout_mode()
        await self._restore_pinned()
        self._pinned |= await self._pin_level("Gain", self._settings.gain)
        self._pinned |= await self._pin_level("Offset", self._settings.offset)
        await self._restore_pinned()
        # MaxADU may grow with the binning, so it is always read without.
        await self._reset("BinX", 1)
        await self._reset("BinY", 1)

    async def _level(self, member: str) -> float | str | None:
        """The gain or offset. A driver has either a range, or a list of names that it indexes."""
        value: int | None = await self._optional(member)
        if value is None:
            return None
        names = await self._optional(f"{member}s") or []
        return names[value] if 0 <= value < len(names) else value

    async def _pin_level(self, member: str, wanted: float | str | None) -> dict[str, int]:
        key, names = member.lower(), await self._optional(f"{member}s") or []
        if member == "Gain" and "High" in names:
            wanted = pinned_gain(wanted, str(await self._level(member)))
        if wanted is None:
            found = await self._optional(member)
            return {} if found is None else {member: found}
        if not names and (highest := await self._optional(f"{member}Max")) is not None:
            return {member: round(within(key, wanted, await self._get(f"{member}Min"), highest))}
        return {member: choose(key, wanted, [[name] for name in names])}

    async def _readout_quality(self) -> str | None:
        if await self._optional("CanFastReadout"):
            return "Fast" if await self._optional("FastReadout") else "High Quality"
        modes = dict(enumerate(await self._optional("ReadoutModes") or []))
        return modes.get(await self._optional("ReadoutMode", -1)) if len(modes) > 1 else None

    async def _readout_mode(self) -> dict[str, int]:
        wanted = self._settings.readout_quality or await self._readout_quality()
        if wanted is None:
            return {}
        if await self._optional("CanFastReadout"):
            fast = choose("readout_quality", wanted, [["High Quality"], ["Fast"]])
            return {"FastReadout": bool(fast)}
        modes = await self._optional("ReadoutModes", [])
        return {"ReadoutMode": choose("readout_quality", wanted, [[mode] for mode in modes])}

    async def _trims_frames(self) -> bool:
        """ZWO's drivers refuse or round an odd size, and only an exposure shows that."""
        if self._info.width_px < ODD_FRAME.width or self._info.height_px < ODD_FRAME.height:
            return False
        exposure_s = max(_ODD_FRAME_S, self._info.min_exposure_s)
        for _ in range(2):  # a passing fault must not be taken for a rule
            try:
                request = ExposureRequest(exposure_s, dark=self._info.has_shutter)
                pixels, _started_at = await self._take(request, ODD_FRAME)
                sent = region_sent(pixels, ODD_FRAME, self._info, 1)
                if pixels.shape[:2] == (sent.height, sent.width):
                    return False
            except ServerAway:
                raise
            except DeviceError:
                continue
        return True

    async def _take(
        self, request: ExposureRequest, readout: Region
    ) -> tuple[NDArray[Any], datetime]:
        if self._may_be_busy:
            await poll(self._is_free)
        settings = await self._prepare(request.binning, readout)
        self._may_be_busy = True
        started_at = self._clock.now()
        async with stopped_if_cancelled(self._abort):
            await self._do("StartExposure", request.exposure_s, not request.dark)
            await self._wait_for_image(request.exposure_s)
        self._may_be_busy = False
        pixels = await self._run(lambda: self._download.pixels(self._info.max_adu))
        await self._check_unchanged(settings)
        return pixels, started_at

    async def _prepare(self, binning: int, region: Region) -> dict[str, Any]:
        """Sets what differs, and returns the settings as the driver then gives them.

        All clients share them, so they are read afresh for every frame.
        """
        wanted = self._pinned | {"BinX": binning, "BinY": binning}
        wanted |= {
            "StartX": region.x,
            "StartY": region.y,
            "NumX": region.width,
            "NumY": region.height,
        }
        settings = {}
        # One at a time and in this order: some drivers rescale the subframe with the binning.
        for name, value in wanted.items():
            settings[name] = await self._optional(name)
            if settings[name] != value:
                await self._set(name, value)
                settings[name] = await self._optional(name)
        if {settings["BinX"], settings["BinY"]} - {binning, None}:
            found = f"{settings['BinX']}×{settings['BinY']}"
            raise DeviceError(f"the camera stays binned {found}, not {binning}×{binning}")
        return settings

    async def _check_unchanged(self, settings: dict[str, Any]) -> None:
        for name, value in settings.items():
            if (found := await self._optional(name)) != value:
                raise DeviceError(
                    f"{name} changed from {value} to {found} during the exposure; "
                    "close any other program that uses this camera"
                )

    async def _check_exposure(self, exposure_s: float) -> None:
        """Another program may have stopped it. Longer is no error: some drivers add the readout."""
        if exposure_s < _WATCH_S:
            return
        took_s = await self._optional("LastExposureDuration")
        if took_s and took_s < 0.95 * exposure_s:
            raise DeviceError(f"the frame took {took_s:g} s, not {exposure_s:g} s")

    async def _saturate(self, pixels: NDArray[Any], binning: int) -> NDArray[Any]:
        """A deeper converter or a binned sum may pass 16 bits, and then counts as saturated."""
        max_adu = await self._get("MaxADU")
        if max_adu < self._info.max_adu:
            raise DeviceError(f"the camera has fallen back to {int(max_adu).bit_length()} bits")
        if pixels.itemsize > 2 and _FULL_SCALE_ADU < pixels.max(initial=0) <= max_adu * binning**2:
            return np.asarray(np.minimum(pixels, _FULL_SCALE_ADU))
        return pixels

    async def _is_free(self) -> bool:
        state = await self._get("CameraState")
        if state == CameraStates.cameraDownload:
            # Some drivers stay in this state for as long as nobody fetches the image.
            return bool(await self._get("ImageReady"))
        return state not in _UNDER_WAY

    async def _wait_for_image(self, exposure_s: float) -> None:
        ends_s = watch_s = monotonic() + exposure_s
        while (left_s := ends_s - monotonic()) > _WATCH_S:
            await asyncio.sleep(min(_WATCH_S, left_s - _WATCH_S))
            await self._check_under_way()
        await asyncio.sleep(left_s)
        while not await self._get("ImageReady"):
            await asyncio.sleep(min(_SLOWEST_POLL_S, _QUICKEST_POLL_S + (monotonic() - ends_s) / 5))
            if monotonic() > watch_s + _WATCH_S:
                watch_s = monotonic()
                await self._check_under_way()

    async def _check_under_way(self) -> None:
        if await self._get("CameraState") == CameraStates.cameraError:
            raise DeviceError("the camera reports an error during the exposure")

    async def _abort(self) -> None:
        if self._abort_by:
            # A camera that is reading out may refuse, or not answer; the next exposure waits.
            with contextlib.suppress(DeviceError, TimeoutError):
                await asyncio.wait_for(self._do(self._abort_by), _ABORT_S)

    async def _restore_pinned(self) -> None:
        for name, value in self._pinned.items():
            if await self._get(name) != value:
                await self._set(name, value)
