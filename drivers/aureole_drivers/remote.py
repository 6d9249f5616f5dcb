"""Devices on INDI and Alpaca servers, by address. Nothing here starts before `connect`."""

import importlib.util
from dataclasses import dataclass

from aureole_drivers.address import Address, Server
from aureole_drivers.astrometry import Site
from aureole_drivers.clock import Clock
from aureole_drivers.devices import (
    Camera,
    CameraSettings,
    DeadMansSwitch,
    FilterWheel,
    Focuser,
    Mount,
    PowerSwitch,
    Roof,
    SafetyMonitor,
    WeatherStation,
)
from aureole_drivers.errors import BadAddress
from aureole_drivers.reach import knock
from aureole_drivers.worker import proxies
from aureole_drivers.worker.messages import Recipe
from aureole_drivers.worker.process import Worker

ALPACA_TYPES = {
    "Camera": "camera",
    "Mount": "telescope",
    "FilterWheel": "filterwheel",
    "Focuser": "focuser",
    "WeatherStation": "observingconditions",
    "SafetyMonitor": "safetymonitor",
    "Roof": "dome",
    "PowerSwitch": "switch",
}


@dataclass(frozen=True)
class Listing:
    """A device that a server offers. Its kinds are the names of the Protocols that it can fill."""

    address: Address
    name: str
    kinds: tuple[str, ...]


def camera(address: Address, settings: CameraSettings, clock: Clock) -> Camera:
    return proxies.CameraProxy(address.server, _recipe("Camera", address, settings), clock)


def mount(address: Address, site_to_send: Site | None, clock: Clock) -> Mount:
    return proxies.MountProxy(address.server, _recipe("Mount", address, site_to_send), clock)


def filter_wheel(address: Address, clock: Clock) -> FilterWheel:
    return proxies.FilterWheelProxy(address.server, _recipe("FilterWheel", address), clock)


def focuser(address: Address, clock: Clock) -> Focuser:
    return proxies.FocuserProxy(address.server, _recipe("Focuser", address), clock)


def weather_station(address: Address, clock: Clock) -> WeatherStation:
    return proxies.WeatherStationProxy(address.server, _recipe("WeatherStation", address), clock)


def safety_monitor(address: Address, clock: Clock) -> SafetyMonitor:
    return proxies.SafetyMonitorProxy(address.server, _recipe("SafetyMonitor", address), clock)


def roof(address: Address, clock: Clock) -> Roof:
    return proxies.RoofProxy(address.server, _recipe("Roof", address), clock)


def power_switch(address: Address, clock: Clock) -> PowerSwitch:
    return proxies.PowerSwitchProxy(address.server, _recipe("PowerSwitch", address), clock)


def dead_mans_switch(address: Address, clock: Clock) -> DeadMansSwitch:
    return proxies.DeadMansSwitchProxy(address.server, _recipe("DeadMansSwitch", address), clock)


async def list_devices(server: Server, clock: Clock) -> list[Listing]:
    recipe = _adapter(server, "Directory", server)
    await knock(server)
    worker = await Worker.start(recipe, clock)
    try:
        listings: list[Listing] = await worker.call("devices")
    finally:
        await worker.stop()
    return listings


def check_kind(kind: str, address: Address) -> None:
    """An Alpaca address says what kind of device it is."""
    if address.server.protocol != "alpaca":
        return
    if kind == "DeadMansSwitch":
        raise BadAddress(
            f"Alpaca has no watchdog device, so {address} cannot be one; name INDI's WatchDog "
            "driver, as in indi://localhost/WatchDog, or use an outlet of the power switch"
        )
    wanted = ALPACA_TYPES[kind]
    if not address.name.startswith(f"{wanted}/"):
        raise BadAddress(f"expected {address.server}/{wanted}/NUMBER, not {address}")


def _recipe(kind: str, address: Address, *settings: object) -> Recipe:
    check_kind(kind, address)
    return _adapter(address.server, kind, address, *settings)


def _adapter(server: Server, kind: str, *arguments: object) -> Recipe:
    if server.protocol == "indi" and importlib.util.find_spec("PyIndi") is None:
        raise BadAddress(
            "INDI needs pyindi-client; install it, without a compiler, by "
            "`pip install --no-deps pyindi-client`"
        )
    return Recipe(f"aureole_drivers.{server.protocol}", server.protocol.title() + kind, arguments)
