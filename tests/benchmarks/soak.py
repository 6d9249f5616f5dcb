"""Nights on end in one process, with faults: `python -m tests.benchmarks.soak [NIGHTS]`.

Each line is taken at noon. Queues and tasks are the most seen in that night.
"""

import asyncio
import gc
import logging
import random
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil
from sqlalchemy import select

from aureole_daemon.api.status import count_latest
from aureole_daemon.cli.simulation.scenario import Scenario
from aureole_db.models import StoredFrame, StoredRetrieval, TauSample
from tests.support.campaign import run_campaign
from tests.support.fault_schedules import FAULTS
from tests.support.outages import Outages

NOON = datetime(2026, 6, 5, 17, tzinfo=UTC)
HEADING = "night  RSS MB  files  threads  tasks  pending  spooled  query ms  accepted  disk MB"


def query_ms(store):
    """What the dashboard asks: tonight's counts, and the newest page of each list."""
    spans = []
    for _ in range(5):
        start = time.process_time()
        count_latest(store)
        with store.read() as session:
            for table in (TauSample, StoredFrame, StoredRetrieval):
                kind = (
                    {}
                    if table is TauSample
                    else {"kind": "aureole" if table is StoredFrame else "frame"}
                )
                newest = select(table.id).filter_by(**kind).order_by(table.time.desc())
                session.scalars(newest.limit(100)).all()
        spans.append(time.process_time() - start)
    return 1000 * min(spans)


async def one_night(campaign, chance, outages):
    """The most tasks, pending retrievals and spooled batches."""
    most, faulty = (0, 0, 0), set(chance.sample(range(600, 840), 6))
    for minute in range(1440):
        if minute in faulty:
            campaign.faults.start(*chance.choice(FAULTS), chance.uniform(20, 300))
        outages.database_away = 700 <= minute < 705
        await asyncio.sleep(60)
        status = campaign.status
        now = len(asyncio.all_tasks()), status.pending_retrievals, status.spooled_batches
        most = tuple(map(max, most, now))
    return most


def main(nights=30):
    logging.getLogger("aureole").setLevel(logging.CRITICAL)
    chance, process = random.Random(0), psutil.Process()

    async def script(campaign):
        print(HEADING)
        with Outages(campaign.folder) as outages:
            for night in range(nights):
                most = await one_night(campaign, chance, outages)
                campaign.reported.clear()
                gc.collect()
                row = (
                    night + 1,
                    process.memory_info().rss / 1e6,
                    process.num_fds(),
                    process.num_threads(),
                    *most,
                    query_ms(campaign.store),
                    len(campaign.accepted(StoredFrame.time > NOON + timedelta(days=night))),
                    sum(file.stat().st_size for file in campaign.folder.glob("*.sqlite*")) / 1e6,
                )
                widths = map(len, HEADING.split("  "))
                print(
                    *(f"{x:{n}.0f}" for x, n in zip(row, widths, strict=True)), sep="  ", flush=True
                )

    with tempfile.TemporaryDirectory() as folder:
        run_campaign(Path(folder), Scenario("mixed"), script, NOON)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
