"""`reprocess --scheduler` on a real scheduler and PostgreSQL. Each test leaves a process less."""

import shutil
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client

from aureole_daemon.core.errors import JobFailed
from aureole_daemon.pipeline import cluster as cluster_module
from aureole_daemon.storage.backup import back_up, restore
from aureole_db import Store
from aureole_db.models import StoredRetrieval
from tests.support.cluster import Cluster
from tests.support.in_process import refusal, run, run_json
from tests.support.ports import reserved_port
from tests.support.postgres import shared_postgres
from tests.support.stores import rows

pytestmark = pytest.mark.integration


@pytest.fixture(scope="module")
def cluster():
    with Cluster(workers=2) as cluster:
        yield cluster


@pytest.fixture
def data(simulated, tmp_path):
    return shutil.copytree(simulated, tmp_path / "data")


def retrievals(data):
    with Store.open(data, create=False) as store:
        found = rows(store, StoredRetrieval)
    return [(row.id, row.kind, row.frame_ids, row.current, row.result) for row in found]


def kill_while_fitting(cluster, command, victims):
    """Run the command, and kill some workers as soon as one holds a fit."""
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(run, *command, "--scheduler", cluster.address)
        while not (busy := cluster.busy_workers()):
            assert not running.done(), running.result()
            time.sleep(0.02)
        for worker in victims(busy):
            worker.kill()
        return running.result()


def test_with_a_worker_killed_the_results_equal_a_local_runs(cluster, data, tmp_path):
    centre, before = tmp_path / "centre", len(retrievals(data))
    back_up(data, tmp_path / "b.sqlite", lambda *_: None)
    restore(tmp_path / "b.sqlite", centre, shared_postgres().new_schema(), lambda *_: None)
    command = "reprocess", "--habit", "column", "--data"
    ran = kill_while_fitting(cluster, (*command, centre), lambda busy: busy[:1])
    assert ran.code == 0, ran.err
    assert len(cluster.client.nthreads()) == 1
    run_json(*command, data, "--workers", 1)
    assert len(retrievals(centre)) == 2 * before > 8
    assert retrievals(centre) == retrievals(data)


def test_a_worker_of_another_release_stores_nothing(cluster, data, monkeypatch):
    before = retrievals(data)
    monkeypatch.setattr(cluster_module, "__version__", "9.9")
    ran = run("reprocess", "--data", data, "--scheduler", cluster.address)
    assert (ran.code, "install 9.9 on every worker" in ran.err) == (1, True)
    assert retrievals(data) == before


def test_losing_the_last_worker_or_the_scheduler_ends_a_run_that_can_go_on(
    cluster, data, monkeypatch
):
    before, command = len(retrievals(data)), ("reprocess", "--data", data, "--method", "paper")
    for worker in cluster.workers:
        worker.send_signal(signal.SIGSTOP)  # or a quick one might finish first
    monkeypatch.setattr(cluster_module, "WAIT_FOR_A_WORKER_S", 0)
    ran = kill_while_fitting(cluster, command, lambda _: cluster.workers)
    assert (ran.code, "has no worker" in ran.err) == (1, True), ran.err

    with Client(cluster.address, timeout=2, set_as_default=False) as client:
        monkeypatch.setattr(cluster_module, "WAIT_FOR_A_WORKER_S", 60)
        with cluster_module.ClusterExecutor(client, cluster.address, 1) as executor:
            waiting = executor.submit(abs, -1)
            cluster.client.close()
            cluster.scheduler.kill()
            with pytest.raises(JobFailed, match="run the command again"):
                waiting.result()

    assert run_json(*command, "--workers", 1)["resumed"]
    assert len(retrievals(data)) == 2 * before


def test_each_refusal_is_one_line(data, monkeypatch):
    command = "reprocess", "--data", data, "--scheduler"
    monkeypatch.setattr(cluster_module, "CONNECT_WITHIN_S", 0.2)
    with reserved_port() as port:
        address = f"tcp://127.0.0.1:{port}"
        assert "no Dask scheduler answers" in refusal(*command, address, code=1)
        assert "not both" in refusal(*command, address, "--workers", 2)
        for nonsense in ("", f"http://127.0.0.1:{port}", "tcp://127.0.0.1:port"):
            assert "tcp://HOST:8786" in refusal(*command, nonsense)
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "[dask]" in refusal(*command, address)
