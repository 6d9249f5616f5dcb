"""From the configuration to the devices that it names, not yet connected."""

import itertools
from typing import Any

from aureole_daemon.config import Config
from aureole_daemon.config.devices import DeviceConfig
from aureole_daemon.core.errors import BadInput
from aureole_drivers import remote
from aureole_drivers.address import is_same_device, parse_address
from aureole_drivers.clock import Clock
from aureole_drivers.devices import CameraSettings, Device, Equipment
from aureole_drivers.errors import BadAddress
from aureole_drivers.roles import CAMERA, MOUNT, ROLES


def device_sections(config: Config) -> dict[str, DeviceConfig]:
    """The table of each role that the configuration fills."""
    return {role: section for role in ROLES if (section := getattr(config, role))}


def power_outlets(config: Config) -> dict[str, int]:
    outlets = {role: section.power_outlet for role, section in device_sections(config).items()}
    return {role: outlet for role, outlet in outlets.items() if outlet is not None}


def build_equipment(config: Config, clock: Clock) -> Equipment:
    _check_wiring(config)
    devices: dict[str, Any] = {}
    for role, section in device_sections(config).items():
        try:
            devices[role] = _device(config, role, section, clock)
        except BadAddress as error:
            raise BadInput(f"[{role}] device: {error}") from None
    return Equipment(**devices)


def _device(config: Config, role: str, section: DeviceConfig, clock: Clock) -> Device:
    kind, address = ROLES[role].kind, parse_address(section.device)
    if kind is CAMERA:
        return remote.camera(address, _settings(section), clock)
    if kind is MOUNT:
        return remote.mount(address, config.site.place if config.mount.send_site else None, clock)
    return remote.device(kind, address, clock)


def _settings(section: DeviceConfig) -> CameraSettings:
    return CameraSettings(**section.model_dump(include=set(CameraSettings.__dataclass_fields__)))


def _check_wiring(config: Config) -> None:
    sections = device_sections(config)
    cameras = [role for role in sections if ROLES[role].kind is CAMERA]
    for owner, role in itertools.combinations(cameras, 2):
        if is_same_device(*(parse_address(sections[each].device) for each in (owner, role))):
            raise BadInput(f"[{owner}] and [{role}] name the same camera; each needs its own")
    for role, outlet in power_outlets(config).items():
        if config.power_switch is None:
            raise BadInput(f"[{role}] has a power_outlet, but there is no [power_switch]")
        if role == "power_switch":
            raise BadInput("[power_switch] cannot cycle its own power; remove its power_outlet")
        if config.power_switch.heartbeat_outlet == outlet:
            raise BadInput(f"[power_switch] heartbeat_outlet feeds [{role}]; give it a free outlet")
