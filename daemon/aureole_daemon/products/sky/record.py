"""The record of the sky: which nights and minutes it has, and each night's table."""

import functools
import itertools
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aureole_daemon.calibration.history import History
from aureole_daemon.core.nights import night_span
from aureole_daemon.products.hours import Interval, darkness
from aureole_daemon.products.sky import measurements
from aureole_daemon.products.sky.classifying import (
    OPAQUE_ABOVE_TAU,
    SURELY_CLEAR_TAU,
    Codes,
    Evidence,
    classify,
    nearest,
)
from aureole_daemon.products.sky.grid import MinuteGrid, as_numpy
from aureole_daemon.products.sky.measurements import Frames, Photometry
from aureole_daemon.products.sky.minutes import Minutes
from aureole_daemon.products.sky.vocabulary import Basis, Reason, State
from aureole_daemon.products.timeline import read_spells, settings_during
from aureole_daemon.products.variables import LEVELS
from aureole_daemon.storage.queries.minutes import alarms_and_starts
from aureole_daemon.storage.queries.night_history import read_history
from aureole_daemon.storage.queries.nights import all_nights
from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_db.models import Night
from aureole_drivers.astrometry import Site
from aureole_retrieval.arrays import Mask

# A longer silence parts two campaigns, and is not downtime.
_LONGEST_DOWNTIME_NIGHTS = 366
_DAY = timedelta(days=1)
# They say that stars are there to be seen, and the τ camera does not find its target.
_BLIND_ALARMS = ("pointing", "camera:tau_blind")
_UNLOGGED = ""
# By the daemon's cause of lost time. Under those of the sky, it had samples to take.
_ABSENCES: dict[str | None, int] = {reason.name: reason.value for reason in Reason} | dict.fromkeys(
    (None, _UNLOGGED, "clear", "unsteady", "thick", "blocked"), Reason.no_samples.value
)
_NEGATIVE_SIGMAS = 4


class SkyRecord:
    """Works out the minutes of a store's nights, one night at a time.

    Nothing of it is stored, so it follows each new calibration. Make one for each job.
    """

    def __init__(self, store: Store, history: History | None = None) -> None:
        self._store = store
        self._history = history or History.load(store)
        self._sites = dict(_with_downtime(list(all_nights(store))))

    def nights(self, span: Span) -> list[str]:
        """Those that may have minutes in the span, oldest first, with or without the daemon."""
        return [
            night for night in self._sites if span.may_touch(night) and self._meets(night, span)
        ]

    def span_of(self, night: str) -> Interval:
        """From its noon to the next."""
        return self._grid(night).span

    def read(self, span: Span, *, brief: bool = False) -> Iterator[Minutes]:
        """Each night that has minutes in the span."""
        nights = (self.minutes(night, span, brief=brief) for night in self.nights(span))
        return filter(len, nights)

    def minutes(self, night: str, span: Span, *, brief: bool = False) -> Minutes:
        """Its minutes that begin in the span: the dark ones, and any others that have data.

        The record begins and ends with what the store holds, so it has no minute of the future.
        `brief` is for statistics: it leaves out the weather, and reads fewer stored results.
        """
        store, site, grid = self._store, self._sites[night], self._grid(night)
        photometry = measurements.read_photometry(store, self._history, grid)
        frames = measurements.read_frames(store, grid, brief=brief)
        log = _DaemonLog(store, site, grid)
        columns = {"time": grid.starts} | self._described(grid, photometry, frames, log)
        if not brief:
            columns |= measurements.read_weather(store, grid)
        kept = log.dark | _first_to_last(photometry.present | frames.present)
        if isinstance(span.start, datetime):
            kept &= grid.starts >= as_numpy(span.start)
        if isinstance(span.end, datetime):
            kept &= grid.starts < as_numpy(span.end)
        return Minutes(night, site, columns, photometry.calibration_ids).only(kept)

    def _described(
        self, grid: MinuteGrid, photometry: Photometry, frames: Frames, log: "_DaemonLog"
    ) -> dict[str, NDArray[Any]]:
        measured = np.isfinite(photometry.tau)
        tau = np.where(measured, photometry.tau, frames.tau)
        airmass = np.where(np.isfinite(photometry.airmass), photometry.airmass, frames.airmass)
        base_m, ceilometer_on = measurements.read_cloud_base(self._store, grid)
        seen = Evidence(
            tau=tau,
            tau_sigma=np.hypot(photometry.tau_sigma, np.nan_to_num(photometry.s0_sigma)),
            provisional=photometry.provisional | frames.provisional,
            verdict=frames.verdict,
            no_star=photometry.lost | (log.blocked & ~measured),
            blind=grid.covered(self._blind_spells),
            absence=log.absence,
            cloud_base_m=base_m,
            ceilometer_on=ceilometer_on,
        )
        state, basis, reason = classify(seen)
        # The daemon does not take a star that is dimmed beyond its gate for the target.
        limit = np.where(
            basis == Basis.no_star, min(OPAQUE_ABOVE_TAU, log.tau_max), OPAQUE_ABOVE_TAU
        )
        negative = tau < -np.maximum(_NEGATIVE_SIGMAS * seen.tau_sigma, SURELY_CLEAR_TAU)
        return {
            "state": state,
            "reason": reason,
            "basis": basis,
            "quality_level": _levels(state, basis, seen.provisional | negative, photometry),
            "provisional": seen.provisional,
            "s0_in_doubt": photometry.doubtful | (negative & ~seen.provisional),
            "target": np.where(photometry.present, photometry.target, frames.target),
            "airmass": airmass,
            "tau": tau,
            "tau_sigma": photometry.tau_sigma,
            "tau_calibration_sigma": photometry.s0_sigma,
            "tau_vertical": tau / airmass,
            "tau_lower_limit": np.where(state == State.opaque, limit, np.nan),
            "frames_sized": frames.sized,
            **frames.sizes,
            "cloud_base_m": base_m,
        }

    def _grid(self, night: str) -> MinuteGrid:
        """Each night ends where the next begins, even if the site's longitude has changed."""
        following = (date.fromisoformat(night) + _DAY).isoformat()
        start, end = (
            night_span(name, self._sites.get(name, self._sites[night]).longitude_deg)[0]
            for name in (night, following)
        )
        return MinuteGrid(*(at.replace(second=0, microsecond=0) for at in (start, end)))

    def _meets(self, night: str, span: Span) -> bool:
        start, end = self.span_of(night)
        too_early = isinstance(span.start, datetime) and end <= span.start
        too_late = isinstance(span.end, datetime) and start >= span.end
        return start < end and not (too_early or too_late)

    @functools.cached_property
    def _blind_spells(self) -> list[Interval]:
        raised: dict[str, datetime] = {}
        spells = []
        for event in alarms_and_starts(self._store, _BLIND_ALARMS):
            key = event.details.get("key", "")
            if event.kind == "alarm":
                raised.setdefault(key, event.time)
            else:
                ended = list(raised) if event.kind == "start" else {key} & raised.keys()
                spells += [(raised.pop(each), event.time) for each in ended]
        return spells + [(time, datetime.max.replace(tzinfo=UTC)) for time in raised.values()]


class _DaemonLog:
    """What the daemon's events say of each minute, judged at its middle."""

    def __init__(self, store: Store, site: Night, grid: MinuteGrid) -> None:
        with read_history(store) as history:
            settings = settings_during(history, grid.span)
            spells = list(read_spells(history, grid.span))
        self.tau_max: float = settings["tau_max"]
        cause = np.full(grid.size, _UNLOGGED, object)
        for spell in spells:
            cause[grid.within(spell.start, spell.end)] = spell.cause
        self.absence: Codes = np.array(
            [_ABSENCES.get(each, Reason.other) for each in cause], np.int32
        )
        self.blocked, logged = cause == "blocked", (cause != _UNLOGGED) & (cause != "day")
        place = Site(site.latitude_deg, site.longitude_deg)
        self.dark = logged & grid.covered(darkness(place, grid.span, settings["observe_below_deg"]))


def _with_downtime(stored: list[Night]) -> Iterator[tuple[str, Night]]:
    """Each night from the first to the last, with its own row or that of the last before it."""
    for row, following in itertools.zip_longest(stored, stored[1:]):
        first = date.fromisoformat(row.id)
        count = (date.fromisoformat(following.id) - first).days if following else 1
        for days in range(count if count <= _LONGEST_DOWNTIME_NIGHTS else 1):
            yield (first + days * _DAY).isoformat(), row


def _first_to_last(where: Mask) -> Mask:
    since, until = np.logical_or.accumulate(where), np.logical_or.accumulate(where[::-1])[::-1]
    return np.asarray(since & until)


def _levels(state: Codes, basis: Codes, unsound: Mask, photometry: Photometry) -> Codes:
    raw = unsound | photometry.doubtful
    own = np.select([raw, photometry.final], [LEVELS["raw"], LEVELS["final"]], LEVELS["screened"])
    # A hidden star needs no S0. But were it kept where the rest of its night is screened out, the
    # record would have too much opaque cloud.
    measured = np.isfinite(photometry.tau)
    hidden = own[nearest(measured)] if measured.any() else LEVELS["final"]
    rules = [state == State.not_observed, basis == Basis.no_star]
    return np.select(rules, [LEVELS["raw"], hidden], own).astype(np.int32)
