"""What an INDI server offers. No device is connected to find out."""

import asyncio
import time

from PyIndi import BaseDevice

from aureole_drivers.address import Address, Server
from aureole_drivers.clock import Clock
from aureole_drivers.errors import DeviceError
from aureole_drivers.indi.client import Client, Vector
from aureole_drivers.remote import Listing

# The bits of DRIVER_INFO.DRIVER_INTERFACE.
_INTERFACES = {
    "Mount": BaseDevice.TELESCOPE_INTERFACE,
    "Camera": BaseDevice.CCD_INTERFACE,
    "Focuser": BaseDevice.FOCUSER_INTERFACE,
    "FilterWheel": BaseDevice.FILTER_INTERFACE,
    "Roof": BaseDevice.DOME_INTERFACE,
    "WeatherStation": BaseDevice.WEATHER_INTERFACE,
    "SafetyMonitor": BaseDevice.WEATHER_INTERFACE,
    "PowerSwitch": BaseDevice.POWER_INTERFACE | BaseDevice.OUTPUT_INTERFACE,
}
_KINDS_BY_PROPERTY = {
    "SAFETY_STATUS": "SafetyMonitor",
    "POWER_CHANNELS": "PowerSwitch",
    "POWER_CONTROL": "PowerSwitch",
}
_FIRST_S, _QUIET_S = 5.0, 1.0


class IndiDirectory:
    """Lists a server's devices, and the roles that each can fill."""

    def __init__(self, server: Server, _clock: Clock) -> None:
        self._server = server
        self._client = Client(server, self)
        self._kinds: dict[str, set[str]] = {}

    async def devices(self) -> list[Listing]:
        self._client.open()
        # INDI has no end of list: it is over when no more devices turn up.
        self._over_s = time.monotonic() + _FIRST_S
        while time.monotonic() < self._over_s:  # noqa: ASYNC110
            await asyncio.sleep(0.1)
        return [
            Listing(Address(self._server, name), name, tuple(sorted(kinds)))
            for name, kinds in sorted(self._kinds.items())
        ]

    def on_vector(self, vector: Vector) -> None:
        if vector.device not in self._kinds:
            self._over_s = time.monotonic() + _QUIET_S
        kinds = self._kinds.setdefault(vector.device, set())
        if vector.name in _KINDS_BY_PROPERTY:
            kinds.add(_KINDS_BY_PROPERTY[vector.name])
        interface = vector.values.get("DRIVER_INTERFACE", "").strip()
        if vector.name == "DRIVER_INFO" and interface.isdecimal():
            kinds.update(kind for kind, bits in _INTERFACES.items() if int(interface) & bits)

    def on_removal(self, name: str) -> None:
        """Of no concern to a list."""

    def on_message(self, text: str) -> None:
        """Of no concern to a list."""

    def on_loss(self, error: DeviceError) -> None:
        self._over_s = 0
