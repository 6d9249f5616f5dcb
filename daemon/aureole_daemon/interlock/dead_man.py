"""Feeds what the user has set up to park and close when the daemon itself is dead."""

import asyncio
import contextlib

from aureole_daemon.core.progress import Progress
from aureole_drivers.devices import DeadMansSwitch, PowerSwitch
from aureole_drivers.errors import DeviceError

_FEEDS_PER_TIMEOUT = 4


async def feed_watchdog(switch: DeadMansSwitch, timeout_s: float, progress: Progress) -> None:
    """In hands-off too: going hungry, it would close the roof on whoever is there."""
    while True:
        if "interlock" not in progress.stalled():
            with contextlib.suppress(DeviceError):  # recovery reports it
                await switch.feed(timeout_s)
        await asyncio.sleep(timeout_s / _FEEDS_PER_TIMEOUT)


async def toggle_outlet(
    switch: PowerSwitch, outlet: int, every_s: float, progress: Progress
) -> None:
    """For a timer relay that acts when its input stops changing."""
    while True:
        if "interlock" not in progress.stalled():
            with contextlib.suppress(DeviceError):
                await switch.set_power(outlet, not await switch.is_on(outlet))
        await asyncio.sleep(every_s)
