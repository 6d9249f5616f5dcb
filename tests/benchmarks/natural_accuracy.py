"""Errors on natural cirrus through imperfect lenses.

With `budget`, those of each effect alone, and of many level plates. With `harm`, how they grow with
what the gate looks for: variation, sizes that change along with τ, and an edge across the aureole.
"""

import dataclasses
import sys

import numpy as np

from aureole_retrieval import measure_psf, retrieve
from tests.support.known_clouds import report
from tests.support.natural.clouds import tau_series
from tests.support.natural.frames import EFFECTS, cirrus_case

# The prior was worked out with other seeds.
FIRST_SEED = 2000


def run(label, cases):
    pairs = [(case.cloud, retrieve([case.frame], clear=case.clear)) for case in cases]
    report(label, *zip(*pairs, strict=True))
    return [result for _, result in pairs]


def unsteady(seed, tau, relative_sigma, growth):
    taus = tau_series(tau, relative_sigma, np.random.default_rng(seed))
    return cirrus_case(seed, tau_each_second=taus, growth=growth)


def budget(seeds):
    for effects in [(), *((effect,) for effect in EFFECTS)]:
        run(" ".join(effects) or "none", (cirrus_case(seed, effects) for seed in seeds))
    for share in (0.15, 0.3):
        cases = (cirrus_case(seed, level=share, zenith_deg=55) for seed in seeds)
        results = run(f"all, {share:.0%} of large crystals level", cases)
        print(f"  median stretch {np.median([r.diagnostics['stretch'] or 0 for r in results]):.2f}")


def harm(seeds):
    for tau, sigma, growth in (
        (1.2, 0.08, 0.5), (1.2, 0.4, 0), (1.2, 0.4, 0.5), (1.2, 0.7, 0), (1.2, 0.7, 0.5),
        (0.4, 0.7, 0.5), (2.4, 0.3, 0.5),
    ):  # fmt: skip
        cases = [unsteady(seed, tau, sigma, growth) for seed in seeds]
        measure = np.median([case.frame.tau_variation**2 / case.frame.tau for case in cases])
        run(f"τ {tau}, σ²/τ {measure:.2f}, growth {growth}", cases)
    for loss in (0.1, 0.25, 0.5):
        cases = (cirrus_case(seed, edge_arcsec=360, edge_loss=loss) for seed in seeds)
        results = run(f"an edge at 0.1° takes {loss:.0%}", cases)
        print(f"  {sum('cloud_gradient' in result.flags for result in results)} flagged")


def main_set(seeds):
    cases = [cirrus_case(seed) for seed in seeds]
    clouds, psfs = [case.cloud for case in cases], [measure_psf(case.clear) for case in cases]
    true_c = np.array([cloud.temperature_c for cloud in clouds])
    for label, temperatures in (
        ("all effects", [None] * len(cases)),
        ("  temperature known", true_c),
        ("  25 °C wrong", np.where(true_c < -45, true_c + 25, true_c - 25)),
    ):
        given = zip(cases, psfs, temperatures, strict=True)
        results = [retrieve([c.frame], psf=psf, cloud_temperature_c=t) for c, psf, t in given]
        report(label, clouds, results)
    run("  no clear frames", [dataclasses.replace(case, clear=()) for case in cases])


def main():
    print("Frames sized, and errors as median / 90th percentile")
    if "budget" in sys.argv:
        budget(range(FIRST_SEED, FIRST_SEED + 24))
    elif "harm" in sys.argv:
        harm(range(FIRST_SEED, FIRST_SEED + 24))
    else:
        main_set(range(FIRST_SEED, FIRST_SEED + 200))


if __name__ == "__main__":
    main()
