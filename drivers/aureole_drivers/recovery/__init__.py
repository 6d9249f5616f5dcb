"""Deadlines, checks and recovery, around any implementation of the Protocols."""

from aureole_drivers.recovery.checks import site_problems
from aureole_drivers.recovery.health import DeviceEvent, DeviceHealth

__all__ = ["DeviceEvent", "DeviceHealth", "site_problems"]
