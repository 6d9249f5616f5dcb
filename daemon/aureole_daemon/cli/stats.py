"""`aureole stats`."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated, Literal

import typer

from aureole_daemon.cli.output import DEFAULT_DATA, DataOption, JsonFlag, print_json
from aureole_daemon.cli.span_options import FromOption, ToOption
from aureole_daemon.cli.tracking import tracking
from aureole_daemon.core.errors import JobFailed

_READERS = 2


def command(
    data: DataOption = DEFAULT_DATA,
    start: FromOption = None,
    end: ToOption = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the figure, as .png, .pdf or .svg.")
    ] = None,
    level: Annotated[
        Literal["raw", "screened", "final"],
        typer.Option(help="Count minutes below this level as not observed."),
    ] = "screened",
    json: JsonFlag = False,
) -> None:
    """By month: how often there is cirrus, and its τ, crystal size and ice water path."""
    from aureole_daemon.products.sky.record import SkyRecord
    from aureole_daemon.products.statistics.monthly import Tally
    from aureole_daemon.products.statistics.text import describe
    from aureole_daemon.storage.span import Span
    from aureole_db import Store

    span, tally = Span.parse(start, end), Tally(level)
    if plot:
        from aureole_retrieval.plots import check_picture_path

        check_picture_path(plot)
    with Store.open(data, create=False) as store, tracking() as track:
        record = SkyRecord(store)
        nights = record.nights(span)
        # Most of the time is the database's, which does not hold up another thread.
        with ThreadPoolExecutor(_READERS) as readers:
            read = readers.map(lambda night: record.minutes(night, span, brief=True), nights)
            try:
                for _ in track(nights, description="Nights"):
                    tally.add(next(read))
            finally:
                readers.shutdown(cancel_futures=True)
    statistics = tally.statistics()
    if not statistics.months:
        raise JobFailed(f"{data} holds no minute of any night {span}")
    if plot:
        from aureole_daemon.products.statistics.figure import save_statistics_figure

        save_statistics_figure(statistics, plot)
    if json:
        print_json(statistics.model_dump())
    else:
        print(describe(statistics) + (f"\n\nWrote {plot}" if plot else ""))
