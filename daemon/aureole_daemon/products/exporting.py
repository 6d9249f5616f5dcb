"""Chooses the writer for a format. Each loads only its own libraries."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from aureole_daemon.core.errors import BadInput
from aureole_daemon.products import csv_files
from aureole_daemon.storage.queries.exports import days_with_data, frames_to_export
from aureole_daemon.storage.span import Span
from aureole_db import Store


def export(
    store: Store,
    form: str,
    span: Span,
    folder: Path,
    level: str,
    track: Callable[..., Iterable[Any]],
) -> list[Path]:
    _require_writable(folder)
    if form == "csv":
        return csv_files.export_csv(store, span, folder)
    if form == "fits":
        from aureole_daemon.products import fits

        ids = track(frames_to_export(store, span), description="Frames")
        files = [fits.export_frame(store, frame_id, folder) for frame_id in ids]
        return files + list(filter(None, [csv_files.export_tau(store, span, folder)]))
    from aureole_daemon.products import netcdf

    days = track(days_with_data(store, span), description="Days")
    return [path for day in days for path in netcdf.export_day(store, day, folder, level)]


def _require_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise BadInput(f"cannot write into {folder}: {nearest} is a file")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise BadInput(f"cannot write into {folder}: permission denied")
