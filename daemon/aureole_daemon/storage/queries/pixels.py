"""Queries by which retention measures, chooses and removes the pixels of frames."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sqlalchemy import ColumnElement, and_, delete, func, select, text, update

from aureole_db import Store
from aureole_db.models import DERIVED_REASONS, FramePixels, Stage, StoredFrame
from aureole_db.sqlite import log_of

FrameChoice = ColumnElement[bool]

_DONE = StoredFrame.stage == Stage.DONE
# A change of calibration could bring such a frame back, until a later night bears it out.
_MAY_RETURN = and_(
    func.coalesce(StoredFrame.reason, "").in_(DERIVED_REASONS), ~(StoredFrame.confirmed & _DONE)
)
REJECTED = and_(StoredFrame.kind == "aureole", ~StoredFrame.accepted, ~_MAY_RETURN)
ALLSKY = StoredFrame.kind == "allsky"
FINISHED = and_(StoredFrame.kind.in_(["aureole", "short", "clear"]), StoredFrame.accepted, _DONE)
CONFIRMED = and_(FINISHED, StoredFrame.confirmed)


def before_night(which: FrameChoice, night: str) -> FrameChoice:
    """Narrow a choice of frames to those of earlier nights."""
    return which & (StoredFrame.night < night)


def first_kept_night(store: Store, nights: int) -> str | None:
    """The oldest of so many latest nights with frames.

    Nights are counted and not dated, so that a clock that leaps ahead removes nothing.
    """
    newest_first = select(StoredFrame.night).distinct().order_by(StoredFrame.night.desc())
    with store.read() as session:
        return session.scalar(newest_first.offset(nights - 1).limit(1))


def reclaimable_bytes(store: Store, file: Path) -> int:
    """What SQLite has freed but cannot give back to the disk yet, as during a backup."""
    used = text(
        "SELECT (page_count - freelist_count) * page_size "
        "FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
    )
    with store.read() as session:
        used_bytes: int = session.scalar(used)
        taken = file.stat().st_size + log_of(file).stat().st_size
    return taken - used_bytes


def total_pixel_bytes(store: Store) -> int:
    """The size of all the pixels that are stored."""
    total = select(func.sum(StoredFrame.pixel_bytes)).where(StoredFrame.pixel_bytes.is_not(None))
    with store.read() as session:
        return int(session.scalar(total) or 0)


def oldest_with_pixels(store: Store, which: FrameChoice, most: int) -> Sequence[Any]:
    """The id and `pixel_bytes` of the oldest chosen frames that have pixels."""
    query = (
        select(StoredFrame.id, StoredFrame.pixel_bytes)
        .where(which, StoredFrame.pixel_bytes.is_not(None))
        .order_by(StoredFrame.night, StoredFrame.id)
    )
    with store.read() as session:
        return session.execute(query.limit(most)).all()


def remove_pixels(store: Store, which: FrameChoice, sizes: dict[int, int]) -> list[int]:
    """Remove the pixels of the frames in `sizes`, shrink the file, and return the sizes removed."""
    # Asked again, because a frame may have become pending since it was chosen.
    still = select(StoredFrame.id).where(StoredFrame.id.in_(sizes), which)
    with store.write() as session:
        removed = session.scalars(still).all()
        forget = update(StoredFrame).where(StoredFrame.id.in_(removed)).values(pixel_bytes=None)
        session.execute(forget, execution_options={"synchronize_session": False})
        session.execute(delete(FramePixels).where(FramePixels.frame_id.in_(removed)))
    store.shrink()
    return [sizes[frame_id] for frame_id in removed]
