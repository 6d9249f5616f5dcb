"""Seeded schedules of faults in virtual time, on all cores.

python -m tests.benchmarks.faults [FIRST LAST]    seeds 0 to 999 by default
python -m tests.benchmarks.faults SEED            one, with all that happened in it
"""

import logging
import multiprocessing
import os
import sys
import tempfile
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.support.fault_schedules import broken_rules, draw, play, run_schedule
from tests.support.fault_schedules.story import story


def run_one(seed):
    logging.getLogger("aureole").setLevel(logging.CRITICAL)
    began_s = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        try:
            broken = run_schedule(seed, Path(folder))
        except Exception:
            broken = [f"crashed: {traceback.format_exc(-2)}"]
    return broken, time.process_time() - began_s


def run_many(first=0, last=999):
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    seeds, failed, cpu_s, began_s = range(first, last + 1), [], 0.0, time.monotonic()
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for seed, (broken, cost_s) in zip(seeds, pool.map(run_one, seeds), strict=True):
            cpu_s += cost_s
            if broken:
                failed.append(seed)
                print(f"schedule {seed}: {'; '.join(broken)}\n{draw(seed)}", flush=True)
    print(
        f"{len(seeds)} schedules, {len(failed)} with a broken rule{f': {failed}' * bool(failed)}; "
        f"{time.monotonic() - began_s:.0f} s, and {cpu_s / len(seeds):.2f} s of CPU each"
    )
    return failed


def explain(seed):
    logging.getLogger("aureole").setLevel(logging.CRITICAL)
    print(schedule := draw(seed))
    with tempfile.TemporaryDirectory() as folder:
        campaign, diary = play(schedule, Path(folder))
        broken = broken_rules(campaign, diary)
        print(*story(campaign, diary), *(broken or ["no rule was broken"]), sep="\n")
    return broken


if __name__ == "__main__":
    numbers = [int(argument) for argument in sys.argv[1:]]
    sys.exit(bool(explain(*numbers) if len(numbers) == 1 else run_many(*numbers)))
