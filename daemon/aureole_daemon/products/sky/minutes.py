"""A night's minutes as a table, and the ways in which it is cut and read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from aureole_daemon.products.sky.vocabulary import Basis, Reason, State
from aureole_daemon.products.variables import LEVELS
from aureole_db.models import Night
from aureole_retrieval.arrays import Mask

_WORDS = {"state": State, "basis": Basis, "reason": Reason}
# What the cameras measured, and so what goes when a minute is screened out.
_MEASURED = ("tau", "area_weighted", "effective", "ice_water", "cloud_temperature")


@dataclass(frozen=True, eq=False)
class Minutes:
    """One night's minutes in order of time, as arrays named as in CSV and REST.

    `site` is the night's row, or for a night without the daemon that of the last one with it.
    """

    night: str
    site: Night
    columns: dict[str, NDArray[Any]]
    calibration_ids: Sequence[int]

    def __len__(self) -> int:
        return len(self["time"])

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def only(self, chosen: Mask) -> Self:
        return replace(self, columns={name: each[chosen] for name, each in self.columns.items()})

    def at_level(self, level: str) -> Self:
        """Every minute stays, but those below the level count as not observed."""
        below = self["quality_level"] < LEVELS[level]
        blanks = {name: np.nan for name in self.columns if name.startswith(_MEASURED)}
        blanks |= {"state": State.not_observed, "basis": Basis.none, "frames_sized": 0}
        columns = {name: each.copy() for name, each in self.columns.items()}
        columns["reason"][below & (self["state"] != State.not_observed)] = Reason.below_level
        for name, blank in blanks.items():
            columns[name][below] = blank
        return replace(self, columns=columns)

    def rows(self) -> Iterator[dict[str, Any]]:
        """With words for the codes, and `None` for what is not known."""
        plain = {name: _plain(name, each) for name, each in self.columns.items()}
        for values in zip(*plain.values(), strict=True):
            yield {"night": self.night} | dict(zip(plain, values, strict=True))


def _plain(name: str, values: NDArray[Any]) -> list[Any]:
    if name == "time":
        return [time.replace(tzinfo=UTC) for time in values.tolist()]
    if name in _WORDS:
        words = {code.value: code.name for code in _WORDS[name] if code.name != "none"}
        return [words.get(code) for code in values.tolist()]
    if values.dtype.kind == "f":
        return [None if np.isnan(value) else float(f"{value:.6g}") for value in values.tolist()]
    return [None if value == "" else value for value in values.tolist()]
