"""`aureole run` and `check` on real drivers. tests/integration/test_real_drivers.py judges them."""

import asyncio
import contextlib
import io
import itertools
import signal
import time
from datetime import UTC, datetime
from urllib.request import ProxyHandler, build_opener

import numpy as np
import psutil
from astropy.io import fits

from aureole_drivers.astrometry import local_position, moon, wrap_deg
from aureole_drivers.catalogue import bright_sources, find_source
from tests.support.programs import aureole
from tests.support.real_drivers.observer import until
from tests.support.real_drivers.rig import CCD, DOME, FOCUSER, GUIDER, ROLL_OFF, WEATHER, Rig
from tests.support.real_drivers.sky import Sky
from tests.support.wire import Daemon

_CONFIGURATION = """
[site]
latitude_deg = {rig.site.latitude_deg}
longitude_deg = {rig.site.longitude_deg}
[aureole_camera]
device = "{indi}/CCD Simulator"
[tau_camera]
device = "{indi}/Guide Simulator"
[mount]
device = "{indi}/{rig.mount}"
send_site = true
[roof]
device = "{indi}/{roof}"
[weather]
device = "{indi}/Weather Simulator"
[gate]
exposure_s = 10
"""
_PATIENCE_S = 400
_DRIFT_ARCSEC, _DRIFT_EVERY_S = 30, 20
_FOUND_SAMPLES = 5
_STAR_WIDTH_ARCSEC = 45.0


@contextlib.asynccontextmanager
async def _observatory(folder, mount, roof):
    async with Rig(folder, mount, roof, CCD, GUIDER, FOCUSER, WEATHER) as rig:
        # A star of one pixel passes for a hot one. The camera takes its blur from the focuser.
        await rig.observer.set(CCD, "SIM_FOCUSING", SIM_SEEING=_STAR_WIDTH_ARCSEC)
        await rig.observer.set(FOCUSER, "CONNECTION", CONNECT="On")
        text = _CONFIGURATION.format(rig=rig, roof=roof, indi=rig.server.url())
        yield rig, Sky(rig), Daemon(folder / "daemon", text)


@contextlib.asynccontextmanager
async def _running(daemon):
    # Off the loop, on which the controller and the observer must go on.
    await asyncio.to_thread(daemon.start)
    try:
        yield
    finally:
        daemon.kill()


async def _close_by_hand(rig, roof):
    """A fresh driver starts unparked."""
    await rig.observer.set(roof, "CONNECTION", CONNECT="On")
    await rig.observer.set(roof, "DOME_PARK", PARK="On")
    await until(lambda: rig.roof_is("closed"), "closed roof")
    rig.roof_starts.clear()


def _star_across_the_dome(first, site):
    """The brightest that is well placed, and far outside the slit that shows the first."""
    now = datetime.now(UTC)
    slit_deg = local_position(find_source(first, now).position, site, now).azimuth_deg

    def will_do(star):
        place = local_position(star.position, site, now)
        return (
            not star.is_planet
            and 30 < place.altitude_deg < 65
            and abs(place.hour_angle_deg) > 10
            and abs(wrap_deg(place.azimuth_deg - slit_deg)) > 45
            and star.position.separation_deg(moon(site, now)[0]) > 30
        )

    return min(filter(will_do, bright_sources(now)), key=lambda star: star.magnitude).name


def _terminate(daemon):
    """As systemd does, but without waiting."""
    for process in daemon.family():
        with contextlib.suppress(psutil.NoSuchProcess):
            process.send_signal(signal.SIGTERM)


async def _wait_for(daemon, what, condition):
    return await asyncio.to_thread(daemon.wait_for, what, condition, _PATIENCE_S)


def _stars_measured(daemon):
    """Those with a run of good τ samples."""
    good = [row["target"] for row in daemon.get("tau", limit=1000)["items"] if not row["flag"]]
    return sorted({name for name in good if good.count(name) >= _FOUND_SAMPLES})


def _contrast(daemon, frame):
    url = f"http://127.0.0.1:{daemon.port}/api/v1/frames/{frame['id']}/fits"
    with build_opener(ProxyHandler({})).open(url) as answer:
        pixels = fits.getdata(io.BytesIO(answer.read()))
    return float(pixels.max() / np.median(pixels))


async def _drift(sky):
    for north_arcsec in itertools.cycle((_DRIFT_ARCSEC, 0)):
        sky.displace(north_arcsec)
        await asyncio.sleep(_DRIFT_EVERY_S)


def _closing_after(rig, time_s):
    starts = (start for start in rig.roof_starts if start["time_s"] > time_s)
    return next((start for start in starts if start["closing"]), None)


async def stopped_mid_pulse(folder, mount):
    async with contextlib.AsyncExitStack() as stack:
        rig, sky, daemon = await stack.enter_async_context(_observatory(folder, mount, ROLL_OFF))
        await _close_by_hand(rig, ROLL_OFF)
        await stack.enter_async_context(_running(daemon))

        def accepted():
            return [frame for frame in daemon.get("frames")["items"] if frame["accepted"]]

        def retrieved():
            return daemon.get("retrievals")["items"]

        frame = (await _wait_for(daemon, "accepted frame", accepted))[0]
        record = {
            "frame": frame,
            "contrast": await asyncio.to_thread(_contrast, daemon, frame),
            "retrieval": (await _wait_for(daemon, "retrieval", retrieved))[0],
            "tau": (await asyncio.to_thread(daemon.get, "tau", limit=1000))["items"],
        }
        drifting = asyncio.create_task(_drift(sky))
        await until(lambda: rig.pulse_left_s() > 1, "long guide pulse", _PATIENCE_S)
        _terminate(daemon)
        stopped_s = time.monotonic()
        record["at_the_stop"] = rig.mount_truth() | {"pulse_left_s": rig.pulse_left_s()}
        drifting.cancel()
        record["exit_code"] = await asyncio.to_thread(daemon.process.wait, _PATIENCE_S)
        return record | _outcome(rig, stopped_s)


async def checked_then_rained_on(folder, mount):
    async with _observatory(folder, mount, ROLL_OFF) as (rig, _, daemon):
        farthest_deg = 0

        def note_travel(_device, name, _report):
            nonlocal farthest_deg
            if name == "TELESCOPE_TRACK_STATE":
                with contextlib.suppress(KeyError, ZeroDivisionError):  # not connected yet
                    farthest_deg = max(farthest_deg, rig.mount_truth()["off_park_deg"])

        rig.observer.listeners.append(note_travel)
        arguments = "check", "--move", "--json", "--data", "data"
        check = await asyncio.to_thread(aureole, *arguments, cwd=daemon.folder)
        record = {
            "check": {"exit_code": check.returncode, "output": check.stdout + check.stderr},
            "after_check": rig.mount_truth() | {"farthest_deg": farthest_deg},
        }
        async with _running(daemon):
            await _wait_for(daemon, "star", lambda: _stars_measured(daemon))
            # At the worst moment: just after the weather has been read.
            reading = rig.observer[WEATHER, "WEATHER_PARAMETERS"]
            await until(lambda: rig.observer[WEATHER, "WEATHER_PARAMETERS"] is not reading, "news")
            rain_s, record["in_the_rain"] = time.monotonic(), rig.mount_truth()
            await rig.start_rain()
            await until(lambda: rig.roof_is("closed"), "closed roof", _PATIENCE_S)
            return record | _outcome(rig, rain_s)


async def under_a_dome(folder, mount, slaving):
    """The dome starts parked. With a radius, its driver can do the slaving."""
    async with _observatory(folder, mount, DOME) as (rig, _, daemon):
        observer = rig.observer
        await _close_by_hand(rig, DOME)
        if slaving == "driver":
            await observer.set(DOME, "DOME_MEASUREMENTS", DM_DOME_RADIUS=2.0, DM_SHUTTER_WIDTH=0.7)
        async with _running(daemon):
            (first,) = await _wait_for(daemon, "star", lambda: _stars_measured(daemon))
            second = _star_across_the_dome(first, rig.site)
            await asyncio.to_thread(aureole, "control", "target", second, "--data", daemon.data)
            await _wait_for(daemon, second, lambda: second in _stars_measured(daemon))
            record = {
                "stars": await asyncio.to_thread(_stars_measured, daemon),
                "events": (await asyncio.to_thread(daemon.get, "events", limit=1000))["items"],
                "slaved": observer[DOME, "DOME_AUTOSYNC"].values["DOME_AUTOSYNC_ENABLE"] == "On",
            }
            stopped_s = time.monotonic()
            _terminate(daemon)
            record["exit_code"] = await asyncio.to_thread(daemon.process.wait, _PATIENCE_S)
        park = observer[DOME, "DOME_PARK"]
        record["dome_parked"] = (park.state, park.values["PARK"]) == ("Ok", "On")
        return record | _outcome(rig, stopped_s)


def _outcome(rig, since_s):
    closing = _closing_after(rig, since_s)
    return {
        "roof_starts": rig.roof_starts,
        "roof_moved_after_s": closing and closing["time_s"] - since_s,
        "roof_closed": rig.roof_is("closed"),
        "at_the_end": rig.mount_truth(),
    }
