"""How often frames with no ice pass for it through imperfect lenses, and thin cirrus is found."""

import dataclasses
from collections import Counter

import numpy as np

from aureole_retrieval import retrieve
from tests.support.natural.frames import case_without_ice, cirrus_case


def verdicts(case):
    bare = dataclasses.replace(case.frame, tau=None, s0=None)
    return {
        "clear frames": retrieve([case.frame], clear=case.clear).verdict,
        "no clear frames": retrieve([case.frame]).verdict,
        "nor τ and S0": retrieve([bare]).verdict,
    }


def report(title, cases):
    trials = [verdicts(case) for case in cases]
    print(len(trials), title)
    for way in trials[0]:
        print(f"  {way:17} {dict(Counter(trial[way] for trial in trials))}", flush=True)


def main():
    thin = (cirrus_case(seed, tau_each_second=np.full(30, 0.25)) for seed in range(200, 260))
    report("frames of natural cirrus at τ = 0.25", thin)
    report("clear and water frames", map(case_without_ice, range(1000)))


if __name__ == "__main__":
    main()
