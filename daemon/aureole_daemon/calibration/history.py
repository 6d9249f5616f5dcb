"""The calibration history, as everything else reads it: what applies to a frame or a sample."""

import functools
import math
from collections.abc import Sequence
from datetime import datetime
from typing import Self

from aureole_daemon.calibration import entries
from aureole_daemon.calibration.entries import Entry
from aureole_daemon.calibration.photometric import Photometric, filter_key
from aureole_daemon.calibration.replay import Replay
from aureole_daemon.calibration.response import Star
from aureole_daemon.calibration.series import ClearFlux, Point
from aureole_daemon.calibration.setups import CameraSetup, Era, Role
from aureole_daemon.storage.queries.calibrations import history_revision, history_rows
from aureole_db import Store
from aureole_db.models import Calibration, StoredFrame
from aureole_drivers.catalogue import find_source


class History:
    """A read-only view of the history. Its answers depend only on entries not withdrawn."""

    def __init__(
        self, rows: Sequence[Calibration] = (), masters: Sequence[StoredFrame] = ()
    ) -> None:
        self.rows, self.masters = tuple(rows), tuple(masters)
        self.revision = (
            max((row.id or 0 for row in rows), default=0),
            max((frame.id for frame in masters), default=0),
        )
        own = [frame for frame in masters if not _imported(frame)]
        self._replay = Replay(rows, sorted(own, key=lambda frame: frame.time))

    @classmethod
    def load(cls, store: Store) -> Self:
        return cls(*history_rows(store, entries.KINDS, (0, 0)))

    def refreshed(self, store: Store) -> Self:
        """With what has been stored since; this very object if that is nothing."""
        if history_revision(store, entries.KINDS) == self.revision:
            return self
        rows, masters = history_rows(store, entries.KINDS, self.revision)
        return type(self)([*self.rows, *rows], [*self.masters, *masters])

    @property
    def entries(self) -> Sequence[Entry]:
        """In the order in which they were stored. Of a night's fits of S0, only the last."""
        return self._replay.entries

    @functools.cached_property
    def withdrawn_ids(self) -> frozenset[int]:
        """Of the rows of which nothing stands, for either camera."""
        listed = {entry.id for entry in self.entries if entry.id}
        standing = {entry.id for entry in self.entries if entry.status != "withdrawn"}
        return frozenset(self._replay.withdrawn.keys() | (listed - standing))

    def fits_of_night(self, row: Calibration) -> list[Calibration]:
        """All the fits of S0 to the same night's visits; for any other row, just that one."""
        last_fit = self._replay.last_fit
        return [fit for fit, last in last_fit.items() if last is last_fit.get(row)] or [row]

    def tau_s0(self, target: str | Star, time: datetime, airmass: float) -> ClearFlux | None:
        """The target's clear-sky flux in the τ camera. `None` means that τ is provisional."""
        return self._s0("tau_camera", None, target, time, airmass)

    def aureole_s0(
        self, target: str | Star, time: datetime, airmass: float, wavelength_nm: float
    ) -> ClearFlux | None:
        return self._s0("aureole_camera", filter_key(wavelength_nm), target, time, airmass)

    def _s0(
        self, role: Role, key: str | None, target: str | Star, time: datetime, airmass: float
    ) -> ClearFlux | None:
        series = self._replay.series.get((role, self._replay.eras[role].at(time), key))
        star = find_source(target, time) if isinstance(target, str) else target
        return series.at(star, time, airmass) if series and star else None

    def apply_to(self, frame: StoredFrame) -> bool:
        """Derive a frame's τ and S0 from its raw flux. False if it has none, or S0 is unknown."""
        star = find_source(frame.target or "", frame.time)
        if not (star and frame.tau_flux and frame.airmass):
            return False
        details = dict(frame.details or {})
        tau_s0 = self.tau_s0(star, frame.time, frame.airmass)
        if tau_s0 is None:
            frame.s0, frame.calibration_id, frame.provisional = None, None, True
            derived = ("s0_relative_sigma", "calibration_ids")
            frame.details = {key: value for key, value in details.items() if key not in derived}
            return False
        s0 = self.aureole_s0(star, frame.time, frame.airmass, frame.wavelength_nm or 0)
        frame.tau, frame.s0 = math.log(tau_s0.flux / frame.tau_flux), s0.flux if s0 else None
        frame.calibration_id, frame.provisional = next(iter(tau_s0.ids), None), False
        frame.details = details | {
            "s0_relative_sigma": max(tau_s0.relative_sigma, s0.relative_sigma if s0 else 0),
            "calibration_ids": sorted({*tau_s0.ids, *(s0.ids if s0 else ())}),
        }
        return True

    def confirmed(self, frame: StoredFrame) -> bool:
        """Whether a later night has been measured, so that the frame's τ has settled."""
        s0 = self.tau_s0(frame.target or "", frame.time, frame.airmass or 1.0)
        return s0 is not None and s0.confirmed

    def psf(self, frame: StoredFrame) -> Calibration | None:
        """The PSF measured nearest in time, since dust and focus change the lens."""
        psfs = self._replay.psfs.get(self._replay.eras["aureole_camera"].at(frame.time), ())
        return min(psfs, key=lambda psf: abs(psf.time - frame.time), default=None)

    def master(self, frame: StoredFrame, kind: str) -> StoredFrame | None:
        """The dark or the flat for a frame."""
        era = self._replay.eras["aureole_camera"].at(frame.time)
        series = self._replay.masters.get((kind, era))
        return series.for_frame(frame) if series else None

    def setup(self, role: Role) -> CameraSetup | None:
        """The camera as the daemon last saw it."""
        return self._era(role).setup

    def knows(self, role: Role, setup: CameraSetup) -> bool:
        """Whether any S0 holds for the camera, were it set up like this."""
        now = self._era(role)
        wanted = now if now.setup is None else Era(setup, now.resets)
        return any(key[:2] == (role, wanted) and s.points for key, s in self._replay.series.items())

    @property
    def visits_void_until(self) -> datetime | None:
        """Visits up to the last reset, change of instrument or withdrawn fit make no new fit."""
        starts = (eras.latest_start for eras in self._replay.eras.values())
        fits = (row.time for row in self._replay.last_fit if any(self._replay.withdrawals_of(row)))
        return max(filter(None, (*starts, *fits)), default=None)

    def latest_s0(self) -> dict[str | None, Point]:
        """The entry in force for the τ camera (`None`), and for each filter of the other."""
        return {
            key: series.latest
            for (role, era, key), series in self._replay.series.items()
            if era == self._era(role) and series.latest
        }

    def in_force(self, usual_extinction: float = Photometric.extinction_per_airmass) -> Photometric:
        """The newest S0 of both cameras together. `tau_s0` is `None` while provisional."""
        points = self.latest_s0()
        if None not in points:
            return Photometric(extinction_per_airmass=usual_extinction)
        responses = {key: point.response for key, point in points.items()}
        return Photometric.of(responses, points[None].halo, points[None].entry.id)

    def lens_halo(self) -> float | None:
        """The share of a star's light that lay around it in the last clear sky measured."""
        return self._replay.lens_halo(self._era("aureole_camera"))

    def latest_psf(self) -> Calibration | None:
        return next(reversed(self._replay.psfs.get(self._era("aureole_camera"), ())), None)

    def latest_master(self, kind: str) -> Entry | None:
        series = self._replay.masters.get((kind, self._era("aureole_camera")))
        return series.adopted[-1].entry if series and series.adopted else None

    def _era(self, role: Role) -> Era:
        return self._replay.eras[role].latest


def _imported(master: StoredFrame) -> bool:
    """An imported dark or flat is of somebody else's camera."""
    return bool(master.details.keys() & {"imported", "file"})
