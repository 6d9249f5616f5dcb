"""How every command that needs the equipment finds its configuration."""

from pathlib import Path
from typing import TYPE_CHECKING

from aureole_daemon.core.errors import BadInput

if TYPE_CHECKING:
    from aureole_daemon.config import Config

DEFAULT_CONFIG = Path("aureole.toml")


def find_config(path: Path, otherwise: str = "") -> "Config":
    """`otherwise` is one more way out, if there is no file."""
    from aureole_daemon.config import load_config

    if path == DEFAULT_CONFIG and not path.exists():
        remedy = f"write one with `aureole init`, or give --config FILE{otherwise}"
        raise BadInput(f"there is no {path} here; {remedy}")
    return load_config(path)
