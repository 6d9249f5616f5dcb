"""What an Alpaca server offers. No device is connected to find out."""

import asyncio
from typing import Any

from alpaca import exceptions, management
from alpaca.device import Device

from aureole_drivers.address import Address, Server
from aureole_drivers.alpaca.calls import in_thread, prepare_process
from aureole_drivers.alpaca.device import FIRST_ANSWER_S
from aureole_drivers.clock import Clock
from aureole_drivers.reach import no_server
from aureole_drivers.remote import Listing
from aureole_drivers.roles import KINDS

_MOST_OF_A_TYPE = 8
_NO_SUCH_DEVICE = (
    exceptions.AlpacaRequestException,
    exceptions.DriverException,
    exceptions.InvalidValueException,
    exceptions.NotImplementedException,
)


class AlpacaDirectory:
    """Lists the devices on one Alpaca server."""

    def __init__(self, server: Server, _clock: Clock) -> None:
        prepare_process()
        self._server = server

    async def devices(self) -> list[Listing]:
        try:
            found = await asyncio.wait_for(in_thread(self._server, self._ask), 2 * FIRST_ANSWER_S)
        except TimeoutError:
            raise no_server(self._server) from None
        return [
            Listing(
                Address(self._server, f"{device_type}/{number}"),
                name,
                tuple(kind.name for kind in KINDS if kind.alpaca_type == device_type),
            )
            for device_type, number, name in sorted(found)
        ]

    def _ask(self) -> list[tuple[str, int, str]]:
        try:
            devices: list[dict[str, Any]] = management.configureddevices(self._server.location)
        except exceptions.AlpacaRequestException:
            types = [kind.alpaca_type for kind in KINDS if kind.alpaca_type]
            return [found for device_type in types for found in self._count_up(device_type)]
        return [
            (device["DeviceType"].lower(), int(device["DeviceNumber"]), device["DeviceName"])
            for device in devices or ()
        ]

    def _count_up(self, device_type: str) -> list[tuple[str, int, str]]:
        """For a server without the management API. Devices are numbered from 0."""
        found = []
        for number in range(_MOST_OF_A_TYPE):
            try:
                name = Device(self._server.location, device_type, number, "http").Name
            except _NO_SUCH_DEVICE:
                break
            found.append((device_type, number, name))
        return found
