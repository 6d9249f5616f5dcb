"""Queries for deriving stored values again: under a new calibration, or in a reprocessing.

A reprocessing's `mark` is the highest retrieval id at its start, so what lies above it is done.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

from sqlalchemy import ColumnElement, and_, exists, func, select, update

from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_db.models import StoredFrame, StoredRetrieval

# Small enough that the recorder never waits long for its turn to write.
_ROWS_AT_ONCE = 200


def uncalibrated_frame_ids(store: Store, wavelengths_nm: Sequence[float]) -> Sequence[int]:
    """The frames that are provisional, or have τ but no S0 at one of these wavelengths."""
    lacks_s0 = and_(
        StoredFrame.s0.is_(None),
        StoredFrame.tau_flux.is_not(None),
        StoredFrame.wavelength_nm.in_(wavelengths_nm),
    )
    with store.read() as session:
        return session.scalars(
            select(StoredFrame.id).where(StoredFrame.provisional | lacks_s0)
        ).all()


def revise_frames(store: Store, ids: Sequence[int], revise: Callable[[StoredFrame], bool]) -> int:
    """Store what `revise` changes in each frame, one transaction to a batch.

    It says whether the frame's retrievals are outdated. Returns how many of those frames are
    still accepted, and so wait for a new one.
    """
    waiting = 0
    for first in range(0, len(ids), _ROWS_AT_ONCE):
        batch = select(StoredFrame).where(StoredFrame.id.in_(ids[first : first + _ROWS_AT_ONCE]))
        with store.write() as session:
            for frame in filter(revise, session.scalars(batch).all()):
                retired = update(StoredRetrieval).filter_by(frame_id=frame.id)
                # With the true τ the frames may group differently, so old stacks have no successor.
                if frame.accepted:
                    retired = retired.filter_by(kind="stack")
                session.execute(retired.values(current=False))
                waiting += bool(frame.accepted)
    return waiting


def update_frames(store: Store, changes: Sequence[dict[str, Any]]) -> None:
    """Each change holds a frame's `id`, and new values for its columns."""
    with store.write() as session:
        session.execute(update(StoredFrame), changes)


def count_to_reprocess(store: Store, span: Span, mark: int) -> int:
    """How many of the span's frames and stacks are still to be retrieved again."""
    with store.read() as session:
        return sum(
            session.scalar(select(func.count(table.id)).where(*conditions)) or 0
            for table, conditions in (
                (StoredFrame, _frames_to_do(span, mark)),
                (StoredRetrieval, _stacks_to_do(span, mark)),
            )
        )


def frame_batches(store: Store, span: Span) -> Iterator[Sequence[StoredFrame]]:
    """All the span's frames, one read to a batch."""
    return _batches(store, StoredFrame, span.of(StoredFrame))


def frames_to_reprocess(store: Store, span: Span, mark: int) -> Iterator[StoredFrame]:
    """The span's accepted frames that have pixels and no retrieval above the mark."""
    return chain.from_iterable(_batches(store, StoredFrame, _frames_to_do(span, mark)))


def stacks_to_reprocess(store: Store, span: Span, mark: int) -> Iterator[StoredRetrieval]:
    """The span's current stacks, up to the mark, whose first frame has pixels."""
    return chain.from_iterable(_batches(store, StoredRetrieval, _stacks_to_do(span, mark)))


def _frames_to_do(span: Span, mark: int) -> list[ColumnElement[bool]]:
    done = exists().where(
        StoredRetrieval.frame_id == StoredFrame.id,
        # Spelt so that the database looks up the frame, and not the kind or the mark.
        StoredRetrieval.kind != "stack",
        StoredRetrieval.id + 0 > mark,
    )
    science = [
        StoredFrame.kind == "aureole",
        StoredFrame.accepted.is_(True),
        StoredFrame.pixels.has(),
    ]
    return [*science, *span.of(StoredFrame), ~done]


def _stacks_to_do(span: Span, mark: int) -> list[ColumnElement[bool]]:
    has_pixels = exists().where(
        StoredFrame.id == StoredRetrieval.frame_id, StoredFrame.pixels.has()
    )
    return [
        StoredRetrieval.kind == "stack",
        StoredRetrieval.current.is_(True),
        StoredRetrieval.id <= mark,
        has_pixels,
        *span.of(StoredRetrieval),
    ]


def _batches(store: Store, table: Any, conditions: list[ColumnElement[bool]]) -> Iterator[Any]:
    """Short reads: a long one would keep a live daemon's log from being emptied."""
    last_id = 0
    while True:
        query = select(table).where(table.id > last_id, *conditions).order_by(table.id)
        with store.read() as session:
            page = session.scalars(query.limit(_ROWS_AT_ONCE)).all()
        if not page:
            return
        last_id = page[-1].id
        yield page
