"""Queries of the nights that a store holds."""

from collections.abc import Sequence

from sqlalchemy import select

from aureole_db import Store
from aureole_db.models import Night

NEWEST_NIGHTS_FIRST = select(Night).order_by(Night.id.desc())


def latest_night(store: Store) -> Night | None:
    """The night with the latest date, whether or not it has got dark yet."""
    with store.read() as session:
        return session.scalar(NEWEST_NIGHTS_FIRST.limit(1))


def find_night(store: Store, night: str) -> Night | None:
    """The night that begins on that date."""
    with store.read() as session:
        return session.get(Night, night)


def nights_up_to(store: Store, last: str, most: int) -> Sequence[str]:
    """The ids of `last` and the nights before it, newest first."""
    recent = select(Night.id).where(Night.id <= last).order_by(Night.id.desc())
    with store.read() as session:
        return session.scalars(recent.limit(most)).all()


def holds_nights(store: Store, *, simulated: bool) -> bool:
    """Whether there is any simulated night, or any real one."""
    with store.read() as session:
        return bool(session.scalar(select(Night.id).filter_by(simulated=simulated).limit(1)))


def ping(store: Store) -> None:
    """Read one row, which raises if the database is away."""
    with store.read() as session:
        session.scalar(select(Night.id).limit(1))


def keep_night(store: Store, night: Night) -> None:
    """Add the night unless it is stored. Simulated data marks a stored one as simulated."""
    with store.write() as session:
        stored = session.get(Night, night.id)
        if stored is None:
            session.add(night)
        elif night.simulated:
            stored.simulated = True


def all_nights(store: Store) -> Sequence[Night]:
    """Oldest first."""
    with store.read() as session:
        return session.scalars(select(Night).order_by(Night.id)).all()
