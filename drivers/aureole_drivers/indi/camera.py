"""An INDI camera."""

import asyncio
import dataclasses
import math
import time
from collections.abc import Callable

from aureole_drivers.adapting.choices import within
from aureole_drivers.adapting.frames import (
    ODD_FRAME,
    check_identity,
    crop,
    readout_region,
    region_sent,
    wanted_region,
)
from aureole_drivers.adapting.motion import stopped_if_cancelled
from aureole_drivers.address import Address
from aureole_drivers.clock import Clock
from aureole_drivers.devices import (
    CameraInfo,
    CameraSettings,
    CoolerState,
    ExposureRequest,
    Image,
    Region,
    Response,
)
from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_drivers.indi.camera_settings import apply_settings, read_response
from aureole_drivers.indi.client import Vector
from aureole_drivers.indi.device import IndiDevice
from aureole_drivers.indi.fits import read_fits

_EXPOSURE, _ABORT, _IMAGE = "CCD_EXPOSURE", "CCD_ABORT_EXPOSURE", "CCD1"
_ABORT_S = 2.0
_LATE_IMAGE_S = 10.0


class IndiCamera(IndiDevice):
    """A `Camera` on an INDI camera."""

    def __init__(self, address: Address, settings: CameraSettings, clock: Clock) -> None:
        super().__init__(address, clock)
        self._configured = self._settings = settings
        self._one_at_a_time = asyncio.Lock()
        self._after_abort = False
        self._unanswered_abort: Vector | None = None

    async def connect(self) -> None:
        await self._link.open()
        await self._set_up()

    async def reopen(self) -> None:
        await self._link.open()
        # A wrong address must not disconnect some other device.
        await self._identify()
        await self._link.reopen()
        await self._set_up()

    async def _identify(self) -> None:
        await self._link.require("a camera", _EXPOSURE)
        await self._link.require("a camera", "CCD_INFO")
        check_identity(self._describe(), self._settings)

    async def _set_up(self) -> None:
        link = self._link
        await self._identify()
        link.receive_blobs(_IMAGE)
        if link[_EXPOSURE].state == "Busy":
            await self._abort()
        await apply_settings(link, self._settings)
        self._info = self._describe()
        self._settings = self._configured.holding(self._info.response)
        self._info = dataclasses.replace(self._info, trims_frames=await self._trims_frames())

    async def _trims_frames(self) -> bool:
        """Only asking for an odd size shows whether the driver rounds it down."""
        link = self._link
        binning = max(int(link["CCD_BINNING"].first), 1) if "CCD_BINNING" in link else 1
        width, height = ODD_FRAME.width * binning, ODD_FRAME.height * binning
        fits = width <= self._info.width_px and height <= self._info.height_px
        if not fits or not link.offers("CCD_FRAME", "WIDTH"):
            return False
        await link.until(self._is_free)
        # libindi answers first with the frame that the driver chose, then with the one asked for.
        answers = await link.request("CCD_FRAME", X=0, Y=0, WIDTH=width, HEIGHT=height)
        cuts = ((width - each.values["WIDTH"], height - each.values["HEIGHT"]) for each in answers)
        return any(0 < max(cut) < 8 * binning and min(cut) >= 0 for cut in cuts)

    async def info(self) -> CameraInfo:
        return self._info

    async def hold(self, response: Response) -> None:
        async with self._one_at_a_time:
            settings = self._configured.holding(response)
            await apply_settings(self._link, settings)
            self._info = dataclasses.replace(self._describe(), trims_frames=self._info.trims_frames)
            self._settings = settings.holding(self._info.response)

    async def expose(self, request: ExposureRequest) -> Image:
        wanted = wanted_region(request, self._info)
        async with self._one_at_a_time:
            readout = await self._prepare(request, wanted)
            started_at = self._clock.now()
            async with stopped_if_cancelled(self._abort):
                blob = await self._take(request.exposure_s)
        header, pixels = read_fits(blob)
        self._check(header, request)
        temperature_c = (await self.cooler()).temperature_c
        readout = region_sent(pixels, readout, self._info, request.binning)
        return Image(crop(pixels, readout, wanted), request, started_at, temperature_c)

    async def cooler(self) -> CoolerState:
        temperature, power = map(self._link.get, ("CCD_TEMPERATURE", "CCD_COOLER_POWER"))
        return CoolerState(
            temperature.first if temperature else None, power.first if power else None
        )

    async def set_cooler(self, target_c: float | None) -> None:
        link = self._link
        if target_c is None:
            await link.ensure("CCD_COOLER", COOLER_OFF=True)
            return
        if not self._info.has_cooler:
            raise DeviceRefused("the camera has no cooler")
        within("cooler_c", target_c, *link["CCD_TEMPERATURE"].limits["CCD_TEMPERATURE_VALUE"])
        # The answer comes only as the temperature changes.
        link.send("CCD_TEMPERATURE", CCD_TEMPERATURE_VALUE=target_c)
        # A target near the present temperature does not start the cooler by itself.
        await link.ensure("CCD_COOLER", COOLER_ON=True)

    def _describe(self) -> CameraInfo:
        link, told = self._link, self._settings.has_shutter
        sensor = link["CCD_INFO"].values
        can_bin = link.offers("CCD_BINNING", "HOR_BIN")
        return CameraInfo(
            name=link.address.name,
            width_px=int(sensor["CCD_MAX_X"]),
            height_px=int(sensor["CCD_MAX_Y"]),
            pixel_size_um=round(sensor.get("CCD_PIXEL_SIZE_X") or sensor["CCD_PIXEL_SIZE"], 4),
            max_binning=int(link["CCD_BINNING"].limits["HOR_BIN"][1]) if can_bin else 1,
            max_adu=2 ** min(16, int(sensor.get("CCD_BITSPERPIXEL") or 16)) - 1,
            min_exposure_s=link[_EXPOSURE].limits["CCD_EXPOSURE_VALUE"][0],
            has_cooler=link.offers("CCD_TEMPERATURE", "CCD_TEMPERATURE_VALUE"),
            has_shutter="CCD_SHUTTER" in link if told is None else told,
            can_abort=_ABORT in link,
            is_colour=bool((mosaic := link.get("CCD_CFA")) and mosaic.values.get("CFA_TYPE")),
            is_simulator=self._is_simulator(),
            **vars(read_response(link)),
        )

    def _is_simulator(self) -> bool:
        """One of INDI's own, one of ours, or a real driver with its simulation switched on."""
        about, switch = self._link.get("DRIVER_INFO"), self._link.get("SIMULATION")
        program = str(about.values.get("DRIVER_EXEC", "")) if about else ""
        switched_on = bool(switch and switch.values.get("ENABLE"))
        return program == "aureole" or "simulator" in program or switched_on

    async def _prepare(self, request: ExposureRequest, wanted: Region) -> Region:
        """Returns the region that the driver says it will read out."""
        link, binning = self._link, request.binning
        if self._after_abort and _ABORT not in link:
            # The exposure runs on, and the driver may not have said so yet.
            await link.settle(_EXPOSURE)
        await link.until(self._is_free)
        await link.settle(_ABORT, "CCD_BINNING")
        await apply_settings(link, self._settings)
        # A driver notices the end of an exposure only when it next polls.
        await link.ensure("POLLING_PERIOD", PERIOD_MS=20 if request.exposure_s < 2 else 250)
        frame_type = "FRAME_DARK" if request.dark else "FRAME_LIGHT"
        await link.ensure("CCD_FRAME_TYPE", **{frame_type: True})
        sensor = self._info.whole_sensor(binning)
        region = readout_region(wanted, sensor)
        sides = {"X": region.x, "Y": region.y, "WIDTH": region.width, "HEIGHT": region.height}
        unbinned = {side: px * binning for side, px in sides.items()}
        # Some drivers refuse a binning that does not divide the frame; others reset the frame.
        if self._info.max_binning > 1 and set(link["CCD_BINNING"].values.values()) != {binning}:
            await link.ensure("CCD_FRAME", **unbinned)
            await link.set("CCD_BINNING", HOR_BIN=binning, VER_BIN=binning)
        await link.ensure("CCD_FRAME", **unbinned)
        if "CCD_FRAME" not in link:
            return sensor
        return Region(*(int(link["CCD_FRAME"].values[side]) // binning for side in sides))

    async def _take(self, exposure_s: float) -> bytes:
        link, started_s = self._link, time.monotonic()
        # The image of an aborted exposure may still be on its way.
        earliest_s = started_s + (exposure_s / 2 if self._after_abort else 0)
        with link.recording(_IMAGE) as blobs, link.recording(_EXPOSURE) as reports:

            def image() -> bytes:
                # Some drivers send an empty BLOB in the middle of an exposure.
                ours = (blob.first for blob in blobs if blob.received_s > earliest_s)
                return next(filter(None, ours), b"")

            link.send(_EXPOSURE, CCD_EXPOSURE_VALUE=exposure_s)
            while not image():
                await link.until(lambda: bool(image()) or _seems_over(reports))
                await self._wait_for_more(image, due_s=started_s + exposure_s)
        self._after_abort = False
        return image()

    async def _wait_for_more(self, image: Callable[[], bytes], due_s: float) -> None:
        """Raises unless the image comes, or the end turns out to be an earlier exposure's."""
        link = self._link
        if not image() and link[_EXPOSURE].state == "Alert":
            await link.settle(_EXPOSURE)
        last = link[_EXPOSURE]
        if image() or last.state == "Busy":
            return
        if last.state == "Alert":
            raise await link.failure("the exposure failed")
        # libindi says Ok from another thread, which may be after the next exposure has begun.
        left_s = max(due_s - time.monotonic(), 0) if last.state == "Ok" else 0
        if not await link.happens(
            lambda: bool(image()) or link[_EXPOSURE].state != last.state, left_s + _LATE_IMAGE_S
        ):
            raise DeviceError("the exposure ended, but no image came")

    async def _abort(self) -> None:
        link = self._link
        self._after_abort = True
        if _ABORT in link:
            self._unanswered_abort = link.send(_ABORT, ABORT=True)
            await link.happens(self._is_free, _ABORT_S)

    def _is_free(self) -> bool:
        """A driver that is downloading answers an abort only after it has sent that image."""
        if abort := self._link.get(_ABORT):
            return abort is not self._unanswered_abort
        return self._link[_EXPOSURE].state != "Busy"

    def _check(self, header: dict[str, float], request: ExposureRequest) -> None:
        if header["BITPIX"] == 8 and self._info.max_adu > 255:
            raise DeviceError("the camera has fallen back to 8 bits")
        if (response := read_response(self._link)) != self._info.response:
            raise DeviceError(f"the frame was taken with {response}, not {self._info.response}")
        if header.get("XBINNING", request.binning) != request.binning:
            raise DeviceError(f"the frame is binned {header['XBINNING']:g}, not {request.binning}")
        exposure_s = header.get("EXPTIME", request.exposure_s)
        if not math.isclose(exposure_s, request.exposure_s, rel_tol=0.05, abs_tol=0.005):
            raise DeviceError(f"the frame took {exposure_s:g} s, not {request.exposure_s:g} s")


def _seems_over(reports: list[Vector]) -> bool:
    """Until the driver has said Busy, Ok and Idle are news of the exposure before."""
    if not reports or reports[-1].state == "Busy":
        return False
    return any(report.state in ("Busy", "Alert") for report in reports)
