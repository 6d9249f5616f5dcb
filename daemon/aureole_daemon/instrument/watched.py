"""A camera as the night uses it."""

import math
from collections.abc import Callable

from aureole_daemon.core.logbook import Logbook
from aureole_daemon.instrument.bias import SkyFrameWatch
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import (
    Camera,
    CameraInfo,
    CoolerState,
    ExposureRequest,
    Image,
    Response,
)
from aureole_drivers.errors import DeviceRefused

_REMIND_S = 3600.0


class WatchedCamera:
    """Puts a camera back to the response that it was calibrated with, before its first use, and
    tells of what its pixels give away.

    `calibrated_with` gives that response, or `None` if this camera has no calibration.
    """

    def __init__(
        self,
        camera: Camera,
        name: str,
        logbook: Logbook,
        calibrated_with: Callable[[CameraInfo], Response | None],
        watch: SkyFrameWatch | None = None,
    ) -> None:
        self._camera, self._name, self._logbook = camera, name, logbook
        self._calibrated_with, self._watch = calibrated_with, watch
        self._restored = False
        self._warned_s: dict[str, float] = {}

    async def connect(self) -> None:
        await self._camera.connect()

    async def disconnect(self) -> None:
        await self._camera.disconnect()

    async def hold(self, response: Response) -> None:
        await self._camera.hold(response)

    async def cooler(self) -> CoolerState:
        return await self._camera.cooler()

    async def set_cooler(self, target_c: float | None) -> None:
        await self._camera.set_cooler(target_c)

    async def info(self) -> CameraInfo:
        if not self._restored:
            await self._restore()
        return await self._camera.info()

    async def expose(self, request: ExposureRequest) -> Image:
        if not self._restored:
            await self._restore()
        image = await self._camera.expose(request)
        if image.clip_adu:
            words = f"pixels clip at {image.clip_adu} ADU, which is below what its driver says"
            self._warn("clip", f"{words}. That is taken as saturation", again_s=math.inf)
        if self._watch and (jump := self._watch.jump(image)):
            self._warn("jump", f"{jump}. Check its cable and its power supply", again_s=_REMIND_S)
        return image

    async def _restore(self) -> None:
        found = await self._camera.info()
        wanted = self._calibrated_with(found)
        if wanted is not None and wanted != found.response:
            try:
                await self._camera.hold(wanted)
            except DeviceRefused as error:
                self._warn("response", f"calibration was made with {wanted}, but {error}")
            if (now := (await self._camera.info()).response) != found.response:
                self._warn(
                    "response",
                    f"driver came up with {found.response}, and was set back to {now}, as it was "
                    "calibrated. To change one of these, set its key in the configuration",
                )
        self._restored = True

    def _warn(self, topic: str, words: str, again_s: float = math.inf) -> None:
        if topic not in self._warned_s or monotonic() - self._warned_s[topic] > again_s:
            self._warned_s[topic] = monotonic()
            self._logbook.event("camera", f"The {self._name}'s {words}.", "warning", doubt=topic)
