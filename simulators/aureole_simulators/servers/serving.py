"""Starting both servers for one observatory."""

import asyncio
import contextlib
import logging
import os
import socket
from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass

from aureole_retrieval.errors import InputError
from aureole_simulators.observatory import SimulatedObservatory
from aureole_simulators.servers.alpaca.discovery import answering_discovery
from aureole_simulators.servers.alpaca.server import serve_alpaca
from aureole_simulators.servers.indi.server import serve_indi
from aureole_simulators.servers.names import ALPACA_NAMES, FEEDS, INDI_NAMES

_log = logging.getLogger("aureole.simulators")


@dataclass(frozen=True)
class Servers:
    host: str
    indi_port: int
    alpaca_port: int

    def address(self, role: str, protocol: str) -> str:
        """As a configuration names the device. `protocol` is "indi" or "alpaca"."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        host = f"[{host}]" if ":" in host else host
        if role in FEEDS:
            return f"http://{host}:{self.alpaca_port}/{role}"
        if protocol == "indi":
            return f"indi://{host}:{self.indi_port}/{INDI_NAMES[role]}"
        return f"alpaca://{host}:{self.alpaca_port}/{ALPACA_NAMES[role]}"


@contextlib.asynccontextmanager
async def serve(
    observatory: SimulatedObservatory,
    host: str = "127.0.0.1",
    indi_port: int = 0,
    alpaca_port: int = 0,
    discovery_port: int | None = None,
) -> AsyncIterator[Servers]:
    """Both servers show the same devices. Port 0 takes any free one."""
    with (
        _listen(host, indi_port, "INDI") as indi,
        _listen(host, alpaca_port, "Alpaca") as alpaca,
        _discoverable(alpaca, discovery_port),
    ):
        tasks = (
            asyncio.create_task(serve_indi(observatory.rig, indi)),
            asyncio.create_task(serve_alpaca(observatory.rig, alpaca)),
        )
        # A server that crashes interrupts its owner, and its error is raised below.
        if owner := asyncio.current_task():
            for task in tasks:
                task.add_done_callback(lambda ended: ended.cancelled() or owner.cancel())
        try:
            yield Servers(host, indi.getsockname()[1], alpaca.getsockname()[1])
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
            for task in tasks:
                if not task.cancelled():
                    task.result()


@contextlib.contextmanager
def _discoverable(alpaca: socket.socket, port: int | None) -> Iterator[None]:
    """Discovery is by IPv4. Where another program keeps its port, the server does without."""
    with contextlib.ExitStack() as stack:
        if port and alpaca.family == socket.AF_INET:
            host, alpaca_port = alpaca.getsockname()
            try:
                stack.enter_context(answering_discovery(host, port, alpaca_port))
            except OSError as error:
                _log.warning("Not answering discovery on UDP port %d: %s", port, error.strerror)
        yield


def _listen(host: str, port: int, protocol: str) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
        raise InputError(
            f"cannot serve {protocol} on {host} port {port}: {cause.lower()}"
        ) from error
    listener.setblocking(False)
    # Connections inherit this. Without it every short answer would wait 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
