"""What the tables say of a daemon that runs elsewhere."""

from datetime import datetime

from sqlalchemy import func, select

from aureole_db import Store
from aureole_db.models import Event, TauSample


def last_heard(store: Store) -> tuple[Event | None, datetime | None]:
    """The last change of state that was stored, and the time of the latest event or τ sample."""
    state = select(Event).filter_by(kind="state").order_by(Event.id.desc()).limit(1)
    with store.read() as session:
        times = [session.scalar(select(func.max(time))) for time in (Event.time, TauSample.time)]
        return session.scalar(state), max(filter(None, times), default=None)
