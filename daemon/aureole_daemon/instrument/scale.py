"""The pixel scale, from how far a star moves when the mount does.

Only moves in declination count. Their angle on the sky is the angle of the axis, whatever the
mount's errors of alignment.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from aureole_daemon.calibration.setups import CAMERA_NAMES, Role
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.picture import Picture
from aureole_daemon.instrument.steering import step_to
from aureole_daemon.instrument.viewed import ViewedCamera
from aureole_daemon.interlock.interlock import Interlock, Unreachable
from aureole_drivers.astrometry import SkyPosition
from aureole_retrieval.arrays import Floats

_LONGEST_STEP_DEG, _SHORTEST_STEP_DEG = 0.9, 0.1
_ROOM_USED = 0.7
# In units of the longest step. The move to the first takes up the gears' slack, and is not used.
_STOPS = (-1.15, -1.0, -0.7, 0.7, 1.0)
_WORST_SIGMA = 0.01


class NotMeasured(Exception):
    """The sky did not allow a measurement. The message is a clause that says why."""


@dataclass(frozen=True)
class Scale:
    """How far a star moves on one sensor, in unbinned columns and rows, for each degree that the
    mount goes north. `sigma` is relative, and unknown after a single move."""

    north_px: tuple[float, float]
    pixel_size_um: float
    sigma: float | None = None

    @property
    def focal_length_mm(self) -> float:
        return math.degrees(math.hypot(*self.north_px)) * self.pixel_size_um / 1000

    def arcsec(self, binning: int) -> float:
        return 3600 * binning / math.hypot(*self.north_px)

    def excess(self, focal_length_mm: float) -> float:
        """How much more sky a pixel holds than behind that lens, as a share."""
        return focal_length_mm / self.focal_length_mm - 1


def fit_sweeps(sweeps: Sequence[Mapping[float, Floats]], pixel_size_um: float) -> Scale:
    """Each sweep maps the mount's offset north to the star's place, and goes one way only. It gets
    a zero of its own, which takes out backlash; a drift cancels between opposite sweeps."""
    north = np.concatenate([np.array(list(sweep)) - np.mean(list(sweep)) for sweep in sweeps])
    places = [np.array(list(sweep.values())) for sweep in sweeps]
    shifts = np.concatenate([each - each.mean(axis=0) for each in places])
    slope = north @ shifts / (north @ north)
    length = float(np.hypot(*slope))
    if not length > 0:
        raise NotMeasured("the star did not move with the mount")
    sigma = None
    if (spare := len(north) - len(sweeps) - 1) > 0:
        misses = (shifts - np.outer(north, slope)) @ slope / length
        sigma = math.sqrt(misses @ misses / spare / (north @ north)) / length
    return Scale((float(slope[0]), float(slope[1])), pixel_size_um, sigma)


class ScaleGauge:
    """Moves the mount about the star that it tracks, and measures both cameras at once."""

    def __init__(
        self, clock: SiteClock, interlock: Interlock, cameras: Mapping[Role, ViewedCamera]
    ) -> None:
        self._clock, self._interlock, self._cameras = clock, interlock, cameras

    async def glance(self) -> dict[Role, Scale]:
        """From one move, so with all its backlash. The mount is left where that ends."""
        start, first, step_deg = await self._begin()
        try:
            await step_to(self._interlock, self._clock, start.offset(0, step_deg))
        except Unreachable:
            step_deg = -step_deg
            await step_to(self._interlock, self._clock, start.offset(0, step_deg))
        second = await self._look()
        return {
            role: fit_sweeps(
                [{0.0: _place(role, first), step_deg: _place(role, second)}],
                first[role].info.pixel_size_um,
            )
            for role in first
        }

    async def measure(self) -> tuple[dict[Role, Scale], dict[Role, Floats]]:
        """The scales, and each camera's matrix from degrees east and north to unbinned pixels on
        this side of the pier. The mount ends where it began."""
        start, first, step_deg = await self._begin()
        sweeps: list[dict[float, dict[Role, Picture]]] = []
        for way_deg in (step_deg, -step_deg):
            await step_to(self._interlock, self._clock, start.offset(0, _STOPS[0] * way_deg))
            stops_deg = [stop * way_deg for stop in _STOPS[1:]]
            sweeps.append({deg: await self._look_at(start.offset(0, deg)) for deg in stops_deg})
        # Away from the meridian, lest the mount flip.
        east_deg = step_deg / 2 * (-1 if self._interlock.snapshot().side == "east" else 1)
        aside = await self._look_at(start.offset(east_deg, 0))
        await step_to(self._interlock, self._clock, start)
        scales, matrices = {}, {}
        for role, picture in first.items():
            places = [{deg: _place(role, seen) for deg, seen in each.items()} for each in sweeps]
            scales[role] = scale = fit_sweeps(places, picture.info.pixel_size_um)
            if (scale.sigma or 0) > _WORST_SIGMA:
                raise NotMeasured(f"the star moved unevenly in the {CAMERA_NAMES[role]}")
            shift_px = (_place(role, aside) - _place(role, first)) / east_deg
            matrices[role] = _matrix(np.array(scale.north_px), shift_px)
        return scales, matrices

    async def _begin(self) -> tuple[SkyPosition, dict[Role, Picture], float]:
        """Where the mount is, what the cameras show, and a step that keeps the star in both."""
        if (start := self._interlock.snapshot().aim) is None:
            raise NotMeasured("the mount is not tracking a star")
        pictures = await self._look()
        room_deg = {role: _room_deg(role, pictures) for role in pictures}
        tightest = min(room_deg, key=room_deg.__getitem__)
        if (step_deg := _ROOM_USED * room_deg[tightest]) < _SHORTEST_STEP_DEG:
            raise NotMeasured(f"the star is too near the edge of the {CAMERA_NAMES[tightest]}")
        return start, pictures, min(step_deg, _LONGEST_STEP_DEG)

    async def _look_at(self, position: SkyPosition) -> dict[Role, Picture]:
        await step_to(self._interlock, self._clock, position)
        return await self._look()

    async def _look(self) -> dict[Role, Picture]:
        return {role: await camera.take_whole() for role, camera in self._cameras.items()}


def _place(role: Role, pictures: Mapping[Role, Picture]) -> Floats:
    if (offset_px := pictures[role].offset_px) is None:
        raise NotMeasured(f"the {CAMERA_NAMES[role]} does not show the star")
    return offset_px


def _room_deg(role: Role, pictures: Mapping[Role, Picture]) -> float:
    picture = pictures[role]
    half_px = np.array([picture.info.width_px, picture.info.height_px]) / 2
    return float(min(half_px - np.abs(_place(role, pictures)))) / picture.unbinned_px_per_deg


def _matrix(north_px: Floats, roughly_east_px: Floats) -> Floats:
    """East is square to north. The move east only tells whether the picture is mirrored."""
    east_px = np.array([north_px[1], -north_px[0]])
    return np.column_stack([east_px * np.sign(east_px @ roughly_east_px), north_px])
