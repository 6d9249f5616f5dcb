"""Queries of the τ stream."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Integer, func, insert, literal_column, select, union, update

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


def fluxes_of_night(store: Store, night: str) -> Sequence[Any]:
    """The `time`, `target`, `airmass` and `flux` of a night's good samples, in order of time."""
    query = select(TauSample.time, TauSample.target, TauSample.airmass, TauSample.flux)
    query = query.where(TauSample.night == night, TauSample.flux > 0, TauSample.airmass > 0)
    with store.read() as session:
        return session.execute(query.order_by(TauSample.time)).all()


def newest_sample_id(store: Store) -> int:
    """The id of the last sample stored, or 0."""
    with store.read() as session:
        return session.scalar(select(func.max(TauSample.id))) or 0


def nights_of_samples_after(store: Store, after_id: int) -> set[str]:
    """The nights of the samples that were stored after that one."""
    with store.read() as session:
        return set(session.scalars(select(TauSample.night).where(TauSample.id > after_id)))


def sample_probes(store: Store, night: str, after_id: int) -> Sequence[Any]:
    """The first and the last sample on each target in each minute or so, as light rows."""
    chosen = TauSample.night == night, TauSample.id > after_id
    minute = TauSample.id // literal_column("60", Integer)
    stretch = minute, TauSample.target, TauSample.provisional, TauSample.imported_s0
    ends = union(
        *(
            select(end(TauSample.id)).where(*chosen).group_by(*stretch)
            for end in (func.min, func.max)
        )
    )
    with store.read() as session:
        return session.execute(select(TauSample.__table__).where(TauSample.id.in_(ends))).all()


def sample_batches(store: Store, night: str, span: Span, after_id: int) -> Iterator[Sequence[Any]]:
    """The samples that lie in the night and the span, as light rows, one short read to a batch."""
    query = select(TauSample.__table__).where(TauSample.night == night, *span.of(TauSample))
    query = query.order_by(TauSample.id).limit(_REDONE_AT_ONCE)
    while True:
        with store.read() as session:
            samples = session.execute(query.where(TauSample.id > after_id)).all()
        if not samples:
            return
        yield samples
        after_id = samples[-1].id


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
