"""`aureole simulate`."""

import gc
import logging
import shlex
import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Option

from aureole_daemon.cli.output import JsonFlag, print_json, progress_bar, scratch_folder
from aureole_daemon.core.errors import BadInput


def command(
    hours: Annotated[float | None, Option(help="Hours from dusk; 3 by default.")] = None,
    nights: Annotated[
        int | None, Option(min=1, max=366, help="Whole nights, noon to noon.")
    ] = None,
    sky: Annotated[
        str,
        Option(
            metavar="NAME|CSV",
            help="cirrus, natural, steady, thin, clear, clear-then-cirrus, water, overcast, "
            "mixed, or a table of time and τ.",
        ),
    ] = "cirrus",
    seed: Annotated[int, Option(min=0, help="The same seed gives the same result.")] = 0,
    data: Annotated[
        Path | None, Option(metavar="DIR", help="The data folder; a new temporary one by default.")
    ] = None,
    date: Annotated[
        datetime | None, Option(formats=["%Y-%m-%d"], help="The evening on which to start.")
    ] = None,
    config: Annotated[
        Path | None, Option(metavar="FILE", help="Take the site and the rules from this file.")
    ] = None,
    faults: Annotated[Path | None, Option(metavar="FILE", help="A TOML script of faults.")] = None,
    scintillation: Annotated[float, Option(help="Scatter of one τ sample at the zenith.")] = 0.1,
    cold_start: Annotated[bool, Option("--cold-start", help="Begin with no calibration.")] = False,
    all_filters: Annotated[
        bool, Option("--all-filters", help="Cycle through three filters.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Run the daemon under a simulated sky, in virtual time."""
    from aureole_daemon.cli.simulation import scenario, session, summary
    from aureole_daemon.config import load_config
    from aureole_daemon.config.inputs.toml import read_script
    from aureole_daemon.service.data_folder import open_data_folder
    from aureole_daemon.telemetry.logs import configure_logging
    from aureole_drivers.virtual_time import run_in_virtual_time
    from aureole_simulators import Hardware, load_faults

    if hours is not None and nights is not None:
        raise BadInput("give --hours or --nights, not both")
    hours = 3.0 if hours is None else hours
    if not 0 < hours <= 24 * 366:
        raise BadInput(f"--hours is {hours:g}, but must be above 0 and at most a year")
    if not 0 <= scintillation <= 1:
        raise BadInput(f"--scintillation is {scintillation:g}, but must be between 0 and 1")
    if date and not 1950 <= date.year <= 2150:
        raise BadInput(f"--date is in the year {date.year}, but must be between 1950 and 2150")
    plan = scenario.Scenario(
        scenario.sky_from(sky),
        seed,
        scintillation,
        cold_start,
        all_filters,
        faults=tuple(load_faults(faults, read_script)) if faults else (),
        hardware=Hardware(ghosts=sky.lower() == "natural"),
        tables=scenario.tables_of(load_config(config)) if config else {},
    )
    configure_logging(logging.ERROR)
    gc.freeze()  # spares every later collection a walk through the libraries
    gc.set_threshold(20_000)
    data = data or scratch_folder()
    with open_data_folder(data, plan.config(), simulated=True) as store:
        if cold_start and store.latest_calibration("photometric"):
            raise BadInput(f"{data} is calibrated already, so --cold-start needs another folder")
        span = session.plan(store, plan.config(), date and date.date(), hours, nights)
        with progress_bar() as bar:
            configure_logging(logging.ERROR)  # again, so that lines go above the bar
            task = bar.add_task("Simulating", total=1)
            running = session.simulate(
                plan, span, data, store, lambda share: bar.update(task, completed=share)
            )
            ending = run_in_virtual_time(running)
        comparisons = summary.compare(store, ending.truth, span.start)
        summary.write_truth(data / "truth.csv", comparisons)
        counts = summary.summarise(store, span.start, comparisons)
        counts |= {"parked": ending.parked, "alarms": ending.alarms}
        if as_json:
            print(f"The data is in {data}", file=sys.stderr)
            print_json(counts)
        else:
            from aureole_daemon.cli.simulation.figure import draw

            draw(data / "summary.png", store, span.start, comparisons)
            print(summary.describe(counts))
            print(f"figure         {data / 'summary.png'}")
            print(f"to browse      aureole serve --data {shlex.quote(str(data))}")
    summary.require_no_crash(counts)
