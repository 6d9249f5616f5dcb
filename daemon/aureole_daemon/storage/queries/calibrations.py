"""Queries of the history of calibrations."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import select

from aureole_db import Store
from aureole_db.json_text import plain
from aureole_db.models import Calibration

IMPORTED_PSF = "imported_psf"
PSF_KINDS = ("psf", IMPORTED_PSF)


def find_calibration(store: Store, calibration_id: int | None) -> Calibration | None:
    """The calibration of that id, if there is one."""
    with store.read() as session:
        return None if calibration_id is None else session.get(Calibration, calibration_id)


def calibrations_of_kind(store: Store, kind: str) -> list[Calibration]:
    """All of them, in the order in which they were stored."""
    query = select(Calibration).filter_by(kind=kind).order_by(Calibration.id)
    with store.read() as session:
        return list(session.scalars(query))


def visits_and_prior_calibration(
    store: Store, start: datetime, end: datetime, kind: str
) -> tuple[list[Calibration], Calibration | None]:
    """The visits to stars between two times, and the last calibration of `kind` before them."""
    visits = select(Calibration).filter_by(kind="visit").where(Calibration.time.between(start, end))
    earlier = select(Calibration).filter_by(kind=kind).where(Calibration.time < start)
    with store.read() as session:
        rows = list(session.scalars(visits))
        return rows, session.scalars(earlier.order_by(Calibration.id.desc()).limit(1)).first()


def nearest_psf(store: Store, when: datetime) -> Calibration | None:
    """The PSF measured nearest in time, since dust and focus change the lens over the months."""
    psfs, time = select(Calibration).filter_by(kind="psf").limit(1), Calibration.time
    with store.read() as session:
        either_side = [
            *session.scalars(psfs.where(time <= when).order_by(time.desc())),
            *session.scalars(psfs.where(time > when).order_by(time)),
        ]
    return min(either_side, key=lambda psf: abs(psf.time - when), default=None)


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
