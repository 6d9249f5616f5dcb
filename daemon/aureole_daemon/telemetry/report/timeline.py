"""Reads the daemon's states back from its events, and finds the time in which it was dead."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from aureole_daemon.config.observing import NightConfig
from aureole_daemon.core.nights import night_span
from aureole_daemon.telemetry.report.hours import Interval, Spell, crediting, darkness, in_the_dark
from aureole_db.models import Event, Night, Reading, StoredFrame, TauSample
from aureole_drivers.astrometry import Site

_MARKS = ("state", "start")


@dataclass(frozen=True)
class Timeline:
    """`spells` cover the dark time between the store's first record and its last."""

    span: Interval
    dark: list[Interval]
    dark_below_deg: float
    spells: list[Spell]


def read_timeline(session: Session, night: Night) -> Timeline:
    span = night_span(night.id, night.longitude_deg)
    start = latest_event(session, "start", span[1]) or _next_event(session, "start", span[1])
    settings = start.details if start else {}
    below_deg = settings.get("observe_below_deg", NightConfig().observe_below_deg)
    dark = darkness(Site(night.latitude_deg, night.longitude_deg), span, below_deg)
    spells = crediting(in_the_dark(_spells(session, span), span, dark), _accepted(session, night))
    return Timeline(span, dark, below_deg, list(spells))


def _accepted(session: Session, night: Night) -> list[Interval]:
    frames = select(StoredFrame.time, StoredFrame.exposure_s)
    rows = session.execute(frames.filter_by(night=night.id, kind="aureole", accepted=True))
    return sorted((time, time + timedelta(seconds=exposure_s)) for time, exposure_s in rows)


def latest_event(session: Session, kind: str, before: datetime) -> Event | None:
    query = select(Event).where(Event.kind == kind, Event.time < before)
    return session.scalar(query.order_by(Event.time.desc(), Event.id.desc()).limit(1))


def _next_event(session: Session, kind: str, since: datetime) -> Event | None:
    query = select(Event).where(Event.kind == kind, Event.time >= since)
    return session.scalar(query.order_by(Event.time, Event.id).limit(1))


def _marks(session: Session, span: Interval) -> list[Event]:
    """Those of the night, and their neighbours on either side."""
    within = select(Event).where(Event.kind.in_(_MARKS), Event.time.between(*span))
    marks = {
        *session.scalars(within),
        *(latest_event(session, kind, span[0]) for kind in _MARKS),
        *(_next_event(session, kind, span[1]) for kind in _MARKS),
    }
    return sorted(filter(None, marks), key=lambda mark: (mark.time, mark.id))


def _spells(session: Session, span: Interval) -> Iterator[Spell]:
    marks = _marks(session, span)
    for mark, following in zip(marks, [*marks[1:], None], strict=False):
        if following is None:
            yield _spell(mark, _last_sign_of_life(session, mark.time, None))
        elif following.kind == "start" and mark.details.get("state") != "stopped":
            died = _last_sign_of_life(session, mark.time, following.time)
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


def _last_sign_of_life(session: Session, since: datetime, before: datetime | None) -> datetime:
    queries = [
        (select(func.max(Event.time)), Event.time),
        (select(func.max(TauSample.time)), TauSample.time),
        # Only a weather reading is surely made while the daemon runs; the others are from files.
        (select(func.max(Reading.time)).where(Reading.source == "weather"), Reading.time),
    ]
    times = (session.scalar(q.where(time < before) if before else q) for q, time in queries)
    return max([since, *filter(None, times)])
