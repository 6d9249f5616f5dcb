"""The minutes of one night, from noon to noon, as places in an array."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aureole_daemon.products.hours import Interval
from aureole_retrieval.arrays import Floats, Mask

MINUTE = timedelta(minutes=1)

Places = NDArray[np.intp]


@dataclass(frozen=True)
class MinuteGrid:
    """The minutes from `start` to before `end`, which are both whole minutes."""

    start: datetime
    end: datetime

    @property
    def span(self) -> Interval:
        return self.start, self.end

    @property
    def size(self) -> int:
        return (self.end - self.start) // MINUTE

    @property
    def starts(self) -> NDArray[np.datetime64]:
        return np.arange(as_numpy(self.start), as_numpy(self.end), dtype="datetime64[m]")

    def places_of(self, rows: Sequence[Any]) -> Places:
        """Of rows that name their `minute`."""
        minutes = np.array([row.minute for row in rows], "datetime64[m]")
        return np.asarray(minutes - self.starts[0]).astype(np.intp)

    def elapsed(self, times: Sequence[Any]) -> Floats:
        """Minutes since the start, of UTC times that are text or have no zone."""
        since = np.array(times, "datetime64[us]") - as_numpy(self.start)
        return np.asarray(since / np.timedelta64(1, "m"))

    def within(self, start: datetime, end: datetime) -> slice:
        """The minutes whose middles lie from `start` to before `end`."""
        return slice(self._first_from(start), self._first_from(end))

    def _first_from(self, time: datetime) -> int:
        return max(math.ceil((time - self.start).total_seconds() / 60 - 0.5), 0)

    def covered(self, intervals: Iterable[Interval]) -> Mask:
        mask = np.zeros(self.size, bool)
        for interval in intervals:
            mask[self.within(*interval)] = True
        return mask

    def laid_out(self, places: Places, values: Any, otherwise: Any = np.nan) -> NDArray[Any]:
        """The values at their places. Of two at one place, the later stands."""
        laid = np.full(self.size, otherwise, object if isinstance(otherwise, str) else None)
        laid[places] = values
        return laid

    def mean(self, places: Places, values: Floats) -> Floats:
        """For each minute, the mean of its finite values."""
        known = np.isfinite(values)
        counts = np.bincount(places[known], minlength=self.size)
        return np.bincount(places[known], values[known], self.size) / np.where(
            counts, counts, np.nan
        )


def as_numpy(time: datetime) -> np.datetime64:
    return np.datetime64(time.astimezone(UTC).replace(tzinfo=None))
