"""Puts a whole observatory under supervision."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any

from aureole_drivers.devices import Equipment
from aureole_drivers.recovery.health import DeviceEvent, DeviceHealth, FailureRecord
from aureole_drivers.recovery.outlet import Outlet
from aureole_drivers.roles import ROLES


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
    # The switch comes first, because the others' outlets are on it.
    for role in sorted(devices, key=lambda role: role != "power_switch"):
        switch, outlet = supervised.get("power_switch"), None
        if switch and role in power_outlets:
            outlet = Outlet(switch, power_outlets[role], functools.partial(may_cut_power, role))
        wrapper = ROLES[role].kind.supervisor
        record = FailureRecord(role, report, wrapper.longest_wait_s)
        supervised[role] = wrapper(devices[role], record, outlet)
        health[role] = record.health
    return dataclasses.replace(equipment, **supervised), {role: health[role] for role in devices}
