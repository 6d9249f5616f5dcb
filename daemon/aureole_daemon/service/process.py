"""The daemon as a process in real time: its port, its data folder and its signals."""

import asyncio
import dataclasses
import logging
import signal
from collections.abc import Callable
from functools import partial
from pathlib import Path

from aureole_daemon.api.backend import Daemon
from aureole_daemon.api.server import listen, run_api, url_of
from aureole_daemon.config import Config
from aureole_daemon.core.errors import JobFailed
from aureole_daemon.instrument.equipment import build_equipment
from aureole_daemon.instrument.supporting.sources import message_source
from aureole_daemon.service.data_folder import open_data_folder
from aureole_daemon.service.observatory import Observatory
from aureole_daemon.service.restarting import Tasks
from aureole_daemon.service.status_file import keep_status_file
from aureole_daemon.telemetry.logs import configure_logging
from aureole_drivers.clock import Clock, SystemClock
from aureole_drivers.devices import Equipment

_log = logging.getLogger("aureole")


def real_equipment(config: Config, clock: Clock) -> Equipment:
    return dataclasses.replace(
        build_equipment(config, clock),
        ceilometer=message_source(config.ceilometer) if config.ceilometer else None,
        metar=message_source(config.metar) if config.metar else None,
    )


def serve(
    config: Config,
    equip: Callable[[Config, Clock], Equipment],
    data_dir: Path,
    port: int | None,
    *,
    simulated: bool,
) -> None:
    async def run() -> bool:
        clock, stop = SystemClock(), asyncio.Event()
        for ending in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(ending, stop.set)
        equipment = equip(config, clock)
        observatory = Observatory(config, clock, data_dir, store, equipment, simulated=simulated)
        status, progress = observatory.status, observatory.progress
        daemon = Daemon(
            config,
            observatory.clock,
            status,
            progress,
            observatory.feed,
            observatory.logbook,
            observatory.controls,
        )
        configure_logging()
        _log.info("The dashboard is at %s and the data in %s", url_of(sock), data_dir)
        services: Tasks = {
            "api": partial(run_api, store, daemon, sock),
            "status file": partial(keep_status_file, data_dir, status, progress),
            **observatory.morning_tasks(),
        }
        return await observatory.run(stop, services)

    with (
        open_data_folder(data_dir, config, simulated=simulated) as store,
        listen(config.api, port) as sock,
    ):
        if not asyncio.run(run()):
            raise JobFailed("stopped, but the mount is not known to be parked and the roof closed")
