"""Columns of angles, in the unit that the table names."""

import math
import re

import numpy as np

from aureole_daemon.config.inputs.heading import Heading, Qualifier
from aureole_daemon.config.inputs.table import Table
from aureole_retrieval.arrays import Floats
from aureole_retrieval.notation import parse_degrees

DEGREES_IN = {
    "deg": 1.0, "rad": 180 / math.pi, "mrad": 0.18 / math.pi, "arcmin": 1 / 60, "arcsec": 1 / 3600,
}  # fmt: skip

_WORDS = {
    "mrad": "mrad|milliradians?",
    "rad": "rad(ians?)?",
    "arcmin": "arc ?min(utes?)?",
    "arcsec": "arc ?sec(onds?)?",
    "deg": "deg(rees?)?",
}
# A bare "deg" or "arcsec" in a note is as likely of a latitude or a pixel.
_UNIT = Qualifier(
    "unit",
    _WORDS,
    {
        unit: rf"(in|units?|angles?|az|azimuth|alt|altitude|elevation) ({words})"
        + "|radians" * (unit == "rad")
        for unit, words in _WORDS.items()
    },
)


def angle_unit(heading: Heading, given: str | None = None) -> str | None:
    heading.forbid_in_notes(r"(in|units?) (gons?|grad(ian)?s|mils)", "give degrees")
    return heading.choose(_UNIT, given)


def degrees(table: Table, column: int, unit: str | None) -> Floats:
    """Degrees, the default, may be written with minutes and seconds."""
    if unit in (None, "deg") and any(re.search(r"\d ?[°:d]", c) for c in table.columns[column]):
        return np.array(table.convert(table.columns[column], _sexagesimal))
    return table.measured(column) * DEGREES_IN[unit or "deg"]


def _sexagesimal(cell: str) -> float:
    try:
        return parse_degrees(cell)
    except ValueError as error:
        raise ValueError("is not an angle such as 12.5 or 12°30′") from error
