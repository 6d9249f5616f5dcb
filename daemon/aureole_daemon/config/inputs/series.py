"""The τ table, the sky to replay, and the horizon mask."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aureole_daemon.config.inputs.table import Table, read_table
from aureole_daemon.config.inputs.times import elapsed_s, time_column, unix_times_s
from aureole_daemon.core.errors import BadInput
from aureole_retrieval.arrays import Floats
from aureole_retrieval.notation import parse_degrees

_TAU_NAMES = (
    r"tau",
    r"(cloud |cirrus )?(tau|optical (depth|thickness)|od|cod|cot)"
    r"(?!.*(sigma|err|unc|std|qc))( .*)?",
)
_TAU_RANGE = -2.0, 200.0


@dataclass(frozen=True, eq=False)
class TauTable:
    """A user's table of optical depth, in order of time.

    `rows` indexes the rows of `table`, for its other columns.
    """

    unix_time_s: Floats
    tau: Floats  # NaN where the table has no value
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


def read_tau_table(path: Path) -> TauTable:
    """Columns of UTC and optical depth."""
    return tau_table_of(read_table(path))


def tau_table_of(table: Table, name: str | None = None) -> TauTable:
    """`name` is a pattern for the column of τ, if it has none of the usual names."""
    times_s, tau = unix_times_s(table), _tau(table, name)
    rows = _in_order(table, times_s, tau)
    return TauTable(times_s[rows], tau[rows], table, rows)


def read_sky_table(path: Path) -> tuple[Floats, Floats]:
    """Seconds from the first row, rising, and τ. Rows with no τ are left out."""
    table = read_table(path)
    times_s, tau = elapsed_s(table), _tau(table)
    rows = _in_order(table, times_s, tau)
    rows = rows[np.isfinite(tau[rows])]
    if rows.size < 2:
        raise BadInput(f"{path} has only one row with a τ; a sky needs two or more")
    return times_s[rows] - times_s[rows[0]], tau[rows]


def read_horizon(path: Path) -> tuple[Floats, Floats]:
    """Azimuth from north through east, rising from 0 to 360, and the lowest altitude there."""
    table = read_table(path)
    azimuths = table.require("azimuth", 0, r"(az|azi|azimuth?|bearing)( .*)?")
    altitudes = table.require(
        "altitude", 1, r"(\w+ )?(alt|altitude|el|elev|elevation|horizon|height)( .*)?"
    )
    azimuth_deg, altitude_deg = _degrees(table, azimuths), _degrees(table, altitudes)
    table.refuse(~(np.abs(azimuth_deg) <= 360), azimuths, "is not an azimuth from 0 to 360°")
    table.refuse(~(np.abs(altitude_deg) <= 90), altitudes, "is not an altitude up to 90°")
    azimuth_deg[azimuth_deg < 0] += 360
    rows = np.argsort(azimuth_deg, kind="stable")
    return azimuth_deg[rows], altitude_deg[rows]


def _tau(table: Table, name: str | None = None) -> Floats:
    column = table.require("tau", 1, *([name] if name else _TAU_NAMES))
    tau = table.numbers(column)
    low, high = _TAU_RANGE
    table.refuse(
        (tau < low) | (tau > high), column, "is no optical depth; leave a missing one empty"
    )
    if np.isnan(tau).all():
        raise BadInput(f"{table.path} has no value of τ")
    return tau


def _in_order(table: Table, times_s: Floats, tau: Floats) -> NDArray[np.intp]:
    """The rows by time. A repeated row counts once; two values for one time are an error."""
    _, rows, group = np.unique(times_s, return_index=True, return_inverse=True)
    differs = ~np.isclose(tau, tau[rows][group], equal_nan=True)
    problem = "is the time of an earlier row with another τ; were the seconds cut off?"
    table.refuse(differs, time_column(table), problem)
    return rows


def _degrees(table: Table, column: int) -> Floats:
    if not any(re.search("[°:d]", cell) for cell in table.columns[column]):
        return table.numbers(column)
    return np.array(table.convert(table.columns[column], _angle))


def _angle(cell: str) -> float:
    try:
        return parse_degrees(cell)
    except ValueError as error:
        raise ValueError("is not an angle such as 12.5 or 12°30′") from error
