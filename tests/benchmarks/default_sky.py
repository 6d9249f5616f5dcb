"""The default sky over many seeds: `python -m tests.benchmarks.default_sky [SEEDS] [HOURS]`.

The seeds are ranked on the sky's truth, and the daemon is run on the worst two.
"""

import functools
import itertools
import sys
import tempfile
from datetime import timedelta

from aureole_daemon.cli.simulation.scenario import Scenario
from aureole_daemon.cli.simulation.session import FIRST_NIGHT
from aureole_daemon.core.nights import night_span
from aureole_daemon.interlock.sun import next_dusk
from aureole_drivers.astrometry import local_position
from aureole_drivers.catalogue import find_source
from aureole_simulators.sky.clouds import DriftingClouds
from tests.support.programs import aureole

CONFIG = Scenario().config()
SLOT_S = 40  # an exposure, its download and the gate's wait


@functools.cache
def path_of_capella():
    site = CONFIG.site.place
    noon, _ = night_span(FIRST_NIGHT.isoformat(), site.longitude_deg)
    dusk = next_dusk(site, noon, CONFIG.night.observe_below_deg)
    star = find_source("Capella", dusk).position
    times_s = range(0, 3 * 3600 + 1, SLOT_S)
    return [(t, local_position(star, site, dusk + timedelta(seconds=t))) for t in times_s]


def usable_slots(seed):
    """Of the first three hours: those that begin and end in steady cirrus that the gate takes."""
    clouds, gate = DriftingClouds(Scenario().sky, seed, 0), CONFIG.gate
    seen = (clouds.at(time_s, sight) for time_s, sight in path_of_capella())
    good = (c.kind == "cirrus" and c.steady and gate.tau_min < c.tau < gate.tau_max for c in seen)
    return sum(first and last for first, last in itertools.pairwise(good))


def main(seeds=2000, hours=3.0):
    ranked = sorted((usable_slots(seed), seed) for seed in range(int(seeds)))
    print(f"{ranked[0][0]} to {ranked[-1][0]} usable slots of {SLOT_S} s, in {len(ranked)} seeds")
    for slots, seed in ranked[:2]:
        with tempfile.TemporaryDirectory() as folder:
            done = aureole("simulate", "--hours", hours, "--seed", seed, "--data", folder, "--json")
        done.check_returncode()
        print(f"seed {seed}, with {slots} slots: {done.stdout}", end="")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
