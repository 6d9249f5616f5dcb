"""Stores on both databases, and rows to put in them. Import the fixtures in a conftest.py."""

import asyncio
import contextlib
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from sqlalchemy import select

from aureole_daemon.config import parse_config
from aureole_db import Store
from aureole_db.models import Night, Row, StoredFrame, StoredRetrieval, TauSample
from aureole_db.pixels import attach_pixels
from aureole_drivers.clock import LoopClock
from tests.support.bench import Bench
from tests.support.postgres import shared_postgres

START = datetime(2026, 12, 22, 1, tzinfo=UTC)
NIGHT = "2026-12-21"


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.integration)])
def database_url(request):
    return None if request.param == "sqlite" else shared_postgres().new_schema()


@pytest.fixture
def any_store(tmp_path, database_url):
    with Store.open(tmp_path, database_url) as store:
        yield store


@pytest.fixture
def sqlite_store(tmp_path):
    with Store.open(tmp_path) as store:
        yield store


def make_bench(store, data_dir, *, start=START, flush_every_s=2.0, **tables):
    """Call it on a running loop."""
    device = {"device": "indi://localhost:7624/Unused"}
    site = {"name": "Test", "latitude_deg": 42.48, "longitude_deg": -71.47, "elevation_m": 70}
    config = parse_config(
        {"site": site, "aureole_camera": device, "tau_camera": device, "mount": device} | tables
    )
    return Bench(
        config, LoopClock(start), data_dir, store, flush_every_s=flush_every_s, simulated=True
    )


@contextlib.asynccontextmanager
async def running(*coroutines):
    """The tasks run during the block, and must not have ended by themselves."""
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(coroutine) for coroutine in coroutines]
        yield
        for task in tasks:
            assert task.cancel()


def night(name=NIGHT, site_name="Test"):
    place = {"latitude_deg": 42.48, "longitude_deg": -71.47, "elevation_m": 70}
    return Night(id=name, site_name=site_name, simulated=True, software_version="0", **place)


def sample(second, **values):
    time = START + timedelta(seconds=second)
    return TauSample(**{"night": NIGHT, "time": time, "target": "Vega", "flux": second} | values)


def pixels(seed, size=16):
    return np.random.default_rng(seed).integers(0, 65536, (size, size), dtype=np.uint16)


def frame(second, array=None, **values):
    time = START + timedelta(seconds=second)
    row = StoredFrame(
        **{"night": NIGHT, "time": time, "kind": "aureole", "exposure_s": 30} | values
    )
    if array is not None:
        attach_pixels(row, array)
    return row


def second_of(row):
    return round((row.time - START).total_seconds())


def retrieval(frame_id):
    return StoredRetrieval(
        night=NIGHT, time=START, end_time=START, kind="frame", frame_id=frame_id, provisional=False,
        method="forward", verdict="ice", flags=["a"], frame_ids=[frame_id], calibration_ids=[],
        settings={}, software_version="0", result={"tau": 0.1 + 0.2, "star": None},
    )  # fmt: skip


def rows(store, model):
    with store.read() as session:
        return session.scalars(select(model).order_by(model.id)).all()


def dump(store):
    """Every value of every table, but for whose they are."""
    with store.read() as session:
        return {
            table.name: session.execute(select(table).order_by(*table.primary_key)).all()
            for table in Row.metadata.sorted_tables
            if table.name != "owner"
        }
