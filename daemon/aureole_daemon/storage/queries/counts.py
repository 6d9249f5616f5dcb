"""How much was taken and retrieved, by night or since a time."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from aureole_daemon.core.nights import night_span
from aureole_daemon.storage.queries.nights import NEWEST_NIGHTS_FIRST
from aureole_db import Store
from aureole_db.models import Night, StoredFrame, StoredRetrieval, TauSample


@dataclass
class NightCounts:
    """One night's aureole frames, and its current retrievals of single frames."""

    frames_taken: int = 0
    frames_accepted: int = 0
    retrievals: int = 0
    ice_retrievals: int = 0
    mean_diameter_um: float | None = None


def count_night(store: Store, night: str) -> NightCounts:
    """The counts of one night; zeros if there is no such night."""
    with store.read() as session:
        return count_nights_in(session, [night])[night]


def count_tonight(store: Store, night: str, longitude_deg: float) -> dict[str, Any]:
    """The fields of `NightCounts`, with the `night` and its number of `tau_samples`."""
    with store.read() as session:
        return _count_with_samples(session, night, longitude_deg)


def count_latest_night(store: Store) -> tuple[Night, dict[str, Any]] | None:
    """The latest night, and what `count_tonight` gives for it."""
    with store.read() as session:
        night = session.scalar(NEWEST_NIGHTS_FIRST.limit(1))
        return (
            (night, _count_with_samples(session, night.id, night.longitude_deg)) if night else None
        )


def counts_since(
    store: Store, since: datetime
) -> tuple[int, dict[str | None, int], Sequence[tuple[str, str, int]]]:
    """The numbers of τ samples, of aureole frames by reason for rejection (`None` if accepted),
    and of current retrievals by kind and verdict."""
    frames = select(StoredFrame.reason, func.count()).filter_by(kind="aureole")
    frames = frames.where(StoredFrame.time >= since).group_by(StoredFrame.reason)
    retrievals = select(StoredRetrieval.kind, StoredRetrieval.verdict, func.count())
    retrievals = retrievals.filter_by(current=True).where(StoredRetrieval.time >= since)
    with store.read() as session:
        samples = session.scalar(select(func.count()).where(TauSample.time >= since))
        reasons = dict(session.execute(frames).all())
        counts = session.execute(
            retrievals.group_by(StoredRetrieval.kind, StoredRetrieval.verdict)
        ).all()
    return samples or 0, reasons, counts


def retrieval_errors_since(store: Store, since: datetime) -> list[str]:
    """Why each frame or stack since then has no retrieval, of those that were tried."""
    query = select(StoredFrame.details).filter_by(kind="aureole").where(StoredFrame.time >= since)
    with store.read() as session:
        every = session.scalars(query)
        return [
            each[key] for each in every for key in ("frame_error", "stack_error") if key in each
        ]


def count_nights_in(session: Session, nights: list[str]) -> dict[str, NightCounts]:
    """Count several nights within another query's read.

    Grouped in the order of the covering indexes, so that no row is read and nothing sorted.
    """
    counts = {night: NightCounts() for night in nights}

    keys = StoredFrame.night, StoredFrame.kind, StoredFrame.accepted
    frames = select(*keys, func.count()).where(StoredFrame.night.in_(nights)).group_by(*keys)
    for night, kind, accepted, number in session.execute(frames):
        if kind == "aureole":
            counts[night].frames_taken += number
            counts[night].frames_accepted += number if accepted else 0

    table = StoredRetrieval
    groups = table.night, table.kind, table.current, table.verdict
    retrievals = select(*groups, func.count(), func.avg(table.area_weighted_diameter_um))
    retrievals = retrievals.where(table.night.in_(nights)).group_by(*groups)
    for night, kind, current, verdict, number, mean_um in session.execute(retrievals):
        if kind == "frame" and current:
            counts[night].retrievals += number
            if verdict == "ice":
                counts[night].ice_retrievals, counts[night].mean_diameter_um = number, mean_um
    return counts


def _count_with_samples(session: Session, night: str, longitude_deg: float) -> dict[str, Any]:
    start, end = night_span(night, longitude_deg)
    samples = select(func.count()).where(TauSample.time >= start, TauSample.time < end)
    counts = count_nights_in(session, [night])[night]
    return {"night": night, "tau_samples": session.scalar(samples) or 0, **asdict(counts)}
