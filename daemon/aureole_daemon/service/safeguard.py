"""The part of the daemon that keeps the telescope safe. It needs no database and no port."""

import asyncio
import contextlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

from aureole_daemon.config import Config
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.progress import Progress
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument import device_health
from aureole_daemon.instrument.dew_gauge import DewGauge
from aureole_daemon.instrument.dew_heaters import DewHeaters
from aureole_daemon.instrument.equipment import power_outlets
from aureole_daemon.interlock.clock_watch import ClockWatch
from aureole_daemon.interlock.conditions import Conditions
from aureole_daemon.interlock.dead_man import feed_watchdog, toggle_outlet
from aureole_daemon.interlock.hardware import Hardware
from aureole_daemon.interlock.hold import Hold
from aureole_daemon.interlock.horizon import Horizon
from aureole_daemon.interlock.interlock import Interlock
from aureole_daemon.interlock.limits import PointingLimits
from aureole_daemon.interlock.memory import Memory, read_memory
from aureole_daemon.interlock.state import Rules
from aureole_daemon.interlock.weather_watch import WeatherWatch
from aureole_daemon.service.restarting import Tasks
from aureole_daemon.telemetry.mqtt import Inbox
from aureole_db.models import Row
from aureole_drivers.devices import Equipment
from aureole_drivers.errors import DeviceError
from aureole_drivers.supervision import supervise


class Safeguard:
    """The supervised devices, the watches on weather and clocks, the interlock and the heaters.

    Nothing in the data folder can keep it from starting. If the horizon cannot be read, that is
    its `problem`, and it is good only for parking and closing.
    """

    def __init__(
        self,
        config: Config,
        clock: SiteClock,
        data_dir: Path,
        equipment: Equipment,
        record: Callable[[Row], None],
        logbook: Logbook,
        progress: Progress,
        memory_file: Path | None,
    ) -> None:
        self._config, self._logbook, self._progress = config, logbook, progress
        self.equipment, self.health = supervise(
            equipment,
            report=partial(device_health.report, logbook),
            power_outlets=power_outlets(config),
            may_cut_power=lambda role: self.interlock.may_cut_power(role),
        )
        equipment, self.inbox, self.hold = self.equipment, Inbox(config, clock), Hold(data_dir)
        sources = {"weather station": equipment.weather, "MQTT weather": self.inbox.weather}
        stations = {name: station for name, station in sources.items() if station}
        monitors = {
            "safety monitor": equipment.safety_monitor,
            "MQTT safety topic": self.inbox.safety_monitor,
        }
        self.weather = WeatherWatch(
            config.safety,
            clock,
            data_dir,
            record,
            logbook,
            stations,
            {name: monitor for name, monitor in monitors.items() if monitor},
        )
        self.clock_watch = ClockWatch(clock, data_dir, logbook, equipment.mount)
        self.conditions = Conditions(config.night, clock, self.weather, self.clock_watch, self.hold)
        self._dew_gauge = DewGauge(config.safety, clock, stations)
        self.heaters: DewHeaters | None = None
        switch, table = equipment.power_switch, config.power_switch
        if switch and table and table.dew_heater_outlets:
            gauge = self._dew_gauge
            self.heaters = DewHeaters(table, config.night, clock, logbook, self.hold, switch, gauge)
        self.problem: BadInput | None = None
        try:
            horizon = Horizon.of(config.safety)
        except BadInput as problem:
            horizon, self.problem = None, problem
        self.interlock: Interlock = Interlock(
            Rules.of(config, horizon, has_roof=equipment.roof is not None),
            Hardware(clock, equipment.mount, equipment.roof),
            self.conditions.situation,
            logbook,
            progress,
            read_memory(memory_file) if memory_file else Memory(),
            memory_file,
        )

    def take_up_limits(self, horizon: Horizon | None) -> None:
        """After a reload has replaced `[safety]`, or its horizon has changed."""
        self.weather.limits = self._dew_gauge.limits = safety = self._config.safety
        self.interlock.set_limits(PointingLimits(self._config.site.place, safety, horizon))

    def tasks(self) -> Tasks:
        config, equipment, progress = self._config, self.equipment, self._progress
        tasks: Tasks = {
            "interlock": self._run_interlock,
            "weather": self.weather.run,
            "clock": self.clock_watch.run,
            "devices": partial(device_health.watch, self._logbook, self.health),
        }
        if equipment.watchdog and config.watchdog:
            timeout_s = config.watchdog.timeout_s
            tasks["dead man"] = partial(feed_watchdog, equipment.watchdog, timeout_s, progress)
        switch = config.power_switch
        if equipment.power_switch and switch and switch.heartbeat_outlet is not None:
            tasks["heartbeat outlet"] = partial(
                toggle_outlet,
                equipment.power_switch,
                switch.heartbeat_outlet,
                switch.heartbeat_every_s,
                progress,
            )
        if self.heaters:
            tasks["dew heaters"] = self.heaters.run
        return tasks

    async def _run_interlock(self) -> None:
        await self.weather.first_readings()
        await self.interlock.run()

    async def close(self) -> None:
        """Once its tasks have ended. A dead man's switch stays armed only if there is work left
        for it, and nobody in its way."""
        await self.interlock.close()
        if (watchdog := self.equipment.watchdog) and (
            self.hold.hands_off or not self._is_left_to_the_watchdog()
        ):
            with contextlib.suppress(DeviceError):
                await watchdog.disarm()
        if self.heaters:
            await self.heaters.close()
        devices = self.equipment.devices().values()
        await asyncio.gather(*(device.disconnect() for device in devices))

    def _is_left_to_the_watchdog(self) -> bool:
        """It believes the mount, so it must not act where the interlock has refused to."""
        interlock = self.interlock.snapshot()
        return not (interlock.secured or interlock.faults)
