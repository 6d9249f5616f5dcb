"""What follows a failed search: its picture is kept, and the cause is looked for."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.diagnosis import Diagnosis, Evidence, View, diagnose, view_of
from aureole_daemon.instrument.picture import Picture
from aureole_daemon.instrument.search_pictures import keep_search_picture
from aureole_daemon.instrument.viewed import ViewedCamera
from aureole_drivers.astrometry import LocalPosition, local_position
from aureole_drivers.catalogue import Source
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import ExposureRequest
from aureole_drivers.errors import DeviceError
from aureole_drivers.recovery.pixels import background

_LOOK_S = 2.0
_LOOK_EVERY_S = 300.0
_HOLDS_FOR_S = 1200.0
# More than a bias drifts between two frames.
_GLOW_ADU = 4.0


@dataclass(frozen=True)
class _SecondOpinion:
    at_s: float
    tau_view: View
    view: View | None = None
    glows: bool | None = None


class MissedStars:
    """Logs each failed search with its picture and its diagnosis, and holds the newest diagnosis.
    `surroundings` adds what the other instruments say of a direction."""

    def __init__(
        self,
        clock: SiteClock,
        data_dir: Path,
        logbook: Logbook,
        aureole_camera: ViewedCamera,
        surroundings: Callable[[Evidence, LocalPosition], Evidence],
    ) -> None:
        self._clock, self._data_dir, self._logbook = clock, data_dir, logbook
        self._aureole_camera, self._surroundings = aureole_camera, surroundings
        self._opinion: _SecondOpinion | None = None
        self._diagnosis: Diagnosis | None = None
        self._until_s = -math.inf
        self._warned_night: str | None = None

    @property
    def diagnosis(self) -> Diagnosis | None:
        return self._diagnosis if monotonic() < self._until_s else None

    def forget(self) -> None:
        """Someone is changing things."""
        self._diagnosis = self._opinion = None

    async def note_found(self, target: Source, picture: Picture) -> None:
        """A star can be found and yet be too wide to measure, which would read as cloud."""
        self.forget()
        if self._warned_night == self._clock.night():
            return
        if await asyncio.to_thread(view_of, picture) == "disc":
            self._warned_night = self._clock.night()
            message = (
                f"{target.name} is a wide patch in the τ camera, and much of its light misses the "
                "aperture. Unless that is thick cloud or dew, focus it on the set-up page."
            )
            self._logbook.event("camera", message, "warning", doubt="focus")

    async def explain(self, target: Source, picture: Picture) -> Diagnosis:
        evidence = Evidence(await asyncio.to_thread(view_of, picture))
        if evidence.tau_view not in ("stars", "glare"):
            opinion = await self._second_opinion(evidence.tau_view)
            evidence = replace(evidence, aureole_view=opinion.view, sky_glows=opinion.glows)
        local = local_position(target.position, self._clock.site, self._clock.now())
        self._diagnosis = diagnosis = diagnose(self._surroundings(evidence, local))
        self._until_s = monotonic() + _HOLDS_FOR_S
        name = await asyncio.to_thread(keep_search_picture, self._data_dir, picture)
        self._logbook.event(
            "no_star",
            f"{target.name} was not found. {diagnosis}",
            "info" if "cloud" in diagnosis.causes else "warning",
            causes=list(diagnosis.causes),
            picture=name and f"/api/v1/searches/{name}.png",
        )
        return diagnosis

    async def _second_opinion(self, tau_view: View) -> _SecondOpinion:
        """The aureole camera's. It takes seconds, so it stands a while if nothing has changed."""
        last = self._opinion
        if last is None or last.tau_view != tau_view or monotonic() - last.at_s > _LOOK_EVERY_S:
            try:
                last = _SecondOpinion(monotonic(), tau_view, *await self._look())
            except DeviceError:
                last = _SecondOpinion(monotonic(), tau_view)
        self._opinion = last
        return last

    async def _look(self) -> tuple[View, bool | None]:
        camera = self._aureole_camera
        request = ExposureRequest(_LOOK_S, camera.config.binning)
        light = await camera.take(request)
        view = await asyncio.to_thread(view_of, light)
        if view != "nothing" or not light.info.has_shutter:
            return view, None
        dark = await camera.expose(replace(request, dark=True))
        levels_adu = [background(image.pixels).level_adu for image in (light.image, dark)]
        return view, levels_adu[0] - levels_adu[1] > _GLOW_ADU
