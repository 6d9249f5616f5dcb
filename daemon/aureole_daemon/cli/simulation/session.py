"""The real daemon on simulated equipment, in virtual time."""

import asyncio
import contextlib
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

from aureole_daemon.cli.simulation.scenario import Scenario
from aureole_daemon.config import Config
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.nights import night_span
from aureole_daemon.interlock.sun import next_dusk
from aureole_daemon.pipeline.backlog import Backlog
from aureole_daemon.pipeline.runner import Runner
from aureole_daemon.pipeline.workers import fitting_on, worker_pool
from aureole_daemon.service.observatory import Observatory, Opened
from aureole_daemon.storage.queries.nights import latest_night
from aureole_db import Store
from aureole_drivers.clock import Clock, LoopClock
from aureole_simulators.truth import Truth

# The night of the paper's worked example, so that a seed means the same sky on any day.
FIRST_NIGHT = date(2011, 12, 16)
_WORKER_FROM_S = 1800.0
_TICK_S = 60.0
# Nobody watches a simulation live, so rows may wait for the next frame's commit.
_FLUSH_EVERY_S = 120.0


@dataclass(frozen=True)
class SimulatedPeriod:
    """The stretch of time that a simulation covers."""

    start: datetime
    end: datetime


@dataclass(frozen=True)
class Ending:
    """How a simulation ended: the truth, whether it parked, and the alarms that stood."""

    truth: Truth
    parked: bool  # and the roof closed, as the daemon believed when it stopped
    alarms: dict[str, str]


def plan(
    store: Store, config: Config, first: date | None, hours: float | None, nights: int | None
) -> SimulatedPeriod:
    """Choose the period to simulate.

    Whole nights run from noon to noon, and hours from dusk. They follow any already stored.
    """
    latest = latest_night(store)
    last = latest.id if latest else None
    if first is None:
        first = date.fromisoformat(last) + timedelta(days=1) if last else FIRST_NIGHT
    elif last and first.isoformat() <= last:
        raise BadInput(f"the data folder already reaches {last}; give a later --date")
    noon, _ = night_span(first.isoformat(), config.site.longitude_deg)
    if nights is not None:
        return SimulatedPeriod(noon, noon + timedelta(days=nights, minutes=-5))
    dusk = next_dusk(config.site.place, noon, config.night.observe_below_deg)
    if dusk is None:
        raise BadInput(f"it does not get dark at {config.site.name} on {first}; try another --date")
    return SimulatedPeriod(dusk, dusk + timedelta(hours=hours or 0))


async def simulate(
    scenario: Scenario,
    span: SimulatedPeriod,
    data_dir: Path,
    store: Store,
    advance: Callable[[float], None] = lambda share: None,
) -> Ending:
    config, clock = scenario.config(), LoopClock(span.start)
    simulated = scenario.build(config, clock)
    stop, duration_s = asyncio.Event(), (span.end - span.start).total_seconds()

    async def keep_time() -> None:
        elapsed_s = 0.0
        while elapsed_s < duration_s:
            elapsed_s += await asyncio.sleep(step_s := min(_TICK_S, duration_s - elapsed_s), step_s)
            advance(elapsed_s / duration_s)
        stop.set()

    async def open_() -> Opened:
        return Opened(store, {})

    # A short run would be over before a worker had loaded its libraries.
    pool = worker_pool(1) if duration_s >= _WORKER_FROM_S else contextlib.nullcontext()
    with pool as fitting, _logging_in_the_time_of(clock):
        observatory = Observatory(
            config,
            clock,
            data_dir,
            simulated.equipment,
            simulated=True,
            flush_every_s=_FLUSH_EVERY_S,
            fitting=fitting,
        )
        shortfall = await observatory.run(stop, open_, {"timer": keep_time})
        backlog = Backlog(store, config.retrieval, config.gate)
        while backlog.review_a_night():
            pass
        with fitting_on(1) as last_fits:
            async for _ in backlog.work_off(Runner(store, *last_fits)):
                pass
    return Ending(simulated.truth, shortfall is None, observatory.logbook.alarms)


@contextlib.contextmanager
def _logging_in_the_time_of(clock: Clock) -> Iterator[None]:
    """So that a line of the log can be found among the stored events and in the figure."""
    usual = logging.getLogRecordFactory()

    def restamped(*arguments: object, **named: object) -> logging.LogRecord:
        record = usual(*arguments, **named)
        record.created = clock.now().timestamp()
        return record

    logging.setLogRecordFactory(restamped)
    try:
        yield
    finally:
        logging.setLogRecordFactory(usual)
