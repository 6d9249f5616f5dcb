"""Slews to a star, finds it in the τ camera and centres it."""

import asyncio
import contextlib
import math
from collections.abc import Callable

import numpy as np

from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.config import Config
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.progress import Progress
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.identification import is_target, spiral_deg
from aureole_daemon.instrument.optics import Optics
from aureole_daemon.instrument.picture import Picture
from aureole_daemon.instrument.pointing import PointingModel
from aureole_daemon.instrument.s0_doubt import S0Doubt
from aureole_daemon.instrument.tau_stream import Sighting
from aureole_daemon.instrument.viewed import ViewedCamera
from aureole_daemon.interlock.interlock import Interlock, Unreachable
from aureole_daemon.interlock.limits import side_for
from aureole_drivers.astrometry import local_position
from aureole_drivers.catalogue import Source
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import ExposureRequest
from aureole_retrieval.arrays import Floats
from aureole_retrieval.tau.photometry import find_stars

_SEARCH_EVERY_S = 600.0
_BLIND_SEARCH_EVERY_S = 3600.0
_SEARCHES_FOR_ALARM = 3
_CENTRING_MOVES = 4
_CENTRED_ARCSEC = 120.0
_SYNC_BEYOND_DEG = 0.25
_SURPRISE_DEG = 0.7


class StarNotFound(Exception):
    """The target is not in the field, or was lost while it was being centred. `picture` is
    of the place where it should have been."""

    def __init__(self, picture: Picture) -> None:
        super().__init__()
        self.picture = picture


class Finder:
    """Puts a chosen star in the middle of the τ camera, searching for it if need be."""

    def __init__(
        self,
        config: Config,
        clock: SiteClock,
        logbook: Logbook,
        progress: Progress,
        camera: ViewedCamera,
        interlock: Interlock,
        pointing: PointingModel,
        calibration: CurrentCalibration,
    ) -> None:
        self._config = config
        self._clock = clock
        self._logbook = logbook
        self._progress = progress
        self._camera = camera
        self._interlock = interlock
        self._pointing = pointing
        self._calibration = calibration
        self._doubt, self._sets_s0_aside = S0Doubt(clock, calibration), False
        self._searched_s = -math.inf
        self._failed_searches = 0
        self._surprise: tuple[str, Floats] | None = None
        self._saved_night: str | None = None

    async def acquire(self, target: Source) -> tuple[Optics, Sighting]:
        optics = Optics(self._config.tau_camera, await self._camera.info())
        await self._note_camera(optics)
        now, site = self._clock.now(), self._clock.site
        local = local_position(target.position, site, now)
        aim = np.array(self._pointing.errors_deg.get(side_for(local.hour_angle_deg), (0.0, 0.0)))
        aim, sighting = await self._find(optics, target, local.airmass, aim)
        aim, sighting = await self._centre(optics, target, aim, sighting)
        await self._remember(target, aim)
        self._failed_searches = 0
        self._logbook.clear_alarm("pointing")
        return optics, sighting

    async def centre_for_set_up(self, target: Source, aim: Floats) -> Floats:
        """From `aim`, and whatever S0 says. It neither syncs the mount nor remembers its error,
        but returns that, in degrees east and north."""
        optics = Optics(self._config.tau_camera, await self._camera.info())
        await self._note_camera(optics)

        def confirmed(stars: list[Sighting], *, where_expected: bool) -> bool:
            fluxes = [star.flux for star in stars]
            return is_target(fluxes, target.magnitude, None, 0, where_expected=where_expected)

        stars, expected = await self._look(optics, target, aim), self.last_picture()
        found = (aim, stars[0]) if confirmed(stars, where_expected=True) else None
        if found := found or (await self._search(optics, target, aim, confirmed))[0]:
            aim, sighting = await self._centre(optics, target, *found)
            error_px = np.array([sighting.x, sighting.y]) - optics.centre
            return aim + self._pointing.move_to_cancel(error_px, self._interlock.snapshot().side)
        await self._interlock.goto(target.position.offset(*aim))
        raise StarNotFound(expected)

    async def _note_camera(self, optics: Optics) -> None:
        former = await self._calibration.note_camera("tau_camera", optics.info)
        present = self._calibration.history.setup("tau_camera")
        if former and present and former.view != present.view:
            self._pointing.forget()
        await self._calibration.take_up_configuration()

    async def sees_a_star(self) -> bool:
        """Wherever the telescope points now."""
        optics = Optics(self._config.tau_camera, await self._camera.info())
        return bool(await self._brightest_stars(optics))

    async def _find(
        self, optics: Optics, target: Source, airmass: float, aim: Floats
    ) -> tuple[Floats, Sighting]:
        config, calibration = self._config, self._calibration
        in_doubt = self._sets_s0_aside and self._doubt.is_unmeasured(target.name, airmass)
        no_s0 = calibration.provisional or in_doubt
        clear_flux = None if no_s0 else calibration.clear_flux(target, airmass)

        def confirmed(stars: list[Sighting], *, where_expected: bool) -> bool:
            fluxes = [star.flux for star in stars]
            return is_target(
                fluxes,
                target.magnitude,
                clear_flux,
                config.gate.tau_max,
                where_expected=where_expected,
            )

        stars, expected = await self._look(optics, target, aim), self.last_picture()
        if confirmed(stars, where_expected=True):
            return aim, stars[0]
        # A star that only its brightness speaks against may be the victim of a mistyped S0.
        fluxes, tau_max = [star.flux for star in stars], config.gate.tau_max
        only_by_s0 = is_target(fluxes, target.magnitude, None, tau_max, where_expected=True)
        if self._surprise is not None:
            stars = await self._look(optics, target, self._surprise[1])
            if confirmed(stars, where_expected=False):
                return self._surprise[1], stars[0]
        if self._worth_searching(len(stars)):
            self._searched_s, sky_is_open = monotonic(), len(stars) >= 3
            found, last_stars = await self._search(optics, target, aim, confirmed)
            if found:
                return found
            self._failed_searches += (
                sky_is_open and len(stars if last_stars is None else last_stars) >= 3
            )
            if self._failed_searches >= _SEARCHES_FOR_ALARM:
                advice = "Check the mount's alignment, and tau_s0 if it was set by hand."
                self._logbook.raise_alarm(
                    "pointing", f"Stars show, but no target is found. {advice}"
                )
        self._sets_s0_aside = only_by_s0
        raise StarNotFound(expected)

    async def _search(
        self, optics: Optics, target: Source, aim: Floats, confirmed: Callable[..., bool]
    ) -> tuple[tuple[Floats, Sighting] | None, list[Sighting] | None]:
        """The aim and the star, if it is found; and the stars in the last field looked at."""
        self._logbook.event("search", f"Searching around {target.name}.")
        stars = None
        for offset in spiral_deg(0.8 * optics.field_deg, self._config.targets.search_radius_deg):
            with contextlib.suppress(Unreachable):
                stars = await self._look(optics, target, aim + offset)
                if confirmed(stars, where_expected=False):
                    return (aim + offset, stars[0]), stars
        return None, stars

    def last_picture(self) -> Picture:
        assert self._camera.latest is not None
        return self._camera.latest

    def _worth_searching(self, stars_seen: int) -> bool:
        """Other stars show that the sky is open. An empty field is most likely cloud."""
        since_s = monotonic() - self._searched_s
        if stars_seen >= 3:
            return since_s > _SEARCH_EVERY_S
        return not self._pointing.errors_deg and since_s > _BLIND_SEARCH_EVERY_S

    async def _centre(
        self, optics: Optics, target: Source, aim: Floats, sighting: Sighting
    ) -> tuple[Floats, Sighting]:
        pointing, last_px = self._pointing, math.inf
        for _ in range(_CENTRING_MOVES):
            error_px = np.array([sighting.x, sighting.y]) - optics.centre
            distance_px = float(np.hypot(*error_px))
            if pointing.orientation and distance_px < optics.radius_px(_CENTRED_ARCSEC):
                break
            # A move that made it worse means that the camera has been turned.
            if pointing.orientation is None or distance_px > 1.2 * last_px:
                await self._learn_orientation(optics, target, aim, sighting)
            aim = aim + pointing.move_to_cancel(error_px, self._interlock.snapshot().side)
            sighting, last_px = await self._sight(optics, target, aim), distance_px
        return aim, sighting

    async def _learn_orientation(
        self, optics: Optics, target: Source, aim: Floats, start: Sighting
    ) -> None:
        step_deg = 0.1 * optics.field_deg
        columns = [
            await self._shift_per_deg(optics, target, aim, start, step_deg * axis)
            for axis in np.eye(2)
        ]
        # Keep the nearest pure rotation or reflection: a move that lands short then does no harm.
        left, _, right = np.linalg.svd(np.transpose(columns))
        matrix = left @ right * 3600 / optics.pixel_scale_arcsec
        self._pointing.learn_orientation(matrix, self._interlock.snapshot().side)
        self._saved_night = None

    async def _shift_per_deg(
        self, optics: Optics, target: Source, aim: Floats, start: Sighting, move_deg: Floats
    ) -> Floats:
        """A star near the edge may leave the field one way, so the other is tried too."""
        for sign in (1, -1):
            stars = await self._look(optics, target, aim + sign * move_deg)
            if stars and stars[0].flux > start.flux / 5:
                shift_px = np.array([stars[0].x - start.x, stars[0].y - start.y])
                per_deg = sign * shift_px / np.hypot(*move_deg)
                if 0.5 < np.hypot(*per_deg) * optics.pixel_scale_arcsec / 3600 < 2:
                    return np.asarray(per_deg)
        self._logbook.event(
            "pointing",
            "The star did not move with the mount as expected. Unless that was cloud, "
            "check focal_length_mm in [tau_camera].",
            "warning",
        )
        raise StarNotFound(self.last_picture())

    async def _remember(self, target: Source, aim: Floats) -> None:
        side = self._interlock.snapshot().side or "west"
        errors_deg = self._pointing.errors_deg
        if errors_deg and math.dist(aim, errors_deg.get(side, (0, 0))) > _SURPRISE_DEG:
            # One star may be the wrong star: pointing that has worked stands until a second agrees.
            name, earlier = self._surprise or (target.name, aim)
            self._surprise = target.name, aim
            if name == target.name or math.dist(aim, earlier) > _SURPRISE_DEG:
                return
        self._surprise = None
        # Only a large error is synced: the limits rely on the mount knowing where it points.
        if np.hypot(*aim) > _SYNC_BEYOND_DEG and self._interlock.can_sync:
            await self._interlock.sync(target.position)
            errors_deg.clear()
            aim, self._saved_night = np.zeros(2), None
        errors_deg[side] = (float(aim[0]), float(aim[1]))
        if self._saved_night != self._clock.night():
            self._saved_night = self._clock.night()
            self._pointing.save()

    async def _sight(self, optics: Optics, target: Source, aim: Floats) -> Sighting:
        stars = await self._look(optics, target, aim)
        if not stars:
            raise StarNotFound(self.last_picture())
        return stars[0]

    async def _look(self, optics: Optics, target: Source, aim: Floats) -> list[Sighting]:
        self._progress.promise("night", 600)
        await self._interlock.goto(target.position.offset(*aim))
        return await self._brightest_stars(optics)

    async def _brightest_stars(self, optics: Optics) -> list[Sighting]:
        """Three, in the longest exposure that does not saturate."""
        config = self._config.tau_camera
        radius_px = optics.radius_px(config.photometry_radius_arcsec)
        exposure_s = config.max_exposure_s
        while True:
            image = await self._camera.expose(ExposureRequest(exposure_s, config.binning))
            stars = await asyncio.to_thread(find_stars, image.pixels, radius_px, 3)
            saturated = bool(stars) and stars[0].is_saturated(optics.shown_by(image).saturation_adu)
            if not saturated or exposure_s <= config.min_exposure_s:
                return [
                    Sighting(s.x, s.y, optics.flux(s.counts, exposure_s), exposure_s) for s in stars
                ]
            exposure_s = max(exposure_s / 5, config.min_exposure_s)
