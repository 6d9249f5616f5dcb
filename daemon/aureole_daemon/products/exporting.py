"""Chooses the writer for a format, and loads only that one."""

import os
from collections.abc import Callable, Iterable
from datetime import date
from pathlib import Path
from typing import Any

from aureole_daemon.config.products import ProductsConfig
from aureole_daemon.core.errors import BadInput
from aureole_daemon.products import csv_files
from aureole_daemon.products.sky.record import SkyRecord
from aureole_daemon.storage.queries.events import latest_event
from aureole_daemon.storage.queries.exports import days_with_data, frames_to_export
from aureole_daemon.storage.span import Span
from aureole_db import Store


def export(
    store: Store,
    form: str,
    span: Span,
    folder: Path,
    level: str,
    names: ProductsConfig | None,
    track: Callable[..., Iterable[Any]],
) -> list[Path]:
    """Without `names`, NetCDF files get those that the daemon had when it last started."""
    _require_writable(folder)
    if form == "csv":
        return csv_files.export_csv(store, span, folder)
    if form == "fits":
        from aureole_daemon.products import fits

        ids = track(frames_to_export(store, span), description="Frames")
        files = [fits.export_frame(store, frame_id, folder) for frame_id in ids]
        return files + list(filter(None, [csv_files.export_tau(store, span, folder)]))
    from aureole_daemon.products import netcdf

    names, days = names or _noted_names(store), track(_days(store, span), description="Days")
    return [path for day in days for path in netcdf.export_day(store, day, folder, level, names)]


def _noted_names(store: Store) -> ProductsConfig:
    start = latest_event(store, "start")
    return ProductsConfig(**(start.details.get("products", {}) if start else {}))


def _days(store: Store, span: Span) -> list[date]:
    days = set(days_with_data(store, span))
    for minutes in SkyRecord(store).read(span, brief=True):
        days.update(minutes["time"][[0, -1]].astype("datetime64[D]").tolist())
    return sorted(days)


def _require_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise BadInput(f"cannot write into {folder}: {nearest} is a file")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise BadInput(f"cannot write into {folder}: permission denied")
