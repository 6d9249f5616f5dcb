"""The queries behind a night's report, which must all see the store as of one moment."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session, defer

from aureole_daemon.core.errors import BadInput
from aureole_daemon.storage.queries.nights import NEWEST_NIGHTS_FIRST
from aureole_db import Store
from aureole_db.models import Event, Night, Reading, StoredFrame, StoredRetrieval, TauSample

_Interval = tuple[datetime, datetime]


class NightHistory:
    """One read of the store, for a report that chooses each query by the answers so far."""

    def __init__(self, session: Session) -> None:
        self._session = session

    def night(self, night: str) -> Night:
        """The night's row. If there is none, the error says which nights there are."""
        if row := self._session.get(Night, night):
            return row
        first, last = self._session.execute(select(func.min(Night.id), func.max(Night.id))).one()
        held = f"the nights run from {first} to {last}" if first else "there are none yet"
        raise BadInput(f"there is no night {night}; {held}")

    def latest_nights(self, most: int) -> Sequence[Night]:
        """The last few nights, newest first."""
        return self._session.scalars(NEWEST_NIGHTS_FIRST.limit(most)).all()

    def samples(self, span: _Interval) -> Sequence[Any]:
        """`time`, `tau` and `provisional` of the samples that have a τ, in order of time."""
        return self._session.execute(
            select(TauSample.time, TauSample.tau, TauSample.provisional)
            .where(TauSample.time.between(*span), TauSample.tau.is_not(None))
            .order_by(TauSample.time)
        ).all()

    def aureole_frames(self, night: str) -> list[StoredFrame]:
        """The night's aureole frames, accepted and rejected."""
        frames = select(StoredFrame).filter_by(night=night, kind="aureole")
        return list(self._session.scalars(frames))

    def accepted_exposures(self, night: str) -> list[_Interval]:
        """The start and end of each accepted aureole frame, in order of time."""
        frames = select(StoredFrame.time, StoredFrame.exposure_s)
        rows = self._session.execute(frames.filter_by(night=night, kind="aureole", accepted=True))
        return sorted((time, time + timedelta(seconds=exposure_s)) for time, exposure_s in rows)

    def retrievals(self, night: str) -> Sequence[StoredRetrieval]:
        """The night's current retrievals in order of time, with no `result` loaded."""
        return self._session.scalars(
            select(StoredRetrieval)
            .options(defer(StoredRetrieval.result))
            .filter_by(night=night, current=True)
            .order_by(StoredRetrieval.time)
        ).all()

    def load_result(self, retrieval: StoredRetrieval) -> None:
        """Fill in the `result` of one of `retrievals`."""
        self._session.refresh(retrieval, ["result"])

    def warnings(self, night: str) -> list[Event]:
        """The night's warnings, in order of time."""
        warnings = select(Event).filter_by(night=night, level="warning").order_by(Event.time)
        return list(self._session.scalars(warnings))

    def event_before(self, kind: str, before: datetime) -> Event | None:
        """The last event of a kind before that time."""
        query = select(Event).where(Event.kind == kind, Event.time < before)
        return self._session.scalar(query.order_by(Event.time.desc(), Event.id.desc()).limit(1))

    def event_from(self, kind: str, since: datetime) -> Event | None:
        """The first event of a kind at or after that time."""
        query = select(Event).where(Event.kind == kind, Event.time >= since)
        return self._session.scalar(query.order_by(Event.time, Event.id).limit(1))

    def events_within(self, span: _Interval, kinds: Sequence[str]) -> Sequence[Any]:
        """The span's events of these kinds, as light rows in no order."""
        within = select(Event.__table__).where(Event.kind.in_(kinds), Event.time.between(*span))
        return self._session.connection().execute(within).all()

    def events_since_start(self, span: _Interval, *kinds: str) -> Iterable[Event]:
        """These kinds and the daemon's starts, from the last start before the span to its end."""
        query = select(Event).where(Event.kind.in_((*kinds, "start")), Event.time < span[1])
        if start := self.event_before("start", span[0]):
            query = query.where(Event.time >= start.time)
        return self._session.scalars(query.order_by(Event.time, Event.id))

    def last_sign_of_life(self, since: datetime, before: datetime | None) -> datetime:
        """When the daemon last recorded anything before `before`; `since` at the earliest."""
        queries = [
            (select(func.max(Event.time)), Event.time),
            (select(func.max(TauSample.time)), TauSample.time),
            # Only a weather reading is surely made while the daemon runs; others are from files.
            (select(func.max(Reading.time)).where(Reading.source == "weather"), Reading.time),
        ]
        times = (
            self._session.scalar(q.where(time < before) if before else q) for q, time in queries
        )
        return max([since, *filter(None, times)])


@contextlib.contextmanager
def read_history(store: Store) -> Iterator[NightHistory]:
    """Begin the read, which lasts until the block ends."""
    with store.read() as session:
        yield NightHistory(session)
