"""Frames that aureole exported keep their gating, and bring their calibration and settings."""

from typing import Any

from aureole_daemon.config.observing import RetrievalConfig
from aureole_daemon.pipeline.archive.adding import add_frame, find_around, find_frame
from aureole_daemon.pipeline.archive.records import frame_row
from aureole_daemon.pipeline.jobs import TEMPERATURE
from aureole_daemon.pipeline.verdicts import MASTERS, PINS
from aureole_daemon.storage.queries.calibrations import keep_psf
from aureole_daemon.storage.queries.nights import keep_night
from aureole_db import Store
from aureole_db.models import Night, StoredFrame
from aureole_retrieval.fits import FitsFrame


def add_exported(store: Store, file: FitsFrame, choices: dict[str, Any]) -> StoredFrame | None:
    """Store the file's frame and return its row, or `None` if the store has it already.

    `choices` are laid over the settings that it was retrieved with.
    """
    record, pixels = file.record, file.frame.pixels
    row, recipe = frame_row(record["row"]), record["frame"] or {}
    if record["night"]:
        keep_night(store, Night(**record["night"]))
    pins: dict[str, Any] = {kind: _master(store, file, kind, row) for kind in MASTERS}
    if find_frame(store, row, pixels):
        return None
    pins["psf"] = keep_psf(store, recipe.get("psf"), row.time)
    row.details = {key: value for key, value in row.details.items() if key != "calibration_ids"}
    row.details[PINS] = pins | {"cloud_base_m": recipe.get("cloud_base_m")}
    row.imported_s0 = not row.provisional
    if recipe:
        settings = RetrievalConfig(**recipe["settings"] | choices)
        row.fitted_with = {"settings": settings.model_dump(mode="json")}
        row.fitted_with[TEMPERATURE] = recipe.get(TEMPERATURE)
    elif row.reason == "gradient":
        row.fitted_with = pins | {"gradient": True}
    return add_frame(store, row, pixels)


def _master(store: Store, file: FitsFrame, kind: str, frame: StoredFrame) -> int | None:
    if kind not in file.record["masters"]:
        return None
    row, cut = frame_row(file.record["masters"][kind]), getattr(file, kind)[0].pixels
    if whole := find_around(store, row, frame, cut):
        return whole.id
    row.origin_x, row.origin_y = frame.origin_x, frame.origin_y
    return add_frame(store, row, cut).id
