"""Accepts clients and routes their commands to the drivers."""

import asyncio
import contextlib
import socket
from collections.abc import Collection
from xml.etree.ElementTree import Element

from aureole_simulators.devices.rig import Rig
from aureole_simulators.servers.indi import accessories
from aureole_simulators.servers.indi.camera import CameraDriver
from aureole_simulators.servers.indi.clients import Client
from aureole_simulators.servers.indi.driver import Driver
from aureole_simulators.servers.indi.mount import MountDriver
from aureole_simulators.servers.indi.qsi import QsiDriver
from aureole_simulators.servers.indi.roof import roof_driver


async def serve_indi(rig: Rig, listener: socket.socket) -> None:
    """Until cancelled."""
    clients: set[Client] = set()
    drivers = {driver.name: driver for driver in _drivers(rig, clients)}

    async def converse(connection: socket.socket) -> None:
        clients.add(client := Client(connection))
        try:
            await client.converse(lambda command: _route(client, command, drivers))
        finally:
            clients.discard(client)
            connection.close()

    loop = asyncio.get_running_loop()
    async with asyncio.TaskGroup() as tasks:
        for driver in drivers.values():
            tasks.create_task(driver.run())
        while True:
            with contextlib.suppress(ConnectionAbortedError):
                connection, _ = await loop.sock_accept(listener)
                tasks.create_task(converse(connection))


def _route(client: Client, command: Element, drivers: dict[str, Driver]) -> None:
    device = command.get("device") or None
    if device is not None and device not in drivers:
        return
    scope = device, command.get("name") or None
    if command.tag == "enableBLOB":
        client.blob_policy[scope] = (command.text or "").strip()
    elif command.tag == "getProperties":
        client.watched.add(scope if device else (None, None))
        for driver in [drivers[device]] if device else drivers.values():
            driver.submit(client, command)
    elif device and command.tag.startswith("new"):
        drivers[device].submit(client, command)


def _drivers(rig: Rig, clients: Collection[Client]) -> list[Driver]:
    optional: dict[str, Driver] = {
        "focuser": accessories.FocuserDriver(rig.focuser, clients),
        "weather": accessories.WeatherDriver(rig.weather, clients),
        "safety_monitor": accessories.SafetyDriver(rig.safety_monitor, clients),
        "roof": roof_driver(rig.roof, clients),
        "power_switch": accessories.PowerDriver(rig.power_switch, clients),
        "allsky_camera": CameraDriver(rig.allsky_camera, clients),
    }
    return [
        QsiDriver(
            rig.aureole_camera, rig.filter_wheel if rig.has("filter_wheel") else None, clients
        ),
        CameraDriver(rig.tau_camera, clients),
        MountDriver(rig.mount, clients),
        *(driver for role, driver in optional.items() if rig.has(role)),
    ]
