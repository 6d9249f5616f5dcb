"""Everything that one observatory has, by role."""

from dataclasses import dataclass, fields

from aureole_drivers.devices.accessories import (
    DeadMansSwitch,
    FilterWheel,
    Focuser,
    MessageSource,
    PowerSwitch,
    SafetyMonitor,
    WeatherStation,
)
from aureole_drivers.devices.base import Device
from aureole_drivers.devices.camera import Camera
from aureole_drivers.devices.mount import Mount
from aureole_drivers.devices.roof import Roof

_MESSAGE_ROLES = ("ceilometer", "metar")


@dataclass(frozen=True)
class Equipment:
    """The devices of one observatory, each under the name of its role."""

    aureole_camera: Camera
    tau_camera: Camera
    mount: Mount
    filter_wheel: FilterWheel | None = None
    focuser: Focuser | None = None
    weather: WeatherStation | None = None
    safety_monitor: SafetyMonitor | None = None
    roof: Roof | None = None
    power_switch: PowerSwitch | None = None
    allsky_camera: Camera | None = None
    ceilometer: MessageSource | None = None
    metar: MessageSource | None = None
    watchdog: DeadMansSwitch | None = None

    def devices(self) -> dict[str, Device]:
        """The devices that are present and hold a connection."""
        roles = (role.name for role in fields(self) if role.name not in _MESSAGE_ROLES)
        return {role: getattr(self, role) for role in roles if getattr(self, role) is not None}
