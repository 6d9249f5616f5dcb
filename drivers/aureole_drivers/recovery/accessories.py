"""The optional devices under supervision."""

import dataclasses

from aureole_drivers.clock import monotonic
from aureole_drivers.devices import (
    DeadMansSwitch,
    FilterWheel,
    Focuser,
    PowerSwitch,
    SafetyMonitor,
    WeatherJudge,
    WeatherReading,
    WeatherStation,
)
from aureole_drivers.errors import DeviceError
from aureole_drivers.recovery.checks import believable_weather, check_range
from aureole_drivers.recovery.supervisor import READ_S, Supervised

_WHEEL_S, _FOCUS_S = 60.0, 180.0
_MOST_STEPS = 2**31


class SupervisedFilterWheel(Supervised):
    """A filter wheel that recovers, and whose slot is read back.

    A driver that has just started may claim its first slot without asking the wheel, so after
    each connection the wheel is turned before it is believed.
    """

    _device: FilterWheel
    _has_turned = False

    async def names(self) -> tuple[str, ...]:
        return await self._persist("reading the filters", READ_S, self._device.names)

    async def slot(self) -> int:
        async def read() -> int:
            slot = await self._claimed_slot()
            if not self._has_turned:
                await self._turn_to(slot)
            return slot

        return await self._persist("reading the wheel", _WHEEL_S, read)

    async def select(self, slot: int) -> None:
        await self._persist("turning the wheel", _WHEEL_S, lambda: self._turn_to(slot))

    async def _prepare(self) -> None:
        self._has_turned = False

    async def _claimed_slot(self) -> int:
        slot = await self._device.slot()
        check_range("the slot", slot, 0, len(await self._device.names()) - 1)
        return slot

    async def _turn_to(self, slot: int) -> None:
        # A driver does nothing when it is asked for the slot that it claims.
        if not self._has_turned and await self._device.slot() == slot:
            await self._device.select((slot + 1) % len(await self._device.names()))
        await self._device.select(slot)
        if (found := await self._device.slot()) != slot:
            raise DeviceError(f"the wheel is at slot {found}, not {slot}")
        self._has_turned = True


class SupervisedFocuser(Supervised):
    """A focuser that recovers, and whose position is read back."""

    _device: Focuser

    async def max_position(self) -> int:
        return await self._persist("reading the focuser", READ_S, self._read_max)

    async def position(self) -> int:
        async def read() -> int:
            position = await self._device.position()
            check_range("the focuser's position", position, 0, await self._read_max())
            return position

        return await self._persist("reading the focuser", READ_S, read)

    async def move_to(self, position: int) -> None:
        async def move() -> None:
            await self._device.move_to(position)
            if (found := await self._device.position()) != position:
                raise DeviceError(f"the focuser is at {found}, not {position}")

        await self._persist("focusing", _FOCUS_S, move)

    async def _read_max(self) -> int:
        steps = await self._device.max_position()
        check_range("the focuser's range", steps, 1, _MOST_STEPS)
        return steps


class _SupervisedJudge(Supervised):
    _device: WeatherJudge

    async def critical_parameters(self) -> tuple[str, ...] | None:
        return await self._persist("reading the limits", READ_S, self._device.critical_parameters)


class SupervisedWeatherStation(_SupervisedJudge):
    """A weather station that recovers, and whose readings are checked for nonsense."""

    _device: WeatherStation

    async def read(self) -> WeatherReading:
        """If a sensor that safety rests on keeps reading nonsense, the rest comes as an alert."""
        salvaged: WeatherReading | None = None

        async def read() -> WeatherReading:
            nonlocal salvaged
            reading, problems = believable_weather(await self._device.read())
            if problem := problems.pop("pressure_hpa", None):
                self._record.ignoring(problem, monotonic())
            if problems:
                salvaged = dataclasses.replace(reading, alert=True)
                raise DeviceError(next(iter(problems.values())))
            return reading

        try:
            return await self._persist("reading the weather", READ_S, read)
        except DeviceError:
            if salvaged is None:
                raise
            return salvaged


class SupervisedSafetyMonitor(_SupervisedJudge):
    """A safety monitor that recovers."""

    _device: SafetyMonitor

    async def is_safe(self) -> bool:
        return await self._persist("reading the safety monitor", READ_S, self._device.is_safe)


class SupervisedPowerSwitch(Supervised):
    """A power switch that recovers, and whose outlets are read back."""

    _device: PowerSwitch

    async def is_on(self, outlet: int) -> bool:
        return await self._persist("reading the switch", READ_S, lambda: self._device.is_on(outlet))

    async def set_power(self, outlet: int, on: bool) -> None:
        async def switch() -> None:
            await self._device.set_power(outlet, on)
            if await self._device.is_on(outlet) != on:
                raise DeviceError(f"outlet {outlet} did not switch")

        await self._persist("switching the power", READ_S, switch, urgent=on)


class SupervisedDeadMansSwitch(Supervised):
    """A watchdog that recovers. It is fed even while backing off, or it would act for nothing."""

    _device: DeadMansSwitch

    async def feed(self, timeout_s: float) -> None:
        await self._persist(
            "feeding the watchdog", READ_S, lambda: self._device.feed(timeout_s), urgent=True
        )

    async def disarm(self) -> None:
        await self._persist("disarming the watchdog", READ_S, self._device.disarm, urgent=True)
