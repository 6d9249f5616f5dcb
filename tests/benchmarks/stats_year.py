"""The time and memory of `aureole stats --plot` on a year. The targets are 30 s and 500 MB.

The year is that of `api_lists`, with a real result in each retrieval, a calibration each night and
a ceilometer. It takes over 4 GB in a temporary folder; name a folder to keep it.
"""

import contextlib
import json
import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from aureole_db import Store
from tests.benchmarks import api_lists
from tests.support.known_night import calibration
from tests.support.programs import AUREOLE
from tests.support.released import released_file

FIRST_EVENING = datetime(2026, 1, 1, 23, tzinfo=UTC)


def a_real_result(scratch):
    """As SQL. Each row's differs, or SQLite would parse only the first."""
    with contextlib.closing(sqlite3.connect(released_file(scratch / "released.sqlite"))) as file:
        (result,) = file.execute("SELECT result FROM retrievals").fetchone()
    return "'{\"row\":' || n || '," + result[1:].replace("'", "''") + "'"


def build(store, scratch):
    bases = api_lists.insert(
        "readings",
        api_lists.SAMPLES // 30,
        night="NIGHT",
        time="TIME",
        source="'ceilometer'",
        values="json_object('cloud_base_m', 7000.5, 'cloud_bases_m', json_array(7000.5))",
    )
    if api_lists.build(store, a_real_result(scratch), bases):
        store.add(*(calibration(FIRST_EVENING + timedelta(n)) for n in range(api_lists.NIGHTS)))


def main():
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(sys.argv[1] if sys.argv[1:] else scratch)
        with Store.open(data) as store:
            store.close()
            build(store, Path(scratch))
        # The made-up samples have an S0 that is not the calibrations', and would be screened out.
        options = ["--data", data, "--level", "raw", "--plot", Path(scratch, "year.png"), "--json"]
        began_s = time.perf_counter()
        with subprocess.Popen([*AUREOLE, "stats", *options], stdout=subprocess.PIPE) as command:
            overall = json.load(command.stdout)["overall"]
            usage = os.wait4(command.pid, 0)[2]
    print(f"{overall['nights']} nights, {overall['minutes']}")
    print(f"{time.perf_counter() - began_s:.1f} s (target 30 s)")
    print(f"{usage.ru_utime + usage.ru_stime:.1f} s of CPU")
    print(f"{usage.ru_maxrss / 1000:.0f} MB (target 500 MB)")


if __name__ == "__main__":
    main()
