"""What Prometheus is told of the store. Each query reads one row or one night at most."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from aureole_daemon.storage.queries.nights import NEWEST_NIGHTS_FIRST
from aureole_db import Store
from aureole_db.models import Night, StoredFrame, StoredRetrieval, TauSample


@dataclass(frozen=True)
class StoredMetrics:
    """The newest rows, and the latest night's counts of aureole frames and their retrievals.

    `highest_ids` stand for row counts: they need no scan, and retention does not lower them.
    """

    night: Night | None
    highest_ids: dict[str, int]
    sample: TauSample | None
    frame_time: datetime | None
    retrieval: StoredRetrieval | None
    frame_outcomes: Counter[str]
    verdicts: Counter[str]


def read_stored_metrics(store: Store) -> StoredMetrics:
    """All of them, as of one moment."""
    ids = {"tau_samples": TauSample.id, "frames": StoredFrame.id, "retrievals": StoredRetrieval.id}
    sample = select(TauSample).order_by(TauSample.time.desc())
    frame_time = select(func.max(StoredFrame.time)).where(StoredFrame.kind == "aureole")
    retrieval = (
        select(StoredRetrieval)
        .where(StoredRetrieval.kind == "frame", StoredRetrieval.current)
        .order_by(StoredRetrieval.time.desc())
    )
    with store.read() as session:
        night = session.scalar(NEWEST_NIGHTS_FIRST.limit(1))
        return StoredMetrics(
            night=night,
            highest_ids={name: session.scalar(select(func.max(ids[name]))) or 0 for name in ids},
            sample=session.scalar(sample.limit(1)),
            frame_time=session.scalar(frame_time),
            retrieval=session.scalar(retrieval.limit(1)),
            frame_outcomes=_frame_outcomes(session, night.id) if night else Counter(),
            verdicts=_verdicts(session, night.id) if night else Counter(),
        )


def _frame_outcomes(session: Session, night: str) -> Counter[str]:
    # Kinds are sifted here: asked for one, SQLite would walk its index through every night.
    frames = select(StoredFrame.kind, StoredFrame.accepted, StoredFrame.reason)
    return Counter(
        "accepted" if accepted else reason or "rejected"
        for kind, accepted, reason in session.execute(frames.where(StoredFrame.night == night))
        if kind == "aureole"
    )


def _verdicts(session: Session, night: str) -> Counter[str]:
    retrievals = select(StoredRetrieval.kind, StoredRetrieval.verdict).where(
        StoredRetrieval.night == night, StoredRetrieval.current
    )
    return Counter(verdict for kind, verdict in session.execute(retrievals) if kind == "frame")
