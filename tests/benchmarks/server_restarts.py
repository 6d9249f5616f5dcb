"""Kills the device server again and again under a mixed INDI and Alpaca night. The simulated
mount comes back at home each time, so each time the fault is cleared at once.

python -m tests.benchmarks.server_restarts [RESTARTS]
"""

import statistics
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from aureole_daemon.service.orders import give_order
from tests.support.wire import MIXED, Daemon, Simulators, configuration


def resumption_s(daemon, moment):
    """Seconds until τ is measured, and until a gated exposure is under way again."""
    tau_s = (daemon.wait_for_tau(moment, 600) - moment).total_seconds()
    daemon.wait_for("exposure", lambda: daemon.get("status")["exposing"], 600)
    return tau_s, (datetime.now(UTC) - moment).total_seconds()


def footprint(daemon):
    family = daemon.family()
    return (
        f"{len(family)} processes, "
        f"{sum(process.memory_full_info().uss for process in family) / 1e6:.1f} MB private, "
        f"{sum(process.num_threads() for process in family)} threads, "
        f"{sum(process.num_fds() for process in family)} descriptors"
    )


def main(restarts=50):
    with tempfile.TemporaryDirectory() as name, Simulators(Path(name) / "simulators") as simulators:
        devices = {role: simulators.url(role, protocol) for role, protocol in MIXED.items()}
        with Daemon(Path(name) / "daemon", configuration(simulators.site, devices, 5)) as daemon:
            daemon.wait_for("retrieval", lambda: daemon.get("retrievals")["items"], 600)
            print(f"at the start: {footprint(daemon)}", flush=True)
            resumed_s = []
            for count in range(1, restarts + 1):
                simulators.kill()
                simulators.start()
                back = datetime.now(UTC)
                daemon.wait_for("fault", lambda: len(daemon.get("status")["faults"]) == 2)
                give_order(daemon.data, "clear-fault")
                resumed_s.append(resumption_s(daemon, back))
                if count % 10 == 0 or count in (1, restarts):
                    print(f"after {count}: {footprint(daemon)}", flush=True)
            daemon.stop_as_a_service()
    for what, times_s in zip(
        ("τ samples", "gated exposures"), zip(*resumed_s, strict=True), strict=True
    ):
        print(
            f"{what} resumed after {statistics.median(times_s):.0f} s (median), "
            f"{max(times_s):.0f} s at worst; target 30 s"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
