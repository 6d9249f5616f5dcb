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
    """The mask's corners: azimuth from north through east, rising from 0 to 360, and the lowest
    altitude there. Two corners at one azimuth are a vertical wall."""
    table = read_table(path)
    azimuths = table.require("azimuth", 0, r"(az|azi|azimuth?|bearing)( .*)?")
    altitudes = table.require(
        "altitude", 1, r"(\w+ )?(alt|altitude|el|elev|elevation|horizon|height)( .*)?"
    )
    if re.search(r"\b(0 s|south|s 0)\b", table.name(azimuths)):
        cure = "count them from north through east, which adds 180°"
        raise BadInput(f"{path}: its azimuths are counted from the south; {cure}")
    azimuth_deg, altitude_deg = _degrees(table, azimuths), _degrees(table, altitudes)
    table.refuse(~(np.abs(azimuth_deg) <= 360), azimuths, "is not an azimuth from 0 to 360°")
    table.refuse(~(np.abs(altitude_deg) <= 90), altitudes, "is not an altitude up to 90°")
    return _outline(azimuth_deg, altitude_deg)


def _outline(azimuth_deg: Floats, altitude_deg: Floats) -> tuple[Floats, Floats]:
    """Rows that go once round, either way and from anywhere, say by their order which side of a
    wall is the high one. Rows in no order cannot, so both sides are taken as high."""
    for way in (1, -1):
        azimuths, altitudes = azimuth_deg[::way], altitude_deg[::way]
        steps_deg = np.diff(azimuths) % 360
        if steps_deg.sum() <= 360 + 1e-6:
            turned_deg = (azimuths[0] % 360 + np.append(0, steps_deg.cumsum())).round(6)
            past_north = turned_deg >= 360 if turned_deg[0] else turned_deg > 360
            turned_deg[past_north] -= 360
            return np.roll(turned_deg, past_north.sum()), np.roll(altitudes, past_north.sum())
    places_deg, place = np.unique(azimuth_deg % 360, return_inverse=True)
    highest_deg = np.full(places_deg.size, -90.0)
    np.maximum.at(highest_deg, place, altitude_deg)
    return places_deg, highest_deg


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
    if re.search(r"\brad(ians?)?\b", table.name(column)):
        return np.degrees(table.numbers(column))
    if not any(re.search("[°:d]", cell) for cell in table.columns[column]):
        return table.numbers(column)
    return np.array(table.convert(table.columns[column], _angle))


def _angle(cell: str) -> float:
    try:
        return parse_degrees(cell)
    except ValueError as error:
        raise ValueError("is not an angle such as 12.5 or 12°30′") from error
