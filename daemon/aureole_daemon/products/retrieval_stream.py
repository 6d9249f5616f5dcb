"""The retrievals as a dataset, on one grid of sizes."""

import functools
import json
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from aureole_daemon.products.assembly import add_origin, assemble, column, words
from aureole_daemon.products.quality import RETRIEVAL_CHECKS, levels, s0_quality
from aureole_daemon.products.size_bins import EDGES_UM, bins_of, on_grid
from aureole_daemon.products.variables import CODES, attributes_of
from aureole_daemon.storage.queries.exports import retrievals_with_frames
from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_db.models import StoredFrame, StoredRetrieval
from aureole_retrieval.arrays import Floats, Mask

_TITLE = "Ice crystal size distributions from stellar aureoles"
_PER_BIN = {
    "tau_per_bin": "tau",
    "tau_per_bin_low": "tau_low",
    "tau_per_bin_high": "tau_high",
    "number_per_bin": "number_per_m2",
    "shape_per_bin": "shape",
}
_COLUMNS = "columns_50_400", "line_of_sight"
_DIAGNOSTICS: dict[str, tuple[str | int, ...]] = {
    "column_number": (*_COLUMNS, "number_per_m2"),
    "column_number_uncertainty": (*_COLUMNS, "number_per_m2_sigma"),
    "ice_water_path": (*_COLUMNS, "ice_water_path_g_per_m2"),
    "ice_water_path_uncertainty": (*_COLUMNS, "ice_water_path_g_per_m2_sigma"),
    "diameter_constrained_min": ("size_range_um", 0),
    "diameter_constrained_max": ("size_range_um", 1),
    "degrees_of_freedom": ("degrees_of_freedom",),
    "reduced_chi_squared": ("reduced_chi2",),
}


def retrieval_dataset(store: Store, span: Span, kind: str = "frame") -> xr.Dataset:
    rows, frames = _read(store, span, kind)
    starts = [row.time for row in rows]
    failed = _failures(rows)
    # A flagged frame joins no stack, so the first frame speaks for all.
    failed["cameras_in_doubt"] = np.array([bool(frame.flags) for frame in frames], bool)
    s0_of_tau = column(frames, "tau_flux") * np.exp(column(frames, "tau"))
    targets, airmass = [row.target for row in rows], column(rows, "airmass")
    imported = column(frames, "imported_s0") > 0
    quality = s0_quality(store, starts, targets, airmass, s0_of_tau, imported)
    failed["s0_in_doubt"] = quality.doubtful
    values = {
        **_results(rows, frames),
        **_circumstances(rows, frames),
        "quality_level": levels(RETRIEVAL_CHECKS, failed, quality.final),
    }
    durations_s = np.array([(row.end_time - row.time).total_seconds() for row in rows])
    dataset = _with_diameters(assemble(starts, durations_s, values, RETRIEVAL_CHECKS, failed))
    dataset["tau"].attrs["comment"] = "The forward method corrects it for diffracted light."
    calibration_ids = [i for row in rows for i in row.calibration_ids]
    settings = sorted({json.dumps(row.settings, sort_keys=True) for row in rows})
    return add_origin(
        dataset, store, _TITLE, {row.night for row in rows}, calibration_ids
    ).assign_attrs(
        retrieval_version=words(f"aureole-{row.software_version}" for row in rows),
        retrieval_settings=f"[{', '.join(settings)}]",
    )


def _read(store: Store, span: Span, kind: str) -> tuple[list[StoredRetrieval], list[StoredFrame]]:
    rows, frames = [], []
    for row, frame in retrievals_with_frames(store, span, kind):
        # Profiles and kernels are most of a row, and would fill the memory over a year.
        wanted = {name: _diagnostic(row.result, path) for name, path in _DIAGNOSTICS.items()}
        row.result = {"psd": _on_grid(row.result.get("psd")), **wanted}
        rows.append(row)
        frames.append(frame)
    return rows, frames


def _diagnostic(result: dict[str, Any], path: tuple[str | int, ...]) -> Any:
    try:
        return functools.reduce(operator.getitem, path, result["diagnostics"])
    except (KeyError, TypeError):
        return None


def _on_grid(sizes: dict[str, Any] | None) -> Floats:
    rebinned = np.full((len(_PER_BIN), EDGES_UM.size - 1), np.nan)
    for index, name in enumerate(_PER_BIN.values()):
        if sizes and sizes.get(name):
            rebinned[index] = on_grid(np.array(sizes["edges_um"]), np.array(sizes[name], float))
    return rebinned


def _failures(rows: Sequence[StoredRetrieval]) -> dict[str, Mask]:
    said = [{row.verdict, *row.flags, "provisional" * row.provisional} for row in rows]
    return {c.name: np.array([c.name in each for each in said], bool) for c in RETRIEVAL_CHECKS}


def _results(rows: Sequence[StoredRetrieval], frames: Sequence[StoredFrame]) -> dict[str, Any]:
    tau, airmass = column(rows, "tau"), column(rows, "airmass")
    sizes = np.reshape([row.result["psd"] for row in rows], (-1, len(_PER_BIN), EDGES_UM.size - 1))
    return {
        "verdict": _codes(rows, "verdict"),
        "area_weighted_diameter": column(rows, "area_weighted_diameter_um"),
        "area_weighted_diameter_uncertainty": column(rows, "area_weighted_diameter_sigma_um"),
        "tau_50_400": column(rows, "tau_50_400"),
        "tau_50_400_uncertainty": column(rows, "tau_50_400_sigma"),
        "tau": tau,
        "tau_uncertainty": column(frames, "tau_sigma"),
        "tau_vertical": tau / airmass,
        "tau_vertical_uncertainty": column(frames, "tau_sigma") / airmass,
        **{name: np.array([row.result[name] for row in rows], float) for name in _DIAGNOSTICS},
        **{name: sizes[:, index] for index, name in enumerate(_PER_BIN)},
    }


def _circumstances(
    rows: Sequence[StoredRetrieval], frames: Sequence[StoredFrame]
) -> dict[str, Any]:
    return {
        "target": np.array([row.target or "" for row in rows], dtype=str),
        "airmass": column(rows, "airmass"),
        "altitude_angle": column(frames, "altitude_deg"),
        "azimuth_angle": column(frames, "azimuth_deg"),
        "wavelength": column(frames, "wavelength_nm"),
        "cloud_base_height": column(rows, "cloud_base_m"),
        "method": _codes(rows, "method"),
        "flags": np.array([" ".join(row.flags) for row in rows], dtype=str),
        "retrieval_id": column(rows, "id").astype(np.int32),
        "frame_id": column(rows, "frame_id").astype(np.int32),
    }


def _codes(rows: Sequence[StoredRetrieval], name: str) -> NDArray[np.int32]:
    return np.array([CODES[name][getattr(row, name)] for row in rows], dtype=np.int32)


def _with_diameters(dataset: xr.Dataset) -> xr.Dataset:
    attributes = attributes_of("diameter") | {"bounds": "diameter_bounds"}
    middles_um = np.sqrt(EDGES_UM[:-1] * EDGES_UM[1:])
    dataset = dataset.assign_coords(diameter=("diameter", middles_um, attributes))
    dataset["diameter_bounds"] = ("diameter", "bound"), bins_of(EDGES_UM)
    return dataset
