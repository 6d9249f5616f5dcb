"""What each night's data files depend on, so that they are written again when it changes."""

import math
from collections.abc import Callable, Iterable
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from aureole_db import Store
from aureole_db.models import Event, Stage, StoredFrame, StoredRetrieval, TauSample


def night_states(
    store: Store,
    nights: Iterable[str],
    judge: Callable[[TauSample], Any],
) -> dict[str, list[Any]]:
    """For each of the nights with no fit still to come, what its files depend on.

    That includes what `judge` says of the calibration of its first and last samples.
    """
    with store.read() as session:
        unfinished = StoredFrame.stage.in_([Stage.NEW, Stage.TO_FIT])  # lets the index serve
        busy = set(
            session.scalars(select(StoredFrame.night).where(unfinished, StoredFrame.pending))
        )
        return {night: _state(session, night, judge) for night in nights if night not in busy}


def _state(session: Session, night: str, judge: Callable[[TauSample], Any]) -> list[Any]:
    newest = session.scalar(select(func.max(StoredRetrieval.id)).filter_by(night=night))
    # A review can retire retrievals and add none, or move S0 in only a part of the night.
    count = select(func.count()).select_from(StoredRetrieval).filter_by(night=night, current=True)
    probes = select(TauSample.s0).where(TauSample.night == night, TauSample.id % 60 == 0)
    reviewed = [session.scalar(count), math.fsum(filter(None, session.scalars(probes)))]
    reviewed.append(_ended_in_downtime(session, night))
    samples = select(TauSample).filter_by(night=night).limit(1)
    first = session.scalar(samples.order_by(TauSample.id))
    last = session.scalar(samples.order_by(TauSample.id.desc()))
    if first is None or last is None:
        return [newest, *reviewed]
    ends = [last.id, first.s0, last.s0, first.provisional, judge(first), judge(last)]
    return [newest, *ends, *reviewed]


def _ended_in_downtime(session: Session, night: str) -> bool:
    """Only the next start shows that the daemon was away for the rest of the night."""
    events = select(Event).limit(1)
    last = session.scalar(events.filter_by(night=night).order_by(Event.id.desc()))
    following = last and session.scalar(events.where(Event.id > last.id).order_by(Event.id))
    return following is not None and following.kind == "start"
