"""The history in the running daemon, kept in step with the store so that acquisition never
reads it."""

import asyncio
import contextlib
import dataclasses
import math
from collections.abc import Callable
from typing import Any

from aureole_daemon.calibration import entries
from aureole_daemon.calibration.history import History
from aureole_daemon.calibration.listing import sentence
from aureole_daemon.calibration.manual import enrolled
from aureole_daemon.calibration.photometric import Photometric
from aureole_daemon.calibration.setups import CAMERA_NAMES, CameraSetup, Role, Unrecorded
from aureole_daemon.config import Config
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.nights import night_of
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.storage.recorder import Recorder
from aureole_db import Store, StoreAway
from aureole_db.json_text import plain
from aureole_db.models import Calibration
from aureole_drivers.catalogue import Source
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import CameraInfo

_POLL_S = 20.0
_FORCED_FOR_S = 150.0


class CurrentCalibration:
    """Takes what the night offers to the history, and says what a star gives in clear sky now.

    `history` includes what was offered and is not stored yet; `photometric` is its newest S0.
    """

    def __init__(
        self, config: Config, clock: SiteClock, store: Store, recorder: Recorder, logbook: Logbook
    ) -> None:
        self._config = config
        self._clock = clock
        self._store = store
        self._recorder = recorder
        self._logbook = logbook
        self.history = self._stored = History()
        self.photometric = self.history.in_force(config.calibration.extinction_per_airmass)
        self._unstored: list[Calibration] = []
        self._unrecorded = Unrecorded()
        self._announced: set[tuple[object, ...]] | None = None
        self._changing = asyncio.Lock()
        self._offered = asyncio.Event()
        self._forced_until_s = -math.inf
        self._brightest_seen = self._first_glimpse = 0.0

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
        if s0 := self.history.tau_s0(source, self._clock.now(), airmass):
            return s0.flux
        zero_point = self._brightest_seen or self._first_glimpse
        return zero_point * self.photometric.relative_flux(source, airmass)

    def note_flux(self, source: Source, airmass: float, flux: float, *, averaged: bool) -> None:
        """Take note of a measured flux, to know the brightest sky so far.

        A single frame twinkles, so it serves only until there is an average.
        """
        implied = flux / self.photometric.relative_flux(source, airmass)
        self._first_glimpse = self._first_glimpse or implied
        if averaged:
            self._brightest_seen = max(self._brightest_seen, implied)

    async def offer(self, kind: str, values: dict[str, Any], origin: str = "measured") -> None:
        """Append a measurement to the history, which decides whether it is adopted."""
        row = Calibration(time=self._clock.now(), kind=kind, origin=origin, values=plain(values))
        self._recorder.record(row)
        self._unstored.append(row)
        self._offered.set()
        async with self._changing:
            await self._rebuild()

    async def note_camera(self, role: Role, info: CameraInfo) -> CameraSetup | None:
        """Call before a camera is used. Returns its former setup, if that has just changed."""
        setup, former = CameraSetup.of(self._config, role, info), self.history.setup(role)
        if setup == former:
            return None
        inherits = self._unrecorded.could_be(self._config, role, info)
        if role == "tau_camera":
            self._brightest_seen = self._first_glimpse = 0.0
        values = {"role": role, "inherits": inherits, **dataclasses.asdict(setup)}
        await self.offer(entries.INSTRUMENT, values)
        if former or not inherits:
            change = setup.changes_since(former) if former else "earlier frames had other optics"
            outcome = (
                "Its earlier calibrations apply again."
                if self.history.knows(role, setup)
                else "It starts afresh, and results are provisional until a clear spell."
            )
            message = f"The {CAMERA_NAMES[role]} has changed: {change}. {outcome}"
            self._logbook.event("calibration", message, "warning")
        return former

    async def take_up_configuration(self) -> None:
        """The configured S0 is offered once, and holds for the instrument of that time."""
        values = plain(Photometric.from_config(self._config).to_values())
        earlier = [row.values for row in self.history.rows if row.origin == "configured"]
        had_s0 = bool(earlier and earlier[-1]["tau_s0"])
        if (values["tau_s0"] or had_s0) and values not in earlier[-1:]:
            await self.offer(entries.PHOTOMETRIC, values, "configured")

    async def load(self) -> None:
        """Take up what an earlier run or `aureole calibrate` has stored."""
        with contextlib.suppress(StoreAway):
            await self._refresh()
            if self.history.setup("tau_camera") is None:
                self._unrecorded = await asyncio.to_thread(Unrecorded.load, self._store)
        if self.history.setup("tau_camera") is None:
            await self.take_up_configuration()

    async def run(self, on_change: Callable[[], None], on_look: Callable[[], None]) -> None:
        while True:
            if self._offered.is_set():
                self._offered.clear()
                await self._recorder.flush()
            with contextlib.suppress(StoreAway):
                if await self._refresh():
                    on_change()
            on_look()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_POLL_S):
                    await self._offered.wait()

    async def _refresh(self) -> bool:
        """Read what has been stored since the last look. True if there was anything."""
        async with self._changing:
            stored = await asyncio.to_thread(enrolled, self._store, self._stored)
            changed, new = stored is not self._stored, stored.rows[len(self._stored.rows) :]
            arrived = {_identity(row) for row in new}
            self._unstored = [row for row in self._unstored if _identity(row) not in arrived]
            self._stored = stored
            if changed or self._announced is None:
                await self._rebuild()
            return changed

    async def _rebuild(self) -> None:
        history = self._stored
        if self._unstored:
            rows = [*history.rows, *self._unstored]
            history = await asyncio.to_thread(History, rows, history.masters)
        self.history = history
        self.photometric = history.in_force(self._config.calibration.extinction_per_airmass)
        if history is self._stored:  # so that the news can name each entry's id
            self._announce()

    def _announce(self) -> None:
        """Tell of each candidate that is held, and each jump that is adopted, once a night."""
        longitude_deg = self._clock.site.longitude_deg
        news = {
            (e.kind, e.camera, e.filter_nm, e.status, night_of(e.time, longitude_deg)): e
            for e in self.history.entries
            if e.status == "held"
            or (e.status == "adopted" and e.origin == "measured" and e.reason)
            or e.kind == entries.DIMMING
        }
        known = self._announced
        self._announced = set(news) | (known or set())
        for key, entry in news.items():
            if known is not None and key not in known and entry.status != "withdrawn":
                drift = entry.kind in (entries.PHOTOMETRIC, entries.DIMMING)
                self._logbook.event("drift" if drift else "calibration", sentence(entry), "warning")


def _identity(row: Calibration) -> tuple[object, ...]:
    return row.kind, row.origin, row.time, row.values.get("role")
