"""Queries by which the pipeline finds its work, and moves frames from stage to stage."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

from sqlalchemy import ColumnElement, case, func, select, update
from sqlalchemy.orm import Session, defer

from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_db.models import Night, Stage, StoredFrame, StoredRetrieval

T = TypeVar("T")

# Small enough that the recorder never waits long for its turn to write.
_ROWS_AT_ONCE = 200
_WAITING = [Stage.TO_FIT, Stage.TO_STACK]


@dataclass(frozen=True)
class NightsWork:
    """How many of a night's frames wait for a fit or for a stack, and the time of the newest."""

    night: str
    to_fit: int
    to_stack: int
    newest: datetime


class Revision:
    """Frames as they are now, and their retrievals, within one transaction."""

    def __init__(self, session: Session, frames: list[StoredFrame]) -> None:
        self._session = session
        self.frames = frames

    def add(self, retrieval: StoredRetrieval) -> None:
        """Store a retrieval in place of the one of its kind that starts with the same frame."""
        self.retire(retrieval.frame_id, retrieval.kind)
        self._session.add(retrieval)

    def retire(self, frame_id: int, kind: str) -> None:
        # The few rows of one frame are sifted here, lest the database choose the index on kind.
        for version in self._versions(frame_id, kind):
            version.current = False

    def reinstate(self, frame_id: int) -> None:
        """Make the frame's last retrieval current again."""
        for version in self._versions(frame_id, "frame")[-1:]:
            version.current = True

    def flag(self, frame_id: int, flag: str, *, raised: bool) -> None:
        """Raise or lower a flag on the current retrievals that start with the frame."""
        for kind in ("frame", "stack"):
            for version in self._versions(frame_id, kind):
                if version.current and (flag in version.flags) != raised:
                    version.flags = [f for f in version.flags if f != flag] + [flag] * raised
                    version.result = version.result | {"flags": version.flags}

    def _versions(self, frame_id: int, kind: str) -> list[StoredRetrieval]:
        query = select(StoredRetrieval).filter_by(frame_id=frame_id)
        rows = self._session.scalars(query.options(defer(StoredRetrieval.result)))
        return sorted((row for row in rows if row.kind == kind), key=lambda row: row.id)


def revise(store: Store, frames: Sequence[StoredFrame], change: Callable[[Revision], T]) -> T:
    """Read the frames afresh, and store what `change` does to them, in one transaction."""
    ids = [frame.id for frame in frames]
    with store.write() as session:
        found = {
            f.id: f for f in session.scalars(select(StoredFrame).where(StoredFrame.id.in_(ids)))
        }
        return change(Revision(session, [found[id_] for id_ in ids]))


def waiting_work(store: Store) -> list[NightsWork]:
    """The nights whose frames wait, newest first: after a long backlog, tonight should not."""
    to_fit, to_stack = (func.count(case((StoredFrame.stage == stage, 1))) for stage in _WAITING)
    query = select(StoredFrame.night, to_fit, to_stack, func.max(StoredFrame.time))
    query = query.where(StoredFrame.stage.in_(_WAITING)).group_by(StoredFrame.night)
    with store.read() as session:
        rows = session.execute(query.order_by(StoredFrame.night.desc()))
        return [NightsWork(*row) for row in rows]


def frames_to_fit(store: Store, night: str, most: int) -> Sequence[StoredFrame]:
    """The newest of a night's frames that wait for a fit."""
    query = select(StoredFrame).filter_by(stage=Stage.TO_FIT, night=night)
    with store.read() as session:
        return session.scalars(query.order_by(StoredFrame.id.desc()).limit(most)).all()


def new_frame_batches(store: Store) -> Iterator[Sequence[StoredFrame]]:
    """The frames that the pipeline has not seen yet."""
    return _batches(store, StoredFrame.stage == Stage.NEW)


def star_frame_batches(store: Store, night: str, span: Span) -> Iterator[Sequence[StoredFrame]]:
    """The frames of a star, long or short, that lie in the night and the span."""
    of_a_star = StoredFrame.kind.in_(["aureole", "short", "clear"])
    return _batches(store, StoredFrame.night == night, of_a_star, *span.of(StoredFrame))


def stored_nights(store: Store, span: Span) -> list[str]:
    """The nights that the span may touch, newest first."""
    with store.read() as session:
        nights = {*session.scalars(select(Night.id))}
        nights.update(session.scalars(select(StoredFrame.night).distinct()))
    return sorted(filter(span.may_touch, nights), reverse=True)


def current_stacks(store: Store, night: str) -> dict[int, list[int]]:
    """By the id of each of a night's stacks, the frames that it used, masters included."""
    query = select(StoredRetrieval.id, StoredRetrieval.frame_ids)
    with store.read() as session:
        rows = session.execute(query.filter_by(night=night, kind="stack", current=True))
        return {row.id: row.frame_ids for row in rows}


def retire_retrievals(store: Store, ids: Sequence[int]) -> None:
    """They stay stored, as earlier versions do."""
    with store.write() as session:
        chosen = update(StoredRetrieval).where(StoredRetrieval.id.in_(ids))
        session.execute(chosen.values(current=False))


def _batches(store: Store, *conditions: ColumnElement[bool]) -> Iterator[Sequence[StoredFrame]]:
    """Short reads: a long one would keep a live daemon's log from being emptied."""
    with store.read() as session:
        ids = sorted(session.scalars(select(StoredFrame.id).where(*conditions)))
    for first in range(0, len(ids), _ROWS_AT_ONCE):
        query = select(StoredFrame).where(StoredFrame.id.in_(ids[first : first + _ROWS_AT_ONCE]))
        with store.read() as session:
            page = session.scalars(query.order_by(StoredFrame.id)).all()
        yield page
