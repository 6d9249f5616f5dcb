"""A frame's stage in place of two flags, and what it takes to work its verdict out again."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_HAS_PIXELS = sa.text("pixel_bytes IS NOT NULL")
_ROWS_AT_ONCE = 2000

_FRAMES = sa.table(
    "frames",
    *map(sa.column, ("id", "kind", "night", "reason", "stage", "tau", "s0")),
    *(sa.column(name, sa.Boolean) for name in ("pending", "unstacked", "provisional")),
    sa.column("imported_s0", sa.Boolean),
    sa.column("details", sa.JSON),
    sa.column("fitted_with", sa.JSON),
)
_SAMPLES = sa.table(
    "tau_samples",
    sa.column("night"),
    *(sa.column(name, sa.Boolean) for name in ("provisional", "imported_s0")),
)
_RETRIEVALS = sa.table(
    "retrievals",
    *map(sa.column, ("id", "kind", "frame_id")),
    sa.column("current", sa.Boolean),
    *(sa.column(name, sa.JSON) for name in ("frame_ids", "calibration_ids", "settings")),
)
_CALIBRATIONS = sa.table("calibrations", sa.column("id"), sa.column("kind"))


def upgrade() -> None:
    for column in (
        sa.Column("stage", sa.String, nullable=False, server_default="done"),
        sa.Column("flags", sa.JSON, nullable=False, server_default="[]"),
        _false("confirmed"),
        _false("imported_s0"),
        sa.Column("tau_min", sa.Double),
        sa.Column("tau_max", sa.Double),
        sa.Column("fitted_with", sa.JSON, nullable=False, server_default="{}"),
    ):
        op.add_column("frames", column)
    op.add_column("tau_samples", _false("imported_s0"))

    frames = _FRAMES.c
    op.execute(_FRAMES.update().where(frames.unstacked).values(stage="to_stack"))
    op.execute(_FRAMES.update().where(frames.pending).values(stage="to_fit"))
    uneven = _FRAMES.update().where(frames.reason == "gradient")
    op.get_bind().execute(uneven.values(fitted_with={"gradient": True}))
    _mark_imports()
    _note_what_was_fitted_with()

    for name in ("pending", "unstacked", "retention"):
        op.drop_index(f"ix_frames_{name}", "frames")
    with op.batch_alter_table("frames") as table:
        table.drop_column("pending")
        table.drop_column("unstacked")
    op.create_index(
        "ix_frames_retention",
        "frames",
        ["kind", "accepted", "night", "pixel_bytes"],
        sqlite_where=_HAS_PIXELS,
        postgresql_where=_HAS_PIXELS,
    )
    op.create_index("ix_frames_stage_night", "frames", ["stage", "night"])


def _false(name: str) -> sa.Column[bool]:
    return sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false())


def _mark_imports() -> None:
    """The daemon logs events in each of its nights, so a night with none was imported."""
    nights = sa.text("SELECT id FROM nights WHERE id NOT IN (SELECT night FROM events)")
    for night in op.get_bind().scalars(nights).all():
        for table in (_FRAMES, _SAMPLES):
            calibrated = table.update().where(table.c.night == night, ~table.c.provisional)
            op.execute(calibrated.values(imported_s0=True))
    pinned = sa.cast(_FRAMES.c.details, sa.String).like('%"calibrated_with"%')
    op.execute(_FRAMES.update().where(pinned, ~_FRAMES.c.provisional).values(imported_s0=True))


def _note_what_was_fitted_with() -> None:
    """From each frame's current retrieval, so that the upgrade by itself refits nothing."""
    connection, frames, retrievals = op.get_bind(), _FRAMES.c, _RETRIEVALS.c
    masters = sa.select(frames.id, frames.kind).where(frames.kind.in_(["dark", "flat"]))
    kinds = {row.id: row.kind for row in connection.execute(masters)}
    psf_kinds = _CALIBRATIONS.c.kind.in_(["psf", "imported_psf"])
    psfs = set(connection.scalars(sa.select(_CALIBRATIONS.c.id).where(psf_kinds)))

    def fitted_with(row: Any) -> dict[str, Any]:
        return {
            "dark": None,
            "flat": None,
            **{kinds[id_]: id_ for id_ in row.frame_ids if id_ in kinds},
            "psf": next((id_ for id_ in row.calibration_ids if id_ in psfs), None),
            "tau": None if row.provisional else row.tau,
            "s0": row.s0,
            "settings": row.settings,
        }

    current = (
        sa.select(_RETRIEVALS, frames.tau, frames.s0, frames.provisional)
        .join_from(_RETRIEVALS, _FRAMES, retrievals.frame_id == frames.id)
        # Spelt so that the database goes by the id, and not by the index on the kind.
        .where(retrievals.current, retrievals.kind != "stack")
        .order_by(retrievals.id)
        .limit(_ROWS_AT_ONCE)
    )
    note = _FRAMES.update().where(frames.id == sa.bindparam("frame"))
    last_id = 0
    while page := connection.execute(current.where(retrievals.id > last_id)).all():
        notes = [{"frame": row.frame_id, "fitted_with": fitted_with(row)} for row in page]
        connection.execute(note, notes)
        last_id = page[-1].id
