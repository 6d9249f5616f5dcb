from datetime import timedelta

import pytest

from aureole_drivers.errors import DeviceRefused
from aureole_drivers.recovery.checks import believable_weather


class AccessoriesContract:
    async def test_the_wheel_counts_its_slots_from_0(self, backend):
        wheel = await backend.device("filter_wheel")
        last = len(await wheel.names()) - 1
        assert last >= 2
        for slot in (last, last, 0):
            await wheel.select(slot)
            assert await wheel.slot() == slot
        for slot in (last + 1, -1):
            with pytest.raises(DeviceRefused):
                await wheel.select(slot)

    async def test_the_focuser_has_arrived_when_it_returns(self, backend):
        focuser = await backend.device("focuser")
        start = await focuser.position()
        for position in (start + 1100, start + 1100, start + 1090):
            await focuser.move_to(position)
            assert await focuser.position() == position
        with pytest.raises(DeviceRefused):
            await focuser.move_to(await focuser.max_position() + 1)

    async def test_the_weather_is_fresh_and_possible(self, backend):
        reading = await (await backend.device("weather")).read()
        assert believable_weather(reading) == (reading, {})
        assert None not in (reading.temperature_c, reading.wind_speed_m_s, reading.rain_mm_h)
        assert timedelta(0) <= backend.clock.now() - reading.measured_at < timedelta(minutes=2)
        assert not reading.alert

    async def test_fine_weather_is_safe(self, backend):
        assert await (await backend.device("safety_monitor")).is_safe() is True

    async def test_an_outlet_switches_without_its_neighbour(self, backend):
        switch = await backend.device("power_switch")
        outlet, neighbour = backend.spare_outlets
        before = await switch.is_on(neighbour)
        for on in (True, False, True):
            await switch.set_power(outlet, on)
            assert (await switch.is_on(outlet), await switch.is_on(neighbour)) == (on, before)
        with pytest.raises(DeviceRefused):
            await switch.set_power(99, True)
