"""Queries of what the supporting instruments reported."""

from datetime import datetime, timedelta

from sqlalchemy import select

from aureole_db import Store
from aureole_db.models import Reading

# A base below this tells low cloud from cirrus.
LOW_CLOUD_M = 4000.0

# The ceilometer looks straight up and the camera does not, so both see a cloud minutes apart.
_NEARBY = timedelta(minutes=5)


def cloud_base_at(store: Store, start: datetime, end: datetime) -> float | None:
    """The lowest base above the ceilometer within five minutes of that span, if it saw any."""
    nearby = Reading.time.between(start - _NEARBY, end + _NEARBY)
    with store.read() as session:
        readings = session.scalars(
            select(Reading.values).where(Reading.source == "ceilometer", nearby)
        )
        bases = [values.get("cloud_base_m") for values in readings]
    return min((base for base in bases if base is not None), default=None)


def latest_reading(store: Store, source: str, until: datetime) -> Reading | None:
    """An instrument's newest reading that is dated no later than `until`."""
    wanted = select(Reading).where(Reading.source == source, Reading.time <= until)
    with store.read() as session:
        return session.scalar(wanted.order_by(Reading.time.desc()).limit(1))
