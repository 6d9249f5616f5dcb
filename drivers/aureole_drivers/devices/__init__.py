"""One small async Protocol for each role, and the values that they exchange."""

from aureole_drivers.devices.accessories import (
    DeadMansSwitch,
    FilterWheel,
    Focuser,
    MessageSource,
    PowerSwitch,
    SafetyMonitor,
    WeatherJudge,
    WeatherReading,
    WeatherStation,
)
from aureole_drivers.devices.base import Device
from aureole_drivers.devices.camera import (
    Camera,
    CameraInfo,
    CameraSettings,
    CoolerState,
    ExposureRequest,
    Image,
    Region,
    Response,
)
from aureole_drivers.devices.equipment import Equipment
from aureole_drivers.devices.mount import Direction, Mount, MountInfo, MountState, PierSide
from aureole_drivers.devices.roof import DomeState, Roof, RoofState

__all__ = [
    "Camera",
    "CameraInfo",
    "CameraSettings",
    "CoolerState",
    "DeadMansSwitch",
    "Device",
    "Direction",
    "DomeState",
    "Equipment",
    "ExposureRequest",
    "FilterWheel",
    "Focuser",
    "Image",
    "MessageSource",
    "Mount",
    "MountInfo",
    "MountState",
    "PierSide",
    "PowerSwitch",
    "Region",
    "Response",
    "Roof",
    "RoofState",
    "SafetyMonitor",
    "WeatherJudge",
    "WeatherReading",
    "WeatherStation",
]
