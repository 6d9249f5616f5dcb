"""INDI through pyindi-client. Only a worker process imports this package."""

from aureole_drivers.indi.accessories import IndiFilterWheel, IndiFocuser, IndiPowerSwitch
from aureole_drivers.indi.camera import IndiCamera
from aureole_drivers.indi.directory import IndiDirectory
from aureole_drivers.indi.mount import IndiMount
from aureole_drivers.indi.roof import IndiRoof
from aureole_drivers.indi.watchdog import IndiDeadMansSwitch
from aureole_drivers.indi.weather import IndiSafetyMonitor, IndiWeatherStation

__all__ = [
    "IndiCamera",
    "IndiDeadMansSwitch",
    "IndiDirectory",
    "IndiFilterWheel",
    "IndiFocuser",
    "IndiMount",
    "IndiPowerSwitch",
    "IndiRoof",
    "IndiSafetyMonitor",
    "IndiWeatherStation",
]
