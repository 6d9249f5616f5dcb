"""The calibration in force, kept in step with the store so that acquisition never reads it."""

import asyncio
import contextlib
import math
from collections.abc import Callable

from aureole_daemon.calibration import photometric
from aureole_daemon.calibration.photometric import Photometric
from aureole_daemon.calibration.redo import redo_provisional
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.plurals import counted
from aureole_daemon.storage.context import Context
from aureole_db import StoreAway
from aureole_db.models import Calibration
from aureole_drivers.catalogue import Source
from aureole_drivers.clock import monotonic
from aureole_retrieval.result import plain

REQUEST_FILE = "calibrate.request"
_POLL_S = 20.0
_FORCED_FOR_S = 150.0


class CurrentCalibration:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.photometric = Photometric.from_config(context.config)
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
        """The operator vouches for the sky now, and not for whenever a star is next steady."""
        status = self._context.live.status
        if status.target is None or status.paused:
            raise BadInput("a calibration needs a star, and the daemon is not observing one")
        self._forced_until_s = monotonic() + _FORCED_FOR_S

    def end_forced(self) -> None:
        self._forced_until_s = -math.inf

    def clear_flux(self, source: Source, airmass: float) -> float:
        """S0 in the τ camera. Until it is known, the brightest sky so far counts as clear."""
        zero_point = self.photometric.tau_s0 or self._brightest_seen or self._first_glimpse
        return zero_point * self.photometric.relative_flux(source, airmass)

    def note_flux(self, source: Source, airmass: float, flux: float, *, averaged: bool) -> None:
        """A single frame twinkles, so it serves only until there is an average."""
        implied = flux / self.photometric.relative_flux(source, airmass)
        self._first_glimpse = self._first_glimpse or implied
        if averaged:
            self._brightest_seen = max(self._brightest_seen, implied)

    def adopt(self, calibration: Photometric, origin: str) -> None:
        self._use(calibration)
        now = self._context.clock.now()
        self._context.recorder.record(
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
            row = await asyncio.to_thread(self._context.store.latest_calibration, photometric.KIND)
            if not self._saved.is_set():
                self._take_up(row)
        self._context.live.status.provisional = self.provisional

    def _take_up(self, row: Calibration | None) -> None:
        """The configured values are stored too, so that results can name them."""
        configured = Photometric.from_config(self._context.config)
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

    async def run(self, on_redo: Callable[[], None]) -> None:
        request = self._context.data_dir / REQUEST_FILE
        while True:
            if self._saved.is_set():
                self._saved.clear()
                await self._context.recorder.flush()
            await self.load()
            if self._redo_due and not self.provisional and await self._redo():
                on_redo()
            if request.exists():
                request.unlink()
                try:
                    self.force()
                except BadInput as refusal:
                    self._context.event("calibration", f"Refused: {refusal}.", "warning")
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_POLL_S):
                    await self._saved.wait()

    async def _redo(self) -> bool:
        await self._context.recorder.flush()
        try:
            count = await asyncio.to_thread(
                redo_provisional, self._context.store, self.photometric, self._context.config.gate
            )
        except StoreAway:
            return False
        # Provisional rows may still lie in the spool.
        self._redo_due = self._context.live.status.spooled_batches > 0
        if count:
            retrievals = counted(count, "retrieval")
            self._context.event("calibration", f"Redoing {retrievals} that lacked S0.")
        return count > 0
