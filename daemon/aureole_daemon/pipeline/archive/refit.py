"""Many retrievals from stored frames, on every core. Only the parent process writes."""

import dataclasses
import functools
import itertools
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aureole_daemon.config.observing import RetrievalConfig
from aureole_daemon.core.errors import JobFailed
from aureole_daemon.pipeline.retrieving import gather, retrieve_stored
from aureole_daemon.pipeline.workers import worker_pool
from aureole_db import Store, StoreAway
from aureole_db.models import StoredFrame, StoredRetrieval

_QUEUED_PER_WORKER = 4


@dataclass(frozen=True)
class RefitJob:
    """Stored frames to retrieve again, with settings of their own.

    `pinned` names the masters and PSF; `cloud_base_m` stands in for the store's ceilometer.
    """

    kind: str
    rows: list[StoredFrame]
    settings: RetrievalConfig
    pinned: dict[str, Any] | None = None
    cloud_base_m: float | None = None


# The retrieval, or why there is none.
Outcome = StoredRetrieval | str


def run_jobs(
    store: Store, data_dir: Path, jobs: Iterable[RefitJob], workers: int
) -> Iterator[tuple[RefitJob, Outcome]]:
    """Run the jobs, and yield their outcomes in order.

    Only a few are drawn ahead, so memory does not grow with their number.
    """
    if workers <= 1:
        yield from ((job, _fit(store, job)) for job in jobs)
        return
    pool = worker_pool(workers)
    waiting = iter(jobs)
    running: deque[tuple[RefitJob, Future[Outcome]]] = deque()
    try:
        while True:
            for job in itertools.islice(waiting, workers * _QUEUED_PER_WORKER - len(running)):
                running.append((job, pool.submit(_fit_in_worker, data_dir, job)))
            if not running:
                return
            job, future = running.popleft()
            yield job, future.result()
    except BrokenProcessPool as error:
        raise JobFailed("a worker was killed; run the command again to go on") from error
    finally:
        pool.shutdown(cancel_futures=True)


@functools.cache
def _worker_store(data_dir: Path) -> Store:
    return Store.open(data_dir, create=False)


def _fit_in_worker(data_dir: Path, job: RefitJob) -> Outcome:
    return _fit(_worker_store(data_dir), job)


def _fit(store: Store, job: RefitJob) -> Outcome:
    try:
        inputs = gather(store, job.rows, job.pinned)
        if inputs.cloud_base_m is None:
            inputs = dataclasses.replace(inputs, cloud_base_m=job.cloud_base_m)
        return retrieve_stored(inputs, job.settings, job.kind)
    except StoreAway:
        raise
    except Exception as error:  # one frame that cannot be fitted must not stop the rest
        return f"no {job.kind} retrieval from frame {job.rows[0].id}: {error}"
