"""What has been learnt about where the cameras look."""

import asyncio
import contextlib
import copy

import numpy as np

from aureole_daemon.storage.recorder import Recorder
from aureole_db import Store, StoreAway
from aureole_db.models import Calibration
from aureole_drivers.clock import Clock
from aureole_drivers.devices import PierSide
from aureole_retrieval.arrays import Floats

_KIND = "pointing"
_STORED = ("orientation", "errors_deg", "aureole_xy", "scale_night")


class PointingModel:
    """Turns a star's place into where to aim, and an error in the image into a move.

    `orientation` is how far the star moves in the τ camera, in pixels (x, y), when the mount
    moves a degree (east, north), on the west side of the pier. `errors_deg` is what to add to a
    star's place on each side. `aureole_xy` is where the aureole camera then has the star.
    `scale_night` is the last night on which the pixel scale was checked.
    """

    def __init__(self, clock: Clock, store: Store, recorder: Recorder) -> None:
        self._clock = clock
        self._store = store
        self._recorder = recorder
        self.orientation: list[list[float]] | None = None
        self.errors_deg: dict[str, tuple[float, float]] = {}
        self.aureole_xy: tuple[float, float] | None = None
        self.scale_night: str | None = None

    def forget(self) -> None:
        """For another camera, lens or site."""
        self.orientation, self.errors_deg, self.aureole_xy = None, {}, None
        self.scale_night = None
        self.save()

    def forget_errors(self) -> None:
        """For a mount that has been moved on its base."""
        self.errors_deg = {}
        self.save()

    def learn_orientation(self, matrix: Floats, side: PierSide | None) -> None:
        self.orientation = (matrix * flip_sign(side)).tolist()

    def move_to_cancel(self, error_px: Floats, side: PierSide | None) -> Floats:
        """The mount's move, in degrees east and north, that undoes an error in the image."""
        matrix = np.array(self.orientation) * flip_sign(side)
        return np.asarray(np.linalg.solve(matrix, -error_px), dtype=float)

    async def load(self) -> None:
        with contextlib.suppress(StoreAway):
            if row := await asyncio.to_thread(self._store.latest_calibration, _KIND):
                vars(self).update(row.values)

    def save(self) -> None:
        values = {name: copy.deepcopy(getattr(self, name)) for name in _STORED}
        self._recorder.record(Calibration(time=self._clock.now(), kind=_KIND, values=values))


def flip_sign(side: PierSide | None) -> int:
    """A meridian flip turns the image by 180°."""
    return -1 if side == "east" else 1
