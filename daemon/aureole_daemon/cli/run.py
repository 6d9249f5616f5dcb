"""`aureole run`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from aureole_daemon.cli.output import DEFAULT_DATA, scratch_folder
from aureole_daemon.core.errors import BadInput


def command(
    config: Annotated[Path | None, Option(metavar="FILE", help="The TOML configuration.")] = None,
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
) -> None:
    """Run the observatory until it is stopped; it then parks and closes.

    A second Ctrl-C stops all motion instead, and leaves the daemon hands-off.
    """
    from aureole_daemon.config import load_config

    if simulate == (config is not None):
        raise BadInput("give either --config FILE or --simulate")
    if config is not None:
        settings = load_config(config)
        from aureole_daemon.service.process import real_equipment, serve

        serve(settings, real_equipment, data or DEFAULT_DATA, port, simulated=False)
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
    )
