"""Rain while something is dead."""

import asyncio

import pytest

from aureole_drivers.errors import DeviceError
from aureole_simulators import Fault
from tests.support.campaign import ROOFED


def test_a_roof_that_clears_the_mount_closes_without_waiting_for_the_park(guarded):
    async def script(site):
        await site.observe()
        site.faults.start("hang", "mount")
        site.faults.start("rain")
        assert await site.until(lambda: site.truth.roof() == "moving", 60) < 6

    guarded(script, tables={"safety": {"roof_clears_mount": True}})


@pytest.mark.parametrize("lie", [None, "early_answer", "toggle_button"])
@pytest.mark.parametrize("after_s", [0.5, 8])
def test_rain_while_the_roof_opens_leaves_it_closed_for_good(guarded, lie, after_s):
    async def script(site):
        opening = asyncio.create_task(site.interlock.open_roof())
        await site.until(lambda: site.commands(site.host_clock.now().replace(year=2000)), 20)
        await asyncio.sleep(after_s)
        site.controls.park()
        with pytest.raises(DeviceError):
            await opening
        await site.until(lambda: site.interlock.snapshot().secured, 90)
        secured = site.truth.now()
        await asyncio.sleep(120)
        assert site.truth.roof() == "closed" and site.ours(secured) == [] and site.alarms == {}

    guarded(script, faults=(Fault(lie, "roof"),) if lie else ())


def test_a_roof_that_cannot_be_reached_has_the_mount_parked_and_rain_then_raises_the_alarm(guarded):
    async def script(site):
        await site.observe()
        site.faults.start("disconnect", "roof")
        await site.until(lambda: site.truth.mount().parked, 90)
        site.faults.start("rain")
        await site.until(lambda: "exposed" in site.alarms, 60)
        assert "The roof does not answer, and was last seen open." in site.alarms["exposed"]

    guarded(script, optional=("roof", "weather"))


def test_a_closing_that_cannot_be_watched_is_no_headway(guarded):
    async def script(site):
        opening = asyncio.create_task(site.interlock.open_roof())
        await site.until(lambda: site.truth.roof() == "moving", 20)
        site.faults.start("disconnect", "roof")
        await asyncio.sleep(10)
        site.faults.start("rain")
        await site.until(lambda: "exposed" in site.alarms, 60)
        await asyncio.gather(opening, return_exceptions=True)

    guarded(script, optional=("roof", "weather"))


@pytest.mark.parametrize(("dome", "restart"), [(False, False), (True, False), (False, True)])
def test_a_roof_that_opened_while_it_said_closed_is_closed_all_the_same(guarded, dome, restart):
    async def script(site):
        site.faults.start("stale_values", "roof")
        await asyncio.gather(site.interlock.open_roof(), return_exceptions=True)
        assert site.truth.roof() == "open"
        if restart:
            await site.restart()
        site.faults.start("rain")
        await site.until_closed(40)
        assert "may be untrue" in site.alarms["roof_opening"]

    guarded(script, hardware={"dome": dome})


@pytest.mark.parametrize("recovers", [False, True])
def test_the_mount_does_not_move_under_a_roof_that_closed_while_it_said_open(guarded, recovers):
    async def script(site):
        await site.observe()
        site.faults.start("stale_values", "roof", duration_s=100 if recovers else 1000)
        site.controls.park()
        await asyncio.sleep(150)
        assert site.truth.roof() == "closed"
        began = site.truth.now()
        site.controls.resume()
        await asyncio.gather(site.observe(), return_exceptions=True)
        assert site.ours(began) == (["open", "slew"] if recovers else [])
        assert ("roof_closing" in site.alarms) != recovers

    guarded(script)


@pytest.mark.parametrize("frozen", [True, False])
def test_weather_whose_values_all_stand_still_is_stale(guarded, frozen):
    async def script(site):
        await site.observe()
        await asyncio.sleep(1900)
        assert site.truth.roof() == ("closed" if frozen else "open")

    guarded(script, faults=(Fault("frozen_weather"),) if frozen else ())


@pytest.mark.parametrize("hands_off", [False, True])
def test_the_watchdog_acts_only_when_the_daemon_is_gone_and_nobody_is_there(guarded, hands_off):
    async def script(site):
        await site.observe()
        if hands_off:
            site.controls.hands_off()
        await asyncio.sleep(600)
        assert site.truth.roof() == "open"
        await site.end()
        await asyncio.sleep(200)
        assert site.truth.roof() == ("open" if hands_off else "closed")

    guarded(script, optional=(*ROOFED, "watchdog"))


def test_the_heartbeat_outlet_is_toggled_while_the_interlock_lives(guarded):
    async def script(site):
        seen = []
        for _ in range(6):
            await asyncio.sleep(10)
            seen.append(await site.rig.power_switch.is_on(7))
        assert seen in ([True, False] * 3, [False, True] * 3)

    guarded(script, tables={"power_switch": {"heartbeat_outlet": 7}})
