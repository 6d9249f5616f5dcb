"""Writing files so that a power cut leaves the whole file or none of it."""

import errno
import os
from pathlib import Path

PARTIAL_SUFFIX = ".partial"


def write_durably(path: Path, content: bytes, *, mode: int = 0o666) -> None:
    partial = path.with_name(path.name + PARTIAL_SUFFIX)
    try:
        with open(partial, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
        move_durably(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def move_durably(source: Path, destination: Path) -> None:
    sync(source)
    source.replace(destination)
    sync(destination.parent)


def make_folder(path: Path) -> None:
    missing = [folder for folder in (path, *path.absolute().parents) if not folder.exists()]
    path.mkdir(parents=True, exist_ok=True)
    for folder in missing:
        sync(folder.parent)


def sync(path: Path) -> None:
    """Flush a file or a folder to the disk.

    A file's name is on the disk only once its folder has been synced too.
    """
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # the file system has no way to, as some shares
            raise
    finally:
        os.close(descriptor)
