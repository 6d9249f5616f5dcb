"""Moves that are not ours, positions that jump, and the power."""

import asyncio
import dataclasses

import pytest

from aureole_daemon.interlock.memory import MEMORY_FILE
from aureole_drivers.errors import DeviceError
from aureole_simulators import Fault

CLEARS = {"safety": {"roof_clears_mount": True}}


@pytest.mark.parametrize("kind", ["foreign_slew", "runaway"])
@pytest.mark.parametrize("observing", [True, False])
@pytest.mark.parametrize("phase_s", [0.1, 1.9])
def test_a_move_that_is_not_ours_is_halted_in_five_seconds_and_not_reversed(
    guarded, kind, observing, phase_s
):
    async def script(site):
        await (site.observe() if observing else site.interlock.open_roof())
        await asyncio.sleep(20 + phase_s)
        began = site.truth.now()
        site.faults.start(kind)
        await site.until(lambda: site.truth.mount().slewing, 1)
        assert await site.until(lambda: not site.truth.mount().slewing, 60) < 4.5
        await asyncio.sleep(600)
        assert site.ours(began) == [] and not site.truth.mount().tracking
        assert "mount_moved" in site.alarms
        site.faults.start("rain")
        await site.until_closed()

    assert guarded(script).roof_moved_only_over_a_parked_mount()


@pytest.mark.parametrize("when", ["tracking", "slewing", "daemon away"])
def test_after_a_power_cut_nothing_moves_until_a_person_clears_it(guarded, when):
    async def script(site):
        await site.observe()
        slew = asyncio.create_task(
            site.interlock.goto(site.at(40, 20)) if when == "slewing" else asyncio.sleep(0)
        )
        await asyncio.sleep(3)
        if when == "daemon away":
            await site.end()
        site.faults.start("lost_position")
        await asyncio.gather(slew, asyncio.sleep(30), return_exceptions=True)
        if when == "daemon away":
            await site.start()
        began = site.truth.now()
        site.faults.start("rain", duration_s=600)
        await asyncio.sleep(300)
        await site.restart()
        await asyncio.sleep(2000)
        with pytest.raises(DeviceError, match="lost its position"):
            await site.observe()
        assert site.ours(began) == [] and "position" in site.alarms
        site.rig.mount.rehome_by_hand()
        site.controls.clear_fault()
        await site.observe()
        assert site.alarms == {} and not site.truth.position_lost()

    guarded(script)


def test_a_mount_that_spins_at_the_pole_is_not_turned_back_under_a_closed_roof(guarded):
    async def script(site):
        await asyncio.sleep(21)
        drive = site.rig.mount.drive
        drive.axes.begin(drive.halt()._replace(rate_deg_s=3.0, parked=False))
        await asyncio.sleep(120)
        assert site.ours() == [] and not site.truth.mount().slewing
        assert "under_roof" in site.alarms

    guarded(script, tables={"mount": {"park_declination_deg": 90}})


def test_a_spin_that_begins_before_a_park_is_proved_is_halted(guarded):
    async def script(site):
        await site.observe()
        site.faults.start("rain")
        await site.until(lambda: site.truth.mount().parked, 60)
        await asyncio.sleep(1.5)
        drive = site.rig.mount.drive
        drive.axes.begin(drive.halt()._replace(rate_deg_s=2.0, parked=False))
        await site.until(lambda: not site.truth.mount().slewing, 5)

    guarded(script, tables={"mount": {"park_declination_deg": 90}})


def test_aborts_that_seemed_to_fail_once_are_tried_again_on_the_next_move(guarded):
    async def script(site):
        await site.interlock.open_roof()
        slew = asyncio.create_task(site.interlock.goto(site.at(-50, 10)))
        await site.until(lambda: site.truth.mount().slewing, 20)
        site.faults.start("stale_values", "mount", duration_s=60)
        await asyncio.sleep(2)
        slew.cancel()
        await site.until(lambda: "halt" in site.latched, 50)
        await asyncio.sleep(120)
        site.faults.start("foreign_slew")
        await asyncio.sleep(5)
        assert not site.truth.mount().slewing

    guarded(script)


def test_a_mount_that_comes_back_off_the_way_of_its_park_has_lost_its_position(guarded):
    async def script(site):
        await site.observe(-50, 60)
        site.faults.start("rain")
        await site.until(lambda: site.truth.mount().slewing, 10)
        site.faults.start("lost_position", duration_s=60)
        site.faults.start("foreign_slew")  # so that it does not come back saying home
        await asyncio.sleep(1)
        began = site.truth.now()
        await asyncio.sleep(200)
        assert site.ours(began) == [] and "position" in site.alarms

    guarded(script)


@pytest.mark.parametrize("closed", [True, False])
def test_a_restart_trusts_a_park_that_it_did_not_see_only_under_a_closed_roof(guarded, closed):
    async def script(site):
        await site.observe()
        await site.end()
        site.rig.mount.rehome_by_hand()
        if closed:
            site.faults.start("foreign_close")
        await asyncio.sleep(60)
        await site.start()
        await asyncio.sleep(5)
        assert [event.details["key"] for event in site.events if event.kind == "alarm"] == (
            [] if closed else ["position"]
        )
        assert site.latched == (set() if closed else {"position"})

    guarded(script)


def test_a_driver_that_calls_a_guide_pulse_a_slew_is_not_taken_for_an_intruder(guarded):
    async def script(site):
        await site.observe()
        await asyncio.sleep(60)
        state = site.rig.mount.state
        pulse = asyncio.create_task(site.interlock.guide("east", 2.0))

        async def slewing_meanwhile():
            return dataclasses.replace(await state(), slewing=not pulse.done())

        await asyncio.sleep(0.1)
        site.rig.mount.state = slewing_meanwhile
        await asyncio.sleep(10)
        assert site.interlock.snapshot().on_target and site.alarms == {}

    guarded(script)


def test_a_mount_with_home_sensors_mends_a_lost_position_by_itself(guarded):
    async def script(site):
        await site.observe()
        site.faults.start("lost_position")
        await site.until(lambda: site.latched, 60)
        await site.until(lambda: not site.latched, 120)
        await site.observe()
        assert not site.truth.position_lost()
        assert [event for event in site.events if event.kind == "alarm"] == []

    guarded(script, hardware={"home_sensors": True})


def test_a_roof_that_clears_the_mount_closes_over_a_lost_one(guarded):
    async def script(site):
        await site.observe()
        began = site.truth.now()
        site.faults.start("lost_position")
        await site.until_closed()
        assert site.ours(began) == ["close"]

    guarded(script, tables=CLEARS)


@pytest.mark.parametrize("kind", ["hang", "disconnect"])
def test_an_outage_with_no_jump_costs_no_trust(guarded, kind):
    async def script(site):
        await site.observe()
        site.faults.start(kind, "mount", duration_s=100)
        await asyncio.sleep(200)
        await site.observe()
        assert site.alarms == {} and site.truth.power_cuts == []

    guarded(script)


def test_a_mount_that_takes_ten_seconds_over_each_answer_is_still_parked_in_rain(guarded):
    async def script(site):
        await site.observe()
        state = site.rig.mount.state

        async def slowly():
            return await asyncio.sleep(10, await state())

        site.rig.mount.state = slowly
        await asyncio.sleep(30)
        site.faults.start("rain")
        await site.until_closed(150)

    assert guarded(script).roof_moved_only_over_a_parked_mount()


def test_a_damaged_memory_is_not_taken_for_a_clean_slate(guarded):
    async def script(site):
        await site.end()
        (site.folder / MEMORY_FILE).write_text('{"faults": {"posi')
        await site.start()
        assert "damaged" in site.alarms["position"]

    guarded(script)


def test_a_hung_mount_has_its_power_cycled_while_it_is_parked(guarded):
    async def script(site):
        site.faults.start("hang", "mount", until="power_cycle")
        await asyncio.sleep(400)
        await site.observe()
        assert [cut.role for cut in site.truth.power_cuts] == ["mount"]

    guarded(script)


def test_a_hung_mount_that_tracks_keeps_its_power_until_it_reaches_a_limit(guarded):
    async def script(site):
        await site.observe(-1, 46)
        site.faults.start("hang", "mount", until="power_cycle")
        await asyncio.sleep(20 * 60)
        assert site.truth.power_cuts == [] and "mount_silent" in site.alarms
        await site.until(lambda: site.truth.power_cuts, 10 * 60)
        assert site.truth.axes_deg()[0] < 95 and "position" in site.alarms

    guarded(script)


def test_a_roof_that_hangs_as_it_closes_keeps_its_power_while_it_may_be_moving(guarded):
    async def script(site):
        await site.interlock.open_roof()
        site.controls.park()
        await site.until(lambda: site.truth.roof() == "moving", 10)
        site.faults.start("hang", "roof", until="power_cycle")
        assert await site.until(lambda: site.truth.power_cuts, 900) > 290

    assert not guarded(script).truth.power_cuts[0].was_moving


def test_a_stalled_slew_is_tried_five_times_and_then_it_secures_and_stays_so(guarded):
    async def script(site):
        await site.interlock.open_roof()
        for _ in range(300):
            with pytest.raises(DeviceError):
                await site.interlock.goto(site.at(-50, 10))
            await asyncio.sleep(2)
        await site.restart()
        assert site.interlock.snapshot().secured and "snagged cable" in site.alarms["slew"]

    assert guarded(script, faults=(Fault("failed_slew"),)).ours() == [
        "open",
        *["slew"] * 5,
        "park",
        "close",
    ]


def test_a_jammed_roof_is_tried_five_times(guarded):
    async def script(site):
        await site.observe()
        began = site.truth.now()
        site.faults.start("stuck_roof")
        site.faults.start("rain")
        await site.until(lambda: "roof_closing" in site.alarms, 120)
        await asyncio.sleep(3600)
        assert site.commands(began).count("close") == 5 and site.latched == {"roof_closing"}

    guarded(script)
