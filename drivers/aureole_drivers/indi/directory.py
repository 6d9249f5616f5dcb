"""What an INDI server offers. No device is connected to find out."""

import asyncio
import time

from PyIndi import BaseDevice

from aureole_drivers.address import Address, Server
from aureole_drivers.clock import Clock
from aureole_drivers.errors import DeviceError
from aureole_drivers.indi.client import Client, Vector
from aureole_drivers.remote import Listing
from aureole_drivers.roles import KINDS, Kind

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
        kinds.update(kind.name for kind in KINDS if _announces(vector, kind))

    def on_removal(self, name: str) -> None:
        """Of no concern to a list."""

    def on_message(self, text: str) -> None:
        """Of no concern to a list."""

    def on_loss(self, error: DeviceError) -> None:
        self._over_s = 0


def _announces(vector: Vector, kind: Kind) -> bool:
    if vector.name != "DRIVER_INFO":
        return vector.name in kind.indi_properties
    bits = vector.values.get("DRIVER_INTERFACE", "").strip()
    return bits.isdecimal() and any(
        int(bits) & getattr(BaseDevice, f"{name}_INTERFACE") for name in kind.indi_interfaces
    )
