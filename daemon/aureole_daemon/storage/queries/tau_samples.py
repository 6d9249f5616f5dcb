"""Queries of the τ stream."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, insert, select, update

from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_db.models import StoredFrame, TauSample

_ADDED_AT_ONCE = 5000
# Small enough that the recorder never waits long for its turn to write.
_REDONE_AT_ONCE = 2000


def samples_in(store: Store, span: Span) -> Sequence[Any]:
    """Every column of the span's samples, in order of time, as light rows."""
    query = select(TauSample.__table__).where(*span.of(TauSample)).order_by(TauSample.time)
    with store.read() as session:
        return session.execute(query).all()


def tau_and_exposures_since(
    store: Store, since: datetime, most_samples: int
) -> tuple[Sequence[Any], Sequence[Any]]:
    """Samples (`time`, `tau`), and the aureole frames among them (`time`, `tau`, `accepted`)."""
    samples = select(TauSample.time, TauSample.tau).where(TauSample.time >= since)
    frames = select(StoredFrame.time, StoredFrame.tau, StoredFrame.accepted).filter_by(
        kind="aureole"
    )
    with store.read() as session:
        rows = session.execute(samples.order_by(TauSample.time).limit(most_samples)).all()
        last = rows[-1].time if rows else since
        return rows, session.execute(frames.where(StoredFrame.time.between(since, last))).all()


def provisional_sample_batches(store: Store) -> Iterator[Sequence[TauSample]]:
    """The samples taken before S0 was known, one short read to a batch."""
    return _batches(store, TauSample.provisional.is_(True))


def sample_batches(store: Store, span: Span) -> Iterator[Sequence[TauSample]]:
    """The span's samples, one short read to a batch."""
    return _batches(store, *span.of(TauSample))


def update_samples(store: Store, changes: Sequence[dict[str, Any]]) -> None:
    """Each change holds a sample's `id`, and new values for its columns."""
    with store.write() as session:
        session.execute(update(TauSample), changes)


def keep_samples(store: Store, samples: Sequence[dict[str, Any]]) -> int:
    """Add the samples whose times are new, one transaction to a batch, and count them.

    `samples` are in order of time.
    """
    added = 0
    for first in range(0, len(samples), _ADDED_AT_ONCE):
        batch = samples[first : first + _ADDED_AT_ONCE]
        within = TauSample.time.between(batch[0]["time"], batch[-1]["time"])
        with store.write() as session:
            known = set(session.scalars(select(TauSample.time).where(within)))
            if new := [sample for sample in batch if sample["time"] not in known]:
                session.execute(insert(TauSample).execution_options(render_nulls=True), new)
                added += len(new)
    return added


def _batches(store: Store, *chosen: ColumnElement[bool]) -> Iterator[Sequence[TauSample]]:
    last_id = 0
    while True:
        query = select(TauSample).where(*chosen, TauSample.id > last_id).order_by(TauSample.id)
        with store.read() as session:
            samples = session.scalars(query.limit(_REDONE_AT_ONCE)).all()
        yield samples
        if len(samples) < _REDONE_AT_ONCE:
            return
        last_id = samples[-1].id
