"""Queries of the logbook's events. Those for a night's report are in `night_history`."""

from sqlalchemy import select

from aureole_db import Store
from aureole_db.models import Event


def latest_event(store: Store, kind: str) -> Event | None:
    """The event of that kind with the latest time."""
    query = select(Event).filter_by(kind=kind).order_by(Event.time.desc()).limit(1)
    with store.read() as session:
        return session.scalars(query).first()
