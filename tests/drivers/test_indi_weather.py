"""Weather drivers that lose their station, watch nothing, or take cloud for a danger."""

import subprocess
import sys

import pytest

from aureole_drivers.errors import DeviceRefused
from tests.drivers.indi_script import Script, answering_refresh, connected
from tests.support.adapters import remote_as

pytestmark = pytest.mark.integration
TELESCOPE, WEATHER = 1, 128  # bits of DRIVER_INTERFACE

# In a process of its own, as pyindi-client always is, where the clock can be put forward.
LATER = """
import asyncio
from aureole_drivers.address import parse_address
from aureole_drivers.indi import weather
from aureole_drivers.indi.client import Vector

async def main(period_s, age_s):
    monitor = weather.IndiSafetyMonitor(parse_address("indi://127.0.0.1/D"), None)
    for name, value in (("STATUS", "Ok"), ("PARAMETERS", 5), ("UPDATE", period_s)):
        sent = Vector("D", f"WEATHER_{name}", "Ok", False, {"X": value}, {}, {}, 0, False)
        monitor._link.on_vector(sent)
    weather.monotonic = lambda: age_s
    try:
        print(await monitor.is_safe())
    except weather.DeviceError as error:
        print(error)

for case in (60, 110), (60, 130), (300, 350), (300, 370), (3600, 610):
    asyncio.run(main(*case))
"""


def station_script(**lights):
    return Script(
        WEATHER_PARAMETERS={"WEATHER_TEMPERATURE": 5},
        WEATHER_STATUS={"WEATHER_RAIN": "Ok", **lights},
    )


def test_a_monitor_whose_readings_have_stopped_is_not_safe_for_ever():
    run = subprocess.run([sys.executable, "-c", LATER], capture_output=True, text=True, check=True)
    stale = "the driver has had no reading from its station for {} s".format
    assert run.stdout.splitlines() == ["True", stale(130), "True", stale(370), stale(610)]


@pytest.mark.parametrize(
    ("make", "method"), [(remote_as("safety_monitor"), "is_safe"), (remote_as("weather"), "read")]
)
async def test_the_values_found_on_connecting_are_not_a_reading(make, method):
    script = station_script()
    async with connected(script, make) as device:
        with pytest.raises(DeviceRefused, match="no reading"):
            await getattr(device, method)()


@pytest.mark.parametrize(("rain", "alert"), [("Ok", False), ("Alert", True)])
async def test_cloud_is_no_weather_alert_but_a_safety_monitor_is_obeyed(rain, alert):
    script = answering_refresh(station_script(WEATHER_CLOUD="Alert", WEATHER_RAIN=rain))

    async def refresh():
        script.tell("WEATHER_STATUS", "Alert")
        script.tell("WEATHER_PARAMETERS")

    script.on["WEATHER_REFRESH"] = refresh
    async with connected(script, remote_as("weather")) as station:
        assert (await station.read()).alert == alert
    async with connected(script, remote_as("safety_monitor")) as monitor:
        assert not await monitor.is_safe()


@pytest.mark.parametrize("verdict", [{"SAFETY_STATUS": {"SAFETY": "Idle"}}, {}])
async def test_a_monitor_with_no_critical_parameter_is_not_safe_and_names_the_cure(verdict):
    script = answering_refresh(Script(WEATHER_PARAMETERS={"WEATHER_RAIN_HOUR": 9}, **verdict))
    async with connected(script, remote_as("safety_monitor")) as monitor:
        with pytest.raises(DeviceRefused, match="make rain and wind critical"):
            await monitor.is_safe()


async def test_the_drivers_override_hides_no_rain():
    script = answering_refresh(station_script(WEATHER_RAIN="Alert"))
    script.properties["SAFETY_STATUS"] = {"SAFETY": "Ok"}
    async with connected(script, remote_as("safety_monitor")) as monitor:
        assert not await monitor.is_safe()


async def test_rain_that_fell_earlier_in_the_day_is_not_rain():
    script = Script(
        WEATHER_PARAMETERS={"WEATHER_RAIN_HOUR": 12, "WEATHER_RAIN_RATE": 0},
        WEATHER_STATUS={"WEATHER_RAIN_HOUR": "Alert", "WEATHER_RAIN_RATE": "Ok"},
    )
    async with connected(answering_refresh(script), remote_as("weather")) as station:
        reading = await station.read()
    assert (reading.rain_mm_h, reading.alert) == (0, False)


async def test_values_sent_again_while_the_driver_waits_for_its_station_are_not_a_reading():
    script = answering_refresh(station_script())

    async def refresh():
        script.tell("WEATHER_PARAMETERS", "Busy")

    script.on["WEATHER_REFRESH"] = refresh
    async with connected(script, remote_as("weather")) as station:
        with pytest.raises(DeviceRefused, match="no reading"):
            await station.read()


@pytest.mark.parametrize(("interface", "loads"), [(WEATHER, 1), (WEATHER | TELESCOPE, 0)])
async def test_saved_settings_are_loaded_once_and_only_by_a_device_that_cannot_move(
    interface, loads
):
    script = answering_refresh(station_script())
    script.properties |= {
        "DRIVER_INFO": {"DRIVER_INTERFACE": str(interface)},
        "CONFIG_PROCESS": {"CONFIG_LOAD": False, "CONFIG_SAVE": False},
    }
    script.first_states["CONFIG_PROCESS"] = "Idle"
    async with connected(script, remote_as("weather")) as station:
        script.first_states.clear()
        await station.connect()
    assert script.requests.count(("CONFIG_PROCESS", {"CONFIG_LOAD": True})) == loads
