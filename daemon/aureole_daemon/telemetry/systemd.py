"""The notify protocol of sd_notify(3): readiness, status, and a watchdog fed by progress."""

import asyncio
import logging
import os
import socket

from aureole_daemon.core.progress import Progress
from aureole_daemon.core.status import Status, StatusReader
from aureole_daemon.core.text import one_line
from aureole_drivers.clock import monotonic

_LONGEST_INTERVAL_S = 5.0
# TimeoutAbortSec and TimeoutStopSec of deploy/aureole.service.
_GRACE_S, _LONGEST_STOP_S = 60, 1800
# systemd drops a message of over 4096 bytes, and the watchdog's food with it.
_MAX_STATUS_CHARACTERS = 500

_log = logging.getLogger(__name__)


async def run_watchdog(status: StatusReader, progress: Progress) -> None:
    """Says READY when started and STOPPING when cancelled. Idle unless systemd listens."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        await asyncio.Event().wait()
        return
    timeout_s = _watchdog_timeout_s()
    interval_s = min(_LONGEST_INTERVAL_S, timeout_s / 4) if timeout_s else _LONGEST_INTERVAL_S
    ready = False
    try:
        while True:
            stalled = progress.stalled()
            lines = [f"STATUS={_describe(status(), stalled)}"]
            if not ready:
                lines.append("READY=1")
            if timeout_s and not stalled:
                lines.append("WATCHDOG=1")
            ready |= _notify(address, lines)
            await asyncio.sleep(interval_s)
    except asyncio.CancelledError:
        _notify(address, ["STOPPING=1", "STATUS=Parking and closing before stopping."])
        # A task, so that asyncio.run ends it before waiting for a thread that may be stuck.
        asyncio.create_task(_ask_for_time(address))  # noqa: RUF006 (its timer keeps it alive)
        raise


async def _ask_for_time(address: str) -> None:
    """While the loop turns. So after the watchdog fires, a daemon that can still park gets the
    time to, and one that is frozen is soon killed and replaced."""
    until_s = monotonic() + _LONGEST_STOP_S
    while monotonic() + _GRACE_S <= until_s:
        _notify(address, [f"EXTEND_TIMEOUT_USEC={_GRACE_S * 10**6}"])
        await asyncio.sleep(_LONGEST_INTERVAL_S)


def _watchdog_timeout_s() -> float | None:
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
    return int(microseconds) / 1e6 if ours and microseconds.isdecimal() else None


def _describe(status: Status, stalled: list[str]) -> str:
    parts = [f"No progress in {', '.join(stalled)}."] if stalled else []
    parts.append(f"{status.state}: {status.reason}")
    parts += [f"ALARM: {message}" for message in status.alarms.values()]
    return one_line(" ".join(parts))[:_MAX_STATUS_CHARACTERS]


def _notify(address: str, lines: list[str]) -> bool:
    in_abstract_namespace = address.startswith("@")
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK) as channel:
            channel.sendto(
                "\n".join(lines).encode(), "\0" + address[1:] if in_abstract_namespace else address
            )
    except OSError as error:
        _log.warning("Cannot notify systemd: %s", error)
        return False
    return True
