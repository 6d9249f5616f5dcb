"""Joins the commands, and turns every failure into one line and an exit code."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from aureole_daemon import __version__
from aureole_daemon.cli import (
    backup,
    calibrate,
    check,
    compare,
    control,
    diffraction,
    export,
    import_,
    init,
    report,
    reprocess,
    restore,
    retrieve,
    run,
    secure,
    sensitivity,
    serve,
    simulate,
    simulators,
    stats,
    status,
)

_COMMANDS = (
    *(simulate, init, check, run, status, control, secure, calibrate, serve, report),
    *(retrieve, diffraction, sensitivity),
    *(export, stats, import_, reprocess, compare, backup, restore, simulators),
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"aureole {__version__}")
        raise typer.Exit


def build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"max_content_width": 100},
    )

    @app.callback()
    def _root(
        version: Annotated[
            bool, typer.Option("--version", callback=_print_version, help="Show the version.")
        ] = False,
    ) -> None:
        """An unattended cirrus observatory: ice crystal sizes from the aureoles of stars."""

    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2].rstrip("_")
        # Given outright, the summary is wrapped in the list of commands instead of cut off.
        summary = " ".join((module.command.__doc__ or "").split("\n\n")[0].split())
        app.command(name, short_help=summary)(module.command)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    # The arrays are small: BLAS threads would only fight the daemon's own for the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting the libraries' objects on the way out would add most of a second to each command.
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # τ and µ, under an ASCII locale
    try:
        code = build_app()(arguments, prog_name="aureole", standalone_mode=False)
    except (KeyboardInterrupt, typer.Abort):
        return _fail("interrupted", 130)
    except Exception as error:
        if os.environ.get("AUREOLE_DEBUG"):
            raise
        return _fail(*_explain(error))
    return code if isinstance(code, int) else 0


def _explain(error: Exception) -> tuple[str, int]:
    if hasattr(error, "exit_code"):
        message = getattr(error, "format_message", error.__str__)()
        return message.replace("Value error, ", ""), error.exit_code  # pydantic's, inside typer
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}", 1
    return f"unexpected {type(error).__name__}: {error} (AUREOLE_DEBUG=1 shows where)", 1


def _fail(message: str, code: int) -> int:
    print("aureole:", " ".join(message.split()), file=sys.stderr)
    return code
