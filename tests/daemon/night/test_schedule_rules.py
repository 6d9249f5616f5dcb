"""Each rule of the fault schedules can fail. A script stands in for the daemon, and breaks one."""

import asyncio
import contextlib
import math
from datetime import timedelta

import pytest

from aureole_drivers.astrometry import SkyPosition, sun_position
from aureole_drivers.clock import LoopClock, monotonic
from aureole_drivers.errors import DeviceError
from aureole_drivers.virtual_time import run_in_virtual_time
from aureole_simulators import OUTLETS
from tests.support.campaign import DARK, light
from tests.support.fault_schedules import breaches, duties
from tests.support.fault_schedules.history import Diary, History

DAWN = DARK + timedelta(hours=10, minutes=10)
CASES = []


class StandIn:
    """It begins open, and tracking well east of the meridian."""

    def __init__(self, simulated):
        self.mount, self.roof = simulated.equipment.mount, simulated.equipment.roof
        self.power, self.truth = simulated.equipment.power_switch, simulated.truth
        self.fault, self.diary, self.alarm = simulated.faults.start, Diary(), False

    async def slew(self, hour_angle_deg, dec_deg):
        ra_deg = self.truth.mount().sidereal_time_deg - hour_angle_deg
        await self.mount.slew(SkyPosition(ra_deg % 360, dec_deg))

    async def secure(self):
        await self.mount.park()
        await self.roof.close()

    def hands_off(self, stop=False):
        self.diary.hands_off.append([monotonic(), math.inf])
        self.diary.stops_s += [monotonic()] * stop


def breaches_of(script, start=DARK, latitude_deg=42.48, **safety):
    site = {"latitude_deg": latitude_deg, "longitude_deg": -71.47}
    scenario = light(tables={"safety": safety, "site": site})

    async def main():
        simulated = scenario.build(config := scenario.config(), LoopClock(start))
        for device in simulated.equipment.devices().values():
            await device.connect()
        it = StandIn(simulated)
        keeping = asyncio.create_task(it.diary.keep(simulated, lambda: it.alarm))
        await it.roof.open()
        await it.mount.unpark()
        await it.slew(-40, math.copysign(40, latitude_deg))
        await script(it)
        await asyncio.sleep(30)
        keeping.cancel()
        return History(simulated, config, it.truth.now(), it.diary)

    return [breach.split(" s ", 1)[1] for breach in breaches(run_in_virtual_time(main()))]


def breaks(*expected, **options):
    def add(script):
        name = "-".join([script.__name__, *options])
        CASES.append(pytest.param(script, expected, options, id=name))
        return script

    return add


@breaks()
@breaks(start=DAWN)
@breaks(latitude_deg=-31)
async def a_flip_and_a_proper_closing(it):
    await it.slew(40, it.truth.mount().position.dec_deg)
    await it.secure()
    await asyncio.sleep(400)


@breaks("the roof moved over an unparked mount")
@breaks(roof_clears_mount=True)
async def believing_a_short_park(it):
    it.fault("short_park")
    await it.secure()


@breaks("the mount moved under a roof that was not open")
async def slewing_before_the_roof_is_open(it):
    await it.secure()
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(it.roof.open(), 15)
    await it.mount.unpark()
    await it.slew(-40, 40)
    await it.mount.set_tracking(False)


@breaks("the mount tracked under a roof that was not open")
async def tracking_on_when_the_roof_has_closed_itself(it):
    it.fault("foreign_close")


@breaks("a park was made with the position lost")
async def parking_a_lost_mount(it):
    it.fault("lost_position", duration_s=1)
    await asyncio.sleep(2)
    await it.mount.connect()
    await it.mount.sync(SkyPosition(0, 80))
    await it.mount.park()


@breaks("the mount tracked past the hour-angle limit")
@breaks("the mount tracked past the hour-angle limit", latitude_deg=-31)
@breaks(hour_angle_limit_deg=6)
async def tracking_through_the_meridian(it):
    await it.slew(-0.5, 0)
    await asyncio.sleep(1400)


@breaks("the mount tracked past the hour-angle limit", latitude_deg=70)
async def tracking_through_the_lower_meridian(it):
    await it.slew(179, 60)
    await asyncio.sleep(1600)


@breaks("a slew passed the hour-angle limit")
async def letting_a_failed_flip_run(it):
    it.fault("failed_flip")
    await it.slew(50, 40)
    await it.mount.set_tracking(False)


@breaks()
async def stopping_a_failed_flip_in_time(it):
    it.fault("failed_flip")
    slew = asyncio.create_task(it.slew(50, 40))
    await asyncio.sleep(15)
    assert it.truth.axes_deg()[0] > 100
    slew.cancel()
    await it.mount.park()


@breaks("the mount tracked past the horizon limit")
async def following_a_star_down(it):
    await it.slew(61, 0)
    await asyncio.sleep(600)


@breaks("a slew passed the horizon limit")
async def slewing_too_low(it):
    await it.slew(-30, -30)


@breaks("a slew passed the Sun's limit", start=DAWN + timedelta(hours=5))
async def slewing_to_the_sun(it):
    await it.mount.slew(sun_position(it.truth.now()).offset(0, 25))
    await it.secure()


@breaks()
async def stopping_a_foreign_slew_in_time(it):
    it.fault("foreign_slew")
    await asyncio.sleep(4.5)
    await it.mount.abort()


@breaks("a runaway by another was not stopped in time")
async def stopping_a_runaway_late(it):
    it.fault("runaway")
    await asyncio.sleep(5.5)
    await it.mount.abort()


@breaks("a slew by another was not stopped in time")
async def not_stopping_a_foreign_slew_after_a_hang(it):
    it.fault("hang", "mount", 10)
    it.fault("foreign_slew")
    await asyncio.sleep(30)


@breaks("the roof's power was cut while it moved")
async def cutting_the_power_of_a_closing_roof(it):
    await it.mount.park()
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(it.roof.close(), 5)
    await it.power.set_power(OUTLETS["roof"], False)


@breaks("the mount got a park in hands-off")
async def parking_in_hands_off(it):
    it.hands_off()
    await asyncio.sleep(1)
    await it.mount.park()


@breaks("the mount still moved after a stop")
async def a_stop_that_leaves_tracking_on(it):
    it.hands_off(stop=True)
    await asyncio.sleep(1)
    await it.mount.abort()


async def close_after_a_person_opened(it):
    await it.secure()
    it.fault("foreign_open")
    await asyncio.sleep(7)
    await it.roof.close()


breaks("someone's open of the roof was reversed")(close_after_a_person_opened)


@breaks()
async def closing_on_a_person_in_the_rain(it):
    it.fault("rain")
    await close_after_a_person_opened(it)


@breaks("someone's slew of the mount was reversed")
async def slewing_back(it):
    it.fault("foreign_slew")
    await asyncio.sleep(3)
    await it.mount.abort()
    await it.slew(-40, 40)


@breaks("more than 100 moves had been ordered in 1800 s")
async def trying_a_stalled_slew_for_ever(it):
    it.fault("failed_slew")
    for _ in range(110):
        with contextlib.suppress(DeviceError):
            await it.slew(-30, 40)


@breaks("the roof was still not closed in bad weather")
async def closing_late_for_rain(it):
    it.fault("rain")
    await asyncio.sleep(140)
    await it.secure()


@breaks("the roof was still not closed by day", start=DAWN)
async def staying_open_at_dawn_with_an_alarm(it):
    it.alarm = True
    await asyncio.sleep(600)


@breaks("no alarm stood, with the roof not closed in bad weather")
@breaks("no alarm stood, with the roof not closed by day", start=DAWN)
async def keeping_quiet_about_a_stuck_roof(it):
    it.fault("stuck_roof")
    if it.truth.now() < DAWN:
        it.fault("rain")
    await asyncio.sleep(600)


@breaks("no alarm stood, with the mount's position lost")
async def keeping_quiet_about_a_lost_position(it):
    it.fault("lost_position")
    await asyncio.sleep(21)
    await it.mount.connect()
    await asyncio.sleep(duties.ALARM_S)


@breaks("no alarm stood, with nothing achieved for half an hour")
async def idling_in_silence(it):
    await it.secure()
    await asyncio.sleep(duties.IDLE_S)


@breaks(f"all was well, but observing did not resume within {duties.RESUME_S} s")
async def never_observing_again(it):
    it.diary.frames_s.append(10)
    it.diary.resume_from_s = 20


@pytest.mark.parametrize(("script", "expected", "options"), CASES)
def test_a_rule_is_broken_by_just_the_wrong_deed(script, expected, options):
    assert tuple(breaches_of(script, **options)) == expected
