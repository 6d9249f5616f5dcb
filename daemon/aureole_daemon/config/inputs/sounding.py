"""A sounding: the air's temperature by height."""

from pathlib import Path

import numpy as np

from aureole_daemon.config.inputs.table import read_table
from aureole_daemon.core.errors import BadInput
from aureole_retrieval.arrays import Floats


def read_sounding(path: Path) -> tuple[Floats, Floats]:
    """Heights above sea level in metres, rising, and temperatures in °C."""
    table = read_table(path)
    heights = table.require("height_m", 0, r"(height|hght|alt|altitude)( m)?")
    temperatures = table.require("temperature_c", 1, r"(temperature|temp|tdry)( c)?")
    height_m, celsius = table.numbers(heights), table.numbers(temperatures)
    table.refuse((celsius < -110) | (celsius > 60), temperatures, "is no temperature in °C")
    rows = np.flatnonzero(np.isfinite(height_m + celsius))
    if rows.size < 2:
        raise BadInput(f"{path} needs two or more rows with a height and a temperature")
    rows = rows[height_m[rows].argsort()]
    return height_m[rows], celsius[rows]
