"""Turns what the drivers' recovery reports into events, status and alarms."""

import asyncio
from collections.abc import Mapping

from aureole_daemon.core.live import DeviceStatus
from aureole_daemon.storage.context import Context, Level
from aureole_drivers.clock import monotonic
from aureole_drivers.recovery import DeviceEvent, DeviceHealth

_LOOK_EVERY_S = 2.0
# Long enough for restarts and a power cycle to have had their chance.
_ALARM_AFTER_S = 600.0
# Observing goes on without these, so they can wait for the morning report.
_DISPENSABLE = ("focuser", "allsky_camera", "power_switch")


def report(context: Context, event: DeviceEvent) -> None:
    level: Level = "info" if event.level == "info" else "warning"
    context.event("device", event.message, level, role=event.role, change=event.kind)


async def watch(context: Context, health: Mapping[str, DeviceHealth]) -> None:
    down_since_s: dict[str, float] = {}
    shown = context.live.status.devices
    while True:
        for role, device in health.items():
            well = device.ok and not device.crash_loop
            if well and role in shown and shown[role].ok:
                continue
            shown[role] = DeviceStatus(well, None if well else device.problem)
            if device.ok:
                down_since_s.pop(role, None)
                context.clear_alarm(f"device:{role}")
                continue
            down_s = monotonic() - down_since_s.setdefault(role, monotonic())
            if down_s > _ALARM_AFTER_S and role not in _DISPENSABLE:
                message = f"[{role}] does not recover; check its power, cable and server"
                context.raise_alarm(f"device:{role}", f"{message}: {device.problem}")
        await asyncio.sleep(_LOOK_EVERY_S)
