"""A camera over INDI."""

import asyncio
import io
import math
from collections.abc import Collection

from astropy.io import fits

from aureole_drivers.clock import monotonic
from aureole_drivers.devices import ExposureRequest, Image, Region
from aureole_simulators.devices.camera import MAX_EXPOSURE_S, MAX_GAIN, MAX_OFFSET, SimulatedCamera
from aureole_simulators.servers.indi.clients import Client
from aureole_simulators.servers.indi.driver import Driver
from aureole_simulators.servers.indi.properties import (
    Property,
    Values,
    fits_blob,
    numbers,
    switches,
)

CCD_INTERFACE = 1 << 1
_FRAME_TYPES = ("FRAME_LIGHT", "FRAME_BIAS", "FRAME_DARK", "FRAME_FLAT")


class CameraDriver(Driver):
    def __init__(
        self, camera: SimulatedCamera, clients: Collection[Client], interface: int = CCD_INTERFACE
    ) -> None:
        super().__init__(camera, interface, clients)
        self._camera, self._exposing, self._ends_s = camera, self._job(), math.inf
        info, camera.settings = camera.model.info, None
        width, height, bins = info.width_px, info.height_px, (1, 1, info.max_binning)
        seconds = (0, info.min_exposure_s, MAX_EXPOSURE_S)
        self._exposure = self._add(
            numbers("CCD_EXPOSURE", CCD_EXPOSURE_VALUE=seconds), self._expose
        )
        self._add(switches("CCD_ABORT_EXPOSURE", ["ABORT"]), self._abort)
        corner = {"X": (0, 0, width - 1), "Y": (0, 0, height - 1)}
        frame = numbers("CCD_FRAME", **corner, WIDTH=(width, 1, width), HEIGHT=(height, 1, height))
        self._frame = self._add(frame, self._set_frame)
        self._binning = self._add(numbers("CCD_BINNING", HOR_BIN=bins, VER_BIN=bins), self._bin)
        self._type = self._add(switches("CCD_FRAME_TYPE", _FRAME_TYPES, "FRAME_LIGHT"), self._store)
        self._defaults = [(p, dict(p.values)) for p in (self._frame, self._binning, self._type)]
        self._restarts = 0
        camera.when_another_client_bins(self._bin_for_another_client)
        sizes = {f"CCD_PIXEL_SIZE{axis}": (info.pixel_size_um, 1, 40) for axis in ("", "_X", "_Y")}
        sides = {"CCD_MAX_X": (width, 1, 16000), "CCD_MAX_Y": (height, 1, 16000)}
        self._info = self._add(numbers("CCD_INFO", **sides, **sizes, CCD_BITSPERPIXEL=(16, 8, 64)))
        self._image = self._add(Property("BLOB", "CCD1", {"CCD1": ""}, state="Ok"))
        self._levels = {
            key: self._add(numbers(f"CCD_{key}", **{key: (level, 0, highest)}), self._set_level)
            for key, level, highest in (
                ("GAIN", info.gain, MAX_GAIN),
                ("OFFSET", info.offset, MAX_OFFSET),
            )
            if isinstance(level, int | float)
        }

    async def _set_level(self, prop: Property, values: Values) -> None:
        for key, level in values.items():
            setattr(self._camera, key.lower(), level)
        self._tell(prop, "Ok", values)

    def _refresh(self) -> None:
        for key, prop in self._levels.items():
            self._tell_change(prop, "Ok", {key: getattr(self._camera, key.lower())})
        self._tell_change(self._info, "Ok", {"CCD_BITSPERPIXEL": self._camera.bits})
        if (restarts := self._camera.count_restarts()) != self._restarts:
            self._restarts = restarts
            for prop, values in self._defaults:
                self._tell(prop, "Idle", values)
        if self._exposing.running:
            left_s = min(
                math.ceil(max(0, self._ends_s - monotonic())),
                self._exposure.values["CCD_EXPOSURE_VALUE"],
            )
            self._tell_change(self._exposure, self._exposure.state, {"CCD_EXPOSURE_VALUE": left_s})

    async def _set_frame(self, prop: Property, values: Values) -> None:
        """As libindi does, it answers with the frame that it chose, then with that asked for."""
        if self._camera.fault("trimmed_frames"):
            binning = self._binning.values["HOR_BIN"]
            region = self._region(values, binning)
            sides = {"WIDTH": region.width * binning, "HEIGHT": region.height * binning}
            self._tell(prop, "Ok", values | sides)
        self._tell(prop, "Ok", values)

    def _region(self, frame: Values, binning: int) -> Region:
        asked = Region(*(int(side) // binning for side in frame.values()))
        return self._camera.region_read(asked, binning)

    def _bin_for_another_client(self) -> None:
        binning = self._binning.values["HOR_BIN"] % 2 + 1
        self._tell(self._binning, "Ok", dict.fromkeys(self._binning.values, binning))
        self._tell(self._frame, "Ok", {"X": 16, "Y": 16})

    async def _bin(self, prop: Property, values: Values) -> None:
        """Bins are square, so a change of either side sets both."""
        side = "HOR_BIN" if values["HOR_BIN"] != prop.values["HOR_BIN"] else "VER_BIN"
        self._tell(prop, "Ok", dict.fromkeys(values, int(values[side])))

    async def _expose(self, prop: Property, values: Values) -> None:
        binning = self._binning.values["HOR_BIN"]
        region = self._region(self._frame.values, binning)
        dark = (
            self._type.selected in ("FRAME_DARK", "FRAME_BIAS")
            and self._camera.model.info.has_shutter
        )
        request = ExposureRequest(values["CCD_EXPOSURE_VALUE"], binning, region, dark)
        self._camera.checked_region(request)
        self._ends_s = monotonic() + request.exposure_s
        await self._carry_out(self._exposing, prop, lambda: self._take(request), values)

    async def _take(self, request: ExposureRequest) -> None:
        if self._camera.fault("stray_blob"):
            self._broadcast(self._image, fits_blob(self.name, self._image, b""), is_blob=True)
        image = await self._camera.expose(request)
        blob = await asyncio.to_thread(self._encode, image, self._camera.bits)
        self._broadcast(self._image, blob, is_blob=True)

    async def _abort(self, prop: Property, values: Values) -> None:
        await self._exposing.cancel()
        self._tell(prop, "Ok")

    def _encode(self, image: Image, bits: int) -> bytes:
        content, request = io.BytesIO(), image.request
        if image.pixels.size:
            hdu = fits.PrimaryHDU(image.pixels.astype("u1") if bits == 8 else image.pixels)
            hdu.header.update(
                INSTRUME=self.name,
                EXPTIME=request.exposure_s,
                XBINNING=request.binning,
                YBINNING=request.binning,
                XPIXSZ=request.binning * self._camera.model.info.pixel_size_um,
                IMAGETYP="Dark Frame" if request.dark else "Light Frame",
            )
            hdu.header["DATE-OBS"] = f"{image.started_at:%Y-%m-%dT%H:%M:%S.%f}"
            if image.temperature_c is not None:
                hdu.header["CCD-TEMP"] = image.temperature_c
            hdu.writeto(content)
        return fits_blob(self.name, self._image, content.getvalue())
