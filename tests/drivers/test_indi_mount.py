"""Mount drivers that Debian's packages cannot play without hardware, each as a short script."""

import asyncio

import pytest

from aureole_drivers import remote
from aureole_drivers.astrometry import Site, SkyPosition
from aureole_drivers.errors import DeviceError, DeviceRefused
from tests.drivers.contract.backend import cancel
from tests.drivers.indi_script import Script, connected

pytestmark = pytest.mark.integration
COORDINATES, PARK, SITE = "EQUATORIAL_EOD_COORD", "TELESCOPE_PARK", "GEOGRAPHIC_COORD"
GUIDE, ABORT, TRACK = "TELESCOPE_TIMED_GUIDE_NS", "TELESCOPE_ABORT_MOTION", "TELESCOPE_TRACK_STATE"
HERE = Site(42, -71, 50)


def mount_script(parked=False, **more):
    script = Script(
        **{
            COORDINATES: {"RA": 1, "DEC": 2},
            PARK: {"PARK": parked, "UNPARK": not parked},
            TRACK: {"TRACK_ON": False, "TRACK_OFF": True},
            ABORT: {"ABORT": False},
            SITE: {"LAT": 10, "LONG": 20, "ELEV": 0},
            GUIDE: {"TIMED_GUIDE_N": 0, "TIMED_GUIDE_S": 0},
        }
        | more
    )

    async def park():
        script.tell(PARK, "Busy")
        script.tell(PARK)

    script.on[PARK] = park
    return script


def names(script):
    return [name for name, _ in script.requests]


def later(seconds, call, *arguments):
    asyncio.get_running_loop().call_later(seconds, call, *arguments)


async def test_a_mount_that_refuses_the_site_connects_tells_its_own_and_parks():
    script = mount_script()

    async def refuse():
        script.properties[SITE] = script.before
        script.tell(SITE, "Alert")

    script.on[SITE] = refuse
    async with connected(script, remote.mount, HERE) as mount:
        assert names(script) == [SITE]
        assert (await mount.info()).site == Site(10, 20, 0)
        await mount.park()
        assert (await mount.state()).parked


async def test_a_mount_that_is_silent_while_parked_has_a_position_and_its_site_once_unparked():
    script = mount_script(parked=True, **{COORDINATES: {"RA": 0, "DEC": 0}})

    def poll():
        script.properties[COORDINATES] = {"RA": 3, "DEC": 90}
        script.tell(COORDINATES, "Idle")

    async def unpark():
        script.tell(PARK)
        later(0.3, poll)

    script.on[PARK] = unpark
    async with connected(script, remote.mount, HERE) as mount:
        assert (await mount.state()).of_date == SkyPosition(0, 0)
        await mount.unpark()
        assert (await mount.state()).of_date == SkyPosition(45, 90)
    assert names(script) == [SITE, PARK, SITE]


async def test_a_sidereal_time_from_before_the_last_poll_or_the_last_site_is_not_passed_on():
    script = mount_script(TIME_LST={"LST": 4})

    async def sidereal_deg(mount):
        await mount.set_tracking(False)  # by its answer, all that was told before has arrived
        return (await mount.state()).sidereal_time_deg

    async with connected(script, remote.mount, None) as mount:
        assert await sidereal_deg(mount) is None
        script.tell("TIME_LST")
        assert await sidereal_deg(mount) == 60
        script.tell(SITE)
        assert await sidereal_deg(mount) is None
        script.tell("TIME_LST", values={"LST": 1.9e14})
        with pytest.raises(DeviceError, match="impossible sidereal time"):
            await sidereal_deg(mount)


async def test_a_mount_that_a_closed_dome_locks_is_still_parked_after_refusing_to_unpark():
    script = mount_script(parked=True)

    async def refuse():
        script.properties[PARK] = script.before
        script.tell(PARK, "Alert", message='message="[WARNING] The dome locks it."')

    script.on[PARK] = refuse
    async with connected(script, remote.mount, None) as mount:
        for _ in range(2):
            with pytest.raises(DeviceError, match="refused to unpark the mount: The dome locks"):
                await mount.unpark()
            assert (await mount.state()).parked


async def test_a_pulse_that_is_answered_at_once_is_over_before_an_abort():
    script, times = mount_script(), {}
    loop, pulsing = asyncio.get_running_loop(), asyncio.Event()

    async def pulse():
        script.tell(GUIDE)
        pulsing.set()

    async def abort():
        times["abort"] = loop.time()
        script.tell(ABORT)

    script.on |= {GUIDE: pulse, ABORT: abort}
    async with connected(script, remote.mount, None) as mount:
        times["pulse"] = loop.time()
        guiding = asyncio.create_task(mount.pulse_guide("north", 0.8))
        await pulsing.wait()
        await asyncio.gather(mount.abort(), guiding)
    assert times["abort"] - times["pulse"] >= 0.8


async def test_a_pulse_that_never_ends_holds_up_no_abort_and_a_park_waiting_for_it_is_dropped():
    script = mount_script()
    async with connected(script, remote.mount, None) as mount:
        script.tell(GUIDE, "Busy")
        await asyncio.sleep(0.3)
        parking = asyncio.create_task(mount.park())
        await asyncio.sleep(0.3)
        with pytest.raises(DeviceRefused, match="cannot be guided"):
            await mount.pulse_guide("north", 0.1)
        await mount.abort()
        with pytest.raises(DeviceError, match="the park was overruled"):
            await parking
    assert names(script) == [ABORT]


async def test_a_slew_that_waits_for_a_pulse_is_not_sent_after_a_park():
    script = mount_script()
    async with connected(script, remote.mount, None) as mount:
        script.tell(GUIDE, "Busy")
        await asyncio.sleep(0.3)
        slew, park = await asyncio.gather(
            mount.slew(SkyPosition(75, 46)), mount.park(), return_exceptions=True
        )
    assert (type(slew), park, names(script)) == (DeviceRefused, None, [PARK])


async def test_a_park_cancelled_before_its_early_answer_is_not_parked():
    script, asked = mount_script(), asyncio.Event()

    async def park():
        asked.set()
        await asyncio.sleep(0.3)
        script.tell(PARK)

    script.on[PARK] = park
    async with connected(script, remote.mount, None) as mount:
        parking = asyncio.create_task(mount.park())
        await asked.wait()
        await cancel(parking)
        assert not (await mount.state()).parked
    assert names(script) == [PARK, ABORT]


async def test_a_mount_still_braking_after_an_abort_is_not_yet_told_to_park():
    script, braking = mount_script(POLLING_PERIOD={"PERIOD_MS": 1000}), []

    def stand():
        braking.clear()
        script.tell(COORDINATES, "Idle")

    async def abort():
        braking.append(True)
        script.tell(COORDINATES, "Idle")
        script.tell(ABORT)
        later(0.1, script.tell, COORDINATES, "Busy")
        later(0.4, stand)

    async def park():
        script.tell(PARK, "Busy")
        script.tell(PARK, "Alert" if braking else "Ok")

    script.on |= {ABORT: abort, PARK: park}
    async with connected(script, remote.mount, None) as mount:
        script.tell(COORDINATES, "Busy")
        await mount.set_tracking(False)
        await mount.park()
    assert names(script) == [TRACK, ABORT, PARK]


async def test_a_move_by_another_clients_hand_pad_is_a_slew():
    script = mount_script(TELESCOPE_MOTION_WE={"MOTION_WEST": False, "MOTION_EAST": False})
    async with connected(script, remote.mount, None) as mount:
        assert not (await mount.state()).slewing
        script.tell("TELESCOPE_MOTION_WE", "Busy")
        await mount.set_tracking(False)
        assert (await mount.state()).slewing


@pytest.mark.parametrize(
    ("name", "switch", "answer"), [("TELESCOPE_HOME", "FIND", "Busy"), ("HOME", "FindHome", "Ok")]
)
async def test_finding_home_unparks_and_returns_when_the_mount_stands(name, switch, answer):
    script, arrived = mount_script(parked=True, **{name: {switch: False, "GO": False}}), []

    def arrive():
        arrived.append(True)
        script.tell(name)
        script.tell(COORDINATES, "Idle")

    async def seek():
        script.tell(name, answer)
        later(0.1, script.tell, COORDINATES, "Busy")
        later(0.4, arrive)

    script.on[name] = seek
    async with connected(script, remote.mount, None) as mount:
        assert (await mount.info()).can_find_home
        await mount.find_home()
        assert arrived
    assert script.requests[:2] == [(PARK, {"UNPARK": True}), (name, {switch: True})]


async def test_going_to_where_home_is_believed_to_be_is_not_finding_it():
    script = mount_script(TELESCOPE_HOME={"GO": False, "SET": False})
    async with connected(script, remote.mount, None) as mount:
        assert not (await mount.info()).can_find_home
        with pytest.raises(DeviceRefused, match="home it by hand"):
            await mount.find_home()
    assert script.requests == []
