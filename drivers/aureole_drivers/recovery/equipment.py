"""Puts a whole observatory under supervision."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any

from aureole_drivers.devices import Equipment
from aureole_drivers.recovery import accessories
from aureole_drivers.recovery.camera import SupervisedCamera
from aureole_drivers.recovery.health import DeviceEvent, DeviceHealth, FailureRecord
from aureole_drivers.recovery.mount import SupervisedMount
from aureole_drivers.recovery.outlet import Outlet
from aureole_drivers.recovery.roof import SupervisedRoof
from aureole_drivers.recovery.supervisor import Supervised

# The switch comes first, because the others' outlets are on it.
_WRAPPERS: dict[str, type[Supervised]] = {
    "power_switch": accessories.SupervisedPowerSwitch,
    "aureole_camera": SupervisedCamera,
    "tau_camera": SupervisedCamera,
    "allsky_camera": SupervisedCamera,
    "mount": SupervisedMount,
    "filter_wheel": accessories.SupervisedFilterWheel,
    "focuser": accessories.SupervisedFocuser,
    "weather": accessories.SupervisedWeatherStation,
    "safety_monitor": accessories.SupervisedSafetyMonitor,
    "roof": SupervisedRoof,
    "watchdog": accessories.SupervisedDeadMansSwitch,
}


def supervise(
    equipment: Equipment,
    *,
    report: Callable[[DeviceEvent], None],
    power_outlets: Mapping[str, int],
    may_cut_power: Callable[[str], bool] = lambda role: True,
) -> tuple[Equipment, Mapping[str, DeviceHealth]]:
    """The same devices, connecting and recovering by themselves, and the live health of each.

    While a device is backing off its calls raise `DeviceError` at once, except those that make
    the observatory safe: park, abort, stop tracking, close or stop the roof, park or unslave the
    dome, feed the watchdog and switch an outlet on.

    `may_cut_power` is asked with the role just before its outlet is switched off. After a no, it
    is asked again at a later attempt to connect.
    """
    devices = equipment.devices()
    supervised: dict[str, Any] = {}
    health = {}
    for role in filter(devices.__contains__, _WRAPPERS):
        switch, outlet = supervised.get("power_switch"), None
        if switch and role in power_outlets:
            outlet = Outlet(switch, power_outlets[role], functools.partial(may_cut_power, role))
        wrapper = _WRAPPERS[role]
        record = FailureRecord(role, report, wrapper.longest_wait_s)
        supervised[role] = wrapper(devices[role], record, outlet)
        health[role] = record.health
    return dataclasses.replace(equipment, **supervised), {role: health[role] for role in devices}
