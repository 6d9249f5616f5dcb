"""Asking the servers that the user names what devices they have."""

import asyncio
import sys
from collections.abc import Sequence

from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.text import one_line
from aureole_daemon.setup.interview import ask
from aureole_drivers import discovery
from aureole_drivers.address import Server, is_same_device, parse_server
from aureole_drivers.clock import SystemClock
from aureole_drivers.deadline import Deadline
from aureole_drivers.errors import DeviceError
from aureole_drivers.remote import Listing, list_devices

NONE_DISCOVERED = (
    "no Alpaca server answered; start it and let UDP port 32227 through its firewall, or give its "
    "address"
)

_LIST_S = 30.0


def ask_for_servers() -> list[str]:
    def parse(text: str) -> list[str]:
        if text.casefold() == "discover":
            if not (found := discover_servers()):
                raise ValueError(NONE_DISCOVERED)
            return found
        return [str(parse_server(word)) for word in text.replace(",", " ").split() or [""]]

    question = "Servers, such as indi://localhost:7624 alpaca://localhost:11111, or discover"
    return ask(question, "--server", parse)


def discover_servers() -> list[str]:
    """Broadcasts on every network that this host is on, so only when a person asks."""
    return [str(server) for server in discovery.discover(discovery.everywhere())]


def list_servers(urls: Sequence[str]) -> list[Listing]:
    try:
        servers = dict.fromkeys(map(parse_server, urls))
    except ValueError as error:
        raise BadInput(f"--server: {error}") from None
    return [listing for server in servers for listing in asyncio.run(_list(server))]


def list_discovered(known: Sequence[Listing]) -> list[Listing]:
    """The devices on whichever servers answer, less those that are known. A server that cannot be
    listed is passed over, since it may be a neighbour's."""
    if not (urls := discover_servers()):
        print(f"aureole: {NONE_DISCOVERED}", file=sys.stderr)
    found: list[Listing] = []
    for url in urls:
        try:
            found += list_servers([url])
        except DeviceError as error:
            print(f"aureole: {one_line(str(error))}", file=sys.stderr)
    return [new for new in found if not any(is_same_device(new.address, k.address) for k in known)]


async def _list(server: Server) -> list[Listing]:
    with Deadline(_LIST_S, f"asking {server} for its devices"):
        listings = await list_devices(server, SystemClock())
    if not listings:
        raise DeviceError(f"{server} offers no device; start its drivers, or correct the port")
    return listings
