"""The share of a cloud with a −5/3 spectrum that the daemon keeps in an hour, and its errors."""

import tempfile
from pathlib import Path

from aureole_daemon.cli.simulation.scenario import Scenario
from aureole_simulators import Hardware
from tests.support.campaign import run_campaign
from tests.support.kept_cloud import Kept, five_thirds, night_scores

HOUR_S, CLEAR_S, FINDING_S = 3600, 1860, 300


def run(label, sky, seed, from_s, gate):
    tables = {"gate": gate, "retrieval": {"stack_frames": 1}}
    scenario = Scenario(sky, seed, hardware=Hardware(ghosts=sky == "natural"), tables=tables)
    with tempfile.TemporaryDirectory() as folder:
        night = run_campaign(Path(folder), scenario, from_s + HOUR_S)
        kept, (diameter, tau) = Kept.of(night, from_s), night_scores(night)
    print(f"{label}, seed {seed}: mean τ {kept.mean_tau:.2f}, kept {kept.share:.0%}", end=", ")
    print(f"with a mean τ off by {kept.tau_ratio - 1:+.1%}\n  D {diameter}   τ {tau}", flush=True)


def main():
    for seed in range(3):
        run("natural", "natural", seed, CLEAR_S, {})
    for seed in range(3):
        run("replayed", five_thirds(HOUR_S + 900, seed), seed, FINDING_S, {})
    run(
        "replayed, strict rule", five_thirds(HOUR_S + 900, 0), 0, FINDING_S, {"max_variation": 0.09}
    )


if __name__ == "__main__":
    main()
