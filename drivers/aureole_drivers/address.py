"""Where a server or a device is."""

import socket
from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

_DEFAULT_PORTS = {"indi": 7624, "alpaca": 11111}


@dataclass(frozen=True)
class Server:
    protocol: str
    host: str
    port: int

    @property
    def location(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def __str__(self) -> str:
        return f"{self.protocol}://{self.location}"


@dataclass(frozen=True)
class Address:
    server: Server
    name: str  # the INDI device's name, or Alpaca's type/number

    def __str__(self) -> str:
        return f"{self.server}/{self.name.replace('%', '%25')}"


def is_same_device(one: Address, other: Address) -> bool:
    """Also under two names of one host. Only that case asks the resolver, which blocks."""
    here, there = one.server, other.server
    if (here.protocol, here.port, one.name) != (there.protocol, there.port, other.name):
        return False
    return here.host == there.host or bool(_numbers_of(here.host) & _numbers_of(there.host))


def _numbers_of(host: str) -> set[str]:
    try:
        found = {str(entry[4][0]) for entry in socket.getaddrinfo(host, None)}
    except (OSError, UnicodeError):
        return set()
    return {"127.0.0.1" if number in ("::1", "127.0.1.1") else number for number in found}


def parse_server(text: str) -> Server:
    """Raises `ValueError` with what was expected."""
    expected = f"expected indi://host:port or alpaca://host:port, not {text!r}"
    try:
        parts = urlsplit(text.strip())
        port = parts.port
    except ValueError:
        raise ValueError(expected) from None
    if parts.scheme not in _DEFAULT_PORTS or not parts.hostname or port == 0:
        raise ValueError(expected)
    if parts.path.strip("/") or parts.query or parts.fragment or "@" in parts.netloc:
        raise ValueError(expected)
    return Server(parts.scheme, parts.hostname, port or _DEFAULT_PORTS[parts.scheme])


def parse_address(text: str) -> Address:
    """Raises `ValueError` with what was expected."""
    expected = (
        f"expected indi://host:port/Device name or alpaca://host:port/type/number, not {text!r}"
    )
    # Split by hand: an INDI name may hold "#" or "?".
    scheme, _, rest = text.strip().partition("://")
    location, _, name = rest.partition("/")
    try:
        server = parse_server(f"{scheme}://{location}")
    except ValueError:
        raise ValueError(expected) from None
    if server.protocol == "indi" and name:
        return Address(server, unquote(name))
    kind, _, number = name.lower().strip("/").partition("/")
    if not (kind.isascii() and kind.isalpha() and number.isdecimal()):
        raise ValueError(expected)
    return Address(server, f"{kind}/{int(number)}")
