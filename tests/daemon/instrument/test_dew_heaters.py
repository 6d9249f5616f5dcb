"""The dew heaters, judged by the simulator's lenses and outlets."""

import asyncio
import contextlib
import dataclasses
import math
from datetime import UTC, datetime
from unittest.mock import AsyncMock

import pytest

from aureole_daemon.cli.simulation.scenario import Scenario
from aureole_daemon.config.devices import PowerSwitchConfig
from aureole_daemon.config.observing import SafetyConfig
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.feed import Feed
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument import device_health
from aureole_daemon.instrument.dew import decide
from aureole_daemon.instrument.dew_gauge import DewGauge
from aureole_daemon.instrument.dew_heaters import DewHeaters
from aureole_daemon.interlock.hold import Hold
from aureole_daemon.service.securing import secure
from aureole_daemon.setup.checkup import run_checkup
from aureole_db.models import Event, TauSample
from aureole_drivers.astrometry import sun_altitude_deg
from aureole_drivers.clock import LoopClock, SystemClock
from aureole_drivers.devices import WeatherReading
from aureole_drivers.supervision import supervise
from aureole_drivers.virtual_time import run_in_virtual_time
from aureole_simulators import HEATER_OUTLETS, SKIES, Fault
from tests.support.campaign import DARK, light, run_campaign

OUTLETS = list(HEATER_OUTLETS.values())
HEATED = {"power_switch": {"dew_heater_outlets": OUTLETS}}
HUMID = Fault("humid")
NOON = datetime(2011, 12, 16, 17, tzinfo=UTC)
ON, OFF = [True, True], [False, False]


class Bench:
    """The heaters' task alone, on supervised simulators under the open sky."""

    def __init__(self, folder, scenario, start):
        config, host_clock = scenario.config(), LoopClock(start)
        self.simulated = simulated = scenario.build(config, host_clock)
        self.truth, self.faults, self.log = simulated.truth, simulated.faults, []
        self.clock, self.hold = SiteClock(host_clock, config.site.place), Hold(folder)
        self.logbook = logbook = Logbook(self.clock, self.log.append, Feed())
        equipment, _ = supervise(
            simulated.equipment,
            report=lambda event: device_health.report(logbook, event),
            power_outlets={},
        )
        self.equipment, gauge = (
            equipment,
            DewGauge(config.safety, self.clock, {"": equipment.weather}),
        )
        self.heaters = DewHeaters(
            config.power_switch, config.night, self.clock, logbook, self.hold,
            equipment.power_switch, gauge,
        )  # fmt: skip

    async def after(self, seconds):
        """The true state of the outlets."""
        await asyncio.sleep(seconds)
        return self.outlets

    @property
    def outlets(self):
        return [self.simulated.rig.power_switch.outlets[outlet] for outlet in OUTLETS]

    @property
    def said(self):
        return [event.message for event in self.log if event.kind == "dew_heaters"]


@pytest.fixture
def bench(tmp_path):
    def run(script, *faults, start=DARK, tables=HEATED):
        async def main():
            optional = ("weather", "power_switch")
            it = Bench(
                tmp_path, light("clear", optional=optional, faults=faults, tables=tables), start
            )
            task = asyncio.create_task(it.heaters.run())
            await script(it)
            task.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await task
            await it.heaters.close()
            for device in it.equipment.devices().values():
                await device.disconnect()
            return it

        return run_in_virtual_time(main())

    return run


@pytest.mark.parametrize(
    ("night", "gap_c", "on_for_s", "on"),
    [
        (True, 4.9, None, True),
        (True, 5.1, None, False),
        (True, 6.9, 5000, True),
        (True, 7.1, 5000, False),
        (True, 7.1, 0, True),
        (True, -0.3, None, True),
        (True, None, None, True),
        (False, 0.0, 0, False),
        (False, None, None, False),
    ],
)
def test_the_decision(night, gap_c, on_for_s, on):
    config = PowerSwitchConfig(device="indi://localhost/Switch")
    assert decide(config, night=night, gap_c=gap_c, on_for_s=on_for_s).on == on


async def test_the_dampest_station_counts_whether_it_gives_a_dew_point_or_a_humidity():
    async def gap_c(*stations):
        readings = (WeatherReading(datetime.now(UTC), **values) for values in stations)
        named = {str(k): AsyncMock(**{"read.return_value": r}) for k, r in enumerate(readings)}
        return await DewGauge(SafetyConfig(), SystemClock(), named).gap_c()

    dry, lacking = {"temperature_c": 20, "dew_point_c": 5}, {"humidity_percent": 99}
    assert await gap_c(dry, lacking) == 15
    # Psychrometric tables give a dew point of 16.4 °C.
    damp = {"temperature_c": 20, "humidity_percent": 80}
    assert await gap_c(dry, damp) == pytest.approx(3.6, abs=0.1)
    assert await gap_c(lacking) is await gap_c() is None


@pytest.mark.parametrize("heated", [False, True])
def test_humid_air_reads_as_cloud_unless_the_lenses_are_heated(tmp_path, heated):
    async def script(campaign):
        campaign.controls.pause()  # nothing needs to be watched while the air dampens
        await asyncio.sleep(2400)
        campaign.controls.resume()
        await asyncio.sleep(240)
        campaign.shown = campaign.status.dew_heaters

    optional, tables = ("weather", "power_switch"), HEATED if heated else {}
    scenario = light(optional=optional, faults=(HUMID,), tables=tables, scintillation=0.01)
    campaign = run_campaign(tmp_path, scenario, script)
    truth = campaign.truth
    samples = campaign.rows(TauSample, TauSample.tau.is_not(None))[-60:]
    error = sum(sample.tau - truth.mean_tau(sample.time, 1) for sample in samples) / 60
    losses = [truth.dew_loss(camera, samples[30].time) for camera in HEATER_OUTLETS]
    assert error == pytest.approx(-math.log(1 - losses[1]), abs=0.06)
    if heated:
        assert losses == [0, 0]
        assert (campaign.shown.on, campaign.shown.dew_gap_c) == (True, pytest.approx(1.7, abs=0.3))
        assert [row.details["on"] for row in campaign.rows(Event, kind="dew_heaters")] == [
            True,
            False,
        ]
        assert campaign.simulated.rig.power_switch.outlets == [True] * 8 + OFF
    else:
        assert min(losses) > 0.15
        assert campaign.shown is None


def test_in_hands_off_nothing_is_switched_and_afterwards_the_dew_is_cleared(bench):
    async def script(it):
        it.hold.keep_hands_off()
        assert await it.after(5400) == OFF
        assert (it.truth.dew_loss(), it.truth.commands) == (pytest.approx(0.4), [])
        assert (it.heaters.status.on, it.logbook.alarms) == (False, {})
        it.hold.resume()
        assert await it.after(1200) == ON
        assert it.truth.dew_loss() == it.truth.dew_loss("aureole_camera") == 0
        it.hold.keep_hands_off()

    assert bench(script, HUMID).outlets == ON


def test_they_are_on_from_before_dusk_through_rain_until_dawn_with_two_events(bench):
    async def script(it):
        await asyncio.sleep(24 * 3600)
        assert it.outlets == OFF

    it = bench(script, HUMID, Fault("rain", at_s=8 * 3600, duration_s=3600), start=NOON)
    on, off = (event.time for event in it.log if event.kind == "dew_heaters")
    assert 5 < sun_altitude_deg(it.clock.site, on) < 8
    assert sun_altitude_deg(it.clock.site, off) == pytest.approx(-12, abs=0.2)
    assert len(it.truth.commands) == 3 * len(OUTLETS)


@pytest.mark.parametrize(
    "kind", ["hang", "disconnect", "nonsense", "stale_weather", "frozen_weather"]
)
def test_dry_air_needs_no_heat_until_the_station_cannot_be_believed(bench, kind):
    async def script(it):
        assert await it.after(700) == OFF
        assert await it.after(2000) == ON
        assert it.heaters.status.reason == "On: no fresh reading gives a dew point."
        it.faults.end_all()
        assert await it.after(1000) == OFF

    assert len(bench(script, Fault(kind, "weather", at_s=600)).said) == 2


def test_a_switch_that_keeps_restarting_is_set_again_and_reported_once(bench):
    async def script(it):
        assert await it.after(1805) == ON
        for _ in range(10):
            it.faults.start("outlets_reset")
            assert it.outlets == OFF
            assert await it.after(60) == ON

    said = bench(script, HUMID).said
    assert len(said) == 3
    assert "Outlet 8 of the dew heaters was found off" in said[1]


def test_a_dead_switch_raises_an_alarm_and_does_not_hold_up_the_end(bench):
    async def script(it):
        await asyncio.sleep(1800)
        it.faults.start("hang", "power_switch", 1800)
        await asyncio.sleep(1500)
        assert "cannot be switched on" in it.logbook.alarms["dew_heaters"]
        assert it.heaters.status.on is None
        await asyncio.sleep(600)
        assert (it.logbook.alarms, it.heaters.status.on) == ({}, True)
        it.faults.start("hang", "power_switch")
        it.stopped = it.truth.now()

    it = bench(script, HUMID)
    assert "switch it off by hand" in it.said[-1]
    assert (it.log[-1].time - it.stopped).total_seconds() < 30
    assert len(it.log) < 12


def test_an_outlet_that_does_not_exist_leaves_the_others_working(bench):
    async def script(it):
        assert await it.after(1800) == ON
        assert "Outlet 12 fails" in it.logbook.alarms["dew_heaters"]

    tables = {"power_switch": {"dew_heater_outlets": [12, *OUTLETS]}}
    assert bench(script, HUMID, tables=tables).outlets == OFF


@pytest.mark.parametrize("hands_off", [False, True])
def test_secure_switches_off_what_a_killed_daemon_left_on(tmp_path, hands_off):
    async def main():
        scenario, clock = light(tables=HEATED), LoopClock(DARK)
        equipment = scenario.build(scenario.config(), clock).equipment
        equipment.power_switch.outlets[8:] = ON
        await secure(scenario.config(), equipment, clock, tmp_path)
        return equipment.power_switch.outlets[8:]

    if hands_off:
        Hold(tmp_path).keep_hands_off()
    assert run_in_virtual_time(main()) == (ON if hands_off else OFF)


@pytest.mark.parametrize("sky", SKIES)
def test_without_humid_air_no_sky_dews_a_lens_and_no_heater_clears_the_dew_fault(sky):
    async def main():
        faults = (Fault("dew", "tau_camera"), Fault("rain", at_s=3600, duration_s=7200))
        scenario = light(sky, optional=("power_switch",), faults=faults)
        simulated = scenario.build(scenario.config(), LoopClock(DARK))
        truth, switch = simulated.truth, simulated.equipment.power_switch
        await switch.connect()
        await switch.set_power(HEATER_OUTLETS["tau_camera"], True)
        for _ in range(200):
            await asyncio.sleep(600)
            assert truth.dew_loss("aureole_camera") == 0
        assert truth.s0("Capella") / truth.s0("Capella", at=DARK) == pytest.approx(0.6)

    run_in_virtual_time(main())


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"dew_heater_outlets": [8, 2]}, r"has 2, which is also the power_outlet of \[mount\]"),
        ({"dew_heater_outlets": 8, "heartbeat_outlet": 8}, "8, which is also the heartbeat_outlet"),
        ({"dew_heater_outlets": [-1]}, "dew_heater_outlets.0 is -1, but"),
    ],
)
def test_a_heater_needs_an_outlet_of_its_own(keys, complaint):
    with pytest.raises(BadInput, match=f"^the configuration: power_switch.*{complaint}"):
        Scenario(tables={"power_switch": keys}).config()


def test_check_says_what_it_finds_and_switches_nothing(tmp_path):
    async def check(optional=("weather", "power_switch"), lacking=(), **keys):
        tables = {"power_switch": {"dew_heater_outlets": OUTLETS} | keys}
        scenario, clock = light(optional=optional, tables=tables), LoopClock(DARK)
        simulated = scenario.build(scenario.config(), clock)
        station = simulated.rig.weather
        reading = dataclasses.replace(station.reported_reading(), **dict.fromkeys(lacking))
        station.reported_reading = lambda: reading
        found = await run_checkup(
            scenario.config(), simulated.equipment, tmp_path, clock, move=False
        )
        assert "set_power" not in [command.name for command in simulated.truth.commands]
        return found.parts

    def parts(**options):
        return run_in_virtual_time(check(**options))

    well = parts()
    assert "outlet 9 (dew heater) is off" in well["power_switch"].facts
    assert "from its dew point" in well["dew_heaters"].facts[1]
    assert well["dew_heaters"].warnings == []
    for blind in ({"optional": ["power_switch"]}, {"lacking": ["dew_point_c", "humidity_percent"]}):
        assert "Nothing gives a dew point" in parts(**blind)["dew_heaters"].warnings[0]
    wrong = parts(dew_heater_outlets=[12], heat_below_dew_gap_c=1)
    assert "Correct `dew_heater_outlets`" in wrong["power_switch"].problems[0]
    assert "before the heaters come on" in wrong["dew_heaters"].warnings[0]
    assert "dew_heaters" not in parts(dew_heater_outlets=[])
