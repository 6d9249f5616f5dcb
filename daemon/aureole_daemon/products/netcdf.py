"""Daily NetCDF files that follow CF-1.8 and ARM's data file standards."""

import re
import unicodedata
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from aureole_daemon import __version__
from aureole_daemon.config.products import ProductsConfig
from aureole_daemon.products.atomic import atomic_path
from aureole_daemon.products.quicklook import quicklook_figure
from aureole_daemon.products.retrieval_stream import retrieval_dataset
from aureole_daemon.products.sky.stream import sky_dataset
from aureole_daemon.products.tau_stream import tau_dataset
from aureole_daemon.products.variables import LEVELS
from aureole_daemon.storage.span import Span
from aureole_db import Store

_MISSING = np.float32(-9999)
# Fixed, so that the files of several days can be joined.
_TEXT_BYTES = {"target": 32, "flags": 256, "settings": 512, "software_version": 32}
_LONGEST_EXPOSURE, _LONGEST_STACK = timedelta(hours=1), timedelta(hours=12)
_TAU, _SIZES = ("aureoletau", "b1"), ("aureolepsd", "c1")
_STACKS, _SKY = ("aureolestack", "c1"), ("aureolesky", "c1")
# ARM's version of a stream's layout rises when it gains variables.
_LAYOUTS = {"aureolepsd": "1.1"}


def export_day(
    store: Store, day: date, folder: Path, level: str, names: ProductsConfig
) -> list[Path]:
    """The streams and their quicklook, with rows of at least that level. Replaces older files."""
    streams = _streams(store, day, level)
    filled = {stream: data for stream, data in streams.items() if data.sizes["time"]}
    written = [_write(data, stream, day, folder, names) for stream, data in filled.items()]
    if filled:
        origin = next(iter(filled.values()))
        site = _site_id(origin, names)
        picture = folder / f"{site}aureole{names.facility_code}.{day:%Y%m%d}.quicklook.png"
        figure = quicklook_figure(streams[_TAU], streams[_SIZES], streams[_SKY], origin.attrs, day)
        with atomic_path(picture) as partial:
            figure.savefig(partial, format="png", dpi=110)
        written.append(picture)
    return written


def _streams(store: Store, day: date, level: str) -> dict[tuple[str, str], xr.Dataset]:
    midnight = datetime.combine(day, time(), UTC)

    # An exposure belongs to the day that holds its middle.
    def around(slack: timedelta) -> Span:
        return Span(midnight - slack, midnight + timedelta(days=1) + slack)

    streams = {
        _TAU: tau_dataset(store, around(_LONGEST_EXPOSURE)),
        _SIZES: retrieval_dataset(store, around(_LONGEST_EXPOSURE), kernels=True),
        _STACKS: retrieval_dataset(store, around(_LONGEST_STACK), "stack", kernels=True),
    }
    streams = {stream: _of_day(data, day, level) for stream, data in streams.items()}
    # The sky keeps all its minutes, if any is of the level.
    sky = sky_dataset(store, around(timedelta(0)), level)
    streams[_SKY] = sky if (sky["quality_level"] >= LEVELS[level]).any() else sky.isel(time=[])
    return {
        stream: data.assign_attrs(lowest_quality_level=level) for stream, data in streams.items()
    }


def _of_day(dataset: xr.Dataset, day: date, level: str) -> xr.Dataset:
    today = dataset["time"].values.astype("datetime64[D]") == np.datetime64(day)
    return dataset.isel(time=today & (dataset["quality_level"].values >= LEVELS[level]))


def _site_id(dataset: xr.Dataset, names: ProductsConfig) -> str:
    """ARM's three letters: those configured, or sim, or the start of the site's name."""
    if names.site_code:
        return names.site_code
    if dataset.attrs["simulated"] == "true":
        return "sim"
    name = unicodedata.normalize("NFKD", dataset.attrs["location_description"]).lower()
    return re.sub("[^a-z]", "", name)[:3].ljust(3, "x")


def _write(
    dataset: xr.Dataset, stream: tuple[str, str], day: date, folder: Path, names: ProductsConfig
) -> Path:
    (platform, data_level), site = stream, _site_id(dataset, names)
    datastream = f"{site}{platform}{names.facility_code}.{data_level}"
    first = dataset["time"].values[0].astype("datetime64[s]").item()
    path = folder / f"{datastream}.{first:%Y%m%d.%H%M%S}.nc"
    encoded = _with_arm_times(dataset, day).assign_attrs(
        Conventions="CF-1.8 ARM-1.3",
        datastream=datastream,
        site_id=site,
        platform_id=platform,
        facility_id=names.facility_code,
        data_level=data_level,
        dod_version=f"{platform}-{data_level}-{_LAYOUTS.get(platform, '1.0')}",
        input_source="the observatory's store",
        command_line="aureole export netcdf",
        history=f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} created by aureole-{__version__}",
        **names.model_dump(include={"institution", "contact"}, exclude_none=True),
    )
    for name in _TEXT_BYTES.keys() & encoded.keys():
        encoded[name] = encoded[name].copy(data=_padded(encoded[name].values, _TEXT_BYTES[name]))
        encoded[name].attrs["_Encoding"] = "ascii"
    with atomic_path(path) as partial:
        encoded.to_netcdf(
            partial,
            format="NETCDF4_CLASSIC",
            encoding=dict(_encodings(encoded)),
            unlimited_dims=["time"],
        )
    # The name holds the first sample's time, which a later export may change.
    for older in set(folder.glob(f"{datastream}.{day:%Y%m%d}.??????.nc")) - {path}:
        older.unlink()
    return path


def _padded(texts: np.ndarray, size: int) -> np.ndarray:
    plain = (unicodedata.normalize("NFKD", text).encode("ascii", "replace") for text in texts)
    return np.array(list(plain), dtype=f"S{size}")


def _with_arm_times(dataset: xr.Dataset, day: date) -> xr.Dataset:
    """Seconds since midnight, and ARM's base_time and time_offset beside them."""
    since_midnight = {"units": f"seconds since {day} 00:00:00 +00:00", "calendar": "standard"}
    seconds, bounds = (
        (dataset[name].values - np.datetime64(day)) / np.timedelta64(1, "s")
        for name in ("time", "time_bounds")
    )
    epoch_s = np.float64(datetime.combine(day, time(), UTC).timestamp())
    base = {
        "long_name": "Base time in Epoch",
        "units": "seconds since 1970-01-01 00:00:00 +00:00",
        "string": f"{day} 00:00:00 0:00",
        "ancillary_variables": "time_offset",
    }
    offset = {"long_name": "Time offset from base_time", "ancillary_variables": "base_time"}
    times = {
        "base_time": ((), epoch_s, base),
        "time_offset": ("time", seconds, offset | since_midnight),
        "time": ("time", seconds, dataset["time"].attrs | since_midnight | {"axis": "T"}),
        "time_bounds": (("time", "bound"), bounds),
    }
    # ARM's order: the times, the other coordinates, the data, and last the place.
    names = sorted(dataset.variables, key=lambda name: not _is_axis(dataset, name))
    others = {name: dataset.variables[name] for name in names if name not in times}
    return xr.Dataset(times | others, attrs=dataset.attrs)


def _is_axis(dataset: xr.Dataset, name: Any) -> bool:
    return name in dataset.dims or name.endswith("_bounds")


def _encodings(dataset: xr.Dataset) -> Iterator[tuple[Any, dict[str, Any]]]:
    for name, variable in dataset.variables.items():
        encoding: dict[str, Any] = {"_FillValue": None}
        if variable.dtype.kind == "f" and not (_is_axis(dataset, name) or "time" in str(name)):
            encoding = {"dtype": "f4", "_FillValue": _MISSING, "missing_value": _MISSING}
        if variable.dtype.kind == "S":
            encoding["char_dim_name"] = f"{name}_length"
        if "time" in variable.dims:
            shape = variable.shape + (variable.dtype.itemsize,) * (variable.dtype.kind == "S")
            encoding |= {"zlib": True, "complevel": 2, "chunksizes": shape}
        yield name, encoding
