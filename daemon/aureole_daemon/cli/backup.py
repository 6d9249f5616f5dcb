"""aureole backup"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from aureole_daemon.cli.output import DEFAULT_DATA, DataOption, JsonFlag, print_json, progress_bar
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.plurals import counted


def command(
    out: Annotated[
        Path,
        typer.Option(metavar="PATH", help="A new FILE.sqlite, or a folder to put a dated one in."),
    ] = Path("aureole-backups"),
    data: DataOption = DEFAULT_DATA,
    json: JsonFlag = False,
    keep: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, help="After a sound backup, leave only N dated ones in the folder."
        ),
    ] = None,
) -> None:
    """Copy everything stored into one checked file. Safe while the daemon observes."""
    from aureole_daemon.storage.backup import back_up, dated_name, rotate
    from aureole_drivers.clock import SystemClock

    if out.is_dir() or not out.suffix:
        out /= dated_name(SystemClock().now())
    elif keep:
        raise BadInput(f"--keep is for a folder of dated backups, but --out names the file {out}")
    with copy_progress("Backing up") as progress:
        contents = back_up(data, out, progress)
    size = out.stat().st_size
    removed = [str(path) for path in rotate(out, keep)] if keep and contents.sound else []
    if json:
        print_json({"file": str(out), "bytes": size, "removed": removed, **asdict(contents)})
    else:
        print(f"Backed up {contents} to {out} ({size / 1e6:,.1f} MB).")
        if removed:
            print(f"Removed {counted(len(removed), 'older backup')}.")
    contents.require_sound()


@contextlib.contextmanager
def copy_progress(title: str) -> Iterator[Callable[[int, int], None]]:
    """Show the progress of a copy.

    The bar appears once copying begins, so that a refusal is one line; never under cron.
    """
    bar = progress_bar()
    task = bar.add_task(title)

    def show(done: int, total: int) -> None:
        if bar.console.is_terminal:
            bar.start()
            bar.update(task, completed=done, total=total)

    try:
        yield show
    finally:
        bar.live.stop()
