"""One daemon to a data folder."""

import contextlib
import errno
import fcntl
import os
import struct
from collections.abc import Iterator
from pathlib import Path

from aureole_daemon.core.errors import BadInput
from aureole_db.durable import make_folder

LOCK_FILE = "daemon.lock"

# Closing any descriptor of a file drops the process's lock on it, so ours are never opened twice.
_claimed: dict[Path, int] = {}


@contextlib.contextmanager
def claim_data_folder(path: Path) -> Iterator[None]:
    """Make the folder and lock it. A POSIX lock dies with its process; no child inherits it."""
    if daemon_is_running(path):
        raise _taken(path)
    descriptor = _open_lock(path)
    key = path.resolve()
    try:
        _lock(descriptor, path)
        _claimed[key] = os.getpid()
        yield
    finally:
        _claimed.pop(key, None)
        os.close(descriptor)


def claim_if_possible(held: contextlib.ExitStack, path: Path) -> BadInput | None:
    """For those who must park and close even if the folder is unusable: they get that problem to
    raise afterwards. Only another daemon's claim is raised at once, for the mount is then its."""
    try:
        held.enter_context(claim_data_folder(path))
    except BadInput as problem:
        if daemon_is_running(path):
            raise
        return problem
    return None


def daemon_is_running(path: Path) -> bool:
    return _holder(path) is not None


def _holder(path: Path) -> int | None:
    """Asks without taking the lock, which would turn away a daemon that is just starting."""
    if _claimed.get(path.resolve()) == os.getpid():
        return os.getpid()
    layout = struct.Struct("hhqqi4x")  # Linux's struct flock: type, whence, start, length, pid
    try:
        with (path / LOCK_FILE).open("rb") as file:
            answer = fcntl.fcntl(file, fcntl.F_GETLK, layout.pack(fcntl.F_WRLCK, 0, 0, 0, 0))
    except OSError:
        return None
    kind, *_, pid = layout.unpack(answer)
    return None if kind == fcntl.F_UNLCK else int(pid)


def _open_lock(path: Path) -> int:
    """A full disk is no refusal: the daemon must start in order to make room."""
    try:
        make_folder(path)
        if not os.access(path, os.W_OK | os.X_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        return os.open(path / LOCK_FILE, os.O_RDWR | os.O_CREAT, 0o644)
    except (FileExistsError, NotADirectoryError):
        raise BadInput(f"cannot use {path} as the data folder: a file is in the way") from None
    except OSError as error:
        raise BadInput(f"cannot write to the data folder {path}: {error.strerror}") from None


def _lock(descriptor: int, path: Path) -> None:
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise _taken(path) from None


def _taken(path: Path) -> BadInput:
    pid = _holder(path)
    who = f"another aureole (process {pid})" if pid else "another aureole"
    return BadInput(f"{who} is already running on {path}; stop it, or name another --data folder")
