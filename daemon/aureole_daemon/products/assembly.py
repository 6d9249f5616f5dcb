"""What the streams share: time, place, attributes and lineage."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from aureole_daemon import __version__
from aureole_daemon.pipeline.archive.records import UNKNOWN_SITE
from aureole_daemon.products.quality import Check, pack, qc_attributes
from aureole_daemon.products.variables import VARIABLES, attributes_of
from aureole_daemon.storage.queries.exports import nights_and_calibrations
from aureole_db import Store
from aureole_db.models import Calibration
from aureole_retrieval.arrays import Floats, Mask

_REFERENCE = "DeVore, Kristl & Rappaport (2013), J. Geophys. Res. Atmos., doi:10.1002/jgrd.50440"
_ANCILLARY = ("qc_{}", "{}_uncertainty", "{}_calibration_uncertainty", "{}_low", "{}_high")


def column(rows: Iterable[Any], name: str) -> Floats:
    """One attribute of the rows as an array of floats, with NaN for null."""
    return np.array([getattr(row, name) for row in rows], dtype=float)


def assemble(
    starts: Sequence[datetime],
    durations_s: Floats,
    values: Mapping[str, NDArray[Any]],
    checks: Sequence[Check],
    failed: Mapping[str, Mask],
) -> xr.Dataset:
    start_us = np.array([round(time.timestamp() * 1e6) for time in starts], dtype=np.int64)
    length_us = np.round(durations_s * 1e6).astype(np.int64)
    order = np.argsort(start_us + length_us // 2, kind="stable")
    middle_us = _strictly_rising((start_us + length_us // 2)[order])
    bounds_us = middle_us[:, None] + np.outer(length_us[order] // 2, [-1, 1])
    dataset = xr.Dataset(
        {"time_bounds": (("time", "bound"), _as_times(bounds_us))},
        {"time": ("time", _as_times(middle_us), attributes_of("time") | {"bounds": "time_bounds"})},
    )
    for name, data in values.items():
        dimensions = ("time", *VARIABLES[name].along)
        dataset[name] = dimensions, data[order], attributes_of(name)
        if VARIABLES[name].checked:
            bits = pack(checks, failed, data)
            dataset[f"qc_{name}"] = dimensions, bits[order], qc_attributes(name, checks)
    for name in values:
        if tied := [form.format(name) for form in _ANCILLARY if form.format(name) in dataset]:
            dataset[name].attrs["ancillary_variables"] = " ".join(tied)
    return dataset


def _strictly_rising(times_us: NDArray[np.int64]) -> NDArray[np.int64]:
    """A coordinate must not repeat, so frames that share a time are put a millisecond apart."""
    ramp = 1000 * np.arange(times_us.size)
    return np.asarray(np.maximum.accumulate(times_us - ramp) + ramp)


def _as_times(microseconds: NDArray[np.int64]) -> NDArray[np.datetime64]:
    return (microseconds * 1000).astype("datetime64[ns]")


def add_origin(
    dataset: xr.Dataset, store: Store, title: str, nights: set[str], calibration_ids: Iterable[int]
) -> xr.Dataset:
    """Add the site, the versions and the calibrations used. The site is the first night's."""
    rows, used = nights_and_calibrations(store, nights, calibration_ids)
    calibrations = [_lineage(row) for row in used]
    known = bool(rows) and rows[0].site_name != UNKNOWN_SITE
    for name, field in (("lat", "latitude_deg"), ("lon", "longitude_deg"), ("alt", "elevation_m")):
        dataset[name] = (), getattr(rows[0], field) if known else np.nan, attributes_of(name)
    dataset["alt"].attrs["positive"] = "up"
    simulated = any(night.simulated for night in rows)
    return dataset.assign_attrs(
        title=f"SIMULATED: {title}" if simulated else title,
        source="simulation, not observation" if simulated else "ground-based imaging of stars",
        simulated="true" if simulated else "false",
        location_description=rows[0].site_name if rows else UNKNOWN_SITE,
        references=_REFERENCE,
        process_version=f"aureole-{__version__}",
        acquisition_version=words(f"aureole-{night.software_version}" for night in rows),
        calibrations=json.dumps(calibrations),
    )


def words(texts: Iterable[str]) -> str:
    return " ".join(sorted(set(texts)))


def _lineage(row: Calibration) -> dict[str, Any]:
    numbers = {key: value for key, value in row.values.items() if isinstance(value, float)}
    when = f"{row.time:%Y-%m-%dT%H:%M:%SZ}"
    return {"id": row.id, "kind": row.kind, "origin": row.origin, "time": when, **numbers}
