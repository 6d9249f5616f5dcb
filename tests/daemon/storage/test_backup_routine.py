"""The manual's line for cron, day after day, with tables of mounts that the tests write."""

import re
import shlex
from pathlib import Path

import pytest
from sqlalchemy import update

from aureole_daemon.storage import disk, mounts
from aureole_db.models import FramePixels
from tests.support.in_process import refusal, run
from tests.support.stores import frame, night, pixels

PAGE = (Path(__file__).parents[3] / "docs/storage.md").read_text("utf-8")
OLD = [f"aureole-202001{day:02}T121500Z.sqlite" for day in range(1, 11)]


@pytest.fixture
def usb(tmp_path, monkeypatch):
    monkeypatch.setattr(mounts, "MOUNTING_PLACES", (tmp_path / "mnt",))
    monkeypatch.setattr(mounts, "DECLARED", tmp_path / "fstab")
    monkeypatch.setattr(mounts, "MOUNTED", tmp_path / "mounts")
    (tmp_path / "mnt/usb").mkdir(parents=True)
    mount(tmp_path, tmp_path / "mnt/usb")
    return tmp_path / "mnt/usb"


@pytest.fixture
def cron(sqlite_store, tmp_path, usb):
    sqlite_store.add(night(), frame(0, pixels(0)))
    (line,) = re.findall(r"\* \* \* aureole /opt/aureole/bin/aureole (.*)", PAGE)
    places = {"/var/lib/aureole": tmp_path, "/mnt/usb": usb}
    return [places.get(word, word) for word in shlex.split(line)]


def mount(tmp_path, *points, table="mounts"):
    lines = ["/dev/sda {} ext4 rw 0 0\n".format(str(p).replace(" ", r"\040")) for p in points]
    (tmp_path / table).write_text("".join(["/dev/root / ext4 rw 0 0\n", *lines]))


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_without_its_disk_nothing_is_written(cron, usb, tmp_path):
    mount(tmp_path, tmp_path / "mnt/other")
    assert "no disk is mounted" in refusal(*cron)
    assert names(usb) == set()


def test_a_disk_is_expected_wherever_fstab_has_one(usb, tmp_path):
    point = tmp_path / "srv/old nights"
    (tmp_path / "link").symlink_to(point)
    assert not mounts.lacks_its_disk(point / "daily")
    mount(tmp_path, point, "none", table="fstab")
    assert mounts.lacks_its_disk(point / "daily") and mounts.lacks_its_disk(tmp_path / "link")
    assert not mounts.lacks_its_disk(tmp_path / "srv")
    mount(tmp_path, point)
    assert not mounts.lacks_its_disk(point / "daily")


def test_only_the_oldest_dated_backups_go(cron, usb):
    others = {"before-upgrade.sqlite", "aureole-notes.sqlite", f"{OLD[0]}.gz"}
    for name in (*OLD, *others):
        (usb / name).touch()
    assert "Removed 4 older backups" in run(*cron).out
    (new,) = names(usb) - {*OLD, *others}
    assert names(usb) == {new, *OLD[4:], *others}


def test_the_new_backup_stays_though_the_clock_once_ran_ahead(cron, usb):
    (usb / "aureole-29990101T000000Z.sqlite").touch()
    assert run(*cron, "--keep", 1).code == 0
    assert [path.stat().st_size > 0 for path in usb.iterdir()] == [True]


def test_a_damaged_backup_displaces_none(cron, usb, sqlite_store):
    for name in OLD:
        (usb / name).touch()
    with sqlite_store.write() as session:
        session.execute(update(FramePixels).values(fits=b"rot"))
    assert run(*cron).code == 1 and names(usb) > set(OLD)


def test_a_backup_leaves_the_daemon_its_room_and_a_file_is_not_rotated(cron, usb, monkeypatch):
    assert "--keep is for a folder" in refusal(*cron, "--out", usb / "one.sqlite")
    monkeypatch.setattr(disk, "free_bytes", lambda _: disk.RESERVE_BYTES)
    assert "remove older backups" in refusal(*cron, code=1)
    assert names(usb) == set()
