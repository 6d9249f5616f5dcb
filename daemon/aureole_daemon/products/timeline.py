"""Reads the daemon's states back from its events, and finds the time in which it was dead."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from aureole_daemon.config import Config
from aureole_daemon.config.observing import GateConfig, NightConfig
from aureole_daemon.core.nights import night_span
from aureole_daemon.products.hours import Interval, Spell, crediting, darkness, in_the_dark
from aureole_daemon.storage.queries.night_history import NightHistory
from aureole_db.models import Event, Night
from aureole_drivers.astrometry import Site

_MARKS = ("state", "start")
_USUAL_SETTINGS = {
    "observe_below_deg": NightConfig().observe_below_deg,
    "tau_max": GateConfig().tau_max,
}


@dataclass(frozen=True)
class Timeline:
    """When a night was dark, and what the daemon did in that time.

    `spells` cover the dark time between the store's first record and its last.
    """

    span: Interval
    dark: list[Interval]
    dark_below_deg: float
    spells: list[Spell]


def read_timeline(history: NightHistory, night: Night) -> Timeline:
    span = night_span(night.id, night.longitude_deg)
    below_deg = settings_during(history, span)["observe_below_deg"]
    dark = darkness(Site(night.latitude_deg, night.longitude_deg), span, below_deg)
    spells = crediting(
        in_the_dark(read_spells(history, span), span, dark), history.accepted_exposures(night.id)
    )
    return Timeline(span, dark, below_deg, list(spells))


def settings_to_note(config: Config) -> dict[str, Any]:
    """What the event of a start holds, so that its nights can be read without the configuration."""
    return {
        "observe_below_deg": config.night.observe_below_deg,
        "tau_max": config.gate.tau_max,
        "products": config.products.model_dump(exclude_defaults=True),
    }


def settings_during(history: NightHistory, span: Interval) -> dict[str, Any]:
    """What the daemon noted of its configuration when it last started, or else the defaults."""
    start = history.event_before("start", span[1]) or history.event_from("start", span[1])
    return _USUAL_SETTINGS | (start.details if start else {})


def _marks(history: NightHistory, span: Interval) -> list[Event]:
    """Those of the night, and their neighbours on either side."""
    found = [
        *history.events_within(span, _MARKS),
        *(history.event_before(kind, span[0]) for kind in _MARKS),
        *(history.event_from(kind, span[1]) for kind in _MARKS),
    ]
    marks = {mark.id: mark for mark in found if mark}
    return sorted(marks.values(), key=lambda mark: (mark.time, mark.id))


def read_spells(history: NightHistory, span: Interval) -> Iterator[Spell]:
    """The daemon's states in order of time, by day too. They may reach beyond the span."""
    marks = _marks(history, span)
    for mark, following in zip(marks, [*marks[1:], None], strict=False):
        if following is None:
            yield _spell(mark, history.last_sign_of_life(mark.time, None))
        elif following.kind == "start" and mark.details.get("state") != "stopped":
            died = history.last_sign_of_life(mark.time, following.time)
            yield _spell(mark, died)
            yield Spell(died, following.time, "stopped", "It ended without shutting down.")
        elif _searched_in_vain(mark, following):
            yield replace(_spell(mark, following.time), cause="blocked")
        else:
            yield _spell(mark, following.time)


def _searched_in_vain(mark: Event, following: Event) -> bool:
    """Then the cloud cost that time, not the searching."""
    found = mark.details.get("state"), mark.details.get("cause"), following.details.get("cause")
    return found == ("acquiring", "setup", "blocked")


def _spell(mark: Event, end: datetime) -> Spell:
    cause = "setup" if mark.kind == "start" else mark.details.get("cause")
    return Spell(mark.time, end, cause, mark.details.get("reason") or mark.message)
