"""What has been learnt about where the cameras look."""

import asyncio
import contextlib
import dataclasses
from dataclasses import dataclass, field

import numpy as np

from aureole_daemon.storage.context import Context
from aureole_db import StoreAway
from aureole_db.models import Calibration
from aureole_drivers.devices import PierSide
from aureole_retrieval.arrays import Floats

_KIND = "pointing"


@dataclass
class Pointing:
    """`orientation` is how far the star moves in the τ camera, in pixels (x, y), when the mount
    moves a degree (east, north), on the west side of the pier. `errors_deg` is what to add to a
    star's place on each side. `aureole_xy` is where the aureole camera then has the star."""

    orientation: list[list[float]] | None = None
    errors_deg: dict[str, tuple[float, float]] = field(default_factory=dict)
    aureole_xy: tuple[float, float] | None = None

    def learn_orientation(self, matrix: Floats, side: PierSide | None) -> None:
        self.orientation = (matrix * _turn(side)).tolist()

    def move_to_cancel(self, error_px: Floats, side: PierSide | None) -> Floats:
        """The mount's move, in degrees east and north, that undoes an error in the image."""
        matrix = np.array(self.orientation) * _turn(side)
        return np.asarray(np.linalg.solve(matrix, -error_px), dtype=float)

    async def load(self, context: Context) -> None:
        with contextlib.suppress(StoreAway):
            if row := await asyncio.to_thread(context.store.latest_calibration, _KIND):
                vars(self).update(row.values)

    def save(self, context: Context) -> None:
        values = dataclasses.asdict(self)
        context.recorder.record(Calibration(time=context.clock.now(), kind=_KIND, values=values))


def _turn(side: PierSide | None) -> int:
    """A meridian flip turns the image by 180°."""
    return -1 if side == "east" else 1
