"""`aureole reprocess --scheduler` on PostgreSQL, with one worker and two, beside local runs.

The command reads and stores every frame itself, so its own CPU time is what limits a large cluster.
"""

import sys
import tempfile
import time
from pathlib import Path

import psutil

from aureole_daemon.storage.backup import back_up, restore
from tests.benchmarks.reprocess_speed import grow
from tests.support.cluster import Cluster
from tests.support.in_process import run_json
from tests.support.postgres import shared_postgres


def cpu_s(*processes):
    return sum(sum(psutil.Process(each.pid).cpu_times()[:2]) for each in processes)


def fits_a_second(data, *options):
    done = run_json("reprocess", "--data", data, *options)
    return done["retrievals"], done["retrievals"] / done["seconds"]


def on_a_cluster(data, workers):
    with Cluster(workers) as cluster:
        cluster.client.run(
            exec, "import aureole_daemon.pipeline.runner, aureole_retrieval.pipeline"
        )

        def used_s():
            return time.process_time(), cpu_s(cluster.scheduler), cpu_s(*cluster.workers)

        before = used_s()
        fits, rate = fits_a_second(data, "--scheduler", cluster.address)
        ms = [1000 * (end - start) / fits for start, end in zip(before, used_s(), strict=True)]
    print(
        f"{workers} on a scheduler: {rate:.1f} fits a second; CPU for each: {ms[0]:.0f} ms in the "
        f"command, {ms[1]:.0f} in the scheduler, {ms[2]:.0f} in a worker"
    )


def main():
    frames = int(sys.argv[1]) if sys.argv[1:] else 300
    with tempfile.TemporaryDirectory() as scratch:
        site, backup, data = (Path(scratch, name) for name in ("site", "b.sqlite", "centre"))
        run_json("simulate", "--hours", 0.15, "--sky", "steady", "--data", site)
        grow(site, frames)
        back_up(site, backup, lambda *_: None)
        restore(backup, data, shared_postgres().new_schema(), lambda *_: None)
        for workers in (1, 2):
            fits, rate = fits_a_second(data, "--workers", workers)
            print(f"{workers} here: {rate:.1f} fits a second, of {fits}")
            on_a_cluster(data, workers)


if __name__ == "__main__":
    main()
