"""Going to stars for the set-up: one to focus on, or a few to find the polar axis by."""

import asyncio
import contextlib
from collections.abc import Callable

import numpy as np

from aureole_daemon.config.observing import TargetsConfig
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.finder import Finder, StarNotFound
from aureole_daemon.instrument.missed_stars import MissedStars
from aureole_daemon.instrument.pointing import PointingModel
from aureole_daemon.instrument.polar_axis import (
    STARS,
    Centring,
    PolarError,
    best_stars,
    fit_polar_error,
)
from aureole_daemon.instrument.scale import NotMeasured
from aureole_daemon.interlock.interlock import Interlock, Unreachable
from aureole_daemon.interlock.limits import side_for
from aureole_daemon.night.targets import Candidate, rank
from aureole_drivers.astrometry import local_position
from aureole_drivers.catalogue import Source, find_source
from aureole_retrieval.arrays import Floats

# Half an hour before the meridian, or just past it, no flip will interrupt the work.
_FLIP_NEAR_DEG = (-7.5, 2.0)
# Lower down, refraction moves a star by more than 2′.
_LOWEST_DEG = 27.0
_BRIGHTEST = 14
_MISSES_ALLOWED = 2
_LEAST_STARS = 3


class SetUpStars:
    """Centres stars without teaching the mount anything, so that its errors stay measurable."""

    def __init__(
        self,
        clock: SiteClock,
        interlock: Interlock,
        finder: Finder,
        pointing: PointingModel,
        missed_stars: MissedStars,
    ) -> None:
        self._clock, self._interlock, self._finder = clock, interlock, finder
        self._pointing, self._missed_stars = pointing, missed_stars
        self._errors_deg: dict[str, Floats] = {}

    def choose(self, name: str | None) -> Source:
        """The star or planet of that name, or else the best star to work on."""
        if name is None:
            if not (candidates := self._candidates()):
                raise BadInput("no star is within the limits")
            return candidates[0].source
        if (source := find_source(name, self._clock.now())) is None:
            raise BadInput(f"{name!r} is not a star or planet in the catalogue")
        # The interlock would refuse it too, but only once the roof had opened.
        view = self._interlock.limits.view(source.position, self._clock.now())
        if limit := view.breach(view.slew_sides(), 0):
            raise BadInput(f"{source.name} is beyond {limit}")
        return source

    async def centre(self, star: Source) -> Centring:
        site = self._clock.site
        side = side_for(local_position(star.position, site, self._clock.now()).hour_angle_deg)
        known = np.array(self._pointing.errors_deg.get(side, (0.0, 0.0)))
        if not self._interlock.snapshot().roof_open:
            await self._interlock.open_roof()
        self._missed_stars.forget()
        try:
            aim = await self._finder.centre_for_set_up(star, self._errors_deg.get(side, known))
        except StarNotFound as miss:
            diagnosis = await self._missed_stars.explain(star, miss.picture)
            raise NotMeasured(f"{star.name} was not found. {diagnosis}") from None
        self._errors_deg[side], now = aim, self._clock.now()
        places = star.position, star.position.offset(*aim)
        return Centring(*(local_position(place, site, now) for place in places))

    async def survey(self, tell: Callable[[str], None]) -> tuple[PolarError, Source | None]:
        """The error of the polar axis, and the star on which the mount stays, if it found the last.
        A star that is hidden is replaced by another."""
        latitude_deg, choices = self._clock.site.latitude_deg, await self._better_side()
        done: list[Centring] = []
        last, misses = None, 0
        while len(done) < STARS and choices:
            seen, places = [each.star for each in done], [each.local for each in choices]
            _, order = await asyncio.to_thread(best_stars, seen, places, latitude_deg)
            star, last = choices.pop(order[0]).source, None
            tell(f"Star {len(done) + 1} of {STARS}: {star.name}.")
            try:
                with contextlib.suppress(Unreachable):
                    done.append(await self.centre(star))
                    last = star
            except NotMeasured:
                if (misses := misses + 1) > _MISSES_ALLOWED:
                    raise
        if len(done) < _LEAST_STARS:
            raise NotMeasured("too few stars can be reached on one side of the meridian")
        # The bolts are about to be turned.
        self._errors_deg.clear()
        self._pointing.forget_errors()
        return await asyncio.to_thread(fit_polar_error, done, latitude_deg), last

    async def _better_side(self) -> list[Candidate]:
        high = [each for each in self._candidates() if each.local.altitude_deg > _LOWEST_DEG]
        ranked = []
        for side in ("east", "west"):
            stars = [one for one in high if side_for(one.local.hour_angle_deg) == side][:_BRIGHTEST]
            if len(stars) >= _LEAST_STARS:
                places, latitude_deg = [star.local for star in stars], self._clock.site.latitude_deg
                dilution, _ = await asyncio.to_thread(best_stars, [], places, latitude_deg)
                ranked.append((dilution, stars))
        return min(ranked, key=lambda pair: pair[0])[1] if ranked else []

    def _candidates(self) -> list[Candidate]:
        stars = rank(self._clock.now(), self._interlock.limits, TargetsConfig(planets=False))
        before_deg, after_deg = _FLIP_NEAR_DEG
        return [star for star in stars if not before_deg < star.local.hour_angle_deg < after_deg]
