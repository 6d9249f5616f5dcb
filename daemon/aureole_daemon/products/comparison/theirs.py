"""What another instrument measured, and how it is read from a table."""

from dataclasses import dataclass
from pathlib import Path

from aureole_daemon.config.inputs.series import tau_table_of
from aureole_daemon.config.inputs.sizes import SizeTable, holds_sizes, size_table_of
from aureole_daemon.config.inputs.stated import Geometry, Stated
from aureole_daemon.config.inputs.table import read_table
from aureole_retrieval.arrays import Floats


@dataclass(frozen=True, eq=False)
class TheirTau:
    """Another instrument's series of optical depths."""

    unix_time_s: Floats
    tau: Floats
    airmass: Floats  # NaN where not given
    name: str
    geometry: Geometry


def read_csv(path: Path, stated: Stated) -> tuple[TheirTau | SizeTable, str]:
    """Another instrument's τ or sizes from a table, and a line on how it was read."""
    table = read_table(path, stated)
    if holds_sizes(table):
        return size_table_of(table), table.understood
    series = tau_table_of(table, "vertical")
    name = stated.column or "tau"
    theirs = TheirTau(series.unix_time_s, series.tau, series.airmass, name, series.geometry)
    return theirs, table.understood
