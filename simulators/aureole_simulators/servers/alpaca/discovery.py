"""Answers Alpaca's discovery."""

import asyncio
import contextlib
import json
import socket
from collections.abc import Iterator

from aureole_drivers.discovery import QUESTION

_LOOPBACK_BROADCAST = "127.255.255.255"


@contextlib.contextmanager
def answering_discovery(host: str, port: int, alpaca_port: int) -> Iterator[None]:
    """A server on loopback hears only loopback. Other servers may share the port."""
    loop, answer = asyncio.get_running_loop(), json.dumps({"AlpacaPort": alpaca_port}).encode()

    def reply(channel: socket.socket) -> None:
        with contextlib.suppress(OSError):
            question, sender = channel.recvfrom(1024)
            if question.startswith(QUESTION):
                channel.sendto(answer, sender)

    with contextlib.ExitStack() as stack:
        # A socket that is bound to one address hears no broadcast.
        for address in (host, _LOOPBACK_BROADCAST) if host.startswith("127.") else ("",):
            channel = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
            channel.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            channel.setblocking(False)
            channel.bind((address, port))
            loop.add_reader(channel, reply, channel)
            stack.callback(loop.remove_reader, channel)
        yield
