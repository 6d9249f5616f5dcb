"""One SQLite writer at a time, among all our threads and processes.

SQLite's own lock ends at the commit, before the checkpoint that may follow. Releases before
3.51.3 can corrupt the file when another connection writes during that checkpoint.
"""

import contextlib
import fcntl
import os
import time
from collections.abc import Iterator
from pathlib import Path

from aureole_db import engine
from aureole_db.errors import StoreAway

_POLL_S = 0.002


@contextlib.contextmanager
def writers_turn(file: Path) -> Iterator[None]:
    """Wait for the turn to write to an SQLite file, and hold it.

    The folder is locked: closing a descriptor of the file would drop SQLite's own locks.
    """
    try:
        folder = os.open(file.parent, os.O_RDONLY)
    except OSError as error:
        raise StoreAway(f"cannot use the database {file}: {error.strerror}") from error
    try:
        _wait_for(folder, file)
        yield
    finally:
        fcntl.flock(folder, fcntl.LOCK_UN)  # a forked child may hold a copy of the descriptor
        os.close(folder)


def _wait_for(folder: int, file: Path) -> None:
    deadline_s = time.monotonic() + engine.LOCK_WAIT_S
    while True:
        try:
            return fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() > deadline_s:
                raise StoreAway(
                    f"cannot use the database {file}: it is locked by another writer"
                ) from None
            time.sleep(_POLL_S)
