"""The filter wheel, focuser, weather station, safety monitor and power switch."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import timedelta

from aureole_drivers.devices import WeatherReading
from aureole_drivers.errors import DeviceRefused
from aureole_simulators.devices.base import SimulatedDevice, World
from aureole_simulators.devices.camera import NONSENSE
from aureole_simulators.hardware import FILTERS, HEATER_OUTLETS, OUTLETS
from aureole_simulators.optics.dew import LensDew
from aureole_simulators.records import PowerCut

MAX_FOCUS_STEPS = 10_000
_BEST_FOCUS_STEPS = 5_200
_BLUR_ARCSEC_PER_STEP = 0.06
_FOCUS_STEPS_S = 400.0
_WHEEL_S_PER_SLOT = 1.0


class SimulatedFilterWheel(SimulatedDevice):
    """A wheel that turns one way only, in front of the aureole camera."""

    def __init__(self, world: World) -> None:
        super().__init__(world, "filter_wheel")
        self.true_slot = self._claimed_slot = 0
        world.faults.at_onset(self.role, "false_slot", self._restart_driver)
        world.faults.at_onset(self.role, "foreign_filter", self._turn_for_another_client)

    def _restart_driver(self) -> None:
        """The wheel was left at another slot than the first, which the driver now claims."""
        self.true_slot, self._claimed_slot = self.true_slot or 1, 0
        self._drop_connection()

    def _turn_for_another_client(self) -> None:
        self.true_slot = self._claimed_slot = (self.true_slot + 1) % len(FILTERS)

    async def names(self) -> tuple[str, ...]:
        await self._answer()
        return tuple(band.name for band in FILTERS)

    async def slot(self) -> int:
        await self._answer()
        return self.reported_slot()

    def reported_slot(self) -> int:
        return 255 if self.fault("nonsense") else self._claimed_slot

    async def select(self, slot: int) -> None:
        await self._answer()
        self._note("select")
        if not 0 <= slot < len(FILTERS):
            raise DeviceRefused(f"the wheel has slots 0 to {len(FILTERS) - 1}, not {slot}")
        if slot == self._claimed_slot != self.true_slot:
            return
        slots = (slot - self.true_slot) % len(FILTERS)
        await self._work(slots * _WHEEL_S_PER_SLOT / self._world.hardware.speed)
        await self._answer()
        self._claimed_slot = slot
        if not self.fault("stuck_wheel"):
            self.true_slot = slot


class SimulatedFocuser(SimulatedDevice):
    """The aureole camera's focuser, whose best position may drift."""

    def __init__(self, world: World) -> None:
        super().__init__(world, "focuser")
        self._position = _BEST_FOCUS_STEPS + world.hardware.focus_error_steps

    async def max_position(self) -> int:
        await self._answer()
        return MAX_FOCUS_STEPS

    async def position(self) -> int:
        await self._answer()
        return self.reported_position()

    def reported_position(self) -> int:
        return -(2**31) if self.fault("nonsense") else self._position

    async def move_to(self, position: int) -> None:
        await self._answer()
        self._note("move_to")
        if not 0 <= position <= MAX_FOCUS_STEPS:
            raise DeviceRefused(f"the focuser goes from 0 to {MAX_FOCUS_STEPS}, not to {position}")
        steps = abs(position - self._position)
        await self._work(steps / _FOCUS_STEPS_S / self._world.hardware.speed)
        await self._answer()
        self._position = position

    def best_position(self, time_s: float) -> float:
        return _BEST_FOCUS_STEPS + self._world.hardware.focus_drift_steps_per_h * time_s / 3600

    def defocus_arcsec(self, time_s: float) -> float:
        return _BLUR_ARCSEC_PER_STEP * abs(self._position - self.best_position(time_s))


class _WeatherJudge(SimulatedDevice):
    async def critical_parameters(self) -> tuple[str, ...]:
        await self._answer()
        return "Rain", "Wind"


class SimulatedWeatherStation(_WeatherJudge):
    """Reads the weather on the ground, and stamps it with the host's clock."""

    def __init__(self, world: World) -> None:
        super().__init__(world, "weather")

    async def read(self) -> WeatherReading:
        await self._answer()
        return self.reported_reading()

    def reported_reading(self) -> WeatherReading:
        now_s, stale = self._now_s(), self.fault("stale_weather")
        time_s = stale.at_s if stale else now_s
        measured_at = self._world.host_clock.now() - timedelta(seconds=now_s - time_s)
        if frozen := self.fault("frozen_weather"):
            time_s = min(time_s, frozen.at_s)
        reading = replace(self._world.sky.weather.at(time_s), measured_at=measured_at)
        if self.fault("nonsense"):
            return replace(reading, temperature_c=NONSENSE, wind_speed_m_s=-NONSENSE)
        return reading


class SimulatedSafetyMonitor(_WeatherJudge):
    """Says unsafe in rain or a gale, whatever the weather station says."""

    def __init__(self, world: World) -> None:
        super().__init__(world, "safety_monitor")

    async def is_safe(self) -> bool:
        await self._answer()
        return self.reported_safe()

    def reported_safe(self) -> bool:
        return not self._world.sky.weather.at(self._now_s()).alert


class SimulatedPowerSwitch(SimulatedDevice):
    """The outlets that feed the other devices, and the dew heaters of the lenses."""

    def __init__(
        self, world: World, devices: Iterable[SimulatedDevice], lenses: Mapping[str, LensDew]
    ) -> None:
        super().__init__(world, "power_switch")
        self._devices = {OUTLETS[each.role]: each for each in devices}
        self._heaters = {HEATER_OUTLETS[camera]: lens for camera, lens in lenses.items()}
        self.outlets = [True] * len(OUTLETS) + [False] * len(HEATER_OUTLETS)
        world.faults.at_onset(self.role, "outlets_reset", self._restart)

    def _restart(self) -> None:
        self._drop_connection()
        for outlet, heater in self._heaters.items():
            self.outlets[outlet] = False
            heater.set_powered(False)

    async def is_on(self, outlet: int) -> bool:
        await self._answer_for(outlet)
        return self.outlets[outlet]

    async def set_power(self, outlet: int, on: bool) -> None:
        await self._answer_for(outlet)
        self._note("set_power")
        self.outlets[outlet] = on
        if heater := self._heaters.get(outlet):
            heater.set_powered(on)
        if device := self._devices.get(outlet):
            if device.powered and not on:
                now = self._world.sky.timeline.utc(self._now_s())
                self._world.records.power_cuts.append(PowerCut(device.role, now, device.moving))
            device.set_powered(on)

    async def _answer_for(self, outlet: int) -> None:
        await self._answer()
        if not 0 <= outlet <= (last := len(self.outlets) - 1):
            raise DeviceRefused(f"the switch has outlets 0 to {last}, not {outlet}")
