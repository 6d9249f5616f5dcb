"""The minutes' states and a month's statistics, against the truth of 30 mixed nights.

    python -m tests.benchmarks.sky_month [SEED [FOLDER]]

The whole daemon runs under the `mixed` sky with the forward retrieval, but with a small sensor and
for only 40 minutes of each night, across a change of weather. A FOLDER that holds a finished run
is judged again without simulating.
"""

import asyncio
import json
import logging
import shutil
import sys
import tempfile
import time
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from sqlalchemy import delete

from aureole_daemon.products.datasets import open_sky
from aureole_db import Store
from aureole_db.models import Reading
from tests.support.campaign import ROOFED, light, run_campaign
from tests.support.in_process import run_json
from tests.support.true_sky import true_minutes

NIGHTS, DAY_S = 30, 86400
START = datetime(2011, 12, 1, 17, 0, tzinfo=UTC)  # noon at the site
# The mixed sky draws new weather every three hours from the start.
BEGINS_S, LASTS_S = 9 * 3600 - 1200, 2400
TRUTH_FILE = "truth.json"
STATES = ("clear", "ice", "no_aureole", "opaque")


def simulate(folder, seed):
    truth = []

    async def script(campaign):
        for night in range(NIGHTS):
            await campaign.stop()
            begins = campaign.at(night * DAY_S + BEGINS_S)
            await asyncio.sleep((begins - campaign.clock.now()).total_seconds())
            campaign.begin()
            await asyncio.sleep(LASTS_S)
            truth.extend(true_minutes(campaign, begins, campaign.clock.now()))
            print(".", end="", flush=True)

    scenario = light(
        "mixed",
        seed=seed,
        optional=(*ROOFED, "ceilometer", "allsky_camera"),
        tables={"night": {"darks": 0, "flats": 0}, "retrieval": {"stack_frames": 1}},
    )
    run_campaign(folder, scenario, script, START)
    (folder / TRUTH_FILE).write_text(json.dumps(truth))


def report(folder):
    truth = {row["time"]: row for row in json.loads((folder / TRUTH_FILE).read_text())}
    sky = open_sky(folder)
    names = np.array(sky["sky_state"].attrs["flag_meanings"].split())[sky["sky_state"].values]
    ours = dict(zip(np.datetime_as_string(sky["time"].values, "m"), names, strict=True))
    observed = [minute for minute in truth if ours[minute] != "not_observed"]
    pairs = Counter((truth[minute]["sight"]["state"], ours[minute]) for minute in truth)
    print(f"{'truth, and ours:':16}", *(f"{state:>12}" for state in (*STATES, "not_observed")))
    for true in STATES:
        print(f"{true:16}", *(f"{pairs[true, state]:12}" for state in (*STATES, "not_observed")))
    agree = sum(pairs[state, state] for state in STATES) / len(observed)
    print(f"{agree:.1%} of {len(observed)} observed minutes agree (target 95%)")

    (month,) = run_json("stats", "--data", folder)["months"]
    diameter = month["area_weighted_diameter_um"]
    stated = {
        "cirrus frequency": (month["cirrus_frequency"], month["cirrus_frequency_sigma"]),
        "median diameter": (diameter["median"], diameter["median_sigma"]),
    }
    print(
        *(f"{name} {value:.3f} ± {sigma:.3f}" for name, (value, sigma) in stated.items()), sep="; "
    )
    for label, true in (
        ("where it pointed, when observed", [truth[minute]["sight"] for minute in observed]),
        ("at the zenith, when observed", [truth[minute]["zenith"] for minute in observed]),
        ("at the zenith, in all weather", [row["zenith"] for row in truth.values()]),
    ):
        values = (
            np.mean([row["state"] == "ice" for row in true]),
            np.median([row["diameter_um"] for row in true if row["diameter_um"]]),
        )
        off = (
            (t, (value - t) / sigma)
            for t, (value, sigma) in zip(values, stated.values(), strict=True)
        )
        opaque = np.mean([row["state"] == "opaque" for row in true])
        print(f"  {label:32}", *(f"{t:8.3f} ({z:+.1f}σ)" for t, z in off), f" opaque {opaque:.3f}")


def without_ceilometer(folder, scratch):
    copy = Path(shutil.copytree(folder, scratch / "copy"))
    with Store.open(copy) as store, store.write() as session:
        session.execute(delete(Reading).filter_by(source="ceilometer"))
    return copy


def main(seed=0, folder=None):
    logging.getLogger("aureole").setLevel(logging.CRITICAL)
    began_s = time.process_time()
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(folder or Path(scratch, "data"))
        if not (data / TRUTH_FILE).exists():
            simulate(data, int(seed))
        print("\nWith a ceilometer")
        report(data)
        print("\nWithout")
        report(without_ceilometer(data, Path(scratch)))
    print(f"{time.process_time() - began_s:.0f} s of CPU")


if __name__ == "__main__":
    main(*sys.argv[1:])
