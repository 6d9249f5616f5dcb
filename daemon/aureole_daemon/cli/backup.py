"""aureole backup"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from aureole_daemon.cli.output import DEFAULT_DATA, DataOption, JsonFlag, print_json, progress_bar


def command(
    out: Annotated[
        Path,
        typer.Option(metavar="PATH", help="A new FILE.sqlite, or a folder to put a dated one in."),
    ] = Path("aureole-backups"),
    data: DataOption = DEFAULT_DATA,
    json: JsonFlag = False,
) -> None:
    """Copy everything stored into one checked file. Safe while the daemon observes."""
    from aureole_daemon.storage.backup import back_up
    from aureole_drivers.clock import SystemClock

    if out.is_dir() or not out.suffix:
        out /= f"aureole-{SystemClock().now():%Y%m%dT%H%M%SZ}.sqlite"
    with copy_progress("Backing up") as progress:
        contents = back_up(data, out, progress)
    size = out.stat().st_size
    if json:
        print_json({"file": str(out), "bytes": size, **asdict(contents)})
    else:
        print(f"Backed up {contents} to {out} ({size / 1e6:,.1f} MB).")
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
