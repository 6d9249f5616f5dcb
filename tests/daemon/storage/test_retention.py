import sqlite3

import pytest
from sqlalchemy import event

from aureole_daemon.config.storage import StorageConfig
from aureole_daemon.storage import disk
from aureole_daemon.storage.retention import remove_some_pixels
from aureole_db import Store
from aureole_db.batches import Batch, Record, store_batch
from aureole_db.models import StoredFrame, StoredRetrieval
from tests.support.stores import frame, pixels, retrieval, rows

KINDS = {
    "accepted": {},
    "rejected": {"accepted": False},
    "allsky": {"kind": "allsky"},
    "pending": {"stage": "to_fit"},
    "dark": {"kind": "dark"},
}
NIGHTS = {1: "2026-01-01", 2: "2026-06-01", 3: "2026-12-21"}


@pytest.fixture
def store(any_store):
    frames = [
        frame(0, pixels(0), night=night, target=f"{name}{number}", **{"stage": "done"} | values)
        for number, night in NIGHTS.items()
        for name, values in KINDS.items()
    ]
    any_store.add(*frames)
    any_store.add(retrieval(frames[0].id))
    return any_store


def removed_by(store, **settings):
    while remove_some_pixels(store, StorageConfig(**settings)):
        pass
    frames = rows(store, StoredFrame)
    assert (len(frames), len(rows(store, StoredRetrieval))) == (15, 1)
    assert all((store.fits(row.id) is None) == (row.pixel_bytes is None) for row in frames)
    return {row.target for row in frames if row.pixel_bytes is None}


def test_nights_are_counted_however_long_ago_they_were(store):
    assert removed_by(store) == set()
    assert removed_by(store, keep_rejected_nights=3, keep_allsky_nights=4) == set()
    removed = removed_by(store, keep_rejected_nights=1, keep_allsky_nights=2)
    assert removed == {"rejected1", "rejected2", "allsky1"}


def test_a_limit_takes_rejected_then_allsky_then_accepted_and_never_the_rest(store):
    frame_gb = rows(store, StoredFrame)[0].pixel_bytes / 1e9
    order = [f"{name}{number}" for name in ("rejected", "allsky", "accepted") for number in NIGHTS]
    for kept in (13, 11, 8, 1):
        assert removed_by(store, max_pixels_gb=(kept + 0.5) * frame_gb) == set(order[: 15 - kept])


def test_what_a_calibration_could_bring_back_is_spared_until_it_is_confirmed(any_store):
    spared = [{"reason": reason, "stage": "done"} for reason in ("tau_low", "tau_high", "gradient")]
    spared.append({"reason": "gradient", "confirmed": True, "stage": "to_fit"})
    gone = [{"reason": "unsteady"}, {"reason": "tau_low", "confirmed": True, "stage": "done"}]
    any_store.add(*(frame(0, pixels(0), accepted=False, **values) for values in spared + gone))
    any_store.add(frame(0, night="2027-01-01"))
    while remove_some_pixels(any_store, StorageConfig(keep_rejected_nights=1, max_pixels_gb=1e-9)):
        pass
    kept = [row.pixel_bytes is not None for row in rows(any_store, StoredFrame)]
    assert kept == [True] * 4 + [False] * 3


def test_a_disk_filled_by_another_program_costs_no_accepted_pixels(store, monkeypatch):
    monkeypatch.setattr(disk, "free_bytes", lambda _: 0)
    expendable = {f"{name}{number}" for name in ("rejected", "allsky") for number in NIGHTS}
    assert removed_by(store, keep_free_gb=1) == (expendable if store.file else set())


def test_an_sqlite_from_before_returning_stores_and_removes(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3.dbapi2, "sqlite_version_info", (3, 34, 1))
    statements = []
    with Store.open(tmp_path) as store:
        event.listen(store._reader, "before_cursor_execute", lambda *a: statements.append(a[2]))
        store_batch(store, Batch("a", 1, [Record.of(frame(0, pixels(0), stage="done"))]))
        assert remove_some_pixels(store, StorageConfig(max_pixels_gb=1e-9))
    assert {"INSERT", "UPDATE"} <= {statement.split()[0] for statement in statements}
    assert "RETURNING" not in " ".join(statements)


def test_a_long_read_does_not_make_it_remove_more_than_is_needed(
    sqlite_store, tmp_path, monkeypatch
):
    sqlite_store.add(*(frame(0, pixels(0, 200), accepted=False) for _ in range(10)))

    def free_bytes(_):
        return 10**7 - sum(file.stat().st_size for file in tmp_path.iterdir())

    sqlite_store.close()
    monkeypatch.setattr(disk, "free_bytes", free_bytes)
    config = StorageConfig(keep_free_gb=(free_bytes(None) + 200_000) / 1e9)
    with sqlite_store.read() as backup:
        backup.get(StoredFrame, 1)
        while remove_some_pixels(sqlite_store, config):
            pass
    assert sum(row.pixel_bytes is None for row in rows(sqlite_store, StoredFrame)) == 3
