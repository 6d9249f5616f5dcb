"""Whether the two cameras still agree on a star's light.

Cloud dims both alike, so the ratio of their fluxes holds still unless something has happened to
one of them. It is compared with the ratio from earlier in the night, and rests on no calibration.
Only the calibration can show a fault that was there from dusk, so that is a comparison of its own.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

_RECENT = 10
_SETTLING = 6  # glances that refine a new reference
_TOLERANCE, _SIGMAS = 0.12, 2.5
_AGREES_AGAIN = 0.6  # of the tolerance
_LEAST_STEP = 0.25
# The apertures differ, and the larger holds more of the aureole.
_PER_TAU = 0.03
# The cameras may see different bands, so extinction and a star's colour do not quite cancel.
_PER_AIRMASS, _PER_AIRMASS_AT_BLUE = 0.05, 0.15
_BETWEEN_STARS, _PER_RED_EXCESS_MAG = 0.7, 2.0
_RED_NM = 672.0
# A calibration is of another night's dust and focus, and of a wider aperture.
_SINCE_CALIBRATION = 0.1


@dataclass(frozen=True)
class Ratio:
    """The logarithm of the aureole camera's flux over the τ camera's, and its σ."""

    log: float
    sigma: float
    star: str
    red_excess_mag: float
    wavelength_nm: float
    airmass: float
    tau: float

    @property
    def key(self) -> tuple[str, float]:
        return self.star, self.wavelength_nm


@dataclass(frozen=True)
class _Departure:
    log: float
    sigma: float
    allowed: float  # by the reference's own σ, and by all that has changed since


class _Departures:
    """The recent departures from some reference, and whether they are more than chance."""

    def __init__(self) -> None:
        self._recent: deque[_Departure] = deque(maxlen=_RECENT)
        self.disagree = False

    @property
    def change(self) -> float:
        """The present ratio over the reference."""
        return math.exp(self._log_change)

    @property
    def _log_change(self) -> float:
        return _weighted(self._recent)[0] if self._recent else 0.0

    def _is_a_step(self, departure: _Departure) -> bool:
        return abs(departure.log - self._log_change) > max(_LEAST_STEP, _SIGMAS * departure.sigma)

    def _note(self, departure: _Departure, *, afresh: bool) -> None:
        if afresh:
            self._recent.clear()
        self._recent.append(departure)
        log, sigma = _weighted(self._recent)
        tolerance = _TOLERANCE + _SIGMAS * sigma + fmean(each.allowed for each in self._recent)
        if self.disagree:
            self.disagree = abs(log) > _AGREES_AGAIN * min(tolerance, 2 * _LEAST_STEP)
        else:
            self.disagree = abs(log) > tolerance


class CalibratedRatio(_Departures):
    """Compares each ratio with the one that the two cameras' S0 give."""

    def add(self, ratio: Ratio, calibrated_log: float) -> None:
        allowed = _SINCE_CALIBRATION + _PER_TAU * abs(ratio.tau)
        departure = _Departure(ratio.log - calibrated_log, ratio.sigma, allowed)
        self._note(departure, afresh=self._is_a_step(departure))


class LightRatios(_Departures):
    """Compares each ratio with tonight's first for the same star and filter."""

    def __init__(self) -> None:
        super().__init__()
        self._references: dict[tuple[str, float], list[Ratio]] = {}

    def knows(self, star: str, wavelength_nm: float) -> bool:
        return (star, wavelength_nm) in self._references

    def is_a_step(self, ratio: Ratio) -> bool:
        """Whether one glance is so far from the last ones that it should be measured properly."""
        return self._is_a_step(self._departure(ratio))

    def start(self, ratio: Ratio) -> None:
        """Take the first measurement of a star as its reference, unless it is already in doubt."""
        reference = replace(ratio, log=ratio.log - (self._log_change if self.disagree else 0))
        others = [each[0] for key, each in self._references.items() if key[1] == ratio.key[1]]
        if others and not any(_could_match(reference, other) for other in others):
            self._references[ratio.key] = [replace(ratio, log=others[-1].log)]
            self.add(ratio, afresh=True)
        else:
            self._references[ratio.key] = [reference]

    def add(self, ratio: Ratio, *, afresh: bool = False) -> None:
        """`afresh` drops the earlier departures, which a step has made stale."""
        references = self._references[ratio.key]
        self._note(self._departure(ratio), afresh=afresh)
        if len(references) <= _SETTLING and not (afresh or self.disagree):
            references.append(ratio)

    def _departure(self, ratio: Ratio) -> _Departure:
        references = self._references[ratio.key]
        (log, sigma), first = _weighted(references), references[0]
        blueness = abs((_RED_NM / ratio.wavelength_nm) ** 2 - 1)
        allowed = sigma + _PER_TAU * abs(ratio.tau - first.tau)
        allowed += (_PER_AIRMASS + _PER_AIRMASS_AT_BLUE * blueness) * abs(
            ratio.airmass - first.airmass
        )
        return _Departure(ratio.log - log, ratio.sigma, allowed)


def _could_match(one: Ratio, other: Ratio) -> bool:
    colour_mag = abs(one.red_excess_mag - other.red_excess_mag)
    return abs(one.log - other.log) < _BETWEEN_STARS + _PER_RED_EXCESS_MAG * colour_mag


def _weighted(values: Sequence[Ratio | _Departure]) -> tuple[float, float]:
    weights = [each.sigma**-2 for each in values]
    return fmean([each.log for each in values], weights), sum(weights) ** -0.5
