"""Whether five viewers cost the τ stream a slot. Each asks for both cameras' figures and pictures
once a second, which is twice as often as the dashboard does.

python -m tests.benchmarks.viewers [indi|alpaca] [SECONDS]
"""

import asyncio
import itertools
import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

import httpx
import numpy as np

from aureole_db.models import TauSample
from tests.support.wire import ROLES, Daemon, Simulators, configuration

VIEWERS = 5
PATHS = ("cameras", "cameras/tau_camera/latest.png", "cameras/aureole_camera/latest.png")


async def view(port, end_s, times_ms):
    base_url = f"http://127.0.0.1:{port}/api/v1/"
    async with httpx.AsyncClient(base_url=base_url, trust_env=False, timeout=60) as http:
        while (began_s := time.monotonic()) < end_s:
            for path in PATHS:
                times_ms.append(
                    (await http.get(path)).raise_for_status().elapsed.total_seconds() * 1e3
                )
            await asyncio.sleep(began_s + 1 - time.monotonic())


async def watch(port, seconds):
    times_ms, end_s = [], time.monotonic() + seconds
    await asyncio.gather(*(view(port, end_s, times_ms) for _ in range(VIEWERS)))
    return times_ms


def main(protocol="indi", seconds=300):
    with tempfile.TemporaryDirectory() as folder, Simulators(Path(folder, "sky")) as simulators:
        devices = {role: simulators.url(role, protocol) for role in ROLES}
        with Daemon(Path(folder, "daemon"), configuration(simulators.site, devices, 30)) as daemon:
            daemon.wait_for("exposure", lambda: daemon.get("status")["exposing"], 600)
            start = datetime.now(UTC)
            times_ms = asyncio.run(watch(daemon.port, float(seconds)))
            end = datetime.now(UTC)
            daemon.stop_as_a_service()
        samples = daemon.rows(TauSample, TauSample.time.between(start, end))
    gaps_s = [(b.time - a.time).total_seconds() for a, b in itertools.pairwise(samples)]
    missed = sum(max(round(gap_s) - 1, 0) for gap_s in gaps_s)
    missed += sum(sample.flag == "late" for sample in samples)
    median, p99 = np.percentile(times_ms, [50, 99])
    print(f"{protocol}: {len(samples)} τ samples, {missed} slots missed (target 0)")
    print(f"{len(times_ms)} answers: median {median:.0f} ms, 99 % in {p99:.0f} ms")


if __name__ == "__main__":
    main(*sys.argv[1:])
