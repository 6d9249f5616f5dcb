"""A pool of processes for fits. This module loads quickly, so that the pool can start first."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import forkserver, resource_tracker

_PRELOADED = ["aureole_daemon.pipeline.runner", "astropy.io.fits", "aureole_retrieval.pipeline"]
QUEUED_PER_WORKER = 4


def available_cores() -> int:
    return len(os.sched_getaffinity(0))


def warm_up() -> None:
    """Start loading the workers' libraries, while the caller loads its own on another core."""
    forkserver.set_forkserver_preload(_PRELOADED)
    resource_tracker.ensure_running()
    # The workers inherit the blocked signal, so Ctrl-C reaches only the parent.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        forkserver.ensure_running()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def worker_pool(size: int) -> ProcessPoolExecutor:
    """A pool of processes for fits.

    Forked from a server: the parent has threads and open database connections.
    """
    warm_up()
    return ProcessPoolExecutor(size, multiprocessing.get_context("forkserver"), _watch_parent)


@contextlib.contextmanager
def fitting_on(workers: int) -> Iterator[tuple[Executor, int]]:
    """An executor for a command's fits, and how many jobs to have under way to keep it busy."""
    executor = worker_pool(workers) if workers > 1 else ThreadPoolExecutor(1, "retrieval")
    try:
        yield executor, QUEUED_PER_WORKER * workers if workers > 1 else 1
    finally:
        executor.shutdown(cancel_futures=True)


def _watch_parent() -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
