"""From a stored frame to its stored retrieval, at the usual size and at ten times the pixels."""

import statistics
import tempfile
import time
import tracemalloc
from pathlib import Path

from aureole_daemon.cli.simulation.scenario import Scenario
from aureole_daemon.pipeline.jobs import Job, finish
from aureole_daemon.pipeline.retrieving import gather, retrieve_stored
from aureole_simulators import Hardware
from tests.support.campaign import run_campaign


def measure(folder, binning, field_deg):
    camera = {"device": "indi://localhost/unused", "binning": binning, "field_deg": field_deg}
    scenario = Scenario("steady", hardware=Hardware(optional=()), tables={"aureole_camera": camera})
    campaign = run_campaign(folder, scenario, 240)
    store, frames = campaign.store, campaign.accepted()

    def seconds(frame):
        start = time.perf_counter()
        job = Job("frame", [frame], [frame.fitted_with], campaign.config.retrieval)
        finish(store, job, retrieve_stored(gather(store, job, {})))
        return time.perf_counter() - start

    median_s = statistics.median(map(seconds, frames))
    tracemalloc.start()
    seconds(frames[0])
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    pixels = store.pixels(frames[0].id).size
    print(f"{pixels:,} pixels at {binning}×{binning}: {1000 * median_s:.0f} ms, {peak_mb:.1f} MB")
    store.close()
    return pixels, median_s, peak_mb


def main():
    with tempfile.TemporaryDirectory() as folder:
        usual, large = measure(Path(folder, "a"), 4, 1.6), measure(Path(folder, "b"), 1, 1.28)
    pixels, seconds, memory = (b / a for a, b in zip(usual, large, strict=True))
    print(f"the usual frame takes {usual[1] / 30:.2%} of its exposure; the target is 1 s")
    print(f"{pixels:.1f}× the pixels take {seconds:.1f}× the time and {memory:.1f}× the memory")


if __name__ == "__main__":
    main()
