"""The dashboard's token: making one, checking it, and saying how to get in with it."""

import os
import secrets
import socket
from pathlib import Path
from urllib.parse import quote

from aureole_daemon.config.api import ApiConfig
from aureole_daemon.config.token import TOKEN_VARIABLE, find_token
from aureole_daemon.core.errors import BadInput
from aureole_daemon.setup.findings import Findings
from aureole_drivers.discovery import interfaces

EVERY_ADDRESS = "0.0.0.0"

# 99 bits that can be typed on a phone, with no letter that looks like another.
_LETTERS, _GROUPS, _GROUP_LENGTH = "abcdefghjkmnpqrstuvwxyz23456789", 5, 4


def token_file_for(config_file: Path) -> Path:
    """Beside it, so that the configuration can be shown to others."""
    return config_file.with_name(f"{config_file.name.removesuffix('.toml')}.token")


def make_token_file(path: Path) -> None:
    """One that exists is kept, since browsers remember it."""
    groups = (
        "".join(secrets.choice(_LETTERS) for _ in range(_GROUP_LENGTH)) for _ in range(_GROUPS)
    )
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        return
    with os.fdopen(descriptor, "w") as file:
        file.write("-".join(groups) + "\n")


def links(config: ApiConfig) -> tuple[str, list[str]]:
    """With the token: for this host, and for others once the server listens to them. A browser
    never sends what follows the #."""
    ending = f":{config.port}/#token={quote(find_token(config) or '', safe='')}"
    hosts = [str(each.ip) for each in interfaces() if not (each.is_loopback or each.is_link_local)]
    others = hosts or [f"{socket.gethostname()}.local"]
    return f"http://127.0.0.1{ending}", [f"http://{host}{ending}" for host in others]


def how_to_open(config: ApiConfig) -> str:
    here, elsewhere = links(config)
    source = TOKEN_VARIABLE if os.environ.get(TOKEN_VARIABLE) else config.token_file
    phone = "From a phone on this network"
    if config.host != EVERY_ADDRESS:
        phone = f'For a phone, first set host = "{EVERY_ADDRESS}" under [api]'
    return "\n  ".join(
        [
            f"The token is in {source}. While the daemon runs, these links unlock the dashboard:",
            f"On this computer: {here}",
            *(f"{phone}: {link}" for link in elsewhere),
        ]
    )


def check_dashboard(config: ApiConfig) -> Findings:
    try:
        token = find_token(config)
    except BadInput as error:
        return Findings(problems=[f"The token cannot be used: {error}."])
    found = Findings(facts=[f"on {config.host} port {config.port}"])
    if token:
        found.facts.append("control is on, with a token")
    else:
        found.warnings.append(
            "There is no token, so the dashboard can neither set up, stop nor resume anything. "
            f"Set `token_file` under [api], unless the daemon is given {TOKEN_VARIABLE}."
        )
    return found
