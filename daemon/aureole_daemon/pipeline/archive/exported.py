"""Frames that aureole exported keep their gating, and are retrieved by their own recipes."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from aureole_daemon.config.observing import RetrievalConfig
from aureole_daemon.pipeline.archive.adding import add_frame, find_around, find_frame
from aureole_daemon.pipeline.archive.records import MASTERS, PINS, frame_row
from aureole_daemon.pipeline.archive.refit import RefitJob
from aureole_daemon.storage.queries.calibrations import keep_psf
from aureole_daemon.storage.queries.frames import get_frame_row
from aureole_daemon.storage.queries.nights import keep_night
from aureole_daemon.storage.queries.retrievals import current_retrieval
from aureole_db import Store
from aureole_db.models import Night, StoredFrame
from aureole_retrieval.fits import FitsFrame


class ExportedFrames:
    """Imports frames that aureole exported, and collects the jobs that redo their retrievals."""

    def __init__(self, store: Store, choices: dict[str, Any]) -> None:
        self._store, self._choices = store, choices
        self._ids: dict[str, int] = {}
        self._recipes: list[tuple[list[str], RefitJob]] = []  # the keys of its frames, and the rest

    def add(self, file: FitsFrame) -> StoredFrame | None:
        """Store the file's frame and return its row, or `None` if the store has it already."""
        record, pixels = file.record, file.frame.pixels
        row = frame_row(record["row"])
        if record["night"]:
            keep_night(self._store, Night(**record["night"]))
        masters = {kind: self._master(file, kind, row) for kind in MASTERS}
        row.details = {key: value for key, value in row.details.items() if key != PINS}
        for kind in ("frame", "stack"):
            if recipe := record[kind]:
                pins = masters | {"psf": keep_psf(self._store, recipe["psf"], row.time)}
                settings = RetrievalConfig(**recipe["settings"] | self._choices)
                job = RefitJob(kind, [], settings, pins, recipe["cloud_base_m"])
                self._recipes.append((list(recipe["frames"]), job))
                row.details.setdefault(PINS, pins)
                row.pending = False
        known = find_frame(self._store, row, pixels)
        stored = known or add_frame(self._store, row, pixels)
        self._ids[record["row"]["key"]] = stored.id
        return None if known else stored

    def jobs(self) -> Iterator[RefitJob]:
        """The recipes whose frames are all here, and whose retrieval is not."""
        for keys, job in self._recipes:
            if all(key in self._ids for key in keys):
                rows = [get_frame_row(self._store, self._ids[key]) for key in keys]
                if current_retrieval(self._store, rows[0], job.kind) is None:
                    yield dataclasses.replace(job, rows=rows)

    def _master(self, file: FitsFrame, kind: str, frame: StoredFrame) -> int | None:
        if kind not in file.record["masters"]:
            return None
        row, cut = frame_row(file.record["masters"][kind]), getattr(file, kind)[0].pixels
        if whole := find_around(self._store, row, frame, cut):
            return whole.id
        row.origin_x, row.origin_y = frame.origin_x, frame.origin_y
        return add_frame(self._store, row, cut).id
