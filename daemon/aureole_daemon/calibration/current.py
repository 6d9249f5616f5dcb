"""The calibration in force, kept in step with the store so that acquisition never reads it."""

import asyncio
import contextlib
import math
from collections.abc import Callable

from aureole_daemon.calibration import photometric
from aureole_daemon.calibration.photometric import Photometric
from aureole_daemon.calibration.redo import redo_provisional
from aureole_daemon.config import Config
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.plurals import counted
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.storage.recorder import Recorder
from aureole_db import Store, StoreAway
from aureole_db.models import Calibration
from aureole_drivers.catalogue import Source
from aureole_drivers.clock import monotonic
from aureole_retrieval.result import plain

_POLL_S = 20.0
_FORCED_FOR_S = 150.0


class CurrentCalibration:
    """Says what a star would measure in clear sky, and takes up each new calibration."""

    def __init__(
        self, config: Config, clock: SiteClock, store: Store, recorder: Recorder, logbook: Logbook
    ) -> None:
        self._config = config
        self._clock = clock
        self._store = store
        self._recorder = recorder
        self._logbook = logbook
        self.photometric = Photometric.from_config(config)
        self._forced_until_s = -math.inf
        self._newest_id = 0
        self._redo_due, self._offered = True, False
        self._brightest_seen = self._first_glimpse = 0.0
        self._saved = asyncio.Event()

    @property
    def provisional(self) -> bool:
        return self.photometric.tau_s0 is None

    @property
    def forced(self) -> bool:
        return monotonic() < self._forced_until_s

    def force(self) -> None:
        """Calibrate on the next steady star, taking the sky as clear. The request soon lapses,
        since the operator vouches for the sky as it is now."""
        self._forced_until_s = monotonic() + _FORCED_FOR_S

    def end_forced(self) -> None:
        self._forced_until_s = -math.inf

    def clear_flux(self, source: Source, airmass: float) -> float:
        """S0 in the τ camera. Until it is known, the brightest sky so far counts as clear."""
        zero_point = self.photometric.tau_s0 or self._brightest_seen or self._first_glimpse
        return zero_point * self.photometric.relative_flux(source, airmass)

    def note_flux(self, source: Source, airmass: float, flux: float, *, averaged: bool) -> None:
        """Take note of a measured flux, to know the brightest sky so far.

        A single frame twinkles, so it serves only until there is an average.
        """
        implied = flux / self.photometric.relative_flux(source, airmass)
        self._first_glimpse = self._first_glimpse or implied
        if averaged:
            self._brightest_seen = max(self._brightest_seen, implied)

    def adopt(self, calibration: Photometric, origin: str) -> None:
        self._use(calibration)
        now = self._clock.now()
        self._recorder.record(
            Calibration(
                time=now, kind=photometric.KIND, origin=origin, values=calibration.to_values()
            )
        )
        self._saved.set()

    def _use(self, calibration: Photometric) -> None:
        new_filters = calibration.ratios.keys() - self.photometric.ratios.keys()
        self._redo_due |= self.provisional or bool(new_filters)
        self.photometric = calibration

    async def load(self) -> None:
        """Take up a calibration that an earlier run or `aureole calibrate` has stored."""
        with contextlib.suppress(StoreAway):
            row = await asyncio.to_thread(self._store.latest_calibration, photometric.KIND)
            if not self._saved.is_set():
                self._take_up(row)

    def _take_up(self, row: Calibration | None) -> None:
        """The configured values are stored too, so that results can name them."""
        configured = Photometric.from_config(self._config)
        stands = row is not None and (
            row.origin != "configured" or row.values == plain(configured.to_values())
        )
        if row is not None and stands:
            if row.id > self._newest_id:
                self._newest_id = row.id
                self._use(Photometric.from_row(row))
        elif self.photometric == configured and configured.tau_s0 and not self._offered:
            self._offered = True
            self.adopt(configured, "configured")

    async def run(self, on_redo: Callable[[], None], on_look: Callable[[], None]) -> None:
        while True:
            if self._saved.is_set():
                self._saved.clear()
                await self._recorder.flush()
            await self.load()
            if self._redo_due and not self.provisional and await self._redo():
                on_redo()
            on_look()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_POLL_S):
                    await self._saved.wait()

    async def _redo(self) -> bool:
        await self._recorder.flush()
        try:
            count = await asyncio.to_thread(
                redo_provisional, self._store, self.photometric, self._config.gate
            )
        except StoreAway:
            return False
        # Provisional rows may still lie in the spool.
        self._redo_due = self._recorder.health().spooled_batches > 0
        if count:
            retrievals = counted(count, "retrieval")
            self._logbook.event("calibration", f"Redoing {retrievals} that lacked S0.")
        return count > 0
