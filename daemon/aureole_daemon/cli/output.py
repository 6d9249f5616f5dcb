"""What the commands share: common options, and how they print."""

import json
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from rich.progress import Progress

DEFAULT_DATA = Path("aureole-data")

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
DataOption = Annotated[Path, typer.Option("--data", metavar="DIR", help="The data folder.")]


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False))


def progress_bar() -> "Progress":
    """A progress bar on standard error, so that standard output holds only the result."""
    from rich.console import Console
    from rich.progress import Progress

    return Progress(console=Console(stderr=True))


def scratch_folder() -> Path:
    """A new folder for simulated data that was given no place, lest it mix with real data."""
    return Path(tempfile.mkdtemp(prefix="aureole-simulated-"))
