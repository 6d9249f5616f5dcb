"""`aureole run`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from aureole_daemon.cli.configuration import DEFAULT_CONFIG, find_config
from aureole_daemon.cli.output import DEFAULT_DATA, scratch_folder
from aureole_daemon.core.errors import BadInput


def command(
    config: Annotated[
        Path | None, Option(metavar="FILE", help=f"The configuration. Else {DEFAULT_CONFIG}.")
    ] = None,
    simulate: Annotated[
        bool, Option("--simulate", help="Simulated equipment, at a site where it is dark now.")
    ] = False,
    data: Annotated[
        Path | None,
        Option(
            metavar="DIR", help=f"The data folder: {DEFAULT_DATA}, or a temporary one if simulated."
        ),
    ] = None,
    port: Annotated[
        int | None, Option(min=0, max=65535, help="The port for REST and the dashboard.")
    ] = None,
    set_up: Annotated[
        bool, Option("--set-up", help="Wait for the dashboard's set-up page, and observe nothing.")
    ] = False,
) -> None:
    """Run the observatory until it is stopped; it then parks and closes.

    A second Ctrl-C stops all motion instead, and leaves the daemon hands-off. SIGHUP reloads the
    configuration.
    """
    if simulate and config is not None:
        raise BadInput("give either --config FILE or --simulate")
    if not simulate:
        file = config or DEFAULT_CONFIG
        settings = find_config(file, " or --simulate")
        from aureole_daemon.service.process import real_equipment, serve

        serve(
            settings,
            real_equipment,
            data or DEFAULT_DATA,
            port,
            simulated=False,
            config_file=file.absolute(),
            set_up=set_up,
        )
        return
    from aureole_daemon.cli.simulation.scenario import tonight_somewhere
    from aureole_daemon.service.process import serve
    from aureole_drivers.clock import SystemClock

    data = data or scratch_folder()
    scenario = tonight_somewhere(data, SystemClock().now())
    serve(
        scenario.config(),
        lambda settings, clock: scenario.build(settings, clock).equipment,
        data,
        port,
        simulated=True,
        set_up=set_up,
    )
