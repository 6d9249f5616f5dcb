import asyncio
from datetime import timedelta

import pytest

from aureole_drivers.catalogue import find_source
from aureole_drivers.devices import ExposureRequest, Region
from aureole_drivers.errors import DeviceError
from aureole_retrieval.errors import InputError
from aureole_simulators import OUTLETS, Fault, Hardware, load_faults
from tests.support.simulated import EVENING, connected, tracking, virtual

DENEB = find_source("Deneb", EVENING).position
SMALL = ExposureRequest(1, 4, Region(395, 293, 40, 30))


async def hangs(call):
    try:
        await asyncio.wait_for(call, 100)
    except TimeoutError:
        return True
    return False


@pytest.mark.parametrize("until", ["reconnect", "power_cycle"])
@virtual
async def test_a_hang_lasts_until_its_remedy(until):
    equipment = (
        await connected(faults=[Fault("hang", "aureole_camera", 0.5, until=until)])
    ).equipment
    camera = equipment.aureole_camera
    assert await hangs(camera.expose(SMALL))
    assert await hangs(camera.cooler())
    assert not await hangs(equipment.mount.state())
    await camera.disconnect()
    assert await hangs(camera.connect()) == (until == "power_cycle")
    for on in (False, True):
        await equipment.power_switch.set_power(OUTLETS["aureole_camera"], on)
    await camera.connect()
    assert (await camera.expose(SMALL)).pixels.shape == (30, 40)


@virtual
async def test_a_dropped_device_stays_dropped_until_it_is_connected_again():
    mount = (await connected(faults=[Fault("disconnect", "mount", 10, 20)])).equipment.mount
    await asyncio.sleep(15)
    with pytest.raises(DeviceError, match="does not answer"):
        await mount.connect()
    await asyncio.sleep(20)
    with pytest.raises(DeviceError, match="not connected"):
        await mount.state()
    await mount.connect()
    assert (await mount.state()).parked


@virtual
async def test_lost_settings_mean_8_bits_and_no_cooling_until_a_reconnection():
    observatory = await tracking("clear")
    camera = observatory.equipment.aureole_camera
    observatory.faults.start("lost_settings", "aureole_camera")
    assert (await camera.expose(SMALL)).pixels.max() == 255
    assert (await camera.cooler()).power_percent == 0
    await camera.connect()
    assert (await camera.expose(SMALL)).pixels.max() == 65535


@pytest.mark.parametrize(
    ("kind", "shape", "seconds"),
    [
        ("empty_image", (0, 0), 1.3),
        ("wrong_size", (15, 40), 1.3),
        ("slow_download", (30, 40), 21.3),
    ],
)
@virtual
async def test_a_spoiled_download(kind, shape, seconds):
    observatory = await connected(faults=[Fault(kind, "aureole_camera")])
    assert (await observatory.equipment.aureole_camera.expose(SMALL)).pixels.shape == shape
    assert (observatory.truth.now() - EVENING).total_seconds() == pytest.approx(seconds, abs=0.01)


@pytest.mark.parametrize("kind", ["failed_slew", "failed_park"])
@virtual
async def test_a_failed_move_stalls_and_goes_on_tracking(kind):
    observatory = await tracking()
    mount = observatory.equipment.mount
    observatory.faults.start(kind)
    with pytest.raises(DeviceError, match="stalled"):
        await (mount.slew(DENEB) if kind == "failed_slew" else mount.park())
    state = observatory.truth.mount()
    assert state.tracking and not (state.parked or state.slewing)
    assert state.position.separation_deg(DENEB) > 5


@virtual
async def test_a_failed_flip_stuck_tracking_and_a_wrong_clock_raise_no_error():
    observatory = await tracking()
    mount = observatory.equipment.mount
    sidereal_deg = (await mount.info()).sidereal_time_deg
    for kind in ("failed_flip", "stuck_tracking", "wrong_clock"):
        observatory.faults.start(kind)
    assert (await mount.info()).sidereal_time_deg == pytest.approx(sidereal_deg + 15)
    await mount.slew(DENEB)
    await mount.set_tracking(False)
    state = await mount.state()
    assert state.pier_side == "west" and state.tracking
    assert state.position.separation_deg(DENEB) < 1e-6


@virtual
async def test_a_stuck_roof_stays_open():
    observatory = await tracking()
    observatory.faults.start("stuck_roof", duration_s=60)
    with pytest.raises(DeviceError, match="stuck"):
        await observatory.equipment.roof.close()
    assert observatory.truth.roof() == "open"
    await asyncio.sleep(60)
    await observatory.equipment.roof.close()
    assert observatory.truth.roof() == "closed"


@pytest.mark.parametrize("kind", ["rain", "wind"])
@virtual
async def test_a_stale_station_misses_bad_weather_that_the_monitor_sees(kind):
    faults = [Fault("stale_weather", at_s=10, duration_s=100), Fault(kind, at_s=20)]
    equipment = (await connected(faults=faults)).equipment
    assert await equipment.safety_monitor.is_safe()
    await asyncio.sleep(60)
    reading = await equipment.weather.read()
    assert reading.measured_at == EVENING + timedelta(seconds=10) and not reading.alert
    assert not await equipment.safety_monitor.is_safe()
    await asyncio.sleep(60)
    reading = await equipment.weather.read()
    assert reading.rain_mm_h > 0 if kind == "rain" else reading.wind_speed_m_s > 15


@virtual
async def test_frozen_weather_has_fresh_times_and_old_values_where_healthy_weather_varies():
    observatory = await connected(faults=[Fault("frozen_weather", at_s=10), Fault("rain", at_s=12)])
    winds, humidities = [], []
    for _ in range(20):
        reading = await observatory.equipment.weather.read()
        assert reading.measured_at == observatory.truth.now() and not reading.alert
        winds.append(round(reading.wind_speed_m_s, 3))
        humidities.append(round(reading.humidity_percent, 3))
        await asyncio.sleep(1)
    assert len(set(winds[:10])) == len(set(humidities[:10])) == 10
    assert len(set(winds[10:])) == len(set(humidities[10:])) == 1


@virtual
async def test_nonsense_is_only_in_the_reading():
    roles = ("aureole_camera", "mount", "weather")
    observatory = await connected(faults=[Fault("nonsense", role) for role in roles])
    equipment = observatory.equipment
    assert (await equipment.aureole_camera.cooler()).temperature_c > 1e9
    assert (await equipment.mount.state()).position.ra_deg > 1e9
    assert (await equipment.weather.read()).temperature_c > 1e9
    assert observatory.truth.weather().temperature_c < 30


@virtual
async def test_only_the_chosen_devices_exist():
    observatory = await tracking(hardware=Hardware(["weather"], aureole_sensor_px=(800, 600)))
    equipment = observatory.equipment
    assert set(equipment.devices()) == {"aureole_camera", "tau_camera", "mount", "weather"}
    assert (await equipment.aureole_camera.expose(ExposureRequest(1, 4))).pixels[75, 100] > 1000


def test_a_script_is_read(tmp_path):
    path = tmp_path / "faults.toml"
    path.write_text('[[fault]]\nkind = "rain"\nat_s = 60\nduration_s = 1.5')
    assert load_faults(path) == [Fault("rain", "weather", 60, 1.5)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[[fault]]\nkind = 'hnag'", "not 'hnag'"),
        ("[[fault]]\nkind = 'hang'", "device for hang"),
        ("[[fault]]\nkind = 'rain'\nat = 3", "not 'at'"),
        ("[[fault]]\nkind = 'rain'\nat_s = '3'", "at_s"),
        ("[[fault]]\nkind = 'rain'\nduration_s = nan", "duration_s"),
        ("[[fault]]\nkind = 'rain'\nuntil = 'dawn'", "not 'dawn'"),
        ("[[fault]]\nat_s = 3", "needs a kind"),
        ("[fault]\nkind = 'rain'", r"\[\[fault\]\]"),
        ("kind =", "faults.toml"),
    ],
)
def test_a_bad_script_names_its_cause(tmp_path, text, cause):
    path = tmp_path / "faults.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=cause):
        load_faults(path)
