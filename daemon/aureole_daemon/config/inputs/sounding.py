"""A sounding: the air's temperature by height."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from aureole_daemon.config.inputs.heading import Heading, Qualifier
from aureole_daemon.config.inputs.numbers import is_sentinel
from aureole_daemon.config.inputs.table import Table, read_table
from aureole_daemon.core.errors import BadInput
from aureole_retrieval.arrays import Floats

_HEIGHT = r"(geopotential )?(height|hght|alt|altitude)"
_TEMPERATURE = r"(air )?(temperature|temp|tdry|t)"
_LENGTH_UNIT = Qualifier("unit", {"m": "m|gpm|met(er|re)s?", "km": "km", "ft": "ft|feet"})
_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
_SCALE = Qualifier("unit", {"°C": "(deg(rees?)? ?)?c(elsius)?", "K": "k(elvin)?"})
_ZERO_C = {"°C": 0.0, "K": 273.15}
_AIR_RANGE_C = (-110.0, 60.0)


def read_sounding(path: Path, tell: Callable[[str], object] = str) -> tuple[Floats, Floats]:
    """Heights above sea level in metres, rising, and temperatures in °C.

    `tell` is given a line on how the table was read.
    """
    table = read_table(path)
    height_m, celsius = _height_m(table), _celsius(table)
    rows = np.flatnonzero(np.isfinite(height_m + celsius))
    if rows.size < 2:
        raise BadInput(f"{path} needs two or more rows with a height and a temperature")
    tell(table.understood)
    rows = rows[height_m[rows].argsort()]
    return height_m[rows], celsius[rows]


def _height_m(table: Table) -> Floats:
    column = table.require("height_m", 0, rf"{_HEIGHT}( .*)?")
    heading = Heading(table, column)
    unit = heading.choose(_LENGTH_UNIT) or "m"
    heading.finish(f"{_HEIGHT}|a?msl|asl|above sea level", "give metres above sea level")
    table.understand(f"height from {table.label(column)}, in {unit} above sea level")
    return _METRES[unit] * table.measured(column, is_sentinel)


def _celsius(table: Table) -> Floats:
    column = table.require("temperature_c", 1, rf"{_TEMPERATURE}( .*)?")
    heading = Heading(table, column)
    unit = heading.choose(_SCALE) or "°C"
    heading.finish(_TEMPERATURE, "give it in °C, and name it temperature_c")
    table.understand(f"temperature from {table.label(column)}, in {unit}")
    celsius = table.measured(column, is_sentinel) - _ZERO_C[unit]
    least, most = _AIR_RANGE_C
    table.refuse((celsius < least) | (celsius > most), column, f"is no temperature in {unit}")
    return celsius
