"""`aureole simulators`."""

import asyncio
import math
import signal
import sys
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aureole_daemon.core.errors import BadInput

if TYPE_CHECKING:
    from aureole_simulators import SimulatedObservatory


class Protocol(StrEnum):
    indi = "indi"
    alpaca = "alpaca"
    mixed = "mixed"


def command(
    indi_port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 7624,
    alpaca_port: Annotated[
        int, typer.Option(min=0, max=65535, help="0 takes any free port.")
    ] = 11111,
    host: Annotated[
        str, typer.Option(help="The address to listen on. There is no password.")
    ] = "127.0.0.1",
    sky: Annotated[
        str, typer.Option(metavar="NAME|CSV", help="A named sky, or a table of time and τ.")
    ] = "cirrus",
    seed: Annotated[int, typer.Option(help="The same seed gives the same cloud.")] = 0,
    latitude_deg: Annotated[
        float | None, typer.Option(min=-90, max=90, help="Default: 30.")
    ] = None,
    longitude_deg: Annotated[
        float | None,
        typer.Option(min=-180, max=180, help="East positive. Default: where it is dark now."),
    ] = None,
    faults: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A TOML script of faults.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Move, cool and download 20 times as fast.")
    ] = False,
    protocol: Annotated[
        Protocol, typer.Option(help="Which server the configuration names.")
    ] = Protocol.indi,
    write_config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the configuration here instead of printing it."),
    ] = None,
    dome: Annotated[
        bool, typer.Option("--dome", help="Make the roof a dome, which hides the sky.")
    ] = False,
    no_dome_slaving: Annotated[
        bool, typer.Option("--no-dome-slaving", help="The dome cannot follow the mount by itself.")
    ] = False,
    park_position: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="HA DEC", help="In degrees. Default: looking at the pole."),
    ] = None,
    home_sensors: Annotated[
        bool, typer.Option("--home-sensors", help="The mount can find its home by itself.")
    ] = False,
    unadjusted: Annotated[
        bool,
        typer.Option(
            "--unadjusted", help="Out of focus, misaligned, off the pole, and at 190 mm for 200."
        ),
    ] = False,
    discovery_port: Annotated[
        int, typer.Option(min=0, max=65535, help="For Alpaca's discovery; 0 does not answer it.")
    ] = 32227,
) -> None:
    """Serve a simulated sky and observatory over INDI and Alpaca, in real time.

    Prints a configuration for `aureole run`, then serves until it is stopped.
    """
    from aureole_daemon.cli.simulation.scenario import sky_from
    from aureole_daemon.config.inputs.toml import read_script
    from aureole_drivers.clock import SystemClock
    from aureole_simulators import Hardware, SimulatedObservatory, load_faults
    from aureole_simulators.servers import dark_site

    clock, cover = SystemClock(), sky_from(sky)
    script = load_faults(faults, read_script) if faults else ()
    given = {"latitude_deg": latitude_deg, "longitude_deg": longitude_deg}
    if any(math.isnan(value or 0) for value in given.values()):
        raise BadInput("the latitude and the longitude must be numbers")
    site = replace(dark_site(clock.now()), **{k: v for k, v in given.items() if v is not None})
    if no_dome_slaving and not dome:
        raise BadInput("--no-dome-slaving describes a dome; add --dome")
    hardware = Hardware(
        quick=quick,
        dome=dome,
        dome_slaves=not no_dome_slaving,
        park_position=park_position,
        home_sensors=home_sensors,
    )
    if unadjusted:
        hardware = hardware.unadjusted()

    async def main() -> None:
        observatory = SimulatedObservatory(
            site, clock, cover, seed, hardware=hardware, faults=script
        )
        where = host, indi_port, alpaca_port, discovery_port
        await _serve(observatory, where, protocol, write_config)

    asyncio.run(main())


async def _serve(
    observatory: "SimulatedObservatory",
    where: tuple[str, int, int, int],
    protocol: str,
    path: Path | None,
) -> None:
    from aureole_simulators.servers import configuration, serve

    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with serve(observatory, *where) as servers:
        _deliver(configuration(observatory, servers, protocol), path)
        site = observatory.rig.world.sky.site
        print(
            f"Serving INDI on {servers.host} port {servers.indi_port} and Alpaca on port "
            f"{servers.alpaca_port}. Ctrl-C stops both.\n"
            f"The site is at latitude {site.latitude_deg:g}, longitude {site.longitude_deg:g}.\n"
            f"Observe with: aureole run --config {path or 'FILE'}",
            file=sys.stderr,
            flush=True,
        )
        await stop.wait()


def _deliver(text: str, path: Path | None) -> None:
    """Only a file that this command wrote is replaced."""
    heading = (
        "# Written by `aureole simulators`, which replaces this file while this line is here.\n"
    )
    if path is None:
        print(text, flush=True)
        return
    try:
        if path.exists() and (old := path.read_bytes()) and not old.startswith(heading.encode()):
            raise BadInput(
                f"{path} exists and was not written by this command; choose another name"
            )
        path.write_text(heading + text, encoding="utf-8")
    except OSError as error:
        raise BadInput(f"cannot write {path}: {error.strerror}") from error
