"""The arrays of a stored result on the grids that all products share. NaN is what it lacks."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aureole_daemon.products.result_values import part_of
from aureole_daemon.products.size_bins import EDGES_UM, on_grid
from aureole_retrieval.arrays import Floats

ANGLES_DEG = np.geomspace(0.01, 1, 61)

_PER_BIN = {
    "tau_per_bin": "tau",
    "tau_per_bin_low": "tau_low",
    "tau_per_bin_high": "tau_high",
    "number_per_bin": "number_per_m2",
    "shape_per_bin": "shape",
}
# Stored arrays have seven digits.
_SAME = 1e-5


def per_bin(result: Mapping[str, Any]) -> dict[str, Floats]:
    sizes, missing = result.get("psd") or {}, np.full(EDGES_UM.size - 1, np.nan)
    return {
        name: on_grid(np.array(sizes["edges_um"]), np.array(sizes[key], float))
        if sizes.get(key)
        else missing
        for name, key in _PER_BIN.items()
    }


def phase_function(result: Mapping[str, Any]) -> Floats:
    """Between other angles, such as the paper's, it is taken as a power law."""
    if not (stored := result.get("phase_function")):
        return np.full(ANGLES_DEG.size, np.nan)
    angles, values = np.log(stored["angle_deg"]), np.array(stored["value"], float)
    wanted = np.log(ANGLES_DEG)
    inside = (wanted > angles[0] - _SAME) & (wanted < angles[-1] + _SAME)
    logarithms = np.interp(wanted, angles, np.log(np.where(values > 0, values, np.nan)))
    return np.where(inside, np.exp(logarithms), np.nan)


def averaging_kernel(result: Mapping[str, Any]) -> NDArray[np.float32]:
    """As [retrieved, true], at the edges of the size bins."""
    kernel = np.full((EDGES_UM.size, EDGES_UM.size), np.nan, np.float32)
    stored = part_of(result, ("diagnostics", "averaging_kernel"))
    if stored and (edges_um := part_of(result, ("psd", "edges_um"))):
        ours, theirs = np.nonzero(np.isclose(EDGES_UM[:, None], edges_um, rtol=_SAME))
        kernel[np.ix_(ours, ours)] = np.array(stored, float)[np.ix_(theirs, theirs)]
    return kernel
