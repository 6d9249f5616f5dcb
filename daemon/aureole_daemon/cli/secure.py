"""`aureole secure`."""

import contextlib
from pathlib import Path
from typing import Annotated

from typer import Option

from aureole_daemon.cli.configuration import DEFAULT_CONFIG, find_config
from aureole_daemon.cli.output import DEFAULT_DATA, DataOption, JsonFlag, print_json
from aureole_daemon.core.errors import BadInput, JobFailed


def command(
    config: Annotated[
        Path, Option(metavar="FILE", help="The TOML configuration.")
    ] = DEFAULT_CONFIG,
    data: DataOption = DEFAULT_DATA,
    as_json: JsonFlag = False,
) -> None:
    """Park and close, with no daemon, database or port. Ctrl-C stops the motion."""
    import asyncio

    from aureole_daemon.instrument.equipment import build_equipment
    from aureole_daemon.service.securing import secure
    from aureole_daemon.storage.folder import claim_if_possible, daemon_is_running
    from aureole_daemon.telemetry.logs import configure_logging
    from aureole_drivers.clock import SystemClock

    settings, clock = find_config(config), SystemClock()
    if daemon_is_running(data):
        raise BadInput(f"a daemon is running on {data}; ask it with `aureole control park`")
    configure_logging()
    with contextlib.ExitStack() as held:
        if data.is_dir():
            claim_if_possible(held, data)
        shortfall, facts = asyncio.run(
            secure(settings, build_equipment(settings, clock), clock, data)
        )
    if as_json:
        print_json({"secured": shortfall is None, "problem": shortfall, "facts": facts})
    if shortfall:
        raise JobFailed(f"not secured. {shortfall}")
    if not as_json:
        print(f"Secured. {facts}")
