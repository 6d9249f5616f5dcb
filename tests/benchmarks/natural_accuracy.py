"""Errors on natural cirrus through imperfect lenses. With `budget`, those of each effect alone."""

import sys

from aureole_retrieval import retrieve
from tests.support.known_clouds import report
from tests.support.natural.frames import EFFECTS, cirrus_case


def run(label, cases):
    pairs = [(case.cloud, retrieve([case.frame], clear=case.clear)) for case in cases]
    report(label, *zip(*pairs, strict=True))


def main():
    print("Frames sized, and errors as median / 90th percentile")
    if "budget" not in sys.argv:
        run("all effects", map(cirrus_case, range(200)))
        return
    for effects in [(), *((effect,) for effect in EFFECTS)]:
        run(" ".join(effects) or "none", (cirrus_case(seed, effects) for seed in range(24)))


if __name__ == "__main__":
    main()
