"""Short scenarios for the adapters alone. tests/drivers/test_indi_real_drivers.py judges them."""

import asyncio
import contextlib
from dataclasses import asdict
from datetime import UTC, datetime

from aureole_drivers import remote
from aureole_drivers.astrometry import SkyPosition, sidereal_time_deg, wrap_deg
from aureole_drivers.errors import DeviceError
from tests.support.adapters import remote_as
from tests.support.real_drivers.observer import until
from tests.support.real_drivers.rig import DOME, EQMOD, ROLL_OFF, WATCHDOG, WEATHER, Rig


def _near_the_park(rig, dec_deg=60):
    return SkyPosition((sidereal_time_deg(rig.site, datetime.now(UTC)) + 70) % 360, dec_deg)


async def _cancel(task):
    task.cancel()
    with contextlib.suppress(asyncio.CancelledError):
        await task


async def _complaint(call):
    try:
        await call
    except DeviceError as error:
        return str(error)
    return None


async def _polls(rig, count=2):
    """Lets the mount's driver look at its motors again."""
    name = "RASTATUS" if rig.mount == EQMOD else "Backlash"
    for _ in range(count):
        last = rig.observer[rig.mount, name]
        await until(lambda last=last: rig.observer[rig.mount, name] is not last, "poll")


async def _pulse_from_elsewhere(rig, axis, direction, duration_ms):
    pulse = {f"TIMED_GUIDE_{letter}": duration_ms * (letter == direction) for letter in axis}
    await rig.observer.send(rig.mount, f"TELESCOPE_TIMED_GUIDE_{axis}", **pulse)
    await until(rig.is_pulsing, "pulse")


async def mount(folder, device):
    record = {}
    async with Rig(folder, device) as rig:
        mount = await rig.connect(remote.mount, device, rig.site)
        info, state = await mount.info(), await mount.state()
        if info.sidereal_time_deg is not None:
            true_deg = sidereal_time_deg(rig.site, datetime.now(UTC))
            record["clock_error_deg"] = wrap_deg(info.sidereal_time_deg - true_deg)
            record["home_hour_angle_deg"] = wrap_deg(state.sidereal_time_deg - state.of_date.ra_deg)

        await mount.unpark()
        record["goto_after_unpark"] = await _complaint(mount.slew(_near_the_park(rig)))

        pulse = asyncio.create_task(mount.pulse_guide("west", 2))
        await until(rig.is_pulsing, "pulse")
        record["pulse_is_a_slew"] = (await mount.state()).slewing
        await _cancel(pulse)
        await mount.set_tracking(False)
        await until(lambda: not rig.is_pulsing(), "end of the pulse")
        await _polls(rig)
        record["stopped_mid_pulse"] = rig.mount_truth()

        await mount.set_tracking(True)
        await _pulse_from_elsewhere(rig, "NS", "N", 4000)
        await mount.connect()
        await mount.park()
        record["parked_mid_pulse"] = rig.mount_truth() | {"flag": (await mount.state()).parked}

        await mount.unpark()
        await mount.slew(_near_the_park(rig, 20))
        away_deg = rig.mount_truth()["off_park_deg"]
        parking = asyncio.create_task(mount.park())
        await until(lambda: rig.mount_truth()["off_park_deg"] < away_deg - 1, "start of the park")
        await _cancel(parking)
        await _polls(rig)
        record["park_cut_short"] = rig.mount_truth() | {"flag": (await mount.state()).parked}
        await mount.park()
        record["parked_again"] = rig.mount_truth() | {"flag": (await mount.state()).parked}
    return record


async def eqmod_hidden_tracking(folder):
    async with Rig(folder, EQMOD) as rig:
        observer, mount = rig.observer, await rig.connect(remote.mount, EQMOD, rig.site)
        await mount.set_tracking(True)
        await _pulse_from_elsewhere(rig, "WE", "W", 2000)
        await observer.send(EQMOD, "TELESCOPE_TRACK_STATE", TRACK_OFF="On")
        await until(lambda: not rig.is_pulsing(), "end of the pulse")
        await _polls(rig)
        record = {
            "driver_says": observer[EQMOD, "TELESCOPE_TRACK_STATE"].values["TRACK_ON"],
            "adapter_says": (await mount.state()).tracking,
            "ran_before": rig.mount_truth()["moving"],
        }
        await mount.set_tracking(False)
        await _polls(rig)
        record["runs_after"] = rig.mount_truth()["moving"]

        await mount.park()
        await mount.abort()
        await mount.unpark()
        record["park_file"] = (rig.server.folder / ".indi" / "ParkData.xml").read_text()
    return record


async def roll_off(folder):
    async with Rig(folder, ROLL_OFF) as rig:
        roof, states = await rig.connect(remote_as("roof"), ROLL_OFF), []
        await roof.close()
        await roof.stop()
        states.append(await roof.state())
        opening = asyncio.create_task(roof.open())
        await until(lambda: not rig.roof_starts[-1]["closing"], "opening")
        await _cancel(opening)
        await roof.stop()
        states.append(await roof.state())
        await roof.open()
        states.append(await roof.state())
        closing = asyncio.create_task(roof.close())
        await until(lambda: rig.roof_starts[-1]["closing"], "closing")
        await _cancel(closing)
        states.append(await roof.state())
        await roof.close()
        states.append(await roof.state())
        return {
            "states": states,
            "closings": [start["closing"] for start in rig.roof_starts],
            "aborts": sum(name == "DOME_ABORT_MOTION" for _, name, _ in rig.observer.requests),
            "dome": await roof.dome(),
        }


async def dome(folder):
    async with Rig(folder, DOME) as rig:
        roof, record = await rig.connect(remote_as("roof"), DOME), {}

        async def note(step):
            record[step] = asdict(await roof.dome()) | {"shutter": await roof.state()}

        await note("fresh")
        await roof.park_dome()
        await note("parked")
        record["turning_parked"] = await _complaint(roof.turn_dome(120))
        await roof.open()
        await note("opened")
        await roof.turn_dome(125)
        await note("turned")

        turning = asyncio.create_task(roof.turn_dome(350))
        await until(lambda: rig.observer[DOME, "ABS_DOME_POSITION"].state == "Busy", "turning")
        await _cancel(turning)
        await note("cancelled")

        await rig.observer.set(DOME, "DOME_MEASUREMENTS", DM_DOME_RADIUS=2.0)
        await roof.connect()
        await roof.slave_dome(True)
        await note("slaved")
        await rig.observer.send(DOME, "ABS_DOME_POSITION", DOME_ABSOLUTE_POSITION=230.0)
        closing = asyncio.create_task(roof.close())
        await until(lambda: rig.roof_starts[-1]["closing"], "closing")
        await roof.slave_dome(False)
        record["closing"] = await _complaint(closing)
        await note("unslaved")
    return record


async def saved_weather_limits(folder):
    async with Rig(folder, WEATHER) as rig:
        await rig.observer.set(WEATHER, "CONNECTION", CONNECT="On")
        await rig.observer.set(WEATHER, "WEATHER_WIND_SPEED", MAX_OK=8.0)
        await rig.observer.send(WEATHER, "CONFIG_PROCESS", CONFIG_SAVE="On")
        await until(lambda: rig.observer[WEATHER, "CONFIG_PROCESS"].state == "Ok", "saving")
    async with Rig(folder, WEATHER) as rig:
        monitor = await rig.connect(remote_as("safety_monitor"), WEATHER)
        record = {"calm": await monitor.is_safe()}
        await rig.observer.set(WEATHER, "WEATHER_CONTROL", Wind=12.0)
        await monitor.connect()
        return record | {"windy": await monitor.is_safe()}


async def watchdog(folder):
    async with Rig(folder, EQMOD, ROLL_OFF, WATCHDOG) as rig:
        observer = rig.observer
        mount = await rig.connect(remote.mount, EQMOD, rig.site)
        await rig.connect(remote_as("roof"), ROLL_OFF)
        switch = await rig.connect(remote_as("watchdog"), WATCHDOG)
        record = {"with_no_steps": await _complaint(switch.feed(60))}
        await observer.set(WATCHDOG, "ACTIVE_DEVICES", ACTIVE_DOME=ROLL_OFF)
        server = {"INDISERVER_HOST": "127.0.0.1", "INDISERVER_PORT": str(rig.server.port)}
        await observer.set(WATCHDOG, "WATCHDOG_SETTINGS", **server)
        await observer.set(WATCHDOG, "WATCHDOG_SHUTDOWN", PARK_MOUNT="On", PARK_DOME="On")
        await switch.connect()
        await mount.slew(_near_the_park(rig, 40))

        def has_gone_off():
            return observer[WATCHDOG, "WATCHDOG_SHUTDOWN"].state == "Busy"

        for _ in range(8):
            await switch.feed(6)
            await asyncio.sleep(1)
        record["went_off_while_fed"] = has_gone_off()
        await switch.disarm()
        await asyncio.sleep(7)
        record["went_off_disarmed"] = has_gone_off()
        await switch.feed(1)
        await until(has_gone_off, "shutdown")
        await until(lambda: rig.observer[EQMOD, "TELESCOPE_PARK"].state == "Busy", "parking")
        record["fed_too_late"] = await _complaint(switch.feed(60))
        await until(lambda: rig.roof_starts, "closing")
        await switch.disarm()
        record["fed_after_disarming"] = await _complaint(switch.feed(60))
        return record | {"roof_start": rig.roof_starts[0]}
