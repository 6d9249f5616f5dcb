"""Changing a camera's focal length in a configuration file, and nothing else in it."""

import os
import re
import shutil
import tempfile
import tomllib
from collections.abc import Mapping
from pathlib import Path

from aureole_daemon.core.errors import BadInput

_KEY = "focal_length_mm"


def write_focal_lengths(path: Path, lengths_mm: Mapping[str, float]) -> None:
    """`lengths_mm` is by table. The file is replaced whole or not at all."""
    by_hand = "; set " + " and ".join(
        f"{_KEY} = {mm} under [{table}]" for table, mm in lengths_mm.items()
    )
    try:
        text = path.read_bytes().decode()
        wanted = tomllib.loads(text)
        for table, length_mm in lengths_mm.items():
            text = _with_length(text, table, length_mm)
            wanted[table][_KEY] = length_mm
        if tomllib.loads(text) != wanted:
            raise ValueError
        _replace(path.resolve(), text)
    except OSError as error:
        raise BadInput(f"cannot write {path}: {error.strerror}{by_hand}, and reload") from None
    except (ValueError, LookupError, TypeError):
        raise BadInput(f"cannot find the place in {path}{by_hand}, and reload") from None


def _with_length(text: str, table: str, length_mm: float) -> str:
    found = re.search(rf"(?ms)^[ \t]*\[{table}\][^\n]*?(\r?\n)(.*?)(?=^[ \t]*\[|\Z)", text)
    if found is None:
        raise ValueError
    line = f"{_KEY} = {length_mm}"
    body, count = re.subn(rf"(?m)^[ \t]*{_KEY}[ \t]*=[ \t]*[^\s#]+", line, found[2])
    return (
        text[: found.start(2)] + (body if count else line + found[1] + body) + text[found.end() :]
    )


def _replace(path: Path, text: str) -> None:
    """With the old file's owner and mode, since it may hold passwords."""
    if not os.access(path, os.W_OK):
        path.open("ab").close()  # raises the reason
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    draft, old = Path(name), path.stat()
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        os.chown(draft, old.st_uid, old.st_gid)
        shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
