"""uvicorn on the caller's loop, with none of its signal handlers."""

import asyncio
import contextlib
import errno
import socket
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from starlette.types import Receive, Scope, Send

from aureole_daemon.api.access import access_for
from aureole_daemon.api.app import create_app
from aureole_daemon.api.backend import Backend, Daemon
from aureole_daemon.config.api import ApiConfig
from aureole_daemon.core.errors import BadInput
from aureole_db import Store

MAX_CONNECTIONS = 400
_DEAD_CLIENT_MS = 60_000


def listen(config: ApiConfig, port: int | None = None) -> socket.socket:
    """Bind and check the token now, so that a mistake stops the daemon before anything moves."""
    port = config.port if port is None else port
    try:
        family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
        sock = socket.create_server((config.host, port), family=family, backlog=256)
    except (OSError, OverflowError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise BadInput(
                f"port {port} on {config.host} is already in use; choose another with --port"
            ) from error
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise BadInput(f"cannot listen on {config.host} port {port}: {cause}") from error
    try:
        access_for(config, sock.getsockname()[0])
    except BadInput:
        sock.close()
        raise
    # Connections inherit both. asyncio sets the first only on sockets of its own making.
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        # A client that has vanished, or stopped reading, gives up its stream.
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _DEAD_CLIENT_MS)
    return sock


def url_of(sock: socket.socket) -> str:
    """Where a browser on this machine finds the dashboard."""
    address, port = sock.getsockname()[:2]
    address = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    return f"http://[{address}]:{port}/" if ":" in address else f"http://{address}:{port}/"


async def run_api(
    store: Store, daemon: Daemon, sock: socket.socket, data_dir: Path | None = None
) -> None:
    """Serve until cancelled. `sock` stays open, so that this can be started again."""
    await _run(store, daemon.config.api, daemon, sock, data_dir)


async def run_stored_api(
    store: Store, config: ApiConfig, sock: socket.socket, data_dir: Path | None = None
) -> None:
    """Serve stored data until cancelled, with no daemon."""
    await _run(store, config, None, sock, data_dir)


async def _run(
    store: Store,
    config: ApiConfig,
    daemon: Daemon | None,
    sock: socket.socket,
    data_dir: Path | None,
) -> None:
    backend = Backend(store, access_for(config, sock.getsockname()[0]), daemon, data_dir)
    app = create_app(backend, config.max_streams)
    try:
        await _serve(app, sock)
    finally:
        app.state.status.close()
        backend.close()


async def _serve(app: FastAPI, sock: socket.socket) -> None:
    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        # Only stopping cancels a request, and uvicorn would log that as a failure.
        with contextlib.suppress(asyncio.CancelledError):
            await app(scope, receive, send)

    config = uvicorn.Config(
        answer,
        lifespan="off",
        ws="none",
        log_config=None,
        log_level="error",
        access_log=False,
        server_header=False,
        limit_concurrency=MAX_CONNECTIONS,
        # Longer than clients keep an idle connection, or one may be closed just as it is reused.
        timeout_keep_alive=75,
        timeout_graceful_shutdown=1,
    )
    config.load()
    # The steps of `Server.serve`, which would also take over SIGINT and SIGTERM.
    server = uvicorn.Server(config)
    server.lifespan = config.lifespan_class(config)
    listener = sock.dup()
    await server.startup([listener])
    try:
        await server.main_loop()
    finally:
        # Let those just accepted arrive: asyncio leaks one whose server has closed meanwhile.
        asyncio.get_running_loop().remove_reader(listener)
        await asyncio.sleep(0.05)
        # A stream never ends by itself, and a stalled reader would hold up a polite close.
        for connection in list(server.server_state.connections):
            connection.transport.abort()
        await asyncio.sleep(0)
        for request in server.server_state.tasks:
            request.cancel()
        await server.shutdown()
