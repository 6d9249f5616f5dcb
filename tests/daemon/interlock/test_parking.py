"""Parked means seen to be parked."""

import asyncio
from datetime import timedelta

import pytest

from aureole_daemon.interlock.memory import MEMORY_FILE, read_memory
from aureole_simulators import Fault

PLACES = [None, (0.0, -47.0), (-120.0, 30.0), (90.0, 0.0)]
LOW_LIMIT = {"safety": {"min_altitude_deg": 0}}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("lie", [None, "early_answer", "silent_when_parked", "slow_unpark"])
def test_any_park_position_works_unconfigured_and_rain_moves_the_roof_in_a_minute(
    guarded, place, lie
):
    async def script(site):
        await site.observe()
        site.faults.start("rain")
        assert await site.until(lambda: site.truth.roof() != "open", 200) < (
            60 if lie is None else 100
        )
        await site.until(lambda: site.interlock.snapshot().secured, 60)
        assert site.alarms == {}

    faults = (Fault(lie, "mount"),) if lie else ()
    site = guarded(script, faults=faults, hardware={"park_position": place}, tables=LOW_LIMIT)
    assert site.roof_moved_only_over_a_parked_mount()
    assert read_memory(site.folder / MEMORY_FILE).park.dec_deg == pytest.approx(
        place[1] if place else 90, abs=0.1
    )


@pytest.mark.parametrize("lie", ["false_park", "failed_park"])
@pytest.mark.parametrize("forgetful", [False, True])
def test_a_park_that_does_not_arrive_keeps_the_roof_open_and_calls_a_person(
    guarded, lie, forgetful
):
    async def script(site):
        await site.observe()
        if forgetful:  # as after an upgrade, in the middle of a night
            await site.end()
            (site.folder / MEMORY_FILE).unlink()
            await site.start()
        site.faults.start(lie)
        site.faults.start("rain")
        await site.until(lambda: "park" in site.alarms, 90)
        await asyncio.sleep(1800)
        assert site.latched == {"park"} and not site.truth.mount().tracking
        for words in ("It is raining.", "The roof is open.", "Park it by hand", "clear-fault"):
            assert words in site.alarms["park"]
        assert site.ours(device="roof") == ["open"] and len(site.ours(device="mount")) <= 7

    guarded(script)


def test_a_motor_that_stops_short_is_noticed_and_the_mount_is_parked_again(guarded):
    async def script(site):
        await site.observe()
        site.faults.start("short_park", duration_s=15)
        site.faults.start("rain")
        await site.until_closed(150)

    site = guarded(script)
    assert site.ours(device="mount").count("park") == 2
    assert site.roof_moved_only_over_a_parked_mount()


@pytest.mark.parametrize("ending", ["rain", "stop", "restart"])
def test_a_guide_pulse_ends_before_the_next_command(guarded, ending):
    async def script(site):
        await site.observe()
        pulse = asyncio.create_task(site.interlock.guide("north", 2.0))
        await asyncio.sleep(0.2)
        pulse.cancel()
        if ending == "restart":
            site.controls.pause()
            await site.restart(after_s=0)
        (site.controls.stop if ending == "stop" else site.controls.park)()
        await asyncio.sleep(60)

    site = guarded(script, faults=(Fault("pulse_stops_park"),))
    commands = [command for command in site.truth.commands if command.role == "mount"]
    pulse = next(i for i, command in enumerate(commands) if command.name == "pulse_guide")
    assert commands[pulse + 1].time - commands[pulse].time >= timedelta(seconds=2)


def test_a_reading_from_a_slow_unpark_does_not_let_the_roof_close_on_a_slew(guarded):
    async def script(site):
        await site.interlock.open_roof()
        slew = asyncio.create_task(site.interlock.goto(site.at(-50, 10)))
        await site.until(lambda: site.truth.mount().slewing, 60)
        site.faults.start("disconnect", "mount")
        site.faults.start("rain")
        await asyncio.gather(slew, asyncio.sleep(300), return_exceptions=True)
        assert site.truth.roof() == "open"
        assert {"exposed", "mount_silent"} <= site.alarms.keys()

    guarded(script, faults=(Fault("slow_unpark"),))


def test_a_configured_park_position_that_the_mount_does_not_take_is_named(guarded):
    async def script(site):
        await site.until(lambda: site.latched, 30)
        assert "not at hour angle 0.0°, declination 10.0°" in site.alarms["under_roof"]
        assert site.ours() == []

    guarded(script, tables={"mount": {"park_declination_deg": 10, "park_hour_angle_deg": 0}})


def test_setting_the_mounts_clock_does_not_spoil_a_park_position_learnt_before(guarded):
    async def script(site):
        await site.observe()
        site.faults.end_all()
        site.controls.park()
        await site.until_closed()
        assert site.ours(device="mount").count("park") == 1

    guarded(script, faults=(Fault("wrong_clock"),), hardware={"park_position": (30.0, 0.0)})


def test_a_sync_does_not_spoil_the_park_position(guarded):
    async def script(site):
        await site.observe()
        await site.interlock.sync(site.at(-50, 50))
        site.controls.park()
        await site.until_closed()
        assert site.alarms == {}

    guarded(script)


def test_tracking_that_says_it_is_off_is_seen_and_ended_by_parking(guarded):
    async def script(site):
        await site.observe()
        site.faults.start("hidden_tracking")
        await site.interlock.stop_tracking()
        await site.until(lambda: site.truth.mount().parked, 120)

    guarded(script)
