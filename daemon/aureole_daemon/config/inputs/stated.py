"""What the user says of a table with flags, where the file itself does not."""

from dataclasses import dataclass
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]
Geometry = Literal["vertical", "slant"]
Amount = Literal["count", "density", "log-density"]


@dataclass(frozen=True)
class Stated:
    """Flags that describe a table. One overrides a comment, but may not contradict a header.

    `column` names the column of values, and vouches for words in its header that are unknown.
    """

    column: str | None = None
    time_zone: str | None = None
    date_order: DateOrder | None = None
    epoch: str | None = None
    fill_values: tuple[float, ...] = ()
    geometry: Geometry | None = None
    unit: str | None = None
    radius: bool = False
    amount: Amount | None = None


NOTHING = Stated()
