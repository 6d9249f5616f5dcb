"""Parks and closes with no daemon: the interlock alone, with no database and no port."""

import asyncio
import contextlib
import signal
from functools import partial
from pathlib import Path

from aureole_daemon.config import Config
from aureole_daemon.core.feed import Feed
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.progress import Progress
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument import device_health
from aureole_daemon.instrument.dew_heaters import switch_off
from aureole_daemon.interlock.hardware import Hardware
from aureole_daemon.interlock.hold import Hold
from aureole_daemon.interlock.interlock import Interlock
from aureole_daemon.interlock.memory import MEMORY_FILE, read_memory
from aureole_daemon.interlock.messages import Situation
from aureole_daemon.interlock.state import Rules
from aureole_drivers.clock import Clock, monotonic
from aureole_drivers.devices import Equipment
from aureole_drivers.supervision import supervise


async def secure(
    config: Config, equipment: Equipment, host_clock: Clock, data_dir: Path
) -> tuple[str | None, str]:
    """Why it could not be done, if so, and how things stand. It heeds what the daemon remembered
    in the data folder: the park position, the faults, and hands-off."""
    clock, hold = SiteClock(host_clock, config.site.place), Hold(data_dir)
    logbook, memory_file = Logbook(clock, lambda _: None, Feed()), data_dir / MEMORY_FILE
    report = partial(device_health.report, logbook)
    equipment, _ = supervise(equipment, report=report, power_outlets={})

    def situation() -> Situation:
        return Situation(monotonic(), clock.now(), "Securing.", hands_off=hold.hands_off)

    interlock = Interlock(
        Rules.of(config, None, has_roof=equipment.roof is not None),
        Hardware(clock, equipment.mount, equipment.roof),
        situation,
        logbook,
        Progress(),
        read_memory(memory_file),
        memory_file if memory_file.parent.is_dir() else None,
    )

    def stop() -> None:
        with contextlib.suppress(OSError):
            hold.keep_hands_off()
        interlock.stop()

    asyncio.get_running_loop().add_signal_handler(signal.SIGINT, stop)
    try:
        async with interlock.running():
            await interlock.first_look()
            outcome = await interlock.wind_down(), interlock.describe(weather=False)
        if equipment.power_switch and config.power_switch and not hold.hands_off:
            # A daemon that was killed has left them on.
            heaters = config.power_switch.dew_heater_outlets
            await switch_off(equipment.power_switch, heaters, logbook)
        return outcome
    finally:
        await asyncio.gather(*(device.disconnect() for device in equipment.devices().values()))
