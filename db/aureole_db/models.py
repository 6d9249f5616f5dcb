"""The tables. Raw values are kept, so that every derived one can be made again."""

import enum
import math
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    ColumnElement,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    String,
    TypeDecorator,
    false,
    text,
)
from sqlalchemy.ext.hybrid import hybrid_property
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship

from aureole_db.json_text import plain_text
from aureole_retrieval.tau.limits import is_strictly_steady

# SQLite numbers rows by itself only in a column of type INTEGER.
_ROW_ID = BigInteger().with_variant(Integer, "sqlite")
_HAS_PIXELS = text("pixel_bytes IS NOT NULL")


class UtcDateTime(TypeDecorator[datetime]):
    """A column of times: aware in Python, naive UTC in the database, as SQLite has no zones."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is not None and value.tzinfo is None:
            raise ValueError(f"{value} has no time zone")
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


class FiniteFloat(TypeDecorator[float]):
    """A column of floats.

    NaN and infinity are stored as null, so that both databases agree and JSON stays valid.
    """

    impl = Double
    cache_ok = True

    def process_bind_param(self, value: float | None, dialect: Dialect) -> float | None:
        return float(value) if value is not None and math.isfinite(value) else None


class PlainInteger(TypeDecorator[int]):
    """A column of integers that takes numpy's too, which SQLite would store as bytes."""

    impl = Integer
    cache_ok = True

    def process_bind_param(self, value: int | None, dialect: Dialect) -> int | None:
        return None if value is None else int(value)


class PlainText(TypeDecorator[str]):
    """A column of text that is cleaned first, so that a stray byte does not cost the row."""

    impl = String
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return plain_text(value) if isinstance(value, str) else value


class Row(DeclarativeBase):
    """The base of every table."""

    metadata = MetaData(
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map = {  # noqa: RUF012
        datetime: UtcDateTime,
        float: FiniteFloat,
        int: PlainInteger,
        str: PlainText,
        dict[str, Any]: JSON,
        list[int]: JSON,
        list[str]: JSON,
    }


class Night(Row):
    """One night at a site, from local solar noon to noon.

    `id` is the date on which it begins, such as 2026-12-21.
    """

    __tablename__ = "nights"

    id: Mapped[str] = mapped_column(primary_key=True)
    site_name: Mapped[str]
    latitude_deg: Mapped[float]
    longitude_deg: Mapped[float]
    elevation_m: Mapped[float]
    simulated: Mapped[bool]
    software_version: Mapped[str]


class TauSample(Row):
    """One second of the τ stream.

    `flux` and `s0` are in counts m⁻² s⁻¹ of the τ camera; `s0` is the clear-sky flux at this
    airmass. `tau` averages the transmittance of up to five samples. A sample with a `flag`
    (saturated, lost or late) has neither `flux` nor `tau`. One with `imported_s0` came calibrated
    from elsewhere, and this store's calibrations do not apply to it.
    """

    __tablename__ = "tau_samples"
    __table_args__ = (
        Index(None, "target", "time"),
        Index(
            "ix_tau_samples_provisional",
            "id",
            sqlite_where=text("provisional IS 1"),
            postgresql_where=text("provisional IS true"),
        ),
    )

    id: Mapped[int] = mapped_column(_ROW_ID, primary_key=True)
    night: Mapped[str] = mapped_column(index=True)
    time: Mapped[datetime] = mapped_column(index=True)
    target: Mapped[str]
    exposure_s: Mapped[float | None]
    airmass: Mapped[float | None]
    flux: Mapped[float | None]
    s0: Mapped[float | None]
    tau: Mapped[float | None]
    flag: Mapped[str | None]
    provisional: Mapped[bool] = mapped_column(default=False)
    imported_s0: Mapped[bool] = mapped_column(default=False, server_default=false())


class Stage(enum.StrEnum):
    """How far a frame has come. It is stored as `NEW`, and only the pipeline moves it."""

    NEW = "new"
    TO_FIT = "to_fit"  # waits for a retrieval of its own
    TO_STACK = "to_stack"  # the stacks of its night have yet to take account of it
    DONE = "done"  # until its calibration changes


# The reasons for rejecting a frame that rest on a calibration, and so are never final.
DERIVED_REASONS = ("tau_low", "tau_high", "gradient")


class StoredFrame(Row):
    """One image. `kind` is aureole, short, clear, dark, flat or allsky.

    Only aureole frames pass through the gate; a rejected one has a `reason`, and an aborted one
    has no pixels. `tau_flux` is the τ camera's mean flux during the exposure, and `s0` the
    clear-sky flux in this camera. `tau_min` and `tau_max` are the gate's when it was taken, and
    `flags` say what was amiss with the instrument.

    The pipeline derives `tau`, `s0`, the verdict and `confirmed` from the calibration history,
    unless the frame came with an `imported_s0`. `fitted_with` notes what its last fit used.
    """

    __tablename__ = "frames"
    __table_args__ = (
        # Wide enough that lists and counts filter without reading the rows.
        Index("ix_frames_listing", "kind", "time", "id", "accepted", "target", "reason"),
        Index(None, "stage", "night"),
        Index("ix_frames_counting", "night", "kind", "accepted"),
        Index(
            "ix_frames_retention",
            "kind",
            "accepted",
            "night",
            "pixel_bytes",
            sqlite_where=_HAS_PIXELS,
            postgresql_where=_HAS_PIXELS,
        ),
    )

    id: Mapped[int] = mapped_column(_ROW_ID, primary_key=True)
    night: Mapped[str]
    time: Mapped[datetime]  # start of the exposure
    kind: Mapped[str]
    exposure_s: Mapped[float]
    target: Mapped[str | None]
    accepted: Mapped[bool] = mapped_column(default=True)
    reason: Mapped[str | None]
    stage: Mapped[str] = mapped_column(default=Stage.NEW.value, server_default="done")
    flags: Mapped[list[str]] = mapped_column(default=list, server_default="[]")
    confirmed: Mapped[bool] = mapped_column(default=False, server_default=false())
    imported_s0: Mapped[bool] = mapped_column(default=False, server_default=false())
    fitted_with: Mapped[dict[str, Any]] = mapped_column(default=dict, server_default="{}")
    tau_min: Mapped[float | None]
    tau_max: Mapped[float | None]
    provisional: Mapped[bool] = mapped_column(default=False, index=True)
    tau: Mapped[float | None]
    tau_sigma: Mapped[float | None]
    tau_variation: Mapped[float | None]
    tau_flux: Mapped[float | None]
    s0: Mapped[float | None]
    calibration_id: Mapped[int | None] = mapped_column(_ROW_ID)
    airmass: Mapped[float | None]
    altitude_deg: Mapped[float | None]
    azimuth_deg: Mapped[float | None]
    source_diameter_arcsec: Mapped[float] = mapped_column(default=0.0)
    photometry_radius_arcsec: Mapped[float | None]
    wavelength_nm: Mapped[float | None]
    pixel_scale_arcsec: Mapped[float | None]
    aperture_mm: Mapped[float | None]
    saturation_adu: Mapped[float | None]
    binning: Mapped[int] = mapped_column(default=1)
    origin_x: Mapped[int] = mapped_column(default=0)  # of the subframe, in binned pixels
    origin_y: Mapped[int] = mapped_column(default=0)
    temperature_c: Mapped[float | None]
    sha256: Mapped[str | None]  # of `FramePixels.fits`
    pixel_bytes: Mapped[int | None]  # its size; null again once retention has removed it
    details: Mapped[dict[str, Any]] = mapped_column(default=dict)

    pixels: Mapped["FramePixels | None"] = relationship(cascade="all, delete-orphan", lazy="raise")

    @property
    def tau_departures(self) -> list[float]:
        """τ less its mean, sample by sample through the exposure. No calibration changes these."""
        return list((self.details or {}).get("tau_departures", ()))

    @tau_departures.setter
    def tau_departures(self, values: list[float]) -> None:
        self.details = (self.details or {}) | {"tau_departures": values}

    @property
    def strictly_steady(self) -> bool | None:
        return is_strictly_steady(self.accepted, self.tau_variation)

    @hybrid_property
    def pending(self) -> bool:
        """Whether its retrieval is still to be made."""
        unseen = self.stage == Stage.NEW and self.kind == "aureole" and self.accepted
        return self.stage == Stage.TO_FIT or (unseen and self.pixel_bytes is not None)

    @pending.inplace.expression
    @classmethod
    def _pending_in_sql(cls) -> ColumnElement[bool]:
        unseen = (cls.stage == Stage.NEW) & (cls.kind == "aureole") & cls.accepted
        return (cls.stage == Stage.TO_FIT) | (unseen & cls.pixel_bytes.is_not(None))


class FramePixels(Row):
    """The pixels of one frame.

    Lossless Rice-compressed FITS, apart from the metadata so that lists stay quick.
    """

    __tablename__ = "frame_pixels"

    frame_id: Mapped[int] = mapped_column(_ROW_ID, ForeignKey("frames.id"), primary_key=True)
    fits: Mapped[bytes]


class Calibration(Row):
    """One calibration, such as S0 or a PSF.

    Never changed: the newest of a `kind` is in force. `origin` is measured or manual.
    """

    __tablename__ = "calibrations"
    __table_args__ = (Index(None, "kind", "time"),)

    id: Mapped[int] = mapped_column(_ROW_ID, primary_key=True)
    time: Mapped[datetime]
    kind: Mapped[str]
    origin: Mapped[str] = mapped_column(default="measured")
    values: Mapped[dict[str, Any]]


class StoredRetrieval(Row):
    """One retrieval, with what it was made from.

    `kind` is frame or stack. Redoing one adds a row, and clears `current` on the old one.

    `frame_id`, `time` and `target` are those of the first frame. `frame_ids` names every frame
    used, darks and flats too. `result` is the document that `aureole retrieve --json` prints.
    """

    __tablename__ = "retrievals"
    __table_args__ = (
        Index("ix_retrievals_listing", "kind", "time", "id", "current", "verdict", "target"),
        Index(
            "ix_retrievals_counting",
            "night",
            "kind",
            "current",
            "verdict",
            "area_weighted_diameter_um",
        ),
    )

    id: Mapped[int] = mapped_column(_ROW_ID, primary_key=True)
    night: Mapped[str]
    time: Mapped[datetime]
    end_time: Mapped[datetime]
    kind: Mapped[str]
    target: Mapped[str | None]
    frame_id: Mapped[int] = mapped_column(_ROW_ID, ForeignKey("frames.id"), index=True)
    current: Mapped[bool] = mapped_column(default=True)
    provisional: Mapped[bool]
    method: Mapped[str]
    verdict: Mapped[str]
    flags: Mapped[list[str]]
    tau: Mapped[float | None]
    airmass: Mapped[float | None]
    area_weighted_diameter_um: Mapped[float | None]
    area_weighted_diameter_sigma_um: Mapped[float | None]
    tau_50_400: Mapped[float | None]
    tau_50_400_sigma: Mapped[float | None]
    cloud_base_m: Mapped[float | None]
    frame_ids: Mapped[list[int]]
    calibration_ids: Mapped[list[int]]
    settings: Mapped[dict[str, Any]]
    software_version: Mapped[str]
    result: Mapped[dict[str, Any]]


class Event(Row):
    """One entry of the logbook. `level` is info, warning or alarm; an alarm needs a person."""

    __tablename__ = "events"
    __table_args__ = (Index(None, "kind", "time"), Index(None, "level", "time"))

    id: Mapped[int] = mapped_column(_ROW_ID, primary_key=True)
    night: Mapped[str] = mapped_column(index=True)
    time: Mapped[datetime] = mapped_column(index=True)
    level: Mapped[str]
    kind: Mapped[str]
    message: Mapped[str]
    details: Mapped[dict[str, Any]] = mapped_column(default=dict)


class Reading(Row):
    """One reading of a supporting instrument. `source` is weather, ceilometer, metar or allsky."""

    __tablename__ = "readings"
    __table_args__ = (Index(None, "source", "time"),)

    id: Mapped[int] = mapped_column(_ROW_ID, primary_key=True)
    night: Mapped[str]
    time: Mapped[datetime]
    source: Mapped[str]
    values: Mapped[dict[str, Any]]


class WriterMark(Row):
    """The last batch that one run of the daemon stored, so that none is stored twice."""

    __tablename__ = "writer_marks"

    writer: Mapped[str] = mapped_column(primary_key=True)
    batch: Mapped[int] = mapped_column(BigInteger)


class Owner(Row):
    """The one data folder that may record here. Empty on SQLite, and so in a backup."""

    __tablename__ = "owner"

    folder_id: Mapped[str] = mapped_column(primary_key=True)
    folder: Mapped[str]  # host and path, for people
    site_name: Mapped[str | None]
