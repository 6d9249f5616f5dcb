"""Someone is at the telescope."""

import asyncio
from datetime import timedelta

import pytest

from aureole_daemon.core.errors import BadInput
from aureole_simulators import Fault
from tests.support.campaign import DARK

NOON = DARK - timedelta(hours=8)


def test_hands_off_commands_nothing_even_in_rain_or_after_a_restart_and_says_so(guarded):
    async def script(site):
        await site.observe()
        site.controls.hands_off()
        began = site.truth.now()
        site.faults.start("rain")
        site.faults.start("hang", "safety_monitor", until="power_cycle")
        await site.until(lambda: "exposed" in site.alarms, 10)
        await site.restart()
        site.faults.start("foreign_slew")
        await asyncio.sleep(900)
        assert site.commands(began) == []
        assert "It is raining. The roof is open." in site.alarms["exposed"]
        with pytest.raises(BadInput, match="resume first"):
            site.controls.park()
        site.controls.resume()
        await site.until_closed()
        assert "exposed" not in site.alarms

    guarded(script)


def test_clocks_that_differ_are_no_reason_to_close_on_a_person(guarded):
    async def script(site):
        await asyncio.sleep(30)
        site.host_clock.step(3600)
        await site.until(lambda: "clock" in site.alarms, 30)
        site.faults.start("foreign_open")
        await asyncio.sleep(120)
        assert site.truth.roof() == "open" and site.ours() == []

    guarded(script)


def test_in_hands_off_a_mount_that_tracks_into_a_limit_raises_an_alarm(guarded):
    async def script(site):
        await site.observe(-1, 46)
        site.controls.hands_off()
        await site.until(lambda: "limit" in site.alarms, 24 * 60)

    guarded(script)


@pytest.mark.parametrize("during", ["opening", "slewing", "parking", "closing"])
@pytest.mark.parametrize("lie", [None, "toggle_button", "early_answer"])
def test_stop_halts_whatever_moves_and_nothing_moves_again(guarded, during, lie):
    def kinds(site):
        return [move.kind for move in site.truth.moves_under_way]

    async def script(site):
        async def night():
            await site.observe()
            site.controls.park()

        work = asyncio.create_task(night())
        kind = {"opening": "open", "slewing": "slew", "parking": "park", "closing": "close"}[during]
        await site.until(lambda: kind in kinds(site), 200)
        await asyncio.sleep(1)
        site.controls.stop()
        await asyncio.gather(
            work, asyncio.sleep(4 if lie == "early_answer" else 0.5), return_exceptions=True
        )
        assert kinds(site) == [] and not site.truth.mount().tracking
        stopped = site.truth.now()
        site.faults.start("rain")
        await asyncio.sleep(600)
        assert site.ours(stopped) == [] and site.latched == set()
        site.controls.resume()
        await site.until_closed()

    guarded(script, faults=(Fault(lie, "roof"),) if lie else ())


def test_stop_does_not_press_the_button_of_a_roof_that_stands(guarded):
    async def script(site):
        await site.observe()
        site.controls.stop()
        await asyncio.sleep(30)
        assert site.truth.roof() == "open"

    guarded(script, faults=(Fault("toggle_button"),))


@pytest.mark.parametrize("then", ["rain", "closed by hand"])
def test_a_roof_opened_by_hand_is_not_closed_on_them_in_safe_weather(guarded, then):
    async def script(site):
        site.faults.start("foreign_open")
        await asyncio.sleep(1800)
        await site.restart()
        assert await site.interlock.wind_down()
        await site.restart()
        await asyncio.sleep(600)
        assert site.truth.roof() == "open" and site.ours() == [] and "roof_moved" in site.alarms
        site.faults.start("rain" if then == "rain" else "foreign_close")
        await site.until_closed(30)
        await site.until(lambda: not site.alarms, 10)

    guarded(script, start=NOON)


@pytest.mark.parametrize("watched", [True, False])
def test_the_mount_keeps_still_under_a_roof_that_closed_by_itself(guarded, watched):
    async def script(site):
        await site.observe()
        began = site.truth.now()
        site.faults.start("foreign_close")
        await site.until(lambda: not site.truth.mount().tracking, 6)
        await asyncio.sleep(1800)
        assert site.ours(began) == [] and site.latched == {"roof_closed", "under_roof"}

    guarded(script, **({} if watched else {"optional": ("roof",)}))


@pytest.mark.parametrize("restarted", [False, True])
def test_with_nothing_else_to_watch_the_weather_that_roof_is_never_reopened(guarded, restarted):
    async def script(site):
        await site.observe()
        site.faults.start("foreign_close")
        await (site.restart(after_s=30) if restarted else asyncio.sleep(0))
        await asyncio.sleep(1800)
        assert site.truth.mount().parked and site.ours(device="roof") == ["open"]
        assert "roof_moved" in site.alarms
        site.controls.clear_fault()
        await site.observe()

    guarded(script, optional=("roof",), tables={"safety": {"roof_clears_mount": True}})


def test_a_roof_that_is_turned_back_as_it_opens_is_not_opened_again(guarded):
    async def script(site):
        opening = asyncio.create_task(site.interlock.open_roof())
        await asyncio.sleep(10)
        site.faults.start("foreign_close")
        await asyncio.gather(opening, return_exceptions=True)
        await asyncio.gather(site.interlock.open_roof(), asyncio.sleep(60), return_exceptions=True)
        assert site.ours() == ["open"] and "turned back" in site.alarms["roof_moved"]

    guarded(script)


def test_a_roof_that_felt_the_rain_before_our_station_reopens_when_it_is_over(guarded):
    async def script(site):
        await site.observe()
        site.faults.start("foreign_close")
        await asyncio.sleep(60)
        site.faults.start("rain", duration_s=60)
        await asyncio.sleep(1100)
        await site.observe()
        assert site.alarms == {}

    guarded(script, tables={"safety": {"roof_clears_mount": True}})
