"""Focuses the aureole camera. A star's size does not depend on cloud, so cirrus is no obstacle."""

import asyncio
import math
from collections.abc import Sequence

import numpy as np

from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.imager import Imager
from aureole_daemon.instrument.optics import Optics
from aureole_daemon.instrument.track import Track
from aureole_daemon.storage.recorder import Recorder
from aureole_db.models import Calibration
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import Focuser

_EVERY_S = 4 * 3600.0
_RETRY_S = 1800.0
_POINTS_EACH_SIDE = 3
_SWEEPS = 4


def best_position(positions: Sequence[int], radii_px: Sequence[float]) -> float | None:
    """Blur adds in quadrature, so the squared size is a parabola. `None` if it has no bottom."""
    if len(positions) < 5:
        return None
    middle, squared = float(np.mean(positions)), np.square(radii_px)
    offsets = np.array(positions) - middle
    parabola = np.polyfit(offsets, squared, 2)
    scatter = np.std(squared - np.polyval(parabola, offsets))
    if parabola[0] * np.max(offsets**2) <= 4 * scatter:
        return None
    return middle - float(parabola[1] / (2 * parabola[0]))


class Focusing:
    """Finds the best focus from a sweep of star sizes, and says when that is due again."""

    def __init__(
        self,
        step: int,
        clock: SiteClock,
        recorder: Recorder,
        logbook: Logbook,
        focuser: Focuser | None,
        imager: Imager,
    ) -> None:
        self._step = step
        self._clock = clock
        self._recorder = recorder
        self._logbook = logbook
        self._focuser = focuser
        self._imager = imager
        self._due_s = -math.inf

    @property
    def due(self) -> bool:
        return self._focuser is not None and monotonic() >= self._due_s

    def request(self) -> None:
        self._due_s = -math.inf

    async def focus(self, track: Track) -> None:
        assert self._focuser is not None
        # Set first: a focuser that fails must not cost the night.
        self._due_s = monotonic() + _RETRY_S
        await self._imager.select_filter(0)
        start = chosen = await self._focuser.position()
        try:
            found = await self._search(self._focuser, track, start)
            chosen = start if found is None else found
        except asyncio.CancelledError:
            self.request()  # the move back may be cut short too
            raise
        finally:
            await self._focuser.move_to(chosen)
        if found is None:
            self._logbook.event("focus", "No best focus was found; it stays as it was.", "warning")
            return
        self._due_s = monotonic() + _EVERY_S
        self._logbook.event("focus", f"Focused at {found}, {found - start:+d} steps from before.")
        now = self._clock.now()
        self._recorder.record(Calibration(time=now, kind="focus", values={"position": found}))

    async def _search(self, focuser: Focuser, track: Track, centre: int) -> int | None:
        """A lopsided sweep pulls the fit to one side, so it is extended until it is even."""
        step, last = self._step, await focuser.max_position()
        reach, optics = _POINTS_EACH_SIDE * step, await self._imager.close_up()
        measured: dict[int, float | None] = {}
        found = None
        for _ in range(_SWEEPS):
            sweep = [
                at for at in range(centre - reach, centre + reach + 1, step) if 0 <= at <= last
            ]
            for position in (at for at in sweep if at not in measured):
                await focuser.move_to(position)
                measured[position] = await self._radius_px(optics, track)
            radii_px = {at: radius_px for at in sweep if (radius_px := measured[at])}
            if len(radii_px) < 5:
                break
            best = best_position(list(radii_px), list(radii_px.values()))
            if best is None or not min(radii_px) <= best <= max(radii_px):
                sharpest = min(radii_px, key=radii_px.__getitem__)
                if sharpest == centre:
                    measured.clear()  # it was noise that hid the bottom
                centre = sharpest
                continue
            found, off_centre = round(best), round((best - centre) / step)
            if not off_centre:
                break
            centre += off_centre * step
        return found

    async def _radius_px(self, optics: Optics, track: Track) -> float | None:
        flux = track.stream.mean_flux(monotonic() - 10) or track.stream.s0
        stars = [(await self._imager.expose_short(optics, flux))[1] for _ in range(2)]
        sizes_px = [star.sigma_px for star in stars if star]
        return float(np.mean(sizes_px)) if sizes_px else None
