"""One observatory of Debian's drivers with a fresh home folder, and an outside witness to it."""

import contextlib
import time
from datetime import UTC, datetime

from aureole_drivers.address import parse_address
from aureole_drivers.clock import SystemClock
from aureole_simulators.servers import dark_site
from tests.support.indiserver import IndiServer
from tests.support.real_drivers.isolation import require_isolation
from tests.support.real_drivers.observer import Observer, until
from tests.support.real_drivers.onstep import OnStepController

EQMOD, ONSTEP = "EQMod Mount", "LX200 OnStep"
ROLL_OFF, DOME = "RollOff Simulator", "Dome Simulator"
CCD, GUIDER, FOCUSER = "CCD Simulator", "Guide Simulator", "Focuser Simulator"
WEATHER, WATCHDOG = "Weather Simulator", "WatchDog"
PROGRAMS = {
    EQMOD: "indi_eqmod_telescope",
    ONSTEP: "indi_lx200_OnStep",
    ROLL_OFF: "indi_rolloff_dome",
    DOME: "indi_simulator_dome",
    CCD: "indi_simulator_ccd",
    GUIDER: "indi_simulator_guide",
    FOCUSER: "indi_simulator_focus",
    WEATHER: "indi_simulator_weather",
    WATCHDOG: "indi_watchdog",
}
_GUIDE_PROPERTIES = ("TELESCOPE_TIMED_GUIDE_NS", "TELESCOPE_TIMED_GUIDE_WE")


class _RealServer(IndiServer):
    def programs(self):
        return [PROGRAMS[device] for device in self.drivers]

    def environment(self):
        return super().environment() | {"TZ": "UTC"}


class Rig:
    """`async with Rig(folder, EQMOD, ROLL_OFF) as rig`. It is night at `rig.site`.

    Only what a new user must set in the drivers is set, and none of them is connected.
    `roof_starts` has the mount's true state at each moment when the roof began to move.
    """

    def __init__(self, folder, *devices):
        require_isolation()
        self.site, self.devices = dark_site(datetime.now(UTC)), devices
        self.server, self.observer = _RealServer(folder / "indi", devices), Observer()
        self.mount = next((name for name in (EQMOD, ONSTEP) if name in devices), None)
        self.controller = OnStepController(self.site)
        self.roof_starts, self._roof_moves = [], False
        self._stack = contextlib.AsyncExitStack()

    async def __aenter__(self):
        self._stack.enter_context(self.server)
        await self._stack.enter_async_context(self.observer.watching(self.server.port))
        for device in self.devices:
            await until(lambda device=device: (device, "CONNECTION") in self.observer, device)
        await self._set_up_mount()
        for device in {CCD, GUIDER, DOME, ROLL_OFF, WATCHDOG} & set(self.devices):
            if self.mount:
                await self.observer.set(device, "ACTIVE_DEVICES", ACTIVE_TELESCOPE=self.mount)
        self.observer.listeners.append(self._note_roof)
        return self

    async def __aexit__(self, *_):
        await self._stack.aclose()

    async def _set_up_mount(self):
        if self.mount == EQMOD:
            await self.observer.set(EQMOD, "SIMULATION", ENABLE="On")
        elif self.mount == ONSTEP:
            port = await self._stack.enter_async_context(self.controller.serving())
            await self.observer.set(ONSTEP, "CONNECTION_MODE", CONNECTION_TCP="On")
            await self.observer.set(ONSTEP, "DEVICE_ADDRESS", ADDRESS="127.0.0.1", PORT=str(port))

    async def connect(self, make, device, *settings):
        """The product's adapter for one device: `await rig.connect(remote_as("roof"), DOME)`."""
        adapter = make(parse_address(self.server.url(device)), *settings, SystemClock())
        self._stack.push_async_callback(adapter.disconnect)
        await adapter.connect()
        return adapter

    async def start_rain(self):
        await self.observer.set(WEATHER, "WEATHER_CONTROL", Precip=5.0)

    def roof_is(self, end):
        """Whether it stands "open" or "closed"."""
        key, switches = (
            ((DOME, "DOME_SHUTTER"), {"open": "SHUTTER_OPEN", "closed": "SHUTTER_CLOSE"})
            if DOME in self.devices
            else ((ROLL_OFF, "DOME_PARK"), {"open": "UNPARK", "closed": "PARK"})
        )
        if key not in self.observer:
            return False
        return (self.observer[key].state, self.observer[key].values[switches[end]]) == ("Ok", "On")

    def is_pulsing(self):
        return bool(self._pulses())

    def pulse_left_s(self):
        ends_s = [pulse.time_s + max(pulse.values.values()) / 1000 for pulse in self._pulses()]
        return max(ends_s, default=0) - time.monotonic()

    def _pulses(self):
        keys = [(self.mount, name) for name in _GUIDE_PROPERTIES]
        reports = [self.observer[key] for key in keys if key in self.observer]
        return [report for report in reports if report.state == "Busy"]

    def mount_truth(self):
        """From the motors' own counts and states, whatever the driver concludes from them.

        Empty if there is no mount to ask yet.
        """
        if self.mount == ONSTEP:
            return {
                "off_park_deg": self.controller.off_park_deg(),
                "moving": self.controller.is_moving(),
            }
        if (EQMOD, "CURRENTSTEPPERS") in self.observer:
            return self._eqmod_truth()
        return {}

    def _eqmod_truth(self):
        def values(name):
            return self.observer[EQMOD, name].values

        steps, park = values("CURRENTSTEPPERS"), values("TELESCOPE_PARK_POSITION")
        turn = values("STEPPERS")
        return {
            "off_park_deg": max(
                abs(steps["RAStepsCurrent"] - park["PARK_RA"]) * 360 / turn["RASteps360"],
                abs(steps["DEStepsCurrent"] - park["PARK_DEC"]) * 360 / turn["DESteps360"],
            ),
            "moving": "Ok" in (values("RASTATUS")["RARunning"], values("DESTATUS")["DERunning"]),
        }

    def _note_roof(self, device, name, report):
        if (device, name) not in ((ROLL_OFF, "DOME_MOTION"), (DOME, "DOME_SHUTTER")):
            return
        moved, self._roof_moves = self._roof_moves, report.state == "Busy"
        if self._roof_moves and not moved:
            closing = "On" in (report.values.get("DOME_CCW"), report.values.get("SHUTTER_CLOSE"))
            start = {"time_s": report.time_s, "closing": closing}
            self.roof_starts.append(start | self.mount_truth())
