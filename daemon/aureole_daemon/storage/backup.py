"""A backup is one SQLite file with everything in it, whichever database it was taken from."""

import contextlib
import re
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from sqlalchemy import URL

from aureole_daemon.core.errors import BadInput, JobFailed
from aureole_daemon.core.plurals import counted
from aureole_daemon.storage import disk
from aureole_daemon.storage.folder import claim_data_folder
from aureole_daemon.storage.mounts import lacks_its_disk
from aureole_daemon.storage.spool import DamagedBatch, read_batch, spooled_files
from aureole_db import Store, StoreError, copying, location
from aureole_db.batches import store_batch
from aureole_db.copying import Progress
from aureole_db.durable import make_folder, move_durably
from aureole_db.sqlite import log_of

_SQLITE_MAGIC = b"SQLite format 3\0"
_DATED_NAME = re.compile(r"aureole-\d{8}T\d{6}Z\.sqlite")
_NOUNS = {
    "nights": "night",
    "tau_samples": "τ sample",
    "frames": "frame",
    "retrievals": "retrieval",
}


@dataclass(frozen=True)
class Contents:
    """What a backup holds, and whether it is sound.

    `rows` counts by table. `damaged_frames` are those whose pixels fail their checksum, and
    `damaged_pages` is what SQLite finds wrong with the file.
    """

    rows: dict[str, int]
    damaged_frames: list[int]
    damaged_pages: str | None

    def __str__(self) -> str:
        return ", ".join(counted(self.rows[table], noun) for table, noun in _NOUNS.items())

    @property
    def sound(self) -> bool:
        return not (self.damaged_pages or self.damaged_frames)

    def require_sound(self) -> None:
        if self.damaged_pages:
            raise JobFailed(
                f"the copy was made, but the database is damaged ({self.damaged_pages}); "
                "check the disk, and keep your older backups"
            )
        if self.damaged_frames:
            first = ", ".join(map(str, self.damaged_frames[:5]))
            frames = counted(len(self.damaged_frames), "frame")
            raise JobFailed(
                f"everything was copied, but the pixels of {frames} "
                f"fail their checksum (first ids: {first}); check the disk"
            )


def back_up(data_dir: Path, file: Path, progress: Progress) -> Contents:
    """Copy the store into one checked file, which appears only once it is whole."""
    if file.exists():
        raise BadInput(f"{file} exists already; name a new file, or a folder")
    if lacks_its_disk(file.parent):
        raise BadInput(
            f"no disk is mounted for {file.parent}, so the backup would fill the one below it; "
            "mount the disk, or name a folder elsewhere"
        )
    with Store.open(data_dir, create=False) as store, _scratch(file.parent) as scratch:
        _require_room(store, data_dir, file.parent)
        # The spool first: a batch that leaves it meanwhile is in the database by then.
        spooled = _copy_spool(data_dir, scratch)
        copying.copy_to_file(store, scratch / "copy", progress)
        with Store.at(scratch / "copy") as copy:
            try:
                _add_spool(copy, spooled)
                contents = _contents(copy)
            except StoreError as error:
                cause = str(error).replace(copy.name, "as copied")
                raise JobFailed(f"cannot back up {store.name}: {cause}") from error
        copying.seal(scratch / "copy")
        move_durably(scratch / "copy", file)
    return contents


def dated_name(now: datetime) -> str:
    return f"aureole-{now:%Y%m%dT%H%M%SZ}.sqlite"


def rotate(newest: Path, keep: int) -> list[Path]:
    """Remove the oldest dated backups beside `newest`, until `keep` are left. Returns them.

    `newest` stays even if a wrong clock has given the others later dates.
    """
    dated = (path for path in newest.parent.iterdir() if _DATED_NAME.fullmatch(path.name))
    surplus = sorted((path for path in dated if path != newest), reverse=True)[keep - 1 :]
    for path in surplus:
        path.unlink(missing_ok=True)
    return surplus


def restore(file: Path, data_dir: Path, url: str | None, progress: Progress) -> Contents:
    """Put a backup into an empty store.

    Never replaces data. What the folder's spool holds is stored when the daemon next runs.
    """
    _require_backup(file)
    target = location.locate(data_dir, url)
    database = location.sqlite_file(target)
    with claim_data_folder(data_dir), _scratch(data_dir) as scratch:
        _require_empty(target)
        # Only a copy is opened: the backup may be read-only, or need migrating.
        _copy_file(file, scratch / "copy", progress)
        with Store.at(scratch / "copy", create=False) as backup:
            try:
                contents = _contents(backup)
            except StoreError as error:
                cause = str(error).replace(backup.name, file.name)
                raise BadInput(f"cannot restore {file}: {cause}") from error
            if database is None:
                with Store.open(data_dir, url) as store:
                    copying.copy_store(backup, store, progress)
        if database:
            move_durably(scratch / "copy", database)
    return contents


def _require_room(store: Store, data_dir: Path, folder: Path) -> None:
    """Refuse a copy that cannot fit, or would take the daemon's last room."""
    needed = store.file.stat().st_size if store.file else 0
    if folder.stat().st_dev == data_dir.stat().st_dev:
        needed += disk.RESERVE_BYTES
    if (free := disk.free_bytes(folder)) < needed:
        raise JobFailed(
            f"{folder} has {free / 1e6:,.0f} MB free, and the backup needs {needed / 1e6:,.0f} MB; "
            "remove older backups, or name another disk"
        )


def _require_empty(target: URL) -> None:
    if database := location.sqlite_file(target):
        # SQLite would apply the old database's log to the restored one.
        for path in filter(Path.exists, (database, log_of(database))):
            raise BadInput(f"{path} is in the way; move it aside, or name a new --data folder")
        return
    with Store(target) as store:
        if any(copying.count_rows(store).values()):
            raise BadInput(f"{store.name} holds data already; restore into an empty database")


def _copy_file(source: Path, destination: Path, progress: Progress) -> None:
    size = source.stat().st_size
    with source.open("rb") as original, destination.open("wb") as copy:
        while chunk := original.read(2**24):
            copy.write(chunk)
            progress(copy.tell(), size)


def _contents(store: Store) -> Contents:
    return Contents(
        copying.count_rows(store), copying.damaged_frames(store), copying.damaged_pages(store)
    )


def _require_backup(file: Path) -> None:
    try:
        with file.open("rb") as stream:
            start = stream.read(len(_SQLITE_MAGIC))
    except OSError as error:
        raise BadInput(f"cannot read {file}: {error.strerror}") from None
    if start != _SQLITE_MAGIC:
        raise BadInput(f"{file} is not a file that `aureole backup` wrote")
    if log_of(file).exists() and log_of(file).stat().st_size:
        raise BadInput(f"{file} is a database in use, not a backup; run `aureole backup` on it")


def _copy_spool(data_dir: Path, scratch: Path) -> list[Path]:
    copies = []
    for path in spooled_files(data_dir):
        with contextlib.suppress(FileNotFoundError):
            copies.append(Path(shutil.copyfile(path, scratch / path.name)))
    return copies


def _add_spool(copy: Store, spooled: list[Path]) -> None:
    for path in spooled:
        with contextlib.suppress(DamagedBatch):
            store_batch(copy, read_batch(path), skip_bad=True)


@contextlib.contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    try:
        make_folder(folder)
        scratch = tempfile.TemporaryDirectory(".partial", "aureole-", folder)
    except OSError as error:
        raise BadInput(f"cannot write to {folder}: {error.strerror}") from None
    with scratch as name:
        try:
            yield Path(name)
        except OSError as error:
            raise JobFailed(f"the copy in {folder} failed: {error.strerror}") from error
