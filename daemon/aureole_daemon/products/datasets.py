"""Stored data as xarray datasets, with the variables and quality bits of the NetCDF files.

from aureole_daemon.products.datasets import open_retrievals, screened

sizes = screened(open_retrievals("aureole-data", "2026-12-21", "2026-12-31"))
"""

from datetime import date
from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr

from aureole_daemon.core.errors import BadInput
from aureole_daemon.products.retrieval_stream import retrieval_dataset
from aureole_daemon.products.sky.stream import sky_dataset
from aureole_daemon.products.tau_stream import tau_dataset
from aureole_daemon.storage.span import Span
from aureole_db import Store

__all__ = ["open_retrievals", "open_sky", "open_tau", "screened"]


def open_tau(
    data: Path | str, start: date | str | None = None, end: date | str | None = None
) -> xr.Dataset:
    """The τ stream of a data folder. A date names a night, and a time with no zone is UTC."""
    with Store.open(Path(data), create=False) as store:
        return tau_dataset(store, Span.parse(start, end))


def open_retrievals(
    data: Path | str,
    start: date | str | None = None,
    end: date | str | None = None,
    *,
    kind: Literal["frame", "stack"] = "frame",
    kernels: bool = True,
) -> xr.Dataset:
    """The current retrievals, of single frames or of stacks, with their size distributions.

    The averaging kernels take 3 kB a row, and `kernels=False` leaves them out.
    """
    if kind not in ("frame", "stack"):
        raise BadInput(f"kind is {kind!r}, but must be 'frame' or 'stack'")
    with Store.open(Path(data), create=False) as store:
        return retrieval_dataset(store, Span.parse(start, end), kind, kernels=kernels)


def open_sky(
    data: Path | str, start: date | str | None = None, end: date | str | None = None
) -> xr.Dataset:
    """The state of the sky in each minute of the nights, with τ, sizes, cloud base and weather."""
    with Store.open(Path(data), create=False) as store:
        return sky_dataset(store, Span.parse(start, end))


def screened(dataset: xr.Dataset) -> xr.Dataset:
    """A copy with NaN for each value that fails a check assessed as Bad."""
    kept = dataset.copy()
    for name in dataset.data_vars:
        if (qc := dataset.get(f"qc_{name}")) is not None:
            bad = qc.attrs["flag_masks"][np.array(qc.attrs["flag_assessments"].split()) == "Bad"]
            kept[name] = dataset[name].where(qc & int(bad.sum()) == 0)
    return kept
