"""Turns what the drivers' recovery reports into events, status and alarms."""

import asyncio
from collections.abc import Mapping

from aureole_daemon.core.logbook import Level, Logbook
from aureole_daemon.core.status import DeviceStatus
from aureole_drivers.clock import monotonic
from aureole_drivers.recovery import DeviceEvent, DeviceHealth
from aureole_drivers.roles import ROLES

_LOOK_EVERY_S = 2.0
# Long enough for restarts and a power cycle to have had their chance.
_ALARM_AFTER_S = 600.0
_WELL = DeviceStatus(True)


def report(logbook: Logbook, event: DeviceEvent) -> None:
    level: Level = "info" if event.level == "info" else "warning"
    logbook.event("device", event.message, level, role=event.role, change=event.kind)


def statuses(health: Mapping[str, DeviceHealth]) -> dict[str, DeviceStatus]:
    return {
        role: _WELL if device.ok and not device.crash_loop else DeviceStatus(False, device.problem)
        for role, device in health.items()
    }


async def watch(logbook: Logbook, health: Mapping[str, DeviceHealth]) -> None:
    """Raise the alarm for a device that stays down."""
    down_since_s: dict[str, float] = {}
    while True:
        for role, device in health.items():
            if device.ok:
                down_since_s.pop(role, None)
                logbook.clear_alarm(f"device:{role}")
                continue
            down_s = monotonic() - down_since_s.setdefault(role, monotonic())
            if down_s > _ALARM_AFTER_S and not ROLES[role].dispensable:
                message = f"[{role}] does not recover; check its power, cable and server"
                logbook.raise_alarm(f"device:{role}", f"{message}: {device.problem}")
        await asyncio.sleep(_LOOK_EVERY_S)
