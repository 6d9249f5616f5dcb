"""What each night's data files depend on, so that they are written again when it changes."""

import math
from collections.abc import Callable
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from aureole_db import Store
from aureole_db.models import Night, Stage, StoredFrame, StoredRetrieval, TauSample


def night_states(
    store: Store,
    tonight: str,
    *,
    with_tonight: bool,
    judge: Callable[[TauSample], Any],
) -> dict[str, list[Any]]:
    """For each finished night with data and no fit still to come, what its files depend on.

    That includes what `judge` says of the calibration of its first and last samples.
    """
    finished = Night.id <= tonight if with_tonight else Night.id < tonight
    with store.read() as session:
        unfinished = StoredFrame.stage.in_([Stage.NEW, Stage.TO_FIT])  # lets the index serve
        busy = set(
            session.scalars(select(StoredFrame.night).where(unfinished, StoredFrame.pending))
        )
        nights = session.scalars(select(Night.id).where(finished).order_by(Night.id)).all()
        states = {night: _state(session, night, judge) for night in nights if night not in busy}
    return {night: state for night, state in states.items() if any(state)}


def _state(session: Session, night: str, judge: Callable[[TauSample], Any]) -> list[Any]:
    newest = session.scalar(select(func.max(StoredRetrieval.id)).filter_by(night=night))
    # A review can retire retrievals and add none, or move S0 in only a part of the night.
    count = select(func.count()).select_from(StoredRetrieval).filter_by(night=night, current=True)
    probes = select(TauSample.s0).where(TauSample.night == night, TauSample.id % 60 == 0)
    reviewed = [session.scalar(count), math.fsum(filter(None, session.scalars(probes)))]
    samples = select(TauSample).filter_by(night=night).limit(1)
    first = session.scalar(samples.order_by(TauSample.id))
    last = session.scalar(samples.order_by(TauSample.id.desc()))
    if first is None or last is None:
        return [newest, *reviewed]
    ends = [last.id, first.s0, last.s0, first.provisional, judge(first), judge(last)]
    return [newest, *ends, *reviewed]
