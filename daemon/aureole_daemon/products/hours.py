"""How the dark hours of a night were spent. Pure functions of spells of time."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from aureole_drivers.astrometry import Site, sun_altitude_deg

Interval = tuple[datetime, datetime]

LOSSES = {
    "clear": "Clear sky, with no cirrus to measure",
    "unsteady": "Cloud changing too fast",
    "thick": "Cloud too thick",
    "blocked": "No star to be seen",
    "weather": "Closed for safety",
    "no_target": "No target within the limits",
    "setup": "Opening, finding the star, focusing",
    "paused": "Held by the operator",
    "device": "Device trouble",
    "sensor": "Closed because a weather sensor was silent",
    "clock": "Closed because the clocks disagreed",
    "fault": "Stopped by a fault",
    "stopped": "Daemon not running",
}
_STEP = timedelta(minutes=1)
# The Sun's altitude changes no faster, so far from the limit there is no need to look each minute.
_MOST_DEG_PER_STEP = 0.3


@dataclass(frozen=True)
class Spell:
    """A stretch of time that the daemon spent in one state.

    `cause` is why the time was lost, and `None` while observing.
    """

    start: datetime
    end: datetime
    cause: str | None
    reason: str

    @property
    def hours(self) -> float:
        return (self.end - self.start).total_seconds() / 3600


@dataclass(frozen=True)
class Hours:
    """A night's hours observed and lost. `lost_h` is by cause, the greatest first."""

    observed_h: float
    lost_h: dict[str, float]

    @property
    def dark_h(self) -> float:
        """The hours observed and lost together, as far as the record goes."""
        return self.observed_h + sum(self.lost_h.values())


def darkness(site: Site, span: Interval, below_deg: float) -> list[Interval]:
    """The parts of the span in which the Sun is below that altitude.

    To the minute. Near the poles it may be none of the span, or all of it.
    """
    intervals: list[Interval] = []
    start, last = span[0], span[0] + round((span[1] - span[0]) / _STEP) * _STEP
    while start < last:
        depth_deg = below_deg - sun_altitude_deg(site, start + _STEP / 2)
        end = min(start + math.ceil(abs(depth_deg) / _MOST_DEG_PER_STEP or 1) * _STEP, last)
        if depth_deg > 0:
            goes_on = intervals and intervals[-1][1] == start
            intervals.append((intervals.pop()[0] if goes_on else start, end))
        start = end
    return intervals


def in_the_dark(
    spells: Iterable[Spell], span: Interval, dark: Sequence[Interval]
) -> Iterator[Spell]:
    """Cut the spells down to the time that counts.

    Observing always counts; other time is lost only if it was dark.
    """
    for spell in spells:
        for start, end in [span] if spell.cause is None else dark:
            part = replace(spell, start=max(start, spell.start), end=min(end, spell.end))
            if part.start < part.end and spell.cause != "day":
                yield part


def crediting(spells: Iterable[Spell], accepted: Sequence[Interval]) -> Iterator[Spell]:
    """Count the time of accepted exposures as observing.

    A try after unsteady cloud is logged as lost, but if it is `accepted` it was observing.
    """
    for spell in spells:
        start = spell.start
        for begins, ends in accepted if spell.cause == "unsteady" else ():
            if begins < spell.end and ends > start:
                if begins > start:
                    yield replace(spell, start=start, end=begins)
                observing = Spell(max(begins, start), min(ends, spell.end), None, spell.reason)
                yield observing
                start = observing.end
        if start < spell.end:
            yield replace(spell, start=start)


def add_up(spells: Iterable[Spell]) -> Hours:
    totals_h: defaultdict[str | None, float] = defaultdict(float)
    for spell in spells:
        totals_h[spell.cause] += spell.hours
    ranked = sorted(totals_h.items(), key=lambda item: -item[1])
    return Hours(totals_h[None], {cause: hours for cause, hours in ranked if cause is not None})
