"""Errors on natural cirrus through imperfect lenses. With `budget`, those of each effect alone and
of the two that can grow much larger: level plates, and variation during the exposure."""

import dataclasses
import sys

import numpy as np

from aureole_retrieval import retrieve
from tests.support.known_clouds import report
from tests.support.natural.clouds import tau_series
from tests.support.natural.frames import EFFECTS, cirrus_case


def run(label, cases):
    pairs = [(case.cloud, retrieve([case.frame], clear=case.clear)) for case in cases]
    report(label, *zip(*pairs, strict=True))
    return [result for _, result in pairs]


def unsteady(seed, relative_sigma):
    taus = tau_series(1.2, relative_sigma, np.random.default_rng(seed))
    return cirrus_case(seed, tau_each_second=taus)


def budget(seeds):
    for effects in [(), *((effect,) for effect in EFFECTS)]:
        run(" ".join(effects) or "none", (cirrus_case(seed, effects) for seed in seeds))
    for share in (0.15, 0.3):
        cases = (cirrus_case(seed, level=share, zenith_deg=55) for seed in seeds)
        results = run(f"all, {share:.0%} of large crystals level", cases)
        print(f"  median stretch {np.median([r.diagnostics['stretch'] for r in results]):.2f}")
    for sigma in (0.08, 0.25, 0.5):
        run(f"all, τ of 1.2 varying by {sigma:.0%}", (unsteady(seed, sigma) for seed in seeds))


def main():
    print("Frames sized, and errors as median / 90th percentile")
    if "budget" in sys.argv:
        budget(range(24))
        return
    cases = [cirrus_case(seed) for seed in range(200)]
    run("all effects", cases)
    run("  no clear frames", [dataclasses.replace(case, clear=()) for case in cases])


if __name__ == "__main__":
    main()
