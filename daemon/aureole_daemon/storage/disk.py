"""Room on the data folder's disk, kept so that a clean-up can always commit."""

import contextlib
import os
import shutil
from pathlib import Path

# Frames stop here. Rows, which are a hundred times smaller, go on.
RESERVE_BYTES = 200_000_000
BALLAST_BYTES = 32_000_000
BALLAST_FILE = "ballast"


def free_bytes(folder: Path) -> int:
    try:
        return shutil.disk_usage(folder).free
    except OSError:
        return 0


def adjust_ballast(data_dir: Path) -> None:
    """Keep a file of ballast on the disk while there is room, and give it up when there is not.

    Another program may fill the reserve too. Then this file gives way to the clean-up.
    """
    path = data_dir / BALLAST_FILE
    free = free_bytes(data_dir)
    if free < BALLAST_BYTES / 4:
        drop_ballast(data_dir)
    elif free > RESERVE_BYTES + BALLAST_BYTES and not path.exists():
        try:
            with path.open("wb") as file:
                os.posix_fallocate(file.fileno(), 0, BALLAST_BYTES)
        except OSError:
            drop_ballast(data_dir)


def drop_ballast(data_dir: Path) -> None:
    with contextlib.suppress(OSError):
        (data_dir / BALLAST_FILE).unlink()
