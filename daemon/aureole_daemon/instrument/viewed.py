"""A camera that keeps its newest picture, and takes one of its own when someone is watching."""

import asyncio
import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass

from aureole_daemon.calibration.setups import CAMERA_NAMES, Role
from aureole_daemon.config import Config
from aureole_daemon.config.devices import CameraConfig
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.instrument.bias import SkyFrameWatch
from aureole_daemon.instrument.optics import Optics
from aureole_daemon.instrument.picture import FIRST_EXPOSURE_S, Picture
from aureole_daemon.instrument.watched import WatchedCamera
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import Camera, CameraInfo, ExposureRequest, Image, Response
from aureole_drivers.errors import DeviceError

# A camera stands unused this long before a viewer gets a turn. A shutter wears, so it rests longer.
_IDLE_S, _IDLE_WITH_SHUTTER_S = 10.0, 30.0
_LOOP_GAP_S = 0.25
_WATCHED_FOR_S = 20.0
_RETRY_S = 5.0
_TRIES = 5


@dataclass(frozen=True)
class Framing:
    """How a viewer's pictures are taken. Without `exposure_s` the time is chosen automatically.
    At a `zoom` above 1, that part of the sensor is read unbinned, around the brightest object."""

    exposure_s: float | None = None
    zoom: int = 1


class ViewedCamera(WatchedCamera):
    """A viewer's picture is taken only while nothing else uses the camera, and is aborted the
    moment that something does. With `looping` they follow each other at once."""

    def __init__(
        self,
        camera: Camera,
        role: Role,
        config: Config,
        logbook: Logbook,
        calibrated_with: Callable[[CameraInfo], Response | None],
        watch: SkyFrameWatch | None = None,
    ) -> None:
        super().__init__(camera, CAMERA_NAMES[role], logbook, calibrated_with, watch)
        self._role, self._config = role, config
        self._users = 0
        self._used_s = self._viewed_s = -math.inf
        self._viewed = asyncio.Event()
        self._glance: asyncio.Task[None] | None = None
        self._automatic_s = FIRST_EXPOSURE_S
        self._middle_px = (0.0, 0.0)  # of a zoomed picture, from the middle of the sensor
        self.framing, self.looping = Framing(), False
        self.latest: Picture | None = None
        self.count = 0
        self.problem: str | None = None

    @property
    def config(self) -> CameraConfig:
        config: CameraConfig = getattr(self._config, self._role)
        return config

    async def expose(self, request: ExposureRequest) -> Image:
        return (await self.take(request)).image

    async def take(self, request: ExposureRequest) -> Picture:
        self._users += 1
        try:
            if self._glance and self._glance.cancel():
                await asyncio.wait([self._glance])
            return await self._take(request)
        finally:
            self._users, self._used_s = self._users - 1, monotonic()

    async def take_whole(self) -> Picture:
        """One measured picture of the whole sensor, at the automatic exposure."""
        return await self._learn_from(await self.take(await self._request(Framing())))

    def note_viewer(self) -> None:
        self._viewed_s = monotonic()
        self._viewed.set()

    async def fresh(self, within_s: float) -> Picture | None:
        """The newest picture. If the camera has stood idle, it waits so long for a new one."""
        self.note_viewer()
        count, until_s = self.count, monotonic() + within_s
        overdue = self.latest is None or (not self._users and self._has_stood_idle())
        while overdue and self.count == count and monotonic() < until_s:
            await asyncio.sleep(0.1)
            overdue = self.problem is None
        return self.latest

    async def run(self) -> None:
        while await self._viewed.wait():
            if monotonic() - self._viewed_s > _WATCHED_FOR_S:
                self._viewed.clear()
            elif self._is_due():
                self._glance = glance = asyncio.create_task(self._look(), name="viewfinder")
                try:
                    await asyncio.wait([glance])
                finally:
                    if glance.cancel():
                        await asyncio.wait([glance])
                if not glance.cancelled():
                    glance.result()
            await asyncio.sleep(_RETRY_S if self.problem else _LOOP_GAP_S)

    def _is_due(self) -> bool:
        return not self._users and (self.looping or self._has_stood_idle())

    def _has_stood_idle(self) -> bool:
        if self.latest is None:
            return True
        idle_s = _IDLE_WITH_SHUTTER_S if self.latest.info.has_shutter else _IDLE_S
        return monotonic() - self._used_s > idle_s

    async def _look(self) -> None:
        """A single look goes on until its picture is not burnt out."""
        with contextlib.suppress(DeviceError):
            for _ in range(1 if self.looping else _TRIES):
                request = await self._request(self.framing if self.looping else Framing())
                picture = await self._learn_from(await self._take(request))
                if not picture.is_saturated or self._automatic_s == request.exposure_s:
                    break
        self._used_s = monotonic()

    async def _request(self, framing: Framing) -> ExposureRequest:
        try:
            info = await self.info()
        except DeviceError as error:
            self.problem = str(error)
            raise
        exposure_s = max(framing.exposure_s or self._automatic_s, info.min_exposure_s)
        if framing.zoom == 1:
            return ExposureRequest(exposure_s, self.config.binning)
        unbinned = Optics(self.config.model_copy(update={"binning": 1}), info)
        x, y = (middle + off for middle, off in zip(unbinned.centre, self._middle_px, strict=True))
        side_px = min(info.width_px, info.height_px) / framing.zoom
        return ExposureRequest(exposure_s, 1, unbinned.around(x, y, side_px))

    async def _learn_from(self, picture: Picture) -> Picture:
        await asyncio.to_thread(picture.measured)
        self._automatic_s = picture.better_exposure_s()
        if (offset_px := picture.offset_px) is not None:
            self._middle_px = float(offset_px[0]), float(offset_px[1])
        return picture

    async def _take(self, request: ExposureRequest) -> Picture:
        try:
            picture = Picture(await super().expose(request), self.config, await self.info())
        except DeviceError as error:
            self.problem = str(error)
            raise
        self.problem = None
        if not (request.dark and self.latest):  # a dark shows nothing of the sky
            self.latest, self.count = picture, self.count + 1
        return picture
