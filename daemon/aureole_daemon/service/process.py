"""The daemon as a process in real time: its port, its data folder and its signals."""

import asyncio
import contextlib
import dataclasses
import logging
import signal
import socket
from collections.abc import Callable
from functools import partial
from pathlib import Path

from aureole_daemon.api.backend import Daemon, Instrument
from aureole_daemon.api.server import listen, run_api, url_of
from aureole_daemon.config import Config
from aureole_daemon.core.controls import Controls
from aureole_daemon.core.errors import JobFailed
from aureole_daemon.instrument.equipment import build_equipment
from aureole_daemon.instrument.supporting.sources import message_source
from aureole_daemon.interlock.memory import MEMORY_FILE
from aureole_daemon.service.data_folder import open_store
from aureole_daemon.service.observatory import Observatory, Opened
from aureole_daemon.service.orders import take_orders
from aureole_daemon.service.reloading import Reloader
from aureole_daemon.service.restarting import Tasks
from aureole_daemon.service.status_file import keep_status_file
from aureole_daemon.storage.folder import claim_if_possible
from aureole_daemon.telemetry.logs import HeldLog, configure_logging
from aureole_db import Store
from aureole_drivers.clock import Clock, SystemClock
from aureole_drivers.devices import Equipment

# A start that fails and takes longer than this has something to park, and shows how that goes.
_QUIET_START_S = 20.0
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
    config_file: Path | None = None,
    set_up: bool = False,
) -> None:
    """The interlock comes first: whatever else fails to open, it parks and closes before the
    error ends the process. Only another daemon on the same folder stops it sooner."""
    with contextlib.ExitStack() as held:
        folder_problem = claim_if_possible(held, data_dir)

        def open_blocking() -> tuple[Store, socket.socket]:
            if folder_problem:
                raise folder_problem
            store = held.enter_context(open_store(data_dir, config, simulated=simulated))
            return store, held.enter_context(listen(config.api, port))

        async def run() -> None:
            clock = SystemClock()
            memory_file = None if simulated else data_dir / MEMORY_FILE
            observatory = Observatory(
                config,
                clock,
                data_dir,
                equip(config, clock),
                simulated=simulated,
                memory_file=memory_file,
            )
            configure_logging()
            log = HeldLog()
            asyncio.get_running_loop().call_later(_QUIET_START_S, log.release)
            status, progress, controls = (
                observatory.status,
                observatory.progress,
                observatory.controls,
            )

            reloader = Reloader(config_file, config, observatory.logbook, observatory.take_up)
            asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, reloader.ask)
            if set_up:
                controls.set_up()

            async def open_() -> Opened:
                store, sock = await asyncio.to_thread(open_blocking)
                log.release()
                _log.info("The dashboard is at %s and the data in %s", url_of(sock), data_dir)
                api = partial(serve_api, observatory, config, reloader, store, sock, data_dir)
                return Opened(store, {"api": api})

            services: Tasks = {
                "status file": partial(keep_status_file, data_dir, status, progress),
                "orders": partial(take_orders, data_dir, controls, observatory.logbook),
                "reloading": reloader.run,
            }
            shortfall = await observatory.run(_stop_on_signals(controls), open_, services)
            log.release()
            if shortfall and status().hands_off:
                _log.warning("Stopped with hands off. %s", status().facts)
            elif shortfall:
                raise JobFailed(f"stopped, but could not park and close. {shortfall}")

        asyncio.run(run())


async def serve_api(
    observatory: Observatory,
    config: Config,
    reloader: Reloader,
    store: Store,
    sock: socket.socket,
    data_dir: Path,
) -> None:
    daemon = Daemon(
        config,
        observatory.clock,
        observatory.status,
        observatory.progress,
        observatory.feed,
        observatory.logbook,
        observatory.controls,
        Instrument(
            observatory.night.viewfinder, observatory.night.set_up, reloader.set_focal_lengths
        ),
    )
    await run_api(store, daemon, sock, data_dir)


def _stop_on_signals(controls: Controls) -> asyncio.Event:
    """The first Ctrl-C parks and closes. Whoever presses it again has seen something go wrong."""
    stop, loop = asyncio.Event(), asyncio.get_running_loop()

    def interrupted() -> None:
        if stop.is_set():
            _log.warning("Stopping all motion. The daemon stays hands-off until it is resumed.")
            controls.stop()
        else:
            _log.info("Parking and closing. Press Ctrl-C again to stop all motion instead.")
        stop.set()

    loop.add_signal_handler(signal.SIGINT, interrupted)
    loop.add_signal_handler(signal.SIGTERM, stop.set)
    return stop
