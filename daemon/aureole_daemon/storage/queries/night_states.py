"""What each night's data files depend on, so that they are written again when it changes."""

from datetime import timedelta
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from aureole_db import Store
from aureole_db.models import Calibration, Night, StoredFrame, StoredRetrieval, TauSample


def night_states(
    store: Store,
    tonight: str,
    *,
    with_tonight: bool,
    calibration_kind: str,
    confirmed_after: timedelta,
) -> dict[str, list[Any]]:
    """For each finished night with data and no fit still to come, what its files depend on.

    That includes the first calibration of the kind that came `confirmed_after` its last sample.
    """
    finished = Night.id <= tonight if with_tonight else Night.id < tonight
    with store.read() as session:
        busy = set(session.scalars(select(StoredFrame.night).filter_by(pending=True)))
        nights = session.scalars(select(Night.id).where(finished).order_by(Night.id)).all()
        states = {
            night: _state(session, night, calibration_kind, confirmed_after)
            for night in nights
            if night not in busy
        }
    return {night: state for night, state in states.items() if any(state)}


def _state(
    session: Session, night: str, calibration_kind: str, confirmed_after: timedelta
) -> list[Any]:
    newest = session.scalar(select(func.max(StoredRetrieval.id)).filter_by(night=night))
    samples = select(TauSample).filter_by(night=night).limit(1)
    first = session.scalar(samples.order_by(TauSample.id))
    last = session.scalar(samples.order_by(TauSample.id.desc()))
    if first is None or last is None:
        return [newest]
    # A later calibration can raise the night to the final level.
    following = select(func.min(Calibration.id)).where(
        Calibration.kind == calibration_kind, Calibration.origin != "configured"
    )
    confirming = session.scalar(following.where(Calibration.time >= last.time + confirmed_after))
    return [newest, last.id, first.s0, last.s0, first.provisional, confirming]
