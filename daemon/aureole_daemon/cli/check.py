"""aureole check"""

import shutil
import tempfile
import textwrap
from pathlib import Path
from typing import Annotated

import typer

from aureole_daemon.cli.configuration import DEFAULT_CONFIG, find_config
from aureole_daemon.cli.output import DEFAULT_DATA, DataOption, JsonFlag, print_json
from aureole_daemon.core.errors import BadInput, JobFailed
from aureole_daemon.core.plurals import counted
from aureole_daemon.setup.findings import Checkup, Findings

_INDENT = 25


def command(
    config: Annotated[
        Path, typer.Option(metavar="FILE", help="The configuration to check.")
    ] = DEFAULT_CONFIG,
    data: DataOption = DEFAULT_DATA,
    move: Annotated[
        bool,
        typer.Option(
            "--move",
            help="Also move the wheel, the focuser and the mount, and confirm its park position.",
        ),
    ] = False,
    json: JsonFlag = False,
    test_alerts: Annotated[
        bool,
        typer.Option("--test-alerts", help="Send a test to each alert URL, and one heartbeat."),
    ] = False,
    pictures: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where the test pictures go. Else a temporary folder."),
    ] = None,
) -> None:
    """Find out in daylight what would fail at night. Moves nothing without --move."""
    import asyncio

    from aureole_daemon.instrument.equipment import build_equipment
    from aureole_daemon.setup.checkup import run_checkup
    from aureole_daemon.storage.folder import daemon_is_running
    from aureole_drivers.clock import SystemClock

    settings, clock = find_config(config), SystemClock()
    if daemon_is_running(data):
        raise BadInput(
            f"a daemon is running on {data}, and a test frame would spoil its exposures; "
            "stop it first, or ask it with `aureole status`"
        )
    equipment = build_equipment(settings, clock)
    checkup = asyncio.run(
        run_checkup(settings, equipment, data, clock, move=move, test_alerts=test_alerts)
    )
    saved = _save_pictures(checkup, pictures)
    if json:
        print_json(checkup.to_json() | {"pictures": saved})
    else:
        for name, found in checkup.parts.items():
            print(_describe(name, found))
    if failed := [name for name, found in checkup.parts.items() if not found.ok]:
        raise JobFailed(f"not ready for the night: {', '.join(failed)}")
    if not json:
        count = sum(len(found.warnings) for found in checkup.parts.values())
        caveat = f", with {counted(count, 'warning')} above" if count else ""
        print(f"\nReady for the night{caveat}.")


def _save_pictures(checkup: Checkup, folder: Path | None) -> dict[str, str]:
    saved = {}
    for role, png in checkup.pictures.items():
        try:
            folder = folder or Path(tempfile.mkdtemp(prefix="aureole-check-"))
            folder.mkdir(parents=True, exist_ok=True)
            (path := folder / f"{role}.png").write_bytes(png)
        except OSError as error:
            problem = f"Its picture cannot be saved in {folder}: {error.strerror}."
            checkup.devices[role].warnings.append(f"{problem} Name another folder with --pictures.")
        else:
            checkup.devices[role].facts.append(f"its picture is in {path}")
            saved[role] = str(path)
    return saved


def _describe(name: str, found: Findings) -> str:
    width = max(60, shutil.get_terminal_size((100, 24)).columns)
    entries = [
        *found.facts,
        *(f"Problem: {text}" for text in found.problems),
        *(f"Warning: {text}" for text in found.warnings),
    ]
    lines = [
        line
        for entry in entries
        for line in textwrap.wrap(
            entry,
            width - _INDENT,
            subsequent_indent="  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
    ]
    heading = f"{'ok' if found.ok else 'FAILED':<8}{name}".ljust(_INDENT)
    return (heading + ("\n" + " " * _INDENT).join(lines)).rstrip()
