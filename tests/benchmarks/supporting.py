"""The supporting instruments on the simulated sky: their cost, and the cloud map against truth."""

import asyncio
import tempfile
import time
from datetime import timedelta
from pathlib import Path

import numpy as np

from aureole_daemon.instrument.supporting.allsky import AllSkyWatch
from aureole_daemon.instrument.supporting.ceilometer import ceilometer_feed
from aureole_daemon.instrument.supporting.cloud_map import CloudMap
from aureole_daemon.instrument.supporting.metar import metar_feed
from aureole_db import Store
from aureole_db.models import StoredFrame
from aureole_drivers.catalogue import find_source
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.support.simulated import EVENING, connected
from tests.support.stores import make_bench, rows, running


async def watch(store, folder, sky, seed, hours):
    """The ceilometer's poller afterwards, and the truth."""
    observatory = await connected(sky, seed)
    bench = make_bench(store, folder, start=EVENING, flush_every_s=30)
    equipment = observatory.equipment
    ceilometer = bench.poller(ceilometer_feed(None, equipment.ceilometer))
    async with running(
        bench.recorder.run(),
        AllSkyWatch(
            bench.config,
            bench.clock,
            bench.recorder,
            bench.logbook,
            equipment.allsky_camera,
            CloudMap(),
            lambda: bench.status().target,
        ).run(),
        ceilometer.run(),
        bench.poller(metar_feed(None, equipment.metar)).run(),
    ):
        await asyncio.sleep(3600 * hours)
    await bench.recorder.flush()
    return ceilometer, observatory.truth


def stars_against_truth(store, truth):
    """Rows of the true τ towards a star, and whether it was seen."""
    pairs = []
    for picture in rows(store, StoredFrame):
        middle = picture.time + timedelta(seconds=picture.exposure_s / 2)
        for star in picture.details["targets"]:
            position = find_source(star["name"], middle).position
            pairs.append((truth.cloud(middle, position).tau, star["seen"]))
    return np.array(pairs)


async def _measure(folder, sky, seed):
    with Store.open(folder) as store:
        start_s = time.process_time()
        _, truth = await watch(store, folder, sky, seed, hours=3)
        cpu_s = time.process_time() - start_s
        size = np.mean([picture.pixel_bytes for picture in rows(store, StoredFrame)])
        print(f"{sky}: {cpu_s:.1f} s of CPU for 3 h, {size / 1000:.0f} kB a picture")
        return stars_against_truth(store, truth)


def main():
    pairs = []
    for seed, sky in enumerate(["clear", "cirrus", "mixed", "mixed", "overcast"]):
        with tempfile.TemporaryDirectory() as name:
            pairs.append(run_in_virtual_time(_measure(Path(name), sky, seed)))
    tau, seen = np.concatenate(pairs).T
    for low, high in [(0, 0.1), (0.1, 1), (1, 2), (2, 3.5), (3.5, 6), (6, np.inf)]:
        inside = (low <= tau) & (tau < high)
        print(f"τ {low} to {high}: {seen[inside].mean():.1%} of {inside.sum()} stars seen")


if __name__ == "__main__":
    main()
