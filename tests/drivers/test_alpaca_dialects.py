"""What ASCOM allows the accessories to do, old and new, and how servers take a client."""

import math
from datetime import UTC, datetime

import pytest
from alpaca.device import Device

from aureole_drivers import alpaca
from aureole_drivers.errors import DeviceError, DeviceRefused
from tests.drivers.alpaca_stand_ins import Esp32Server
from tests.drivers.scripted_alpaca import (
    INVALID_OPERATION,
    INVALID_VALUE,
    NOT_IMPLEMENTED,
    Driver,
    connected,
    in_virtual_time,
    time_now,
)


@in_virtual_time
async def test_a_platform_7_driver_is_given_time_to_connect():
    now = time_now()
    driver = Driver(
        interfaceversion=3,
        put_connected=None,
        connecting=lambda _: now() < 1,
        connected=lambda _: now() >= 1,
        issafe=True,
    )
    async with connected(driver, alpaca.AlpacaSafetyMonitor) as monitor:
        assert await monitor.is_safe()


@in_virtual_time
async def test_a_server_that_knows_its_clients_is_connected_to_again_and_again(monkeypatch):
    server = Esp32Server(issafe=True)
    for drawn in range(12):
        monkeypatch.setattr(Device, "_client_id", drawn)  # as alpyca does in each new worker
        async with connected(server, alpaca.AlpacaSafetyMonitor) as monitor:
            assert await monitor.is_safe()
    assert len(server.clients) == 1


@in_virtual_time
async def test_a_server_with_no_room_for_another_client_is_an_error():
    server = Esp32Server()
    server.clients = [f"other {number}" for number in range(8)]
    with pytest.raises(DeviceError):
        async with connected(server, alpaca.AlpacaSafetyMonitor):
            pass


@pytest.mark.parametrize(("increment", "moves"), [(40, 3), (0, 1)])
@in_virtual_time
async def test_an_old_focuser_moves_in_strides_with_its_compensation_paused(increment, moves):
    def move(given):
        if driver["tempcomp"]:
            return INVALID_OPERATION
        return driver.update(position=int(given["Position"]))

    driver = Driver(
        absolute=True, maxstep=500, maxincrement=increment, position=100, ismoving=False,
        tempcomp=True, put_move=move,
    )  # fmt: skip
    async with connected(driver, alpaca.AlpacaFocuser) as focuser:
        await focuser.move_to(0)
    assert (driver["position"], driver["tempcomp"]) == (0, True)
    assert driver.commands.count("move") == moves


@in_virtual_time
async def test_an_outlet_that_is_a_sensor_or_was_never_set_is_named():
    driver = Driver(
        maxswitch=2, canwrite=lambda given: given["Id"] == "0", getswitch=INVALID_OPERATION
    )
    async with connected(driver, alpaca.AlpacaPowerSwitch) as switch:
        with pytest.raises(DeviceError, match="whether outlet 0 is on"):
            await switch.is_on(0)
        with pytest.raises(DeviceRefused, match="outlet 1 is a sensor"):
            await switch.is_on(1)


@in_virtual_time
async def test_the_weather_is_as_old_as_its_oldest_sensor_and_not_averaged():
    ages_s = {"": 2, "Temperature": 2, "RainRate": 3600}
    driver = Driver(
        temperature=5,
        rainrate=0,
        averageperiod=1,
        timesincelastupdate=lambda given: ages_s.get(given["SensorName"], NOT_IMPLEMENTED),
    )
    async with connected(driver, alpaca.AlpacaWeatherStation) as station:

        async def age_s():
            before = datetime.now(UTC)
            measured_at = (await station.read()).measured_at
            return [(now - measured_at).total_seconds() for now in (before, datetime.now(UTC))]

        least_s, most_s = await age_s()
        assert least_s <= 3600 <= most_s
        ages_s["RainRate"] = -1
        with pytest.raises(DeviceError, match="delivered no RainRate"):
            await station.read()
        ages_s = {"": 500}
        least_s, most_s = await age_s()
        assert least_s <= 500 <= most_s
    assert driver["averageperiod"] == 0


@in_virtual_time
async def test_only_a_sensor_that_is_not_implemented_is_absent():
    driver = Driver(temperature=None, windspeed="3,5", pressure=INVALID_OPERATION)
    async with connected(driver, alpaca.AlpacaWeatherStation) as station:
        reading = await station.read()
        assert math.isnan(reading.temperature_c)
        assert math.isnan(reading.wind_speed_m_s)
        assert (reading.rain_mm_h, reading.pressure_hpa) == (None, None)
        driver["rainrate"] = INVALID_VALUE
        with pytest.raises(DeviceError) as failure:
            await station.read()
    assert not isinstance(failure.value, DeviceRefused)
