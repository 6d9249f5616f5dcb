"""τ with no S0: a lower limit, which takes the brightest sky of the night so far as clear."""

import functools
import math
from datetime import datetime

import numpy as np

from aureole_daemon.config.observing import CalibrationConfig
from aureole_daemon.storage.queries.tau_samples import fluxes_of_night
from aureole_db import Store
from aureole_drivers.catalogue import find_source
from aureole_retrieval.arrays import Floats

_AVERAGED_SAMPLES = 30
_USUAL_EXTINCTION = CalibrationConfig().extinction_per_airmass


class BrightestSky:
    """Stands in for S0 in rows of one night that have lost theirs.

    It rests on raw fluxes alone, so that nothing of a withdrawn calibration stays in them.
    """

    def __init__(self, store: Store, night: str) -> None:
        self._store, self._night = store, night

    def clear_flux(self, target: str, time: datetime, airmass: float) -> float | None:
        times_s, brightest = self._record
        relative = _relative_flux(target, time, airmass)
        if relative is None or not times_s.size:
            return None
        latest = max(int(times_s.searchsorted(time.timestamp(), "right")) - 1, 0)
        return relative * float(brightest[latest])

    @functools.cached_property
    def _record(self) -> tuple[Floats, Floats]:
        """The times of the samples, and the brightest running mean up to each."""
        seen = [
            (row.time.timestamp(), row.flux / relative)
            for row in fluxes_of_night(self._store, self._night)
            if (relative := _relative_flux(row.target, row.time, row.airmass))
        ]
        if not seen:
            return np.empty(0), np.empty(0)
        times_s, implied = np.array(seen).T
        count = min(_AVERAGED_SAMPLES, implied.size)
        means = np.convolve(implied, np.full(count, 1 / count), "valid")
        return times_s[count - 1 :], np.maximum.accumulate(means)


def _relative_flux(target: str, time: datetime, airmass: float) -> float | None:
    source = find_source(target, time)
    return source.brightness * math.exp(-_USUAL_EXTINCTION * (airmass - 1)) if source else None
