"""`aureole serve`."""

import contextlib
import signal
import sys
from collections.abc import Coroutine
from pathlib import Path
from typing import Annotated, Any

import typer

from aureole_daemon.cli.output import DEFAULT_DATA, DataOption


def command(
    data: DataOption = DEFAULT_DATA,
    port: Annotated[
        int | None, typer.Option(metavar="P", min=0, max=65535, help="8750 unless configured.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take the address, token and database from this file."),
    ] = None,
) -> None:
    """Serve REST and the dashboard on stored data, with no devices."""
    import asyncio

    from aureole_daemon.api.server import listen, run_stored_api, url_of
    from aureole_daemon.config import load_config
    from aureole_daemon.config.api import ApiConfig
    from aureole_db import Store

    settings = load_config(config) if config else None
    api = settings.api if settings else ApiConfig()
    url = settings.storage.database_url if settings else None
    with (
        contextlib.closing(Store.open(data, url, create=False)) as store,
        listen(api, port) as sock,
    ):
        print(f"Serving {data} at {url_of(sock)} (Ctrl-C stops it)", file=sys.stderr)
        asyncio.run(_until_signalled(run_stored_api(store, api, sock, data)))


async def _until_signalled(work: Coroutine[Any, Any, None]) -> None:
    import asyncio

    task = asyncio.create_task(work)
    for number in signal.SIGINT, signal.SIGTERM:
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    with contextlib.suppress(asyncio.CancelledError):
        await task
