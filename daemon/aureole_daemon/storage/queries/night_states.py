"""What each night's data files depend on, so that they are written again when it changes."""

from collections.abc import Callable
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from aureole_db import Store
from aureole_db.models import Night, StoredFrame, StoredRetrieval, TauSample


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
        busy = set(session.scalars(select(StoredFrame.night).filter_by(pending=True)))
        nights = session.scalars(select(Night.id).where(finished).order_by(Night.id)).all()
        states = {night: _state(session, night, judge) for night in nights if night not in busy}
    return {night: state for night, state in states.items() if any(state)}


def _state(session: Session, night: str, judge: Callable[[TauSample], Any]) -> list[Any]:
    newest = session.scalar(select(func.max(StoredRetrieval.id)).filter_by(night=night))
    samples = select(TauSample).filter_by(night=night).limit(1)
    first = session.scalar(samples.order_by(TauSample.id))
    last = session.scalar(samples.order_by(TauSample.id.desc()))
    if first is None or last is None:
        return [newest]
    return [newest, last.id, first.s0, last.s0, first.provisional, judge(first), judge(last)]
