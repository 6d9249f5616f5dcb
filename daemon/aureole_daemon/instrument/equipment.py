"""From the configuration to the devices that it names, not yet connected."""

from collections.abc import Callable
from typing import TypeVar

from aureole_daemon.config import Config
from aureole_daemon.config.devices import DeviceConfig
from aureole_daemon.core.errors import BadInput
from aureole_drivers import remote
from aureole_drivers.address import Address, parse_address
from aureole_drivers.clock import Clock
from aureole_drivers.devices import Camera, CameraSettings, Equipment, Mount
from aureole_drivers.errors import BadAddress

T = TypeVar("T")
_CAMERA_ROLES = ("aureole_camera", "tau_camera", "allsky_camera")


def device_sections(config: Config) -> dict[str, DeviceConfig]:
    return {role: section for role, section in config if isinstance(section, DeviceConfig)}


def power_outlets(config: Config) -> dict[str, int]:
    outlets = {role: section.power_outlet for role, section in device_sections(config).items()}
    return {role: outlet for role, outlet in outlets.items() if outlet is not None}


def build_equipment(config: Config, clock: Clock) -> Equipment:
    _check_wiring(config)
    sections = device_sections(config)

    def build(role: str, make: Callable[[Address, Clock], T]) -> T:
        try:
            return make(parse_address(sections[role].device), clock)
        except BadAddress as error:
            raise BadInput(f"[{role}] device: {error}") from None

    def optional(role: str, make: Callable[[Address, Clock], T]) -> T | None:
        return build(role, make) if role in sections else None

    def camera(role: str) -> Callable[[Address, Clock], Camera]:
        return lambda address, clock: remote.camera(address, _settings(sections[role]), clock)

    def mount(address: Address, clock: Clock) -> Mount:
        return remote.mount(address, config.site.place if config.mount.send_site else None, clock)

    return Equipment(
        aureole_camera=build("aureole_camera", camera("aureole_camera")),
        tau_camera=build("tau_camera", camera("tau_camera")),
        mount=build("mount", mount),
        filter_wheel=optional("filter_wheel", remote.filter_wheel),
        focuser=optional("focuser", remote.focuser),
        weather=optional("weather", remote.weather_station),
        safety_monitor=optional("safety_monitor", remote.safety_monitor),
        roof=optional("roof", remote.roof),
        power_switch=optional("power_switch", remote.power_switch),
        allsky_camera=optional("allsky_camera", camera("allsky_camera")),
        watchdog=optional("watchdog", remote.dead_mans_switch),
    )


def _settings(section: DeviceConfig) -> CameraSettings:
    return CameraSettings(**section.model_dump(include=set(CameraSettings.__dataclass_fields__)))


def _check_wiring(config: Config) -> None:
    sections = device_sections(config)
    owners: dict[Address, str] = {}
    for role in filter(sections.__contains__, _CAMERA_ROLES):
        owner = owners.setdefault(parse_address(sections[role].device), role)
        if owner != role:
            raise BadInput(f"[{owner}] and [{role}] name the same camera; each needs its own")
    for role, outlet in power_outlets(config).items():
        if config.power_switch is None:
            raise BadInput(f"[{role}] has a power_outlet, but there is no [power_switch]")
        if role == "power_switch":
            raise BadInput("[power_switch] cannot cycle its own power; remove its power_outlet")
        if config.power_switch.heartbeat_outlet == outlet:
            raise BadInput(f"[power_switch] heartbeat_outlet feeds [{role}]; give it a free outlet")
