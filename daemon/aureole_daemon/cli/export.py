"""`aureole export`: stored data as NetCDF, FITS or CSV."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from aureole_daemon.cli.output import DEFAULT_DATA, DataOption, JsonFlag, print_json
from aureole_daemon.cli.span_options import FromOption, NightOption, ToOption
from aureole_daemon.cli.tracking import tracking
from aureole_daemon.core.errors import BadInput, JobFailed

_FILES_LISTED = 12


def command(
    form: Annotated[Literal["netcdf", "fits", "csv"], typer.Argument(metavar="netcdf|fits|csv")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")],
    data: DataOption = DEFAULT_DATA,
    night: NightOption = None,
    start: FromOption = None,
    end: ToOption = None,
    level: Annotated[
        Literal["raw", "screened", "final"],
        typer.Option(help="For netcdf: leave out what is below this level."),
    ] = "raw",
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="For netcdf: take [products] from this file, and not from the daemon's last run.",
        ),
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Export stored data: daily ARM-style NetCDF, frames as FITS, or tables as CSV.

    NetCDF files always hold whole UTC days. `aureole import` reads back what `export fits` writes.
    """
    from aureole_daemon.config.loading import load_config
    from aureole_daemon.products.exporting import export
    from aureole_daemon.storage.span import Span
    from aureole_db import Store

    span = Span.parse(start, end, night)
    if form != "netcdf" and (level != "raw" or config):
        raise BadInput(f"{'--config' if config else '--level'} applies to netcdf only")
    names = load_config(config).products if config else None
    with Store.open(data, create=False) as store, tracking() as track:
        files = export(store, form, span, out, level, names, track)
    if not files:
        what = "data" if level == "raw" else f"data of the level {level}"
        raise JobFailed(f"{data} holds no {what} to export as {form} {span}")
    if json:
        print_json({"files": [str(path) for path in files]})
    elif len(files) > _FILES_LISTED:
        print(f"Wrote {len(files)} files into {out}.")
    else:
        print(*files, sep="\n")
