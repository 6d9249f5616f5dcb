"""`aureole report`."""

from pathlib import Path
from typing import Annotated

import typer

from aureole_daemon.cli.output import DEFAULT_DATA, DataOption, JsonFlag, print_json
from aureole_daemon.core.errors import BadInput


def command(
    data: DataOption = DEFAULT_DATA,
    night: Annotated[
        str | None,
        typer.Option(
            metavar="DATE", help="The date on which the night began. Default: the latest."
        ),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="A file ending in .html, or a folder to put it in.")
    ] = Path(),
    as_json: JsonFlag = False,
) -> None:
    """Write one night's report: hours observed and lost, plots, and what needs a person."""
    from aureole_daemon.telemetry.report.findings import needs_a_person, summary
    from aureole_daemon.telemetry.report.page import render_page
    from aureole_daemon.telemetry.report.record import latest_begun_night, read_record
    from aureole_db import Store

    _check_destination(out)
    with Store.open(data, create=False) as store:
        record = read_record(store, latest_begun_night(store) if night is None else night)
    path = out / f"aureole-{record.night.id}.html" if out.is_dir() else out
    path.write_text(render_page(record), encoding="utf-8")
    if not as_json:
        print(f"Night of {record.night.id}\n{summary(record)}\nWrote {path}")
        return
    print_json(
        {
            "night": record.night.id,
            "file": str(path),
            "simulated": record.night.simulated,
            "provisional": record.provisional,
            "dark_h": record.hours.dark_h,
            "observed_h": record.hours.observed_h,
            "lost_h": record.hours.lost_h,
            "needs_a_person": list(needs_a_person(record)),
        }
    )


def _check_destination(out: Path) -> None:
    if out.is_dir():
        return
    if out.suffix.lower() not in (".html", ".htm"):
        raise BadInput(f"--out {out} is neither a folder that exists nor a name ending in .html")
    if not out.parent.is_dir():
        raise BadInput(f"cannot write {out}: there is no folder {out.parent}")
