"""Series of optical depth: the τ table, the sky to replay, and another instrument's."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aureole_daemon.config.inputs.angles import angle_unit, degrees
from aureole_daemon.config.inputs.heading import Heading, Qualifier
from aureole_daemon.config.inputs.numbers import is_all_nines, is_missing, is_number, is_sentinel
from aureole_daemon.config.inputs.stated import NOTHING, Geometry, Stated
from aureole_daemon.config.inputs.table import Table, read_table
from aureole_daemon.config.inputs.times import elapsed_s, time_column, unix_times_s
from aureole_daemon.config.inputs.words import plain_name, says
from aureole_daemon.core.errors import BadInput
from aureole_retrieval.arrays import Floats

_SLANT = r"slant( path)?|(along (the )?)?line of sight"
GEOMETRY = Qualifier[Geometry](
    "path",
    {"vertical": "vert(ical)?|zenith(al)?|v", "slant": f"{_SLANT}|los"},
    {
        "vertical": r"vertical(ly)?(?! (resolution|velocity|wind|profile))|(at|to) (the )?zenith"
        r"|zenith (tau|optical|values?)|(divided by|corrected for) (the )?air ?mass"
        r"|air ?mass corrected|(geometry|path|type|kind|direction) zenith",
        "slant": f"{_SLANT}|(geometry|path|type|kind|direction) los",
    },
    "name it tau_vertical or tau_slant",
)
GEOMETRY_WORDS = {"vertical": "vertical", "slant": "along the line of sight"}

TAU_NAMES = r"tau|optical (depth|thickness)|optische dicke|od|cod|cot"
_NOT_THE_VALUE = r"sigma|err\w*|unc\w*|std\w*|sd|qc|flag|quality|variation|min|max|low|high|limit"
_HARMLESS = (
    rf"{TAU_NAMES}|cloud|cirrus|ice|extinction|visible|instantaneous|retrieved|unitless|dimensionless"
    r"|none|1|\d{3,4}( \d)? ?nm|[3-9]\d\d|1064|lidar|raman|mpl|hsrl|mfrsr|sam|photometer"
)
_TAU_RANGE = -2.0, 200.0
_AIRMASS = r"(optical |relative )?air ?mass|sec ?z"
_ZENITH = r"(solar |sun )?zenith( angle| distance)?|sza|za"
_ELEVATION = r"(solar|sun|star) (elevation|altitude)( angle)?|(elevation|altitude)( angle|(?= deg))"


@dataclass(frozen=True, eq=False)
class TauTable:
    """A user's table of optical depth, in order of time.

    `rows` indexes the rows of `table`, for its other columns.
    """

    unix_time_s: Floats
    tau: Floats  # NaN where the table has no value
    airmass: Floats  # likewise
    geometry: Geometry
    table: Table
    rows: NDArray[np.intp]

    def numbers(self, name: str) -> Floats:
        """An optional column; NaN without it."""
        column = self.table.find(name)
        return self.tau * np.nan if column is None else self.table.numbers(column)[self.rows]

    def texts(self, name: str) -> list[str]:
        """An optional column; empty strings without it."""
        column = self.table.find(name)
        return ["" if column is None else self.table.columns[column][row] for row in self.rows]


def read_tau_table(path: Path, stated: Stated = NOTHING) -> TauTable:
    """Times, and optical depth along the line of sight."""
    table = read_table(path, stated)
    times_s, (tau, airmass) = unix_times_s(table), _slant_tau(table)
    rows = _in_order(table, times_s, tau)
    return TauTable(times_s[rows], tau[rows], airmass[rows], "slant", table, rows)


def tau_table_of(table: Table, usual: Geometry) -> TauTable:
    """Optical depth as the table has it, which is taken to be the `usual` kind if nothing says."""
    times_s, (tau, geometry) = unix_times_s(table), _tau(table, usual)
    rows = _in_order(table, times_s, tau)
    return TauTable(times_s[rows], tau[rows], _airmass(table)[rows], geometry, table, rows)


def read_sky_table(path: Path, tell: Callable[[str], object] = str) -> tuple[Floats, Floats]:
    """Seconds from the first row, rising, and τ. Rows with no τ are left out.

    `tell` is given a line on how the table was read.
    """
    table = read_table(path)
    times_s, (tau, _) = elapsed_s(table), _slant_tau(table)
    rows = _in_order(table, times_s, tau)
    rows = rows[np.isfinite(tau[rows])]
    if rows.size < 2:
        raise BadInput(f"{path} has only one row with a τ; a sky needs two or more")
    tell(table.understood)
    return times_s[rows] - times_s[rows[0]], tau[rows]


def _slant_tau(table: Table) -> tuple[Floats, Floats]:
    """τ along the line of sight, and the airmass."""
    (tau, geometry), airmass = _tau(table, "slant"), _airmass(table)
    if geometry == "slant":
        return tau, airmass
    if np.isnan(tau * airmass).all():
        cure = "add a column of the airmass, to give τ along the line of sight"
        raise BadInput(f"{table.path}: its τ is vertical; {cure}")
    table.understand("multiplied by the airmass")
    return tau * airmass, airmass


def _tau(table: Table, usual: Geometry) -> tuple[Floats, Geometry]:
    column = _tau_column(table, usual)
    heading = Heading(table, column)
    geometry = heading.choose(GEOMETRY, table.stated.geometry)
    if not table.stated.column:
        heading.forbid_scaling(TAU_NAMES)
        heading.finish(_HARMLESS, "if it is the cloud's plain τ, name it tau or give --variable")
    known = GEOMETRY_WORDS[geometry or usual] + " (assumed)" * (geometry is None)
    table.understand(f"τ from {table.label(column)}, {known}")
    tau = table.measured(column, _is_fill)
    low, high = _TAU_RANGE
    problem = "is no optical depth; leave a missing one empty, or give --fill-value"
    table.refuse((tau < low) | (tau > high), column, problem)
    if (checks := table.find(f"qc {re.escape(table.name(column))}")) is not None:
        table.understand(f"gaps where {table.label(checks)} is not 0")
        tau[table.numbers(checks) > 0] = np.nan
    if np.isnan(tau).all():
        raise BadInput(f"{table.path} has no value of τ")
    return tau, geometry or usual


def _is_fill(value: float) -> bool:
    return (
        value in (-1, -9) or is_sentinel(value) or is_all_nines(value, 3 if 0 < value < 99 else 2)
    )


def _tau_column(table: Table, usual: Geometry) -> int:
    """Of several, the one that is said to be of the kind wanted; else the plainest."""
    if name := table.stated.column:
        words = re.escape(plain_name(name))
        return table.require(name, 1, words, rf"{words} .*")
    wanted = GEOMETRY.in_header[table.stated.geometry or usual]
    either = "|".join(GEOMETRY.in_header.values())
    named = rf"(?!.*\b({_NOT_THE_VALUE})\b)(?=.*\b({TAU_NAMES})\b)"
    said = [rf"{named}.*\b({wanted})\b.*", "tau", rf"{named}(?!.*\b({either})\b).*", rf"{named}.*"]
    return table.require("tau", 1, *said)


def _airmass(table: Table) -> Floats:
    """From its own column, or else from one of zenith angles or altitudes; NaN without."""
    if (
        column := table.find(_AIRMASS, rf"({_AIRMASS})(?!.*\b({_NOT_THE_VALUE})\b) .*")
    ) is not None:
        Heading(table, column).finish(f"{_AIRMASS}|1|unitless|none")
        airmass = table.measured(column, lambda value: value == 0 or _is_fill(value))
        table.refuse((airmass < 0.9) | (airmass > 100), column, "is no airmass")
        return airmass
    angles = table.find_all(rf"({_ZENITH}|{_ELEVATION})( (deg|rad)\w*)?")
    if not angles or not all(is_number(c) or is_missing(c) for c in table.columns[angles[0]]):
        return np.full(len(table.lines), np.nan)
    angle_deg = degrees(table, angles[0], angle_unit(Heading(table, angles[0])))
    zenith_deg = np.abs(angle_deg if says(_ZENITH, table.name(angles[0])) else 90 - angle_deg)
    table.understand(f"airmass from {table.label(angles[0])}")
    return np.where(zenith_deg < 85, 1 / np.cos(np.radians(zenith_deg)), np.nan)


def _in_order(table: Table, times_s: Floats, tau: Floats) -> NDArray[np.intp]:
    """The rows by time. A repeated row counts once; two values for one time are an error."""
    _, rows, group = np.unique(times_s, return_index=True, return_inverse=True)
    differs = ~np.isclose(tau, tau[rows][group], equal_nan=True)
    problem = "is the time of an earlier row with another τ; were the seconds cut off?"
    table.refuse(differs, time_column(table), problem)
    return rows
