"""Orders left in the data folder by `aureole control`. Whoever may write there may give them, so
they need no port and no token."""

import asyncio
import contextlib
import time
import uuid
from pathlib import Path
from typing import cast, get_args
from urllib.parse import quote, unquote

from aureole_daemon.core.controls import Controls, Order, relay
from aureole_daemon.core.errors import BadInput, JobFailed
from aureole_daemon.core.logbook import Logbook

_LOOK_EVERY_S = 0.2
_ANSWER_WITHIN_S = 15.0
_CLIENT = "A user of this host"
_LONGEST_NAME = 160


async def take_orders(data_dir: Path, controls: Controls, logbook: Logbook) -> None:
    """An order is an empty file, all in its name, so that a full disk cannot keep out a stop. The
    daemon renames it to answer. One whose sender has long given up is not carried out late."""
    await asyncio.to_thread(_discard_old, data_dir)
    while True:
        for path in await asyncio.to_thread(_waiting, data_dir):
            with contextlib.suppress(OSError):  # its sender has given up
                _carry_out(path.replace(path.with_suffix(".taken")), controls, logbook)
        await asyncio.sleep(_LOOK_EVERY_S)


def _waiting(data_dir: Path) -> list[Path]:
    with contextlib.suppress(OSError):
        return sorted(data_dir.glob("control+*.order"))
    return []


def _discard_old(data_dir: Path) -> None:
    with contextlib.suppress(OSError):
        for path in data_dir.glob("control+*"):
            if abs(time.time() - path.stat().st_mtime) > _ANSWER_WITHIN_S:
                path.unlink()


def _carry_out(path: Path, controls: Controls, logbook: Logbook) -> None:
    _, _, order, name = [*path.stem.split("+"), "", ""][:4]
    try:
        if order not in get_args(Order):
            raise BadInput(f"this daemon does not know the order {order!r}")
        relay(controls, logbook, _CLIENT, cast(Order, order), unquote(name) or None)
    except BadInput as refusal:
        with contextlib.suppress(OSError):
            _reason_file(path).write_text(str(refusal), "utf-8")
        path.replace(path.with_suffix(".refused"))
    else:
        path.replace(path.with_suffix(".done"))


def _reason_file(path: Path) -> Path:
    return path.with_suffix(".reason")


def give_order(data_dir: Path, order: Order, name: str | None = None) -> None:
    """Returns once the running daemon has taken it. A refusal is `BadInput`."""
    quoted = quote(name or "", safe="", errors="replace")
    if len(quoted) > _LONGEST_NAME:
        raise BadInput("that is too long to be the name of a star or a planet")
    stem = f"control+{time.time_ns()}-{uuid.uuid4().hex[:8]}+{order}+{quoted}"
    path = data_dir / f"{stem}.order"
    try:
        path.touch()
    except OSError as error:
        raise BadInput(f"cannot write to the data folder {data_dir}: {error.strerror}") from None
    try:
        _await_answer(path)
    finally:
        for suffix in (".order", ".done", ".refused", ".reason"):
            path.with_suffix(suffix).unlink(missing_ok=True)


def _await_answer(path: Path) -> None:
    until_s = time.monotonic() + _ANSWER_WITHIN_S
    while not path.with_suffix(".done").exists():
        if path.with_suffix(".refused").exists():
            reason = "the daemon refused; its log says why"
            with contextlib.suppress(OSError):
                reason = _reason_file(path).read_text("utf-8") or reason
            raise BadInput(reason)
        if time.monotonic() > until_s:
            raise JobFailed(
                f"the daemon did not take the order in {_ANSWER_WITHIN_S:.0f} s, so it may be "
                "frozen; if anything is moving, switch its power off"
            )
        time.sleep(0.02)
