"""Queries of the history of calibrations."""

import functools
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Select, func, select

from aureole_db import Store
from aureole_db.json_text import plain
from aureole_db.models import Calibration, Night, StoredFrame, StoredRetrieval, TauSample

IMPORTED_PSF = "imported_psf"
PSF_KINDS = ("psf", IMPORTED_PSF)
_IS_MASTER = StoredFrame.kind.in_(("dark", "flat"))


def history_revision(store: Store, kinds: Sequence[str]) -> tuple[int, int]:
    """The ids of the newest row of these kinds, and of the newest dark or flat."""
    with store.read() as session:
        row_id, master_id = session.execute(_revision_query(tuple(kinds))).one()
    return row_id or 0, master_id or 0


@functools.cache
def _revision_query(kinds: tuple[str, ...]) -> "Select[int, int]":
    """Asked several times for each frame, so it is built once."""
    rows = select(func.max(Calibration.id)).where(Calibration.kind.in_(kinds))
    masters = select(func.max(StoredFrame.id + 0)).where(_IS_MASTER)  # + 0: by the index of kinds
    return select(rows.scalar_subquery(), masters.scalar_subquery())


def history_rows(
    store: Store, kinds: Sequence[str], after: tuple[int, int]
) -> tuple[Sequence[Calibration], Sequence[StoredFrame]]:
    """The rows of these kinds, and the darks and flats, that are newer than a revision."""
    rows = select(Calibration).where(Calibration.kind.in_(kinds), Calibration.id > after[0])
    masters = select(StoredFrame).where(_IS_MASTER, StoredFrame.id + 0 > after[1])
    with store.read() as session:
        return session.scalars(rows.order_by(Calibration.id)).all(), session.scalars(masters).all()


def rows_of_kinds(store: Store, kinds: Sequence[str]) -> Sequence[Calibration]:
    """In the order in which they were stored."""
    rows = select(Calibration).where(Calibration.kind.in_(kinds)).order_by(Calibration.id)
    with store.read() as session:
        return session.scalars(rows).all()


def enrol_masters(store: Store, frames: Sequence[StoredFrame]) -> None:
    """Give each of these darks and flats a row in the history, unless it has one by now."""
    enrolled = select(Calibration.values).where(Calibration.kind.in_(("dark", "flat")))
    with store.write() as session:
        known = {values["frame_id"] for values in session.scalars(enrolled)}
        session.add_all(
            Calibration(time=frame.time, kind=frame.kind, values={"frame_id": frame.id})
            for frame in frames
            if frame.id not in known
        )


def newest_sample_time(store: Store) -> datetime | None:
    """The time of the τ sample that was stored last."""
    with store.read() as session:
        return session.scalar(select(TauSample.time).order_by(TauSample.id.desc()).limit(1))


def newest_frame_retrieval(store: Store) -> StoredRetrieval | None:
    """The retrieval of the latest frame that has one."""
    query = select(StoredRetrieval).filter_by(kind="frame", current=True)
    with store.read() as session:
        return session.scalar(query.order_by(StoredRetrieval.time.desc()).limit(1))


def newest_calibrated_frame(store: Store) -> Any:
    """The optics and the site of the last frame whose τ rests on a calibration of this folder."""
    frame = StoredFrame
    query = (
        select(frame.binning, frame.aperture_mm, frame.pixel_scale_arcsec)
        .add_columns(Night.latitude_deg, Night.longitude_deg)
        .join(Night, Night.id == frame.night)
        .where(frame.calibration_id.is_not(None))
    )
    with store.read() as session:
        return session.execute(query.order_by(frame.id.desc()).limit(1)).first()


def visits_between(store: Store, start: datetime, end: datetime) -> Sequence[Calibration]:
    """The visits to stars between two times, in order."""
    visits = select(Calibration).filter_by(kind="visit").where(Calibration.time.between(start, end))
    with store.read() as session:
        return session.scalars(visits.order_by(Calibration.id)).all()


def find_calibration(store: Store, calibration_id: int | None) -> Calibration | None:
    """The calibration of that id, if there is one."""
    with store.read() as session:
        return None if calibration_id is None else session.get(Calibration, calibration_id)


def psf_values_among(store: Store, calibration_ids: Sequence[int]) -> dict[str, Any] | None:
    """The values of whichever of these calibrations is a PSF."""
    psf = select(Calibration.values).where(
        Calibration.id.in_(calibration_ids), Calibration.kind.in_(PSF_KINDS)
    )
    with store.read() as session:
        values: dict[str, Any] | None = session.scalar(psf)
    return values


def keep_psf(store: Store, values: dict[str, Any] | None, time: datetime) -> int | None:
    """Store an imported PSF unless it is known, and return its id.

    It has a kind of its own, so that it never comes into force for the observatory's frames.
    """
    if values is None:
        return None
    with store.write() as session:
        known = session.scalars(select(Calibration).where(Calibration.kind.in_(PSF_KINDS)))
        row = next((row for row in known if row.values == plain(values)), None)
        if row is None:
            session.add(row := Calibration(time=time, kind=IMPORTED_PSF, values=plain(values)))
    return row.id
