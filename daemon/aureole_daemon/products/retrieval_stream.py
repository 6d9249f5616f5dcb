"""The retrievals as a dataset, on one grid of sizes."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from aureole_daemon.calibration.history import History
from aureole_daemon.products import result_arrays
from aureole_daemon.products.assembly import add_origin, assemble, column, words
from aureole_daemon.products.quality import RETRIEVAL_CHECKS, levels, s0_quality
from aureole_daemon.products.result_values import part_of, values_of_result
from aureole_daemon.products.size_bins import EDGES_UM, bins_of
from aureole_daemon.products.variables import CODES, attributes_of
from aureole_daemon.storage.queries.exports import retrievals_with_frames
from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_db.models import StoredFrame, StoredRetrieval
from aureole_retrieval.arrays import Mask

_TITLES = {
    "frame": "Ice crystal size distributions from stellar aureoles",
    "stack": "Ice crystal size distributions from stacked frames of stellar aureoles",
}
_COLUMNS = "columns_50_400", "line_of_sight"
_DIAGNOSTICS: dict[str, tuple[str | int, ...]] = {
    "column_number": (*_COLUMNS, "number_per_m2"),
    "column_number_uncertainty": (*_COLUMNS, "number_per_m2_sigma"),
    "diameter_constrained_min": ("size_range_um", 0),
    "diameter_constrained_max": ("size_range_um", 1),
    "degrees_of_freedom": ("degrees_of_freedom",),
    "reduced_chi_squared": ("reduced_chi2",),
    "frames_used": ("frames_used",),
}
_RESULT_VALUES = {
    "ice_water_path": "ice_water_path_g_per_m2",
    "ice_water_path_uncertainty": "ice_water_path_sigma_g_per_m2",
    "effective_diameter": "effective_diameter_um",
    "effective_diameter_uncertainty": "effective_diameter_sigma_um",
    "effective_diameter_range_min": "effective_diameter_min_um",
    "effective_diameter_range_max": "effective_diameter_max_um",
    "cloud_temperature": "cloud_temperature_c",
    "stretch": "stretch",
    "stretch_uncertainty": "stretch_sigma",
    "strictly_steady": "strictly_steady",
}
_COORDINATES = {
    "scattering_angle": result_arrays.ANGLES_DEG,
    "diameter_retrieved": EDGES_UM,
    "diameter_true": EDGES_UM,
}

_Digest = Callable[[Mapping[str, Any]], dict[str, Any]]


def retrieval_dataset(
    store: Store, span: Span, kind: str = "frame", *, kernels: bool = False
) -> xr.Dataset:
    """With `kernels` it has the averaging kernels too, which are most of its size."""

    def digest(result: Mapping[str, Any]) -> dict[str, Any]:
        return _digest(result, kernels)

    rows, frames = read_retrievals(store, span, kind, digest)
    failed, level = judge_retrievals(History.load(store), rows, frames)
    # An empty result gives the names and shapes, even where there is no row.
    digests = {
        name: np.reshape([row.result[name] for row in rows], (-1, *np.shape(blank)))
        for name, blank in digest({}).items()
    }
    values = _results(rows, frames) | digests | _circumstances(rows, frames)
    values["quality_level"] = level
    starts = [row.time for row in rows]
    durations_s = np.array([(row.end_time - row.time).total_seconds() for row in rows])
    dataset = _with_coordinates(assemble(starts, durations_s, values, RETRIEVAL_CHECKS, failed))
    dataset["tau"].attrs["comment"] = "The forward method corrects it for diffracted light."
    calibration_ids = [i for row in rows for i in row.calibration_ids]
    return add_origin(
        dataset, store, _TITLES[kind], {row.night for row in rows}, calibration_ids
    ).assign_attrs(
        retrieval_version=words(f"aureole-{row.software_version}" for row in rows),
        retrieval_settings=f"[{', '.join(sorted(set(values['settings'])))}]",
    )


def read_retrievals(
    store: Store, span: Span, kind: str, digest: _Digest
) -> tuple[list[StoredRetrieval], list[StoredFrame]]:
    """The current retrievals and their first frames. Each `result` is replaced by its digest."""
    rows, frames = [], []
    for row, frame in retrievals_with_frames(store, span, kind):
        if kind == "frame":  # results of 0.1.0 do not say
            row.result = {"strictly_steady": frame.strictly_steady} | row.result
        # Whole results would fill the memory over a year.
        row.result = digest(row.result)
        rows.append(row)
        frames.append(frame)
    return rows, frames


def judge_retrievals(
    history: History, rows: Sequence[StoredRetrieval], frames: Sequence[StoredFrame]
) -> tuple[dict[str, Mask], NDArray[Any]]:
    """The checks that each one fails, and its quality level."""
    said = [{row.verdict, *row.flags, "provisional" * row.provisional} for row in rows]
    failed = {c.name: np.array([c.name in each for each in said], bool) for c in RETRIEVAL_CHECKS}
    # A flagged frame joins no stack, so the first frame speaks for all.
    failed["cameras_in_doubt"] = np.array([bool(f.flags) for f in frames], bool)
    s0_of_tau = column(frames, "tau_flux") * np.exp(column(frames, "tau"))
    starts, targets = [row.time for row in rows], [row.target for row in rows]
    imported = column(frames, "imported_s0") > 0
    quality = s0_quality(history, starts, targets, column(rows, "airmass"), s0_of_tau, imported)
    failed["s0_in_doubt"] = quality.doubtful
    return failed, levels(RETRIEVAL_CHECKS, failed, quality.final)


def _digest(result: Mapping[str, Any], kernel: bool) -> dict[str, Any]:
    """The variables that come from a result."""
    values = values_of_result(result)
    numbers = {name: values[key] for name, key in _RESULT_VALUES.items()}
    numbers |= {name: part_of(result, ("diagnostics", *at)) for name, at in _DIAGNOSTICS.items()}
    return {
        **{name: np.nan if number is None else float(number) for name, number in numbers.items()},
        **result_arrays.per_bin(result),
        "phase_function": result_arrays.phase_function(result),
        **({"averaging_kernel": result_arrays.averaging_kernel(result)} if kernel else {}),
    }


def _results(rows: Sequence[StoredRetrieval], frames: Sequence[StoredFrame]) -> dict[str, Any]:
    tau, airmass = column(rows, "tau"), column(rows, "airmass")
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
        "settings": np.array([json.dumps(row.settings, sort_keys=True) for row in rows], dtype=str),
        "software_version": np.array([row.software_version for row in rows], dtype=str),
        "retrieval_id": column(rows, "id").astype(np.int32),
        "frame_id": column(rows, "frame_id").astype(np.int32),
    }


def _codes(rows: Sequence[StoredRetrieval], name: str) -> NDArray[np.int32]:
    return np.array([CODES[name][getattr(row, name)] for row in rows], dtype=np.int32)


def _with_coordinates(dataset: xr.Dataset) -> xr.Dataset:
    attributes = attributes_of("diameter") | {"bounds": "diameter_bounds"}
    middles_um = np.sqrt(EDGES_UM[:-1] * EDGES_UM[1:])
    dataset = dataset.assign_coords(diameter=("diameter", middles_um, attributes))
    dataset["diameter_bounds"] = ("diameter", "bound"), bins_of(EDGES_UM)
    used = (name for name in _COORDINATES if name in dataset.dims)
    return dataset.assign_coords({n: (n, _COORDINATES[n], attributes_of(n)) for n in used})
