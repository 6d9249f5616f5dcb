"""INDI's WatchDog driver, which parks and closes by itself when it is no longer fed."""

import math

from aureole_drivers.adapting.choices import within
from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_drivers.indi.device import IndiDevice

_HEARTBEAT, _SECONDS = "WATCHDOG_HEARTBEAT", "WATCHDOG_HEARTBEAT_VALUE"
_TRIGGER, _STEPS = "WATCHDOG_Trigger", "WATCHDOG_SHUTDOWN"


class IndiDeadMansSwitch(IndiDevice):
    """Arms and feeds the driver. What it does when it goes off is set in the driver."""

    async def connect(self) -> None:
        await self._link.open()
        await self._link.require("INDI's WatchDog", _HEARTBEAT)

    async def feed(self, timeout_s: float) -> None:
        link = self._link
        steps = link[_STEPS].values
        if not any(steps.values()):
            raise DeviceRefused(
                f"{link.address.name!r} would do nothing if it went off; under Shutdown in the "
                "driver, tick Park Mount, Park Dome or Execute Script"
            )
        if link[_STEPS].state in ("Busy", "Alert"):
            # Feeding would pause it, and the next time it would go on from the step it had reached.
            raise DeviceError(
                f"{link.address.name!r} has gone off and has not finished shutting down; if that "
                "lasts, check the devices and the port in its settings, and restart it"
            )
        seconds = within(
            "the timeout", math.ceil(timeout_s), 1, link[_HEARTBEAT].limits[_SECONDS][1]
        )
        if steps.get("PARK_MOUNT") and steps.get("PARK_DOME"):
            # By default it would close the roof while the mount is still on its way.
            await link.ensure("WATCHDOG_MOUNT_POLICY", MOUNT_LOCKS=True)
        await link.set(_HEARTBEAT, **{_SECONDS: seconds})
        await self._set_trigger(True)

    async def disarm(self) -> None:
        """By its trigger: a timeout of 0 leaves the timer running in INDI 1.9.9."""
        link = self._link
        await self._set_trigger(False)
        if link.is_busy(_STEPS):
            # Only disconnecting makes it forget the step that it has reached.
            await link.reopen()
            await link.set(_STEPS, **link[_STEPS].values)

    async def _set_trigger(self, on: bool) -> None:
        link = self._link
        await link.settle(_TRIGGER)
        if link[_TRIGGER].values["TRIGGER_CLIENT"] != on:
            await link.set(_TRIGGER, **link[_TRIGGER].values | {"TRIGGER_CLIENT": on})
