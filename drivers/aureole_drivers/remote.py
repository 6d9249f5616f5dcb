"""Devices on INDI and Alpaca servers, by address. Nothing here starts before `connect`."""

import importlib.util
from dataclasses import dataclass
from typing import cast

from aureole_drivers.address import Address, Server
from aureole_drivers.astrometry import Site
from aureole_drivers.clock import Clock
from aureole_drivers.devices import Camera, CameraSettings, Device, Mount
from aureole_drivers.errors import BadAddress
from aureole_drivers.reach import knock
from aureole_drivers.roles import CAMERA, MOUNT, Kind
from aureole_drivers.worker.messages import Recipe
from aureole_drivers.worker.process import Worker
from aureole_drivers.worker.proxies import DeviceProxy, ReopenableProxy


@dataclass(frozen=True)
class Listing:
    """A device that a server offers. Its kinds are the names of the Protocols that it can fill."""

    address: Address
    name: str
    kinds: tuple[str, ...]


def device(kind: Kind, address: Address, clock: Clock) -> Device:
    """Any kind whose adapters take no settings."""
    return DeviceProxy(kind, address.server, _recipe(kind, address), clock)


def camera(address: Address, settings: CameraSettings, clock: Clock) -> Camera:
    recipe = _recipe(CAMERA, address, settings)
    return cast(Camera, ReopenableProxy(CAMERA, address.server, recipe, clock))


def mount(address: Address, site_to_send: Site | None, clock: Clock) -> Mount:
    recipe = _recipe(MOUNT, address, site_to_send)
    return cast(Mount, DeviceProxy(MOUNT, address.server, recipe, clock))


async def list_devices(server: Server, clock: Clock) -> list[Listing]:
    recipe = _adapter(server, "Directory", server)
    await knock(server)
    worker = await Worker.start(recipe, clock)
    try:
        listings: list[Listing] = await worker.call("devices")
    finally:
        await worker.stop()
    return listings


def check_kind(kind: Kind, address: Address) -> None:
    """An Alpaca address says what kind of device it is."""
    if address.server.protocol != "alpaca":
        return
    if kind.alpaca_type is None:
        raise BadAddress(
            f"Alpaca has no such kind of device, so {address} cannot be one; {kind.without_alpaca}"
        )
    if not address.name.startswith(f"{kind.alpaca_type}/"):
        raise BadAddress(f"expected {address.server}/{kind.alpaca_type}/NUMBER, not {address}")


def _recipe(kind: Kind, address: Address, *settings: object) -> Recipe:
    check_kind(kind, address)
    return _adapter(address.server, kind.name, address, *settings)


def _adapter(server: Server, kind: str, *arguments: object) -> Recipe:
    if server.protocol == "indi" and importlib.util.find_spec("PyIndi") is None:
        raise BadAddress(
            "INDI needs pyindi-client; install it, without a compiler, by "
            "`pip install --no-deps pyindi-client`"
        )
    return Recipe(f"aureole_drivers.{server.protocol}", server.protocol.title() + kind, arguments)
