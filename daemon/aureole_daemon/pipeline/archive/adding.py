"""Adding frames to the store so that adding them again changes nothing."""

import numpy as np

from aureole_daemon.pipeline.archive.records import master_under
from aureole_daemon.storage.queries.frames import completed_frames_at, frames_at, get_frame_row
from aureole_db import Store
from aureole_db.models import StoredFrame
from aureole_db.pixels import attach_pixels
from aureole_retrieval.arrays import Pixels


def find_frame(store: Store, row: StoredFrame, pixels: Pixels) -> StoredFrame | None:
    """Find the stored copy of a frame.

    One of the same time and pixels, or of the same time whose pixels were since removed.
    """
    kinds = ("aureole", "short") if row.kind in ("aureole", "short") else (row.kind,)
    for candidate in completed_frames_at(store, row.time, kinds):
        stored = store.pixels(candidate.id)
        if stored is None or np.array_equal(stored, pixels, equal_nan=True):
            return candidate
    return None


def find_around(
    store: Store, master: StoredFrame, frame: StoredFrame, cut: Pixels
) -> StoredFrame | None:
    """A stored master of that kind and time that has these pixels under the frame."""
    for candidate in frames_at(store, master.time, master.kind):
        under = master_under(store, candidate, frame, cut.shape)
        if under is not None and np.array_equal(under, cut, equal_nan=True):
            return candidate
    return None


def add_frame(store: Store, row: StoredFrame, pixels: Pixels) -> StoredFrame:
    row.details = (row.details or {}) | {"imported": True}  # keeps masters out of the history
    attach_pixels(row, pixels)
    store.add(row)
    return get_frame_row(store, row.id)  # the row that was added still holds its pixels


def keep_frame(store: Store, row: StoredFrame, pixels: Pixels) -> StoredFrame:
    return find_frame(store, row, pixels) or add_frame(store, row, pixels)
