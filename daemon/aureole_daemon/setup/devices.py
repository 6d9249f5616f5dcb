"""The check of each device, by role."""

from collections.abc import Awaitable, Callable
from pathlib import Path

from aureole_daemon.config import Config
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.text import one_line
from aureole_daemon.instrument.equipment import power_outlets
from aureole_daemon.interlock.weather import weather_hazard
from aureole_daemon.setup import cameras, movements
from aureole_daemon.setup.dew_heaters import read_heater_outlets
from aureole_daemon.setup.findings import Findings
from aureole_daemon.setup.mount_trial import MountTrial, report_memory
from aureole_daemon.setup.safety import rain_watchers
from aureole_drivers.clock import Clock
from aureole_drivers.devices import (
    Camera,
    CameraInfo,
    Device,
    DomeState,
    Equipment,
    FilterWheel,
    Focuser,
    Mount,
    PowerSwitch,
    Roof,
    SafetyMonitor,
    WeatherJudge,
    WeatherReading,
    WeatherStation,
)
from aureole_drivers.recovery import site_problems

_WEATHER_TEXTS = {
    "temperature_c": "{:.1f} °C",
    "humidity_percent": "humidity {:.0f} %",
    "pressure_hpa": "{:.0f} hPa",
    "wind_speed_m_s": "wind {:.1f} m/s",
    "rain_mm_h": "rain {:.1f} mm/h",
}


class DeviceChecks:
    """Nothing moves unless `move` is set, and the roof never does."""

    def __init__(
        self, config: Config, equipment: Equipment, clock: Clock, data_dir: Path, move: bool
    ) -> None:
        self.cameras: dict[str, CameraInfo] = {}
        self.pictures: dict[str, bytes] = {}
        self.weather: WeatherReading | None = None
        self._config, self._equipment, self._clock, self._move = config, equipment, clock, move
        self._data_dir = data_dir
        # What is asked of a role beyond that it answers.
        self.by_role: dict[str, Callable[..., Awaitable[object]]] = {
            "aureole_camera": self._aureole_camera,
            "tau_camera": self._tau_camera,
            "allsky_camera": cameras.describe_camera,
            "mount": self._mount,
            "filter_wheel": self._filter_wheel,
            "focuser": self._focuser,
            "weather": self._weather,
            "safety_monitor": self._safety_monitor,
            "roof": self._roof,
            "power_switch": self._power_switch,
        }

    async def run(self, role: str, found: Findings) -> None:
        await self.by_role.get(role, _answers)(found, self._equipment.devices()[role])

    async def _aureole_camera(self, found: Findings, camera: Camera) -> None:
        config = self._config.aureole_camera
        self.cameras["aureole_camera"] = await cameras.check_aureole_camera(found, camera, config)
        self.pictures["aureole_camera"] = await cameras.take_picture(found, camera, config)

    async def _tau_camera(self, found: Findings, camera: Camera) -> None:
        config = self._config.tau_camera
        self.cameras["tau_camera"] = await cameras.check_tau_camera(found, camera, config)
        self.pictures["tau_camera"] = await cameras.take_picture(found, camera, config)

    async def _mount(self, found: Findings, mount: Mount) -> None:
        site = self._config.site.place
        info, state = await mount.info(), await mount.state()
        found.facts.append(f"{info.name}, {'parked' if state.parked else 'not parked'}")
        found.problems += site_problems(info, site, self._clock.now())
        if info.sidereal_time_deg is None:
            found.facts.append("the driver gives no sidereal time, so its clock was not compared")
        if not info.can_park:
            found.warnings.append(
                "The mount cannot park, so it will only stop tracking. A roof moves over it only "
                "with `roof_clears_mount` under [safety]."
            )
        if self._move:
            await self._move_mount(found)
        report_memory(found, self._config, self._data_dir)

    async def _move_mount(self, found: Findings) -> None:
        roof = self._equipment.roof
        covered = (
            roof and not self._config.safety.roof_clears_mount and await roof.state() != "open"
        )
        try:
            trial = MountTrial(self._config, self._equipment, self._clock, self._data_dir)
        except BadInput:
            found.warnings.append("Not moved: that needs a horizon that can be read.")
            return
        if found.problems or covered:
            found.warnings.append(
                "Not moved: that needs the right site and time, and an open roof."
            )
        elif refusal := trial.refusal():
            found.warnings.append(f"Not moved: {refusal}.")
        else:
            await trial.run(found)

    async def _filter_wheel(self, found: Findings, wheel: FilterWheel) -> None:
        assert self._config.filter_wheel is not None
        names, filters = await wheel.names(), self._config.filter_wheel.filters
        found.facts.append(f"at slot {await wheel.slot()}")
        for entry in filters:
            if entry.slot < len(names):
                name = names[entry.slot]
                found.facts.append(f"slot {entry.slot} ({name}) is {entry.wavelength_nm:g} nm")
            else:
                found.problems.append(
                    f"`filters` names slot {entry.slot}, but the wheel has slots 0 to "
                    f"{len(names) - 1}. Count from 0."
                )
        if self._move and found.ok:
            await movements.move_wheel(found, wheel, [entry.slot for entry in filters])

    async def _focuser(self, found: Findings, focuser: Focuser) -> None:
        found.facts.append(f"at {await focuser.position()} of {await focuser.max_position()}")
        if self._move:
            await movements.move_focuser(found, focuser)

    async def _weather(self, found: Findings, station: WeatherStation) -> None:
        self.weather = reading = await station.read()
        values = {text: getattr(reading, name) for name, text in _WEATHER_TEXTS.items()}
        shown = [text.format(value) for text, value in values.items() if value is not None]
        found.facts.append(", ".join(shown) or "no sensor that is known here")
        limits = self._config.safety
        if hazard := weather_hazard(reading, limits):
            found.facts.append(f"would close now: {hazard}")
        age_s = (self._clock.now() - reading.measured_at).total_seconds()
        if age_s > limits.stale_after_s:
            found.problems.append(
                f"The last reading is {age_s:.0f} s old, which counts as unsafe. Check the "
                "station's link to its driver, or raise `stale_after_s` under [safety]."
            )
        if reading.rain_mm_h is None and rain_watchers(self._config) == ["weather"]:
            found.warnings.append("The station reports no rain rate. Add a [safety_monitor].")
        await _list_critical_parameters(found, station)

    async def _safety_monitor(self, found: Findings, monitor: SafetyMonitor) -> None:
        await _list_critical_parameters(found, monitor)
        found.facts.append("says safe" if await monitor.is_safe() else "says unsafe")

    async def _roof(self, found: Findings, roof: Roof) -> None:
        state = await roof.state()
        found.facts.append(state)
        if dome := await roof.dome():
            self._dome(found, dome)
        if state == "unknown":
            found.problems.append(
                "The roof's driver does not know whether it is open. Check the limit switches, and "
                "close it once from the driver."
            )

    def _dome(self, found: Findings, dome: DomeState) -> None:
        config = self._config.roof
        assert config is not None
        by_driver = config.slaving == "auto" and dome.can_slave
        turner = (
            "another program"
            if config.slaving == "none"
            else "its driver"
            if by_driver
            else "the daemon"
        )
        found.facts.append(f"a dome at azimuth {dome.azimuth_deg:.0f}°, turned by {turner}")
        if config.slaving != "none" and config.dome_radius_m is None:
            found.warnings.append(
                "The dome's measurements are not given, so its slit is taken to be right when it "
                "faces the star. Set `dome_radius_m` and the offsets under [roof]."
            )

    async def _power_switch(self, found: Findings, switch: PowerSwitch) -> None:
        await switch.connect()
        outlets = power_outlets(self._config)
        config = self._config.power_switch
        assert config is not None
        heartbeat = config.heartbeat_outlet
        if heartbeat is not None:
            await switch.is_on(heartbeat)
            found.facts.append(f"outlet {heartbeat} is the dead man's switch")
        elif not (outlets or config.dew_heater_outlets):
            found.warnings.append(
                "The switch will never be used. Set `power_outlet` in the table of each device "
                "that it feeds."
            )
        for role, outlet in outlets.items():
            if await switch.is_on(outlet):
                found.facts.append(f"outlet {outlet} ({role}) is on")
            else:
                found.problems.append(
                    f"Outlet {outlet} is off. Switch it on, or correct `power_outlet` of [{role}]."
                )
        await read_heater_outlets(found, switch, config.dew_heater_outlets)


async def _list_critical_parameters(found: Findings, device: WeatherJudge) -> None:
    names = await device.critical_parameters()
    if names:
        found.facts.append(f"critical in its driver: {', '.join(map(one_line, names))}")
    elif names is not None:
        found.warnings.append(
            "No parameter is critical in its driver, so it will never report an alert of its own. "
            "Make rain and wind critical there."
        )


async def _answers(found: Findings, device: Device) -> None:
    """Harmless to any device: a watchdog, for one, would be armed by being fed."""
    await device.connect()
    found.facts.append("answers")
