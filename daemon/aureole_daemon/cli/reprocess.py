"""`aureole reprocess`: retrieve stored frames again."""

import asyncio
import os
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aureole_daemon.cli import retrieval_options as options
from aureole_daemon.cli.output import DEFAULT_DATA, DataOption, JsonFlag, print_json, progress_bar
from aureole_daemon.cli.span_options import FromOption, NightOption, ToOption
from aureole_daemon.core.errors import BadInput, JobFailed
from aureole_daemon.core.plurals import counted

if TYPE_CHECKING:
    from collections.abc import AsyncIterator

    from aureole_daemon.pipeline.jobs import Outcome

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
    cloud_temperature_c: options.CloudTemperatureOption = None,
    keep_s0: Annotated[
        bool, typer.Option("--keep-s0", help="Leave τ and S0 as they are stored.")
    ] = False,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes; by default one per core.")
    ] = None,
    json: JsonFlag = False,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Fit on the workers of this Dask scheduler."),
    ] = None,
) -> None:
    """Judge and retrieve stored frames again, by the calibration history and any new settings.

    Earlier versions are kept. It may run beside the daemon.
    If it is interrupted, the same command goes on where it stopped.
    """
    from aureole_daemon.pipeline.workers import available_cores, fitting_on, warm_up
    from aureole_daemon.storage.folder import daemon_is_running

    if scheduler is not None and workers:
        raise BadInput("give --workers or --scheduler, not both: a scheduler has its own workers")
    if scheduler == "":  # Dask would take that for a request to start a cluster
        raise BadInput("--scheduler is empty, but should be like tcp://HOST:8786")
    if daemon_is_running(data):
        os.nice(_NICENESS)
    workers = workers or available_cores()
    if workers > 1 and not scheduler and data.is_dir():
        warm_up()

    from aureole_daemon.config import load_config
    from aureole_daemon.config.observing import GateConfig
    from aureole_daemon.pipeline.archive.reprocessing import (
        Reprocessing,
        ReprocessRequest,
        only_reprocessing,
    )
    from aureole_daemon.pipeline.cluster import fitting_at
    from aureole_daemon.pipeline.runner import Runner
    from aureole_daemon.storage.span import Span
    from aureole_db import Store

    settings = load_config(config) if config else None
    choices = settings.retrieval.model_dump(mode="json") if settings else {}
    choices |= options.retrieval_choices(method, habit, habit_prior, cloud_temperature_c)
    gate = settings.gate if settings else GateConfig()
    request = ReprocessRequest(Span.parse(start, end, night), choices, keep_s0, gate)
    started_s = time.monotonic()
    with Store.open(data, create=False) as store, only_reprocessing(data):
        work = Reprocessing(store, data, request)
        changes, total = work.review(), work.count()
        if not (total or work.resumed or changes.frames or changes.samples):
            raise JobFailed(f"{data} holds no accepted frame with pixels {request.span}")
        with fitting_at(scheduler) if scheduler else fitting_on(min(workers, total)) as fitting:
            redone, problems = asyncio.run(_follow(work.run(Runner(store, *fitting)), total))
    seconds = time.monotonic() - started_s
    if json:
        done = {"retrievals": redone, "failed": problems, "resumed": work.resumed}
        verdicts = {"rejected": changes.rejected, "brought_back": changes.brought_back}
        print_json(done | verdicts | {"seconds": seconds})
    else:
        verb = "Went on, and redid" if work.resumed else "Redid"
        retrievals = counted(redone, "retrieval")
        print(f"{verb} {retrievals} in {seconds:.0f} s. The earlier versions are kept.")
        if changes.brought_back:
            print(f"The calibration has brought back {counted(changes.brought_back, 'frame')}.")
        if changes.rejected:
            print(
                f"The calibration now puts τ out of range in {counted(changes.rejected, 'frame')}. "
                "If that was not meant, see `aureole calibrate --history`."
            )
    if problems:
        tried = counted(redone + problems, "retrieval")
        raise JobFailed(f"{problems:,} of {tried} failed; the earlier versions are kept")


async def _follow(outcomes: "AsyncIterator[Outcome]", frames: int) -> tuple[int, int]:
    """Show the progress, and count the retrievals that were made and those that failed."""
    redone = problems = 0
    with progress_bar() as progress:
        task = progress.add_task("Reprocessing", total=frames)
        async for outcome in outcomes:
            progress.advance(task, outcome.job.kind == "frame")
            redone += outcome.retrieval is not None
            if outcome.error:
                problems += 1
                progress.console.out(f"aureole: {outcome.problem}", highlight=False)
    return redone, problems
