"""What ASCOM allows a mount's driver to do, and what real ones do besides."""

import asyncio
import threading

import pytest
import requests

from aureole_drivers import alpaca
from aureole_drivers.astrometry import Site, SkyPosition
from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_drivers.recovery import site_problems
from tests.drivers.alpaca_stand_ins import NOT_CONNECTED, PARKED, mount_driver
from tests.drivers.contract.backend import cancel
from tests.drivers.scripted_alpaca import (
    DRIVER_ERROR,
    INVALID_OPERATION,
    INVALID_VALUE,
    NOT_IMPLEMENTED,
    connected,
    in_virtual_time,
    time_now,
)
from tests.support.simulated import EVENING

HERE = SkyPosition(75, 40)
STOPS_AND_MOVES = [
    ("abort", (), "abortslew"),
    ("park", (), "park"),
    ("set_tracking", (False,), "tracking"),
    ("slew", (HERE,), "slewtocoordinatesasync"),
]


async def test_a_park_that_blocks_has_no_timeout_and_holds_up_no_abort(monkeypatch):
    parking, aborted, read_timeouts = threading.Event(), threading.Event(), set()
    send = requests.adapters.HTTPAdapter.send

    def note_timeout(self, request, **options):
        read_timeouts.add(options["timeout"][1])
        return send(self, request, **options)

    def park(_):
        parking.set()
        aborted.wait(60)

    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", note_timeout)
    driver = mount_driver(put_park=park, put_abortslew=lambda _: aborted.set())
    async with connected(driver, alpaca.AlpacaMount, None) as mount:
        parked = asyncio.create_task(mount.park())
        await asyncio.to_thread(parking.wait, 60)
        await mount.abort()
        with pytest.raises(DeviceRefused, match="overruled"):
            await parked
    assert read_timeouts == {None}


@in_virtual_time
async def test_a_mount_that_parks_without_saying_that_it_slews_is_waited_for():
    now = time_now()
    driver = mount_driver(declination=lambda _: 40 + min(now(), 12), atpark=lambda _: now() > 12)
    async with connected(driver, alpaca.AlpacaMount, None) as mount:
        await mount.park()
        driver.update(declination=52, atpark=False)
        with pytest.raises(DeviceError, match="stopped, but is not parked"):
            await mount.park()


@in_virtual_time
async def test_a_mount_that_cannot_abort_parks_after_its_slew():
    now = time_now()
    driver = mount_driver(
        slewing=lambda _: now() < 1,
        put_abortslew=NOT_IMPLEMENTED,
        put_park=lambda _: driver.update(atpark=now() >= 1),
    )
    async with connected(driver, alpaca.AlpacaMount, None) as mount:
        await mount.park()
    assert driver["atpark"]


@in_virtual_time
async def test_unparking_is_over_only_when_the_mount_stands_still():
    now = time_now()
    driver = mount_driver(
        atpark=True, put_unpark=lambda _: driver.update(atpark=False), slewing=lambda _: now() < 1
    )
    async with connected(driver, alpaca.AlpacaMount, None) as mount:
        await mount.unpark()
        assert not (await mount.state()).slewing


@in_virtual_time
async def test_a_mount_left_following_the_moon_tracks_the_stars():
    rates = {"trackingrate": 1, "rightascensionrate": 0.03, "declinationrate": -0.2}
    async with connected(driver := mount_driver(**rates), alpaca.AlpacaMount, None) as mount:
        assert driver.commands == []
        await mount.slew(SkyPosition(75, 40))
    assert [driver[name] for name in rates] == [0, 0, 0]


@pytest.mark.parametrize(
    ("answers", "complaint"),
    [
        ({"canslewasync": False}, "cannot slew"),
        ({"equatorialsystem": 4}, "works in B1950"),
    ],
)
@in_virtual_time
async def test_a_mount_that_will_not_do_is_refused_on_connecting(answers, complaint):
    with pytest.raises(DeviceRefused, match=complaint):
        async with connected(mount_driver(**answers), alpaca.AlpacaMount, Site(42, -71)):
            pass


@pytest.mark.parametrize(
    "refusal", [NOT_IMPLEMENTED, INVALID_VALUE, INVALID_OPERATION, DRIVER_ERROR]
)
@in_virtual_time
async def test_a_mount_that_refuses_the_site_is_still_parked_and_the_site_named(refusal):
    driver = mount_driver(
        name="aligned", sitelatitude=10, sitelongitude=20, put_sitelatitude=refusal,
        put_park=lambda _: driver.update(atpark=True),
    )  # fmt: skip
    async with connected(driver, alpaca.AlpacaMount, Site(42, -71)) as mount:
        await mount.park()
        (problem,) = site_problems(await mount.info(), Site(42, -71), EVENING)
    assert driver.commands == ["sitelatitude", "park"]
    assert "10.00° N, 20.00° E" in problem


@in_virtual_time
async def test_a_site_is_sent_only_while_the_mount_has_another():
    driver = mount_driver(sitelatitude=INVALID_OPERATION, sitelongitude=0, siteelevation=0)
    for _ in range(3):
        async with connected(driver, alpaca.AlpacaMount, Site(42, 289, 70)):
            pass
    assert driver.commands == ["sitelatitude", "sitelongitude", "siteelevation"]
    assert [driver[name] for name in driver.commands] == [42, -71, 70]


@in_virtual_time
async def test_the_mounts_own_coordinates_and_clock_give_its_hour_angle_at_the_pole():
    driver = mount_driver(equatorialsystem=1, declination=90, siderealtime=11)
    async with connected(driver, alpaca.AlpacaMount, None) as mount:
        state = await mount.state()
    assert (state.of_date, state.sidereal_time_deg) == (SkyPosition(75, 90), 165)


@in_virtual_time
async def test_a_sidereal_time_that_stands_still_or_is_nonsense_is_left_out():
    async with connected(
        driver := mount_driver(siderealtime=11), alpaca.AlpacaMount, None
    ) as mount:
        found = []
        for sidereal_h in (11, 11, 11.1, 1.9e14, "11,2", DRIVER_ERROR):
            driver["siderealtime"] = sidereal_h
            found.append((await mount.state()).sidereal_time_deg)
            await asyncio.sleep(15)
    assert found == [165, None, 166.5, None, None, None]


@in_virtual_time
async def test_a_parked_mount_that_gives_no_position_can_be_read():
    driver = mount_driver(atpark=True, declination=PARKED, sideofpier=DRIVER_ERROR)
    async with connected(driver, alpaca.AlpacaMount, None) as mount:
        state = await mount.state()
        assert (state.parked, state.of_date, state.pier_side) == (True, SkyPosition(0, 0), None)
        driver["atpark"] = False
        with pytest.raises(DeviceError):
            await mount.state()


@in_virtual_time
async def test_only_a_plain_yes_means_parked():
    driver = mount_driver(atpark="false", sideofpier=7)
    async with connected(driver, alpaca.AlpacaMount, None) as mount:
        state = await mount.state()
        assert (state.parked, state.pier_side) == (False, None)
        driver["atpark"] = "unknown"
        with pytest.raises(DeviceError, match="AtPark reads 'unknown'"):
            await mount.state()


@in_virtual_time
async def test_the_lasting_error_of_a_failed_slew_prevents_neither_reading_nor_parking():
    driver = mount_driver(
        put_slewtocoordinatesasync=lambda _: driver.update(slewing=DRIVER_ERROR),
        put_park=lambda _: driver.update(slewing=False, atpark=True),
    )
    async with connected(driver, alpaca.AlpacaMount, None) as mount:
        with pytest.raises(DeviceError):
            await mount.slew(HERE.offset(0, 20))
        assert not (await mount.state()).slewing
        await mount.park()
        assert (await mount.state()).parked
        driver.update(slewing=NOT_CONNECTED, connected=False)
        with pytest.raises(DeviceError, match="disconnected"):
            await mount.state()


@in_virtual_time
async def test_a_slew_that_shows_late_is_sent_once_and_waited_for():
    now = time_now()
    driver = mount_driver(
        slewing=lambda _: 2 < now() < 6, declination=lambda _: 40 if now() < 6 else 60
    )
    async with connected(driver, alpaca.AlpacaMount, None) as mount:
        await mount.slew(SkyPosition(75, 60))
    assert driver.commands == ["slewtocoordinatesasync"]


@pytest.mark.parametrize("says_slewing", [True, False])
@in_virtual_time
async def test_a_park_that_is_claimed_as_it_begins_is_waited_for(says_slewing):
    now = time_now()
    driver = mount_driver(
        put_park=lambda _: driver.update(atpark=True),
        slewing=lambda _: says_slewing and 2 < now() < 12,
        declination=lambda _: 40 + 5 * min(max(now() - 2, 0), 10),
    )
    async with connected(driver, alpaca.AlpacaMount, None) as mount:
        await mount.park()
        assert (await mount.state()).position.dec_deg == 90


@pytest.mark.parametrize(("method", "arguments", "member"), STOPS_AND_MOVES)
@pytest.mark.parametrize("pulse", ["ours, unflagged", "ours, cancelled", "an earlier connection's"])
@in_virtual_time
async def test_a_guide_pulse_ends_before_any_stop_or_move(method, arguments, member, pulse):
    now, sent_s = time_now(), []

    def note(_):
        sent_s.append(now())
        driver.update(tracking=member != "tracking", atpark=member == "park")

    driver = mount_driver(canpulseguide=True, cansettracking=True, **{f"put_{member}": note})
    async with connected(driver, alpaca.AlpacaMount, None) as mount, asyncio.TaskGroup() as tasks:
        if pulse == "an earlier connection's":
            driver["ispulseguiding"] = lambda _: now() < 2
        else:
            guiding = tasks.create_task(mount.pulse_guide("north", 2))
        await asyncio.sleep(0.5)
        if pulse == "ours, cancelled":
            await cancel(guiding)
        command = tasks.create_task(getattr(mount, method)(*arguments))
        await asyncio.sleep(0.5)
        with pytest.raises(DeviceRefused, match="cannot guide while"):
            await mount.pulse_guide("east", 2)
        await command
    assert sent_s == [pytest.approx(2.1, abs=0.11)]


@in_virtual_time
async def test_a_pulse_flag_that_sticks_delays_one_abort_by_3_s():
    now, sent_s = time_now(), []
    driver = mount_driver(
        canpulseguide=True, ispulseguiding=True, put_abortslew=lambda _: sent_s.append(now())
    )
    async with connected(driver, alpaca.AlpacaMount, None) as mount:
        await mount.abort()
        await mount.abort()
    assert sent_s == pytest.approx([3, 3], abs=0.11)


@pytest.mark.parametrize(
    ("method", "arguments"), [("slew", (HERE,)), ("park", ()), ("find_home", ())]
)
@in_virtual_time
async def test_a_move_that_is_aborted_before_it_is_sent_is_never_sent(method, arguments):
    now = time_now()
    driver = mount_driver(canpulseguide=True, canfindhome=True, ispulseguiding=lambda _: now() < 2)
    async with connected(driver, alpaca.AlpacaMount, None) as mount:
        move = asyncio.create_task(getattr(mount, method)(*arguments))
        await asyncio.sleep(1)
        await mount.abort()
        with pytest.raises(DeviceRefused, match="overruled"):
            await move
    assert driver.commands == ["abortslew"]


@in_virtual_time
async def test_cancelling_a_slew_that_a_park_has_overruled_does_not_stop_the_park():
    driver = mount_driver(
        put_slewtocoordinatesasync=lambda _: driver.update(slewing=True),
        put_abortslew=lambda _: driver.update(slewing=False),
        put_park=lambda _: driver.update(atpark=True),
    )
    async with connected(driver, alpaca.AlpacaMount, None) as mount:
        slew = asyncio.create_task(mount.slew(HERE.offset(0, 20)))
        await asyncio.sleep(1.05)
        await asyncio.gather(mount.park(), cancel(slew))
    assert driver.commands == ["slewtocoordinatesasync", "abortslew", "park"]


@pytest.mark.parametrize(
    ("answers", "commands"),
    [
        ({}, ["tracking"]),
        ({"put_tracking": INVALID_OPERATION}, ["tracking"]),
        ({"atpark": True}, []),
    ],
)
@in_virtual_time
async def test_tracking_is_switched_off_even_if_it_is_said_to_be_off(answers, commands):
    driver = mount_driver(cansettracking=True, tracking=False, **answers)
    async with connected(driver, alpaca.AlpacaMount, None) as mount:
        await mount.set_tracking(False)
    assert driver.commands == commands


@in_virtual_time
async def test_homing_unparks_first_and_is_not_ended_by_an_old_flag():
    now = time_now()
    driver = mount_driver(
        name="", canfindhome=True, atpark=True, athome=True, slewing=lambda _: 2 < now() < 9,
        put_unpark=lambda _: driver.update(atpark=False),
    )  # fmt: skip
    async with connected(driver, alpaca.AlpacaMount, None) as mount:
        assert (await mount.info()).can_find_home
        await mount.find_home()
        assert now() >= 9
    assert driver.commands == ["unpark", "findhome"]


@pytest.mark.parametrize(
    ("answers", "complaint"),
    [
        ({"canfindhome": False}, "cannot find its home"),
        ({"athome": True}, "without having moved"),
        ({"athome": False}, "stopped, but is not at home"),
    ],
)
@in_virtual_time
async def test_a_mount_that_seeks_no_sensor_has_not_found_its_home(answers, complaint):
    driver = mount_driver(**{"canfindhome": True} | answers)
    async with connected(driver, alpaca.AlpacaMount, None) as mount:
        with pytest.raises(DeviceError, match=complaint):
            await mount.find_home()
