"""The supervisor around the in-process simulators, in virtual time."""

import asyncio
import dataclasses

import pytest

from aureole_drivers.astrometry import Site
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import ExposureRequest, MountInfo
from aureole_drivers.errors import DeviceError, DeviceRefused, DeviceTimeout, ServerAway
from aureole_drivers.recovery import site_problems
from tests.drivers.supervised import (
    CAPELLA,
    SMALL,
    count_calls,
    keep_calling,
    supervised,
    until_it_works,
)
from tests.support.simulated import EVENING, WEST_ACTON


@supervised()
async def test_overlapping_first_calls_share_one_connection(rig):
    connections = count_calls(rig.raw.aureole_camera, "connect")
    camera = rig.dev.aureole_camera
    await asyncio.gather(camera.info(), camera.cooler(), camera.expose(SMALL))
    assert len(connections) == 1
    assert rig.kinds("aureole_camera") == ["connected"]
    assert rig.health["aureole_camera"].ok


@supervised()
async def test_a_camera_that_delivers_no_images_fails_at_the_start(rig):
    rig.fault("empty_image", "tau_camera")
    with pytest.raises(DeviceError, match="0×0 pixels"):
        await rig.dev.tau_camera.connect()
    assert not rig.health["tau_camera"].ok


@pytest.mark.parametrize("role", ["aureole_camera", "tau_camera"])
@pytest.mark.parametrize(
    ("kind", "complaint"),
    [("wrong_size", "24×8 pixels"), ("empty_image", "0×0"), ("lost_settings", "8 bits|is zero")],
)
@supervised()
async def test_a_bad_frame_is_never_passed_on_and_the_next_is_good(rig, role, kind, complaint):
    camera = getattr(rig.dev, role)
    await camera.connect()
    rig.fault(kind, role, until="reconnect")
    with pytest.raises(DeviceError, match=complaint):
        await camera.expose(SMALL)
    assert (await camera.expose(SMALL)).pixels.min() > 50
    assert rig.kinds(role) == ["connected", "failed", "recovered"]
    assert rig.health[role].restarts == 1


@supervised()
async def test_a_slow_download_is_waited_for(rig):
    rig.fault("slow_download", "aureole_camera")
    await rig.dev.aureole_camera.expose(SMALL)
    assert rig.kinds("aureole_camera") == ["connected"]


@supervised(power=True)
async def test_a_wedged_camera_is_power_cycled_and_cooled_again(rig):
    camera = rig.dev.aureole_camera
    await camera.set_cooler(-12)
    rig.fault("hang", "aureole_camera", until="power_cycle")
    with pytest.raises(DeviceTimeout):
        await camera.expose(SMALL)
    await until_it_works(lambda: camera.expose(SMALL), 300)
    assert rig.kinds("aureole_camera")[1:] == ["failed", "down", "power_cycle", "recovered"]
    assert rig.raw.aureole_camera.cooler_target_c == -12


@supervised()
async def test_a_cooler_target_outlasts_a_failed_change(rig):
    camera = rig.dev.aureole_camera
    await camera.set_cooler(-12)
    rig.fault("disconnect", "aureole_camera", duration_s=5)
    await asyncio.sleep(1)
    rig.raw.aureole_camera.set_powered(False)
    with pytest.raises(DeviceError):
        await camera.set_cooler(-13)
    rig.raw.aureole_camera.set_powered(True)
    await until_it_works(camera.info, 30)
    assert rig.raw.aureole_camera.cooler_target_c == -12


@supervised()
async def test_an_abort_that_hangs_too_does_not_hang_the_caller(rig):
    async def wedged(_request):
        try:
            await asyncio.Event().wait()
        finally:
            await asyncio.Event().wait()

    await rig.dev.tau_camera.connect()
    rig.raw.tau_camera.expose = wedged
    start_s = monotonic()
    with pytest.raises(DeviceTimeout, match="the exposure took more than"):
        await rig.dev.tau_camera.expose(SMALL)
    assert monotonic() - start_s < 45


@supervised()
async def test_a_hung_camera_delays_no_other_device(rig):
    rig.fault("hang", "aureole_camera")
    hung = asyncio.create_task(keep_calling(lambda: rig.dev.aureole_camera.expose(SMALL), 100))
    for _ in range(100):
        start_s = monotonic()
        await asyncio.gather(rig.dev.tau_camera.expose(SMALL), rig.dev.mount.state())
        assert monotonic() - start_s < 1
    await hung


@supervised(power=True)
async def test_a_power_cycle_that_is_cut_short_leaves_the_power_on(rig):
    rig.fault("disconnect", "tau_camera")
    calling = asyncio.create_task(keep_calling(rig.dev.tau_camera.info, 100))
    while rig.raw.tau_camera.powered:  # noqa: ASYNC110
        await asyncio.sleep(0.5)
    calling.cancel()
    await rig.dev.tau_camera.disconnect()
    assert rig.raw.tau_camera.powered


@supervised(power=True)
async def test_a_device_that_stays_away_costs_few_events_connections_and_power_cycles(rig):
    connections = count_calls(rig.raw.weather, "connect")
    rig.fault("disconnect", "weather", duration_s=3 * 3600)
    await keep_calling(rig.dev.weather.read, 3 * 3600)
    assert rig.kinds("weather") == ["failed", "down", *["power_cycle"] * 5]
    assert len(connections) < 3 * 3600 / 9
    assert await until_it_works(rig.dev.weather.read, 30) <= 12
    assert rig.kinds("weather")[-1] == "recovered"


@pytest.mark.parametrize(("error", "cycles"), [(ServerAway, 1), (DeviceRefused, 0)])
@supervised(power=True)
async def test_no_power_is_cycled_over_a_servers_restart_or_a_bad_setting(rig, error, cycles):
    async def fail():
        raise error("no")

    rig.raw.mount.connect = fail
    await keep_calling(rig.dev.mount.state, 590)
    assert "power_cycle" not in rig.kinds("mount")
    await keep_calling(rig.dev.mount.state, 60)
    assert rig.kinds("mount").count("power_cycle") == cycles


@supervised()
async def test_a_crash_loop_is_reported_once_and_ends_after_a_quiet_spell(rig):
    camera = rig.dev.tau_camera
    for _ in range(12):
        await keep_calling(lambda: camera.expose(SMALL), 30)
        rig.fault("wrong_size", "tau_camera", until="reconnect")
    assert rig.kinds("tau_camera") == ["connected", *["failed", "recovered"] * 4, "crash_loop"]
    assert rig.health["tau_camera"].crash_loop
    await keep_calling(lambda: camera.expose(SMALL), 1000)
    assert not rig.health["tau_camera"].crash_loop
    assert rig.kinds("tau_camera")[-2:] == ["crash_loop", "recovered"]


@supervised()
async def test_an_old_connection_is_renewed_quietly_but_never_in_the_middle_of_a_stream(rig):
    camera = rig.dev.aureole_camera
    await camera.connect()
    connections = count_calls(rig.raw.aureole_camera, "connect")
    await asyncio.sleep(12 * 3600 - 10)
    await keep_calling(lambda: camera.expose(SMALL), 30)
    await asyncio.gather(camera.expose(ExposureRequest(60)), keep_calling(camera.cooler, 60))
    assert not connections
    await asyncio.sleep(10)
    await camera.expose(SMALL)
    assert len(connections) == 1
    assert rig.kinds("aureole_camera") == ["connected"]
    assert rig.health["aureole_camera"].restarts == 0


@supervised()
async def test_a_camera_that_swapped_places_with_another_is_not_used(rig):
    camera = rig.dev.tau_camera
    await camera.expose(SMALL)
    rig.raw.tau_camera.model = rig.raw.aureole_camera.model
    with pytest.raises(DeviceError, match=r"is now 'QSI CCD.*was 'Tau Camera"):
        await camera.connect()
    with pytest.raises(DeviceError, match="swapped"):
        await camera.expose(SMALL)


@supervised()
async def test_a_refusal_or_a_cancelled_exposure_is_no_fault(rig):
    with pytest.raises(DeviceRefused):
        await rig.dev.mount.slew(CAPELLA)
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(rig.dev.aureole_camera.expose(ExposureRequest(30)), 10)
    await rig.dev.aureole_camera.expose(SMALL)
    assert {event.kind for event in rig.events} == {"connected"}


@pytest.mark.parametrize(
    ("role", "method"),
    [("mount", "state"), ("focuser", "position"), ("filter_wheel", "slot")],
)
@supervised()
async def test_an_impossible_reading_is_an_error(rig, role, method):
    read = getattr(getattr(rig.dev, role), method)
    await read()
    rig.fault("nonsense", role)
    with pytest.raises(DeviceError, match="outside the possible"):
        await read()
    assert "outside the possible" in rig.health[role].problem


@supervised()
async def test_nonsense_from_a_safety_sensor_is_an_alert_at_once_and_hides_no_rain(rig):
    rig.fault("nonsense", "weather")
    rig.fault("rain")
    reading = await rig.dev.weather.read()
    assert (reading.alert, reading.temperature_c, reading.wind_speed_m_s) == (True, None, None)
    assert reading.rain_mm_h > 0
    assert "temperature_c reads 1.9413e+14" in rig.health["weather"].problem


@supervised()
async def test_nonsense_that_a_fresh_connection_cures_raises_no_alert(rig):
    await rig.dev.weather.read()
    rig.fault("nonsense", "weather", until="reconnect")
    assert not (await rig.dev.weather.read()).alert


@supervised()
async def test_a_broken_barometer_does_not_cost_the_weather(rig):
    reported = rig.raw.weather.reported_reading
    rig.raw.weather.reported_reading = lambda: dataclasses.replace(reported(), pressure_hpa=0)
    reading = await rig.dev.weather.read()
    assert (reading.pressure_hpa, reading.alert) == (None, False)
    assert rig.kinds("weather") == ["connected", "nonsense"]


@supervised()
async def test_a_broken_thermometer_does_not_cost_the_camera(rig):
    rig.fault("nonsense", "aureole_camera")
    for _ in range(10):
        assert (await rig.dev.aureole_camera.cooler()).temperature_c is None
    await rig.dev.aureole_camera.expose(SMALL)
    assert rig.kinds("aureole_camera") == ["connected", "nonsense"]


@supervised()
async def test_a_step_of_the_hosts_clock_moves_no_deadline(rig):
    await rig.dev.tau_camera.connect()
    exposure = asyncio.create_task(rig.dev.tau_camera.expose(SMALL))
    await asyncio.sleep(0.1)
    rig.clock.step(3600)
    await exposure
    assert rig.kinds("tau_camera") == ["connected"]


def test_a_mounts_wrong_site_or_clock_is_named():
    days_since_j2000 = EVENING.timestamp() / 86400 - 10957.5
    greenwich_deg = 280.46062 + 360.98564737 * days_since_j2000
    right = MountInfo("mount", site=WEST_ACTON, sidereal_time_deg=(greenwich_deg - 71.47) % 360)
    assert site_problems(right, WEST_ACTON, EVENING) == []
    summer_time = dataclasses.replace(right, sidereal_time_deg=right.sidereal_time_deg + 15.04)
    assert "+60." in site_problems(summer_time, WEST_ACTON, EVENING)[0]
    wrong_sign = dataclasses.replace(right, site=Site(42.48, 71.47))
    assert (
        "71.47° E, but [site] says 42.48° N, 71.47° W"
        in (site_problems(wrong_sign, WEST_ACTON, EVENING)[0])
    )
    other_convention = dataclasses.replace(right, site=Site(42.48, 288.53))
    assert site_problems(other_convention, WEST_ACTON, EVENING) == []
