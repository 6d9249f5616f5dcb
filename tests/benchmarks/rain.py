"""Seconds from the first rain to the roof's first motion, and to the first alarm, when a part dies
at that same moment. In virtual time, from random places in the sky.

python -m tests.benchmarks.rain [TRIALS]
"""

import asyncio
import contextlib
import logging
import random
import statistics
import sys
import tempfile
from pathlib import Path

from aureole_daemon.interlock.interlock import Unreachable
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.support.campaign import DARK, ROOFED, light
from tests.support.guarded import Guarded

CLEARS = {"tables": {"safety": {"roof_clears_mount": True}}}
STATION_ONLY = {"optional": ("roof", "weather")}


def fault(kind, device=""):
    async def happen(site):
        site.faults.start(kind, device)

    return happen


CASES = {
    "nothing": (lambda site: asyncio.sleep(0), {}),
    "nothing, roof_clears_mount": (lambda site: asyncio.sleep(0), CLEARS),
    "the only weather station": (fault("disconnect", "weather"), STATION_ONLY),
    "its values freeze": (fault("frozen_weather"), STATION_ONLY),
    "the mount's link": (fault("disconnect", "mount"), {}),
    "the mount's link, roof_clears_mount": (fault("disconnect", "mount"), CLEARS),
    "the mount stalls": (fault("failed_park"), {}),
    "the mount's power, for 20 s": (fault("lost_position"), {}),
    "the mount's power, home_sensors": (
        fault("lost_position"),
        {"hardware": {"home_sensors": True}},
    ),
    "the roof's link": (fault("disconnect", "roof"), {}),
    "the roof jams": (fault("stuck_roof"), {}),
    "the daemon, back in 10 s": (lambda site: site.restart(), {}),
    "the daemon, with a watchdog": (lambda site: site.end(), {"optional": (*ROOFED, "watchdog")}),
}


async def trial(folder, seed, mishap, options):
    chance, site = random.Random(seed), Guarded(folder, light(seed=seed, **options), DARK)
    await site.start()
    while not site.truth.mount().tracking:
        with contextlib.suppress(Unreachable):
            await site.observe(chance.uniform(-180, 180), chance.uniform(-25, 85))
    await asyncio.sleep(chance.uniform(5, 35))
    began, moving_s = site.truth.now(), None
    happening = asyncio.create_task(mishap(site))
    await asyncio.sleep(0.01)
    site.faults.start("rain")
    for step in range(4000):
        await asyncio.sleep(0.5)
        alarms = [event for event in site.events if event.kind == "alarm"]
        if site.truth.roof() == "moving":
            moving_s = (step + 1) / 2
        if moving_s or (alarms and step > 400):
            break
    await happening
    await site.end()
    return moving_s, (alarms[0].time - began).total_seconds() if alarms else None


def summary(times_s):
    known = [time_s for time_s in times_s if time_s is not None]
    share = "" if len(known) == len(times_s) else f" (in {len(known)} of {len(times_s)})"
    return (
        f"{statistics.median(known):.0f} s, at worst {max(known):.0f} s{share}"
        if known
        else "never"
    )


def main(trials=20):
    logging.getLogger("aureole").setLevel(logging.CRITICAL)
    for name, (mishap, options) in CASES.items():
        results = []
        for seed in range(trials):
            with tempfile.TemporaryDirectory() as folder:
                results.append(run_in_virtual_time(trial(Path(folder), seed, mishap, options)))
        moving_s, alarm_s = zip(*results, strict=True)
        print(f"{name}: roof moves {summary(moving_s)}; alarm {summary(alarm_s)}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
