"""The one way from jobs to stored retrievals, for live, imported and reprocessed frames alike."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Iterable
from concurrent.futures import BrokenExecutor, Executor
from dataclasses import dataclass, field

from aureole_daemon.core.errors import JobFailed
from aureole_daemon.pipeline.jobs import Job, Outcome, finish
from aureole_daemon.pipeline.retrieving import AtHand, Inputs, gather, retrieve_stored
from aureole_db import Store, StoreAway
from aureole_db.models import StoredRetrieval
from aureole_retrieval.errors import InputError
from aureole_retrieval.frames.locate import NoStar


@dataclass(frozen=True)
class Runner:
    """Reads each job's inputs, fits them on the executor, and stores the outcome.

    The executor never touches the store. `at_once` jobs are under way at a time, so that memory
    does not grow with their number.
    """

    store: Store
    executor: Executor
    at_once: int = 1
    at_hand: AtHand = field(default_factory=dict)

    async def run(self, jobs: Iterable[Job]) -> AsyncGenerator[Outcome]:
        """Yield the outcomes in order. Drawing a job may block: it is done in a thread."""
        loop, waiting = asyncio.get_running_loop(), iter(jobs)
        under_way: deque[tuple[Job, asyncio.Future[StoredRetrieval | str]]] = deque()

        def load_next() -> tuple[Job, Inputs | str] | None:
            job = next(waiting, None)
            return (job, self._load(job)) if job else None

        try:
            while True:
                while len(under_way) < self.at_once and (one := await asyncio.to_thread(load_next)):
                    under_way.append((one[0], loop.run_in_executor(self.executor, _fit, one[1])))
                if not under_way:
                    return
                job, fitting = under_way.popleft()
                yield await asyncio.to_thread(finish, self.store, job, await fitting)
        except BrokenExecutor as error:
            raise JobFailed("a worker was killed; run the command again to go on") from error
        finally:
            for _, fitting in under_way:
                if not fitting.cancel():
                    fitting.exception()  # or asyncio would print it

    def _load(self, job: Job) -> Inputs | str:
        try:
            return gather(self.store, job, self.at_hand)
        except StoreAway:
            raise
        except Exception as error:  # one frame that cannot be read must not block the rest
            return _in_words(error)


def _fit(inputs: Inputs | str) -> StoredRetrieval | str:
    try:
        return inputs if isinstance(inputs, str) else retrieve_stored(inputs)
    except Exception as error:  # nor one that cannot be fitted
        return _in_words(error)


def is_crash(error: str) -> bool:
    """Whether a stored error is the software's fault, and no refusal of an unusable frame."""
    return error.partition(":")[0] not in (InputError.__name__, NoStar.__name__)


def _in_words(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
