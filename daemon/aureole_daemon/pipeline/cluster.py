"""Fits on the workers of a Dask scheduler. They need aureole, but no access to the store."""

import contextlib
import functools
import logging
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from typing import Any, ParamSpec, TypeVar

from aureole_daemon import __version__
from aureole_daemon.core.errors import BadInput, JobFailed
from aureole_daemon.pipeline.workers import QUEUED_PER_WORKER

P = ParamSpec("P")
T = TypeVar("T")

CONNECT_WITHIN_S = 15.0
# Long enough for a worker to be started again.
WAIT_FOR_A_WORKER_S = 60.0
_LOOK_EVERY_S = 1.0
_GO_ON = "run the command again to go on"


@contextlib.contextmanager
def fitting_at(address: str) -> Iterator[tuple[Executor, int]]:
    """An executor on that scheduler's workers, and how many jobs keep them all busy."""
    with _connect(address) as client:
        with _in_one_line(address):
            at_once = QUEUED_PER_WORKER * _await_worker_threads(client, address)
        executor = ClusterExecutor(client, address, at_once)
        try:
            yield executor, at_once
        finally:
            executor.shutdown(wait=False, cancel_futures=True)


class ClusterExecutor(ThreadPoolExecutor):
    """Runs each call on a Dask worker, with a thread here that waits for it.

    Dask gives a dead worker's calls to another. Its own executor would wait for ever once there is
    none left, and would pass a lost scheduler on as a cancellation.
    """

    def __init__(self, client: Any, address: str, at_once: int) -> None:
        super().__init__(at_once, "cluster")
        self._client, self._address = client, address

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        return super().submit(self._call, functools.partial(fn, *args, **kwargs))

    def _call(self, call: Callable[[], T]) -> T:
        with _in_one_line(self._address):
            remote = self._client.submit(_fit_there, __version__, pickle.dumps(call), pure=False)
            while True:
                with contextlib.suppress(TimeoutError):
                    remote.exception(_LOOK_EVERY_S)  # only to wait
                if remote.done():
                    result: T = remote.result()
                    return result
                _await_worker_threads(self._client, self._address)


def _fit_there(version: str, pickled_call: bytes) -> Any:
    """Each call checks the release, since a worker may join at any time."""
    if version != __version__:
        raise JobFailed(f"a worker has aureole {__version__}; install {version} on every worker")
    return pickle.loads(pickled_call)()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise BadInput("--scheduler needs an extra: pip install '.[dask]'") from None
    # It would print a traceback for each failure that is reported here in one line.
    logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
    try:
        return Client(address, timeout=CONNECT_WITHIN_S, set_as_default=False)
    except (ValueError, TypeError, AssertionError) as error:
        raise BadInput(f"--scheduler should be like tcp://HOST:8786: {error}") from None
    except (OSError, RuntimeError) as error:
        raise JobFailed(f"no Dask scheduler answers at {address}: {error}") from None


def _await_worker_threads(client: Any, address: str) -> int:
    deadline_s = time.monotonic() + WAIT_FOR_A_WORKER_S
    while not (threads := sum(client.nthreads().values())):
        if time.monotonic() >= deadline_s:
            raise JobFailed(f"the scheduler at {address} has no worker; start one, and {_GO_ON}")
        time.sleep(_LOOK_EVERY_S)
    return int(threads)


@contextlib.contextmanager
def _in_one_line(address: str) -> Iterator[None]:
    """A fit returns its own errors, so whatever is raised is the cluster's."""
    try:
        yield
    except JobFailed:
        raise
    except (CancelledError, OSError) as error:
        raise JobFailed(f"the scheduler at {address} was lost; {_GO_ON}") from error
    except Exception as error:
        cause = error.__cause__ or error
        raise JobFailed(
            f"the cluster at {address} failed ({type(cause).__name__}: {cause}); see that its "
            f"scheduler and workers are up and have aureole {__version__}, and {_GO_ON}"
        ) from error
