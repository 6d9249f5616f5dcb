"""Adding rows to the store so that adding them again changes nothing."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
from sqlalchemy import insert, select

from aureole_daemon.pipeline.archive.records import IMPORTED_PSF, PSF_KINDS, master_under
from aureole_db import Store
from aureole_db.json_text import plain
from aureole_db.models import Calibration, Night, StoredFrame, TauSample
from aureole_db.pixels import attach_pixels
from aureole_retrieval.arrays import Pixels

_SAMPLES_AT_ONCE = 5000


def find_frame(store: Store, row: StoredFrame, pixels: Pixels) -> StoredFrame | None:
    """One of the same time and pixels, or of the same time whose pixels were since removed."""
    kinds = ("aureole", "short") if row.kind in ("aureole", "short") else (row.kind,)
    query = select(StoredFrame).where(StoredFrame.kind.in_(kinds), StoredFrame.time == row.time)
    with store.read() as session:
        candidates = session.scalars(query.where(StoredFrame.sha256.is_not(None))).all()
    for candidate in candidates:
        stored = store.pixels(candidate.id)
        if stored is None or np.array_equal(stored, pixels, equal_nan=True):
            return candidate
    return None


def find_around(
    store: Store, master: StoredFrame, frame: StoredFrame, cut: Pixels
) -> StoredFrame | None:
    """A stored master of that kind and time that has these pixels under the frame."""
    with store.read() as session:
        query = select(StoredFrame).filter_by(kind=master.kind, time=master.time)
        candidates = session.scalars(query).all()
    for candidate in candidates:
        under = master_under(store, candidate, frame, cut.shape)
        if under is not None and np.array_equal(under, cut, equal_nan=True):
            return candidate
    return None


def add_frame(store: Store, row: StoredFrame, pixels: Pixels) -> StoredFrame:
    attach_pixels(row, pixels)
    store.add(row)
    return reread(store, row.id)


def keep_frame(store: Store, row: StoredFrame, pixels: Pixels) -> StoredFrame:
    return find_frame(store, row, pixels) or add_frame(store, row, pixels)


def reread(store: Store, frame_id: int) -> StoredFrame:
    """The row alone: one that was just added still holds its pixels."""
    with store.read() as session:
        return session.get_one(StoredFrame, frame_id)


def keep_night(store: Store, night: Night) -> None:
    with store.write() as session:
        stored = session.get(Night, night.id)
        if stored is None:
            session.add(night)
        elif night.simulated:
            stored.simulated = True


def keep_psf(store: Store, values: dict[str, Any] | None, time: datetime) -> int | None:
    """Under a kind of its own, so that it never comes into force for the observatory's frames."""
    if values is None:
        return None
    with store.write() as session:
        known = session.scalars(select(Calibration).where(Calibration.kind.in_(PSF_KINDS)))
        row = next((row for row in known if row.values == plain(values)), None)
        if row is None:
            session.add(row := Calibration(time=time, kind=IMPORTED_PSF, values=plain(values)))
    return row.id


def keep_samples(store: Store, samples: Sequence[dict[str, Any]]) -> int:
    """`samples` are in order of time. Returns how many were new."""
    added = 0
    for first in range(0, len(samples), _SAMPLES_AT_ONCE):
        batch = samples[first : first + _SAMPLES_AT_ONCE]
        within = TauSample.time.between(batch[0]["time"], batch[-1]["time"])
        with store.write() as session:
            known = set(session.scalars(select(TauSample.time).where(within)))
            if new := [sample for sample in batch if sample["time"] not in known]:
                session.execute(insert(TauSample).execution_options(render_nulls=True), new)
                added += len(new)
    return added
