"""How the cloud's optical depth ran during an exposure.

An exposure is the mean over its seconds of exp(τ(t)·(Q̃ − 1)), whatever their order.
"""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from aureole_retrieval.arrays import Floats
from aureole_retrieval.frames.frame import Frame
from aureole_retrieval.tau.photometry import optical_depth

_SPELLS = 15
_THINNEST = 0.05


@dataclass(frozen=True, eq=False)
class Course:
    """Spells of equal length, by their optical depth, whose mean transmittance is the frame's."""

    tau: Floats

    @classmethod
    def of(cls, frame: Frame) -> "Course":
        """From the frame's series; or else log-normal, with its variation."""
        level = max(frame.tau or 0, _THINNEST)
        if frame.tau is None or not frame.tau_variation:
            return cls(np.full(_SPELLS, level))
        places = (np.arange(_SPELLS) + 0.5) / _SPELLS
        if len(frame.tau_series) > 1:
            shape = np.quantile(frame.tau_series, places)
        else:
            shape = np.exp(min(frame.tau_variation / level, 1) * special.ndtri(places))
        tau = (shape - shape.mean()) * frame.tau_variation / max(shape.std(), 1e-9)
        return cls(np.maximum(tau + level - _effective(tau), 0))

    @cached_property
    def ratios(self) -> Floats:
        """Each spell's optical depth over the mean."""
        return self.tau / float(self.tau.mean())

    @cached_property
    def weights(self) -> Floats:
        """Each spell's share of the direct starlight."""
        shares: Floats = special.softmax(-self.tau)
        return shares

    @cached_property
    def excess(self) -> float:
        """The mean optical depth, less that which the mean transmittance gives."""
        departures = self.tau - self.tau[0]  # so that a steady cloud gives exactly 0
        return float(departures.mean()) - _effective(departures)

    @property
    def thin_bias(self) -> float:
        """In ln τ, how much thinner the cloud that made the aureole was than the cloud as a whole.

        Thick spells let less light through, so the aureole says less of their crystals.
        """
        log_tau = np.log(np.maximum(self.tau, 1e-3))
        aureole = self.weights * np.expm1(self.tau / 2)
        return float(np.average(log_tau, weights=self.tau) - np.average(log_tau, weights=aureole))


def with_series_summed(frame: Frame) -> Frame:
    """With `tau` and `tau_variation` taken from the series, unless they were given."""
    if not len(frame.tau_series):
        return frame
    series = np.array(frame.tau_series)
    return dataclasses.replace(
        frame,
        tau=_effective(series) if frame.tau is None else frame.tau,
        tau_variation=frame.tau_variation or float(series.std()),
    )


def _effective(tau: Floats) -> float:
    return optical_depth(np.exp(-tau), s0=1.0)
