"""Alpaca's discovery: a question by UDP broadcast, which each server answers with its port."""

import json
import socket
import time
from collections.abc import Iterable
from ipaddress import IPv4Interface

import ifaddr

from aureole_drivers.address import Server

PORT = 32227
QUESTION = b"alpacadiscovery1"

_ROUNDS, _ROUND_S = 2, 1.0


def interfaces() -> list[IPv4Interface]:
    """This host's IPv4 addresses, each with its network."""
    return [
        IPv4Interface((address.ip, address.network_prefix))
        for adapter in ifaddr.get_adapters()
        for address in adapter.ips
        if isinstance(address.ip, str)
    ]


def everywhere() -> list[tuple[str, int]]:
    """The broadcast address of each network that this host is on."""
    return [(str(each.network.broadcast_address), PORT) for each in interfaces()]


def discover(destinations: Iterable[tuple[str, int]]) -> list[Server]:
    """The servers that answer, in order of address. It blocks for two seconds."""
    found: set[Server] = set()
    destinations = list(destinations)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as channel:
        channel.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        for _ in range(_ROUNDS):  # a datagram may be lost
            for destination in destinations:
                try:
                    channel.sendto(QUESTION, destination)
                except OSError:  # that network is down
                    continue
            found |= _answers(channel, time.monotonic() + _ROUND_S)
    # A server on this host answers on each of its networks.
    own = {str(each.ip) for each in interfaces() if not each.is_loopback}
    local_ports = {server.port for server in found if server.host == "127.0.0.1"}
    return sorted(
        (server for server in found if not (server.host in own and server.port in local_ports)),
        key=lambda server: (socket.inet_aton(server.host), server.port),
    )


def _answers(channel: socket.socket, until_s: float) -> set[Server]:
    found = set()
    while (left_s := until_s - time.monotonic()) > 0:
        channel.settimeout(left_s)
        try:
            answer, (host, _) = channel.recvfrom(1024)
            port = json.loads(answer)["AlpacaPort"]
        except (OSError, ValueError, LookupError, TypeError):  # silence, or no Alpaca server
            continue
        if type(port) is int and 0 < port < 65536:
            found.add(Server("alpaca", host, port))
    return found
