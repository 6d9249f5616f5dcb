"""`aureole reprocess`: retrieve stored frames again."""

import os
import time
from pathlib import Path
from typing import Annotated

import typer

from aureole_daemon.cli import retrieval_options as options
from aureole_daemon.cli.output import DEFAULT_DATA, DataOption, JsonFlag, print_json, progress_bar
from aureole_daemon.cli.span_options import FromOption, NightOption, ToOption
from aureole_daemon.core.errors import JobFailed
from aureole_daemon.core.plurals import counted

_NICENESS = 10


def command(
    data: DataOption = DEFAULT_DATA,
    night: NightOption = None,
    start: FromOption = None,
    end: ToOption = None,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take the retrieval settings from this file."),
    ] = None,
    method: options.MethodOption = None,
    habit: options.HabitOption = None,
    habit_prior: options.HabitPriorOption = None,
    keep_s0: Annotated[
        bool, typer.Option("--keep-s0", help="Leave τ and S0 as they are stored.")
    ] = False,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes; by default one per core.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Retrieve stored frames again, with the newest calibrations and any new settings.

    Earlier versions are kept. It may run beside the daemon.
    If it is interrupted, the same command goes on where it stopped.
    """
    from aureole_daemon.pipeline.workers import available_cores, warm_up
    from aureole_daemon.storage.folder import daemon_is_running

    if daemon_is_running(data):
        os.nice(_NICENESS)
    workers = workers or available_cores()
    if workers > 1 and data.is_dir():
        warm_up()

    from aureole_daemon.config import load_config
    from aureole_daemon.pipeline.archive.reprocessing import (
        Reprocessing,
        ReprocessRequest,
        only_reprocessing,
    )
    from aureole_daemon.storage.span import Span
    from aureole_db import Store

    choices = load_config(config).retrieval.model_dump(mode="json") if config else {}
    choices |= options.retrieval_choices(method, habit, habit_prior)
    request = ReprocessRequest(Span.parse(start, end, night), choices, keep_s0)
    redone, problems, started_s = 0, 0, time.monotonic()
    with Store.open(data, create=False) as store, only_reprocessing(data):
        work = Reprocessing(store, data, request)
        total = work.count()
        if not total and not work.resumed:
            raise JobFailed(f"{data} holds no accepted frame with pixels {request.span}")
        with progress_bar() as progress:
            outcomes = work.run(min(workers, total))
            for outcome in progress.track(outcomes, total, description="Reprocessing"):
                if isinstance(outcome, str):
                    problems += 1
                    progress.console.out(f"aureole: {outcome}", highlight=False)
                else:
                    redone += 1
    seconds = time.monotonic() - started_s
    if json:
        print_json(
            {"retrievals": redone, "failed": problems, "resumed": work.resumed, "seconds": seconds}
        )
    else:
        verb = "Went on, and redid" if work.resumed else "Redid"
        retrievals = counted(redone, "retrieval")
        print(f"{verb} {retrievals} in {seconds:.0f} s. The earlier versions are kept.")
    if problems:
        raise JobFailed(
            f"{problems:,} of {counted(total, 'retrieval')} failed; the earlier versions are kept"
        )
