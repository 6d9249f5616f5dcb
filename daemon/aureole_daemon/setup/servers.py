"""Asking the servers that the user names what devices they have."""

import asyncio
from collections.abc import Sequence

from aureole_daemon.core.errors import BadInput
from aureole_daemon.setup.interview import ask
from aureole_drivers.address import Server, parse_server
from aureole_drivers.clock import SystemClock
from aureole_drivers.deadline import Deadline
from aureole_drivers.errors import DeviceError
from aureole_drivers.remote import Listing, list_devices

_LIST_S = 30.0


def ask_for_servers() -> list[str]:
    def parse(text: str) -> list[str]:
        return [str(parse_server(word)) for word in text.replace(",", " ").split() or [""]]

    return ask("Servers, such as indi://localhost:7624 alpaca://localhost:11111", "--server", parse)


def list_servers(urls: Sequence[str]) -> list[Listing]:
    try:
        servers = dict.fromkeys(map(parse_server, urls))
    except ValueError as error:
        raise BadInput(f"--server: {error}") from None
    return [listing for server in servers for listing in asyncio.run(_list(server))]


async def _list(server: Server) -> list[Listing]:
    with Deadline(_LIST_S, f"asking {server} for its devices"):
        listings = await list_devices(server, SystemClock())
    if not listings:
        raise DeviceError(f"{server} offers no device; start its drivers, or correct the port")
    return listings
