"""What a simulation took, and how near its retrievals came to the truth."""

import csv
import statistics
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from aureole_daemon.core.errors import JobFailed
from aureole_daemon.core.plurals import counted
from aureole_daemon.core.text import one_line
from aureole_daemon.pipeline.runner import is_crash
from aureole_daemon.storage.queries.counts import counts_since, retrieval_errors_since
from aureole_daemon.storage.queries.retrievals import ice_retrievals_since
from aureole_db import Store
from aureole_db.models import StoredRetrieval
from aureole_drivers.catalogue import find_source
from aureole_simulators.truth import TrueSizes, Truth

_NOT_PARKED = "at the end     the daemon failed to park and close"


@dataclass(frozen=True)
class Comparison:
    """One retrieval beside the true sizes of the simulated cloud."""

    retrieval: StoredRetrieval
    true: TrueSizes


def compare(store: Store, truth: Truth, since: datetime) -> list[Comparison]:
    """Each single-frame retrieval of ice, beside the mean of the cloud over its exposure."""
    comparisons = []
    for retrieval in ice_retrievals_since(store, since):
        source = find_source(retrieval.target or "", retrieval.time)
        duration_s = (retrieval.end_time - retrieval.time).total_seconds()
        true = truth.mean_sizes(retrieval.time, duration_s, source.position) if source else None
        if true is not None and true.tau_50_400 > 0 and retrieval.area_weighted_diameter_um:
            comparisons.append(Comparison(retrieval, true))
    return comparisons


def summarise(store: Store, since: datetime, comparisons: list[Comparison]) -> dict[str, Any]:
    samples, reasons, counts = counts_since(store, since)
    verdicts = {verdict: count for kind, verdict, count in counts if kind == "frame"}
    return {
        "tau_samples": samples,
        "frames_taken": sum(reasons.values()),
        "frames_accepted": reasons.pop(None, 0),
        "frames_rejected": reasons,
        "retrievals": sum(verdicts.values()),
        "verdicts": verdicts,
        "stacks": sum(count for kind, _, count in counts if kind == "stack"),
        "failed_retrievals": dict(Counter(retrieval_errors_since(store, since)).most_common()),
        "median_diameter_error": _median_error(comparisons, "area_weighted_diameter_um"),
        "median_tau_50_400_error": _median_error(comparisons, "tau_50_400"),
    }


def _median_error(comparisons: list[Comparison], name: str) -> float | None:
    pairs = ((getattr(c.retrieval, name), getattr(c.true, name)) for c in comparisons)
    errors = [abs(found / true - 1) for found, true in pairs if found is not None]
    return round(statistics.median(errors), 4) if errors else None


def describe(summary: dict[str, Any]) -> str:
    def listed(counts: dict[str, int]) -> str:
        return ", ".join(f"{count} {name}" for name, count in sorted(counts.items())) or "none"

    def percent(error: float | None) -> str:
        return "not known" if error is None else f"{100 * error:.1f} %"

    def failure(error: str, count: int) -> str:
        return f"{'CRASHED' if is_crash(error) else 'not retrieved':<15}{count} × {one_line(error)}"

    return "\n".join(
        [
            f"τ samples      {summary['tau_samples']}",
            f"exposures      {summary['frames_taken']}, of which {summary['frames_accepted']} "
            f"accepted (rejected: {listed(summary['frames_rejected'])})",
            f"retrievals     {summary['retrievals']} ({listed(summary['verdicts'])}), "
            f"and {summary['stacks']} of stacked frames",
            *(failure(error, count) for error, count in summary["failed_retrievals"].items()),
            f"median error   {percent(summary['median_diameter_error'])} in area-weighted "
            f"diameter, {percent(summary['median_tau_50_400_error'])} in τ, both of 50–400 µm",
            *([] if summary["parked"] else [_NOT_PARKED]),
            *(f"alarm stands   {message}" for message in summary["alarms"].values()),
        ]
    )


def require_no_crash(summary: dict[str, Any]) -> None:
    crashes = {error: n for error, n in summary["failed_retrievals"].items() if is_crash(error)}
    if crashes:
        retrievals = counted(sum(crashes.values()), "retrieval")
        raise JobFailed(f"{retrievals} crashed, most often with {next(iter(crashes))}")


def write_truth(path: Path, comparisons: list[Comparison]) -> None:
    """Append the true values to a CSV, for comparison afterwards. The daemon never reads it."""
    is_new = not path.exists()
    with path.open("a", newline="") as file:
        table = csv.writer(file)
        if is_new:
            table.writerow(["frame_id", "time", "tau", "area_weighted_diameter_um", "tau_50_400"])
        for one in comparisons:
            true, found = one.true, one.retrieval
            values = true.tau.sum(), true.area_weighted_diameter_um, true.tau_50_400
            table.writerow([found.frame_id, found.time.isoformat(), *(f"{v:.4f}" for v in values)])
