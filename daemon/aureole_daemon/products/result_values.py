"""Numbers that files and REST give for a retrieval, and that have no column in the store.

They are read or worked out from the stored result, so those of any release have what they can.
"""

import functools
import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any

from aureole_daemon.storage.queries.result_parts import ResultPath

_ICE_G_PER_M2_PER_UM = 0.917
_IN_SUMMARY_RANGE = "diagnostics", "columns_50_400", "line_of_sight"
_IN_WHOLE_RANGE = "diagnostics", "columns", "line_of_sight"

_AS_STORED: dict[str, ResultPath] = {
    "ice_water_path_g_per_m2": (*_IN_SUMMARY_RANGE, "ice_water_path_g_per_m2"),
    "ice_water_path_sigma_g_per_m2": (*_IN_SUMMARY_RANGE, "ice_water_path_g_per_m2_sigma"),
    "cloud_temperature_c": ("cloud_temperature_c",),
    "stretch": ("diagnostics", "stretch"),
    "stretch_sigma": ("diagnostics", "stretch_sigma"),
    "strictly_steady": ("strictly_steady",),
    "effective_diameter_min_um": ("diagnostics", "columns", "range_um", 0),
    "effective_diameter_max_um": ("diagnostics", "columns", "range_um", 1),
}
_TOTALS = (
    "ice_water_path_g_per_m2",
    "ice_water_path_g_per_m2_sigma",
    "projected_area_m2_per_m2",
    "projected_area_m2_per_m2_sigma",
)
PATHS = (*_AS_STORED.values(), *((*_IN_WHOLE_RANGE, name) for name in _TOTALS))
NAMES = (*_AS_STORED, "effective_diameter_um", "effective_diameter_sigma_um")

# The least that the crystals' unknown proportions add to the error of their volume.
_LEAST_VOLUME_ERROR = 0.15


def values_of_result(result: Mapping[str, Any]) -> dict[str, float | None]:
    """Each of `NAMES`, from a whole result."""
    return values_of_parts([part_of(result, path) for path in PATHS])


def values_of_parts(parts: Sequence[Any]) -> dict[str, float | None]:
    """Each of `NAMES`, from what a result holds at `PATHS`."""
    stored, totals = parts[: len(_AS_STORED)], parts[len(_AS_STORED) :]
    derived = _effective_diameter_um(*totals) if all(totals) else (None, None)
    return dict(zip(NAMES, (*stored, *derived), strict=True))


def part_of(result: Mapping[str, Any], path: ResultPath) -> Any:
    """What the result holds at that path, or `None`."""
    try:
        return functools.reduce(operator.getitem, path, result)  # type: ignore[arg-type]
    except (LookupError, TypeError):
        return None


def _effective_diameter_um(
    ice_g_per_m2: float, ice_sigma: float, area: float, area_sigma: float
) -> tuple[float, float]:
    """3V/2A and its error. The area's error is the volume's too, and cancels in the ratio."""
    diameter_um = 1.5 * ice_g_per_m2 / _ICE_G_PER_M2_PER_UM / area
    variance = (ice_sigma / ice_g_per_m2) ** 2 - (area_sigma / area) ** 2
    return diameter_um, diameter_um * math.sqrt(max(variance, _LEAST_VOLUME_ERROR**2))
