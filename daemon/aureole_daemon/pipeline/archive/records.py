"""What an exported frame says of itself, so that its retrievals can be made again elsewhere."""

from datetime import datetime
from typing import Any

from aureole_daemon.pipeline.jobs import TEMPERATURE
from aureole_daemon.pipeline.retrieving import cut_to
from aureole_daemon.pipeline.verdicts import MASTERS
from aureole_daemon.storage.queries.calibrations import psf_values_among
from aureole_daemon.storage.queries.frames import find_frame_by_id, frames_of
from aureole_daemon.storage.queries.retrievals import current_retrieval
from aureole_db import Store
from aureole_db.json_text import plain
from aureole_db.models import Night, Row, StoredFrame, StoredRetrieval
from aureole_retrieval.arrays import Pixels

UNKNOWN_SITE = "Unknown site"

_OF_THIS_STORE = {
    "id", "calibration_id", "sha256", "pixel_bytes", "stage", "confirmed", "imported_s0",
    "fitted_with",
}  # fmt: skip


def describe(
    store: Store, frame: StoredFrame, night: Night | None, masters: dict[str, StoredFrame]
) -> dict[str, Any]:
    """The record that goes into an exported frame.

    `frame` and `stack` are the recipes of the retrievals that start with this frame.
    """
    return {
        "row": _columns(frame),
        "night": night and _columns(night),
        "masters": {kind: _columns(row) for kind, row in masters.items()},
        **{
            kind: _recipe(store, current_retrieval(store, frame, kind))
            for kind in ("frame", "stack")
        },
    }


def frame_row(columns: dict[str, Any]) -> StoredFrame:
    known = {name: columns[name] for name in _names(StoredFrame) if name in columns}
    return StoredFrame(**known | {"time": datetime.fromisoformat(columns["time"])})


def masters_used(
    store: Store, frame: StoredFrame, shape: tuple[int, ...]
) -> dict[str, tuple[StoredFrame, Pixels]]:
    """The dark and flat of the frame's last fit, cut to its subframe."""
    masters = {}
    for kind in MASTERS:
        row = find_frame_by_id(store, frame.fitted_with.get(kind))
        if row and (cut := master_under(store, row, frame, shape)) is not None:
            masters[kind] = row, cut
    return masters


def master_under(
    store: Store, master: StoredFrame, frame: StoredFrame, shape: tuple[int, ...]
) -> Pixels | None:
    whole = store.pixels(master.id)
    cut = None if whole is None else cut_to(frame, shape, master, whole)
    return None if cut is None else cut.copy()


def _recipe(store: Store, retrieval: StoredRetrieval | None) -> dict[str, Any] | None:
    if retrieval is None:
        return None
    frames = [row for row in frames_of(store, retrieval) if row.kind not in MASTERS]
    of_the_site = {"low_cloud", *(flag for row in frames for flag in row.flags)}
    return {
        "frames": [_key(row) for row in frames],
        "psf": psf_values_among(store, retrieval.calibration_ids),
        "settings": retrieval.settings,
        "cloud_base_m": retrieval.cloud_base_m,
        TEMPERATURE: retrieval.result.get(TEMPERATURE),
        "strictly_steady": retrieval.result.get("strictly_steady"),
        "site_flags": [flag for flag in retrieval.flags if flag in of_the_site],
    }


def _key(frame: StoredFrame) -> str:
    return f"{frame.id}@{frame.time.isoformat()}"


def _columns(row: Row) -> dict[str, Any]:
    columns: dict[str, Any] = plain({name: getattr(row, name) for name in _names(type(row))})
    return columns | ({"key": _key(row)} if isinstance(row, StoredFrame) else {})


def _names(table: type[Row]) -> list[str]:
    left_out = _OF_THIS_STORE if table is StoredFrame else ()
    return [column.name for column in table.__table__.columns if column.name not in left_out]
