"""A folder of frames and a τ table into the store, gated, retrieved and stacked."""

import asyncio
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Any

from aureole_daemon.config.inputs.series import TauTable
from aureole_daemon.config.observing import GateConfig, RetrievalConfig, SiteConfig
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.plurals import counted
from aureole_daemon.pipeline.archive.exported import add_exported
from aureole_daemon.pipeline.archive.foreign import ClearSkyFrames, ForeignFrames
from aureole_daemon.pipeline.archive.masters import ImportedMasters
from aureole_daemon.pipeline.archive.matching import TableGate
from aureole_daemon.pipeline.archive.records import UNKNOWN_SITE
from aureole_daemon.pipeline.archive.report import ImportReport
from aureole_daemon.pipeline.archive.samples import add_samples
from aureole_daemon.pipeline.archive.survey import SurveyedFile, files_in, read_entry
from aureole_daemon.pipeline.backlog import Backlog
from aureole_daemon.pipeline.runner import Runner
from aureole_daemon.pipeline.workers import available_cores, fitting_on
from aureole_daemon.storage.queries.frames import get_frame_row
from aureole_daemon.storage.queries.nights import holds_nights, latest_night
from aureole_db import Store
from aureole_db.models import StoredFrame
from aureole_retrieval.errors import InputError
from aureole_retrieval.fits import read_fits
from aureole_retrieval.fits.observation import same_gain

Track = Callable[..., Iterable[Any]]

_LONGEST_SHORT_S = 3.0
# Starting a worker costs as much as this many fits.
_JOBS_PER_WORKER = 10


@dataclass(frozen=True)
class ImportRequest:
    """What to import, and how.

    `overrides` are named as the fields of `Frame`, and `choices` as the keys of [retrieval].
    """

    folder: Path
    table: TauTable | None
    site: SiteConfig | None
    clear: Sequence[Path]
    overrides: dict[str, float | None]
    gate: GateConfig
    choices: dict[str, Any]
    camera_zone: tzinfo | None = None


class Importing:
    """One run of `aureole import`.

    It reads the headers at once, so that a hopeless request fails before a store is made.
    """

    def __init__(self, request: ImportRequest, track: Track) -> None:
        self._request, self._track = request, track
        self._report = ImportReport()
        exposure_s, zone = request.overrides["exposure_s"], request.camera_zone
        entries = self._each(self._paths(), "Headers", lambda p: read_entry(p, exposure_s, zone))
        entries = self._without_copies(entries)
        self._entries: list[SurveyedFile] = sorted(
            entries, key=lambda e: e.time or datetime.min.replace(tzinfo=UTC)
        )
        self._lights = [e for e in self._entries if e.kind == "light" and not e.exported]
        self._exported = [entry for entry in self._entries if entry.exported]
        self._require_frames(self._lights or self._exported)
        self._targets = sorted({entry.target.title() for entry in self._lights if entry.target})
        if (request.clear or request.overrides["s0"]) and len(self._targets) > 1:
            names = ", ".join(self._targets)
            raise BadInput(
                f"S0 belongs to one star, but the frames show {names}; import each alone"
            )
        self._clear = ClearSkyFrames(request.clear, request.overrides) if request.clear else None

    def _paths(self) -> list[Path]:
        """The files that may be frames, but for those that were named for another purpose."""
        request, passed_over = self._request, self._report.passed_over
        table = [request.table.table.path] if request.table else []
        named = {os.path.realpath(path) for path in (*request.clear, *table)}
        found = {p: why for p, why in files_in(request.folder) if os.path.realpath(p) not in named}
        passed_over |= {str(path): why for path, why in found.items() if why}
        if all(found.values()):
            first = next((f" ({path}: {why})" for path, why in passed_over.items()), "")
            raise BadInput(f"{request.folder} holds no FITS files, TIFFs or raw files{first}")
        return [path for path, why in found.items() if not why]

    def _without_copies(self, entries: list[SurveyedFile]) -> list[SurveyedFile]:
        """A TIFF that was developed from a raw file would count its exposure twice."""
        raw = {entry.time: entry.path for entry in entries if entry.format == "raw" and entry.time}
        copies = [entry for entry in entries if entry.format == "tiff" and entry.time in raw]
        for entry in copies:
            self._report.passed_over[str(entry.path)] = "its raw file is used instead"
        return [entry for entry in entries if entry not in copies]

    def run(self, store: Store, data_dir: Path) -> ImportReport:
        self._keep_simulations_apart(store, data_dir)
        report, request, site = self._report, self._request, self._site(store)
        # Masters first, so that frames find them whole and need not store their cut-outs.
        masters_first = sorted(self._exported, key=lambda entry: entry.kind == "light")
        rows = self._each(masters_first, "Frames", lambda e: self._add_exported(store, e))
        rows += (foreign := self._add_foreign(store, site))
        self._require_frames(rows)
        new_ids = [frame_id for frame_id in rows if frame_id is not None]
        report.frames_imported = len(new_ids)
        report.frames_already_stored = len(rows) - len(new_ids)
        if None in foreign:
            report.notes.append(
                "Frames already stored stay as they are. To use other flags or another τ table "
                "on them, import into a new --data folder."
            )
        if request.table:
            target = self._targets[0] if len(self._targets) == 1 else "unknown"
            report.tau_samples = add_samples(store, request.table, site, target)
            report.understood = request.table.table.understood
        asyncio.run(self._retrieve(store))
        report.count_frames(store, [get_frame_row(store, frame_id) for frame_id in new_ids])
        mostly_gaps = report.frames_rejected["gap"] > report.frames_accepted
        if mostly_gaps and request.table and self._lights:
            report.notes.append(_note_on_times(request.table, self._lights))
        report.notes = list(dict.fromkeys(report.notes))
        return report

    def _each(
        self, items: Sequence[Any], description: str, work: Callable[[Any], Any]
    ) -> list[Any]:
        """One bad file is reported, and the rest go on."""
        results = []
        for item in self._track(items, description=description) if items else ():
            try:
                results.append(work(item))
            except InputError as error:
                self._report.fail(item if isinstance(item, Path) else item.path, error)
        return results

    def _new_id(self, entry: SurveyedFile, row: StoredFrame | None) -> int | None:
        if row is None:
            self._report.passed_over[str(entry.path)] = "the store has it already"
        return row.id if row else None

    def _require_frames(self, frames: Sequence[Any]) -> None:
        if not frames:
            first, *others = self._report.problems or [f"{self._request.folder} has no light frame"]
            more = f" (and {counted(len(others), 'more file')})"
            raise BadInput(first + (more if others else ""))

    def _keep_simulations_apart(self, store: Store, data_dir: Path) -> None:
        """They would pass for observations, and the daemon would not start on the folder again."""
        table = self._request.table
        simulated = any(e.simulated for e in self._exported) or (
            table and "1" in table.texts("simulated")
        )
        if simulated and holds_nights(store, simulated=False):
            raise BadInput(
                f"this is simulated data, and {data_dir} holds real nights; "
                "give another folder with --data"
            )

    def _site(self, store: Store) -> SiteConfig:
        if self._request.site:
            return self._request.site
        if stated := next((entry.site for entry in self._entries if entry.site), None):
            return stated
        night = latest_night(store)
        if night is None or night.site_name == UNKNOWN_SITE:
            self._report.notes.append(
                "The site is unknown, so nights run from noon UTC and exports have no location. "
                "--latitude-deg and --longitude-deg give it."
            )
            return SiteConfig(name=UNKNOWN_SITE, latitude_deg=0, longitude_deg=0)
        self._report.notes.append(f"The site is taken to be the store's, {night.site_name}.")
        place = {
            key: getattr(night, key) for key in ("latitude_deg", "longitude_deg", "elevation_m")
        }
        return SiteConfig(name=night.site_name, **place)

    def _add_exported(self, store: Store, entry: SurveyedFile) -> int | None:
        # The record has the scale, even of a frame that never had one.
        file = read_fits(entry.path, pixel_scale_arcsec=1)
        try:
            row = add_exported(store, file, self._request.choices)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{entry.path}: its RECORD is damaged, or from a newer release of aureole"
            ) from error
        return self._new_id(entry, row)

    def _add_foreign(self, store: Store, site: SiteConfig) -> list[int | None]:
        request, report = self._request, self._report
        gate = TableGate(request.table, request.gate) if request.table else None
        longest_s = max(entry.exposure_s or 0 for entry in self._lights) if self._lights else 0
        calibration = [entry for entry in self._entries if not entry.exported]
        masters = ImportedMasters(store, calibration, report.fail)
        short_s = min(longest_s / 10, _LONGEST_SHORT_S)
        frames = ForeignFrames(store, request.overrides, gate, masters, self._clear, short_s)
        report.notes += _notes_on_gate(gate, longest_s) if self._lights else []

        def add(entry: SurveyedFile) -> int | None:
            row, file = frames.add(entry, request.site or entry.site or site)
            report.notes += file.notes
            for name, source in file.sources.items():
                report.sources[name] = sorted({*report.sources.get(name, ()), source})
            return self._new_id(entry, row)

        ids = self._each(self._lights, "Frames", add)
        for entry in masters.unused():
            report.passed_over[str(entry.path)] = f"a {entry.kind} that no new frame needs or fits"
        if not same_gain(*(entry.iso_speed for entry in self._lights)):
            report.notes.append("The frames differ in ISO speed, so no one S0 or stack suits them.")
        return ids

    async def _retrieve(self, store: Store) -> None:
        backlog = Backlog(store, RetrievalConfig(**self._request.choices), self._request.gate)
        if not backlog.next_jobs(None, 1):
            return
        ticks = iter(self._track(range(backlog.pending), description="Retrievals"))
        workers = min(available_cores(), backlog.pending // _JOBS_PER_WORKER)
        with fitting_on(workers) as fitting:
            async for outcome in backlog.work_off(Runner(store, *fitting)):
                if outcome.job.kind == "frame":
                    next(ticks, None)
                elif outcome.error:
                    self._report.problems.append(outcome.problem)
                if outcome.retrieval:
                    self._report.count_retrieval(outcome.retrieval)
        next(ticks, None)


def _notes_on_gate(gate: TableGate | None, exposure_s: float) -> list[str]:
    if gate is None:
        return ["No frame was gated, since there is no τ table; --tau gives one."]
    if gate.interval_s > exposure_s / 3:
        return ["The τ table is too slow to show whether the cloud was steady within a frame."]
    return []


def _note_on_times(table: TauTable, lights: Sequence[SurveyedFile]) -> str:
    first, last = (datetime.fromtimestamp(table.unix_time_s[i], UTC) for i in (0, -1))
    return (
        f"The τ table runs from {first:%F %T} to {last:%F %T}, and the frames from "
        f"{lights[0].time:%F %T} to {lights[-1].time:%F %T}. Both are as UTC; see --time-zone."
    )
