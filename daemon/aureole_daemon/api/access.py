"""Who may read and who may control."""

import hashlib
import hmac
import ipaddress
import socket
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from aureole_daemon.config.api import ApiConfig
from aureole_daemon.config.token import TOKEN_VARIABLE, find_token
from aureole_daemon.core.errors import BadInput


@dataclass(frozen=True)
class Access:
    """Decides who may read and control: by token, host name and origin.

    Only a digest of the token is kept, so that no log or traceback can show it.
    """

    token_digest: bytes | None = field(repr=False)
    public_reading: bool
    proxy_names: frozenset[str]
    own_names: frozenset[str]

    def accepts(self, authorization: str | None) -> bool:
        scheme, _, token = (authorization or "").partition(" ")
        if self.token_digest is None or scheme.lower() != "bearer":
            return False
        return hmac.compare_digest(_digest(token.strip()), self.token_digest)

    def knows_host(self, host: str) -> bool:
        """Whether a request's Host is one of our names, or an address.

        A stranger's name may have been pointed at this machine; an address cannot be.
        """
        name = _host_name(f"//{host}")
        return name in self.own_names or name in self.proxy_names or _is_address(name)

    def trusts_origin(self, origin: str, host: str) -> bool:
        """Whether a page from that origin may send us requests.

        A reverse proxy may rewrite Host, so the HTTPS site of an allowed name counts too.
        """
        scheme, _, authority = origin.lower().partition("://")
        return authority == host.lower() or (scheme == "https" and authority in self.proxy_names)


def access_for(config: ApiConfig, bound_address: str) -> Access:
    token = find_token(config)
    public = config.public_reading
    if public is None:
        public = ipaddress.ip_address(bound_address).is_loopback
    if not public and token is None:
        raise BadInput(
            f"reading on {config.host} needs a token: set {TOKEN_VARIABLE} or api.token_file, "
            "or api.public_reading = true to let anyone read"
        )
    machine = socket.gethostname().lower()
    return Access(
        token_digest=None if token is None else _digest(token),
        public_reading=public,
        proxy_names=frozenset(name.lower() for name in config.allowed_hosts),
        own_names=frozenset({"localhost", machine, f"{machine}.local", config.host.lower()}),
    )


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()


def _host_name(url: str) -> str:
    try:
        return (urlsplit(url).hostname or "").rstrip(".")
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
