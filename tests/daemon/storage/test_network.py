"""Several sites on one PostgreSQL server."""

import re
import shutil
import subprocess
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import delete

from aureole_daemon.storage.spool import spooled_files
from aureole_db import Store, StoreAway, StoreError
from aureole_db.models import Event, TauSample
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.support.in_process import refusal, run, run_json
from tests.support.postgres import shared_postgres
from tests.support.stores import NIGHT, frame, make_bench, night, pixels, retrieval, rows, sample

pytestmark = pytest.mark.integration

PAGE = Path(__file__).resolve().parents[3] / "docs/network.md"


@pytest.fixture
def url():
    return shared_postgres().new_schema()


@pytest.fixture
def first(tmp_path, url):
    with Store.open(tmp_path / "first", url, site="Tromsø") as store:
        store.add(sample(1))
        yield store


def record(store, folder, *seconds):
    async def scenario():
        recorder = make_bench(store, folder).recorder
        for second in seconds:
            recorder.record(sample(second))
        await recorder.flush()
        return recorder.health().database_problem

    return run_in_virtual_time(scenario())


def fluxes(store):
    return [row.flux for row in rows(store, TauSample)]


def test_another_folder_is_refused_and_so_is_a_copy_at_another_site(first, tmp_path, url):
    shutil.copytree(tmp_path / "first", tmp_path / "copy")
    for name, site in [("second", "Tromsø"), ("copy", "Acton")]:
        with pytest.raises(StoreError, match=r"belongs to Tromsø \(.*/first\)") as refused:
            Store.open(tmp_path / name, url, patient=True, site=site)
        assert refused.value.exit_code == 2
        with pytest.raises(StoreError, match="belongs to Tromsø"):
            Store.examine(tmp_path / name, url, site)
    assert list((tmp_path / "second").iterdir()) == []
    shutil.move(tmp_path / "first", tmp_path / "moved")
    with Store.open(tmp_path / "moved", url, site="Tromsø") as restarted:
        restarted.add(sample(2))
        assert fluxes(restarted) == [1, 2]


def test_a_site_that_learns_it_late_spools_until_it_has_tables_of_its_own(tmp_path, url):
    server, folder = shared_postgres(), tmp_path / "second"
    with Store.open(folder, url + "late", patient=True, site="Acton") as second:
        assert "no schema" in record(second, folder, 2)
        server.execute(f"CREATE SCHEMA {url.rpartition('%3D')[2]}late")
        with Store.open(tmp_path / "first", url + "late", site="Tromsø") as first:
            assert "belongs to Tromsø" in record(second, folder, 3)
            assert fluxes(first) == []
        with pytest.raises(StoreAway):
            fluxes(second)
    assert "belongs to Tromsø" in refusal("backup", "--data", folder, "--out", tmp_path / "usb")
    with Store.open(folder, server.new_schema(), site="Acton") as second:
        assert record(second, folder) is None
        assert (fluxes(second), spooled_files(folder)) == ([2, 3], [])


def test_tables_that_are_handed_over_shut_out_the_old_daemon(first, tmp_path, url):
    with psycopg.connect(url) as connection:
        connection.execute("DELETE FROM owner")
    with Store.open(tmp_path / "new", url, site="Tromsø") as new:
        new.add(sample(2))
        assert "belongs to" in record(first, tmp_path / "first", 3)
        assert (fluxes(new), len(spooled_files(tmp_path / "first"))) == ([1, 2], 1)


def test_the_manuals_network_works_as_written(tmp_path, monkeypatch):
    server = shared_postgres()
    server.execute("CREATE DATABASE network")
    address = re.search("@(.*)/", server.url())[1]
    page = PAGE.read_text("utf-8").replace("db.example.org", address)
    set_up, table, query, commands, _ = re.findall(r"```\w+\n(.*?)```", page, re.S)
    with psycopg.connect(server.url("network")) as administrator:
        administrator.execute(set_up)
    for site in ("tromso", "acton"):
        with Store.open(tmp_path / f"at-{site}", table.split('"')[1].replace("tromso", site)) as at:
            at.add(night(site_name=f"Site {site}"), sample(0), frame(0, pixels(0)))
            at.add(retrieval(1))
    with psycopg.connect(commands.split("'")[1]) as centre:
        assert [row[0] for row in centre.execute(query)] == ["tromso", "acton"]

    monkeypatch.chdir(tmp_path)
    shell, _, status = commands.partition("aureole ")
    subprocess.run(["sh", "-ec", shell], check=True)
    assert "Site tromso" in run(*status.split()).out
    assert run_json("backup", "--data", "tromso")["rows"]["retrievals"] == 1


def test_the_centre_sees_what_the_site_last_stored_and_how_long_ago(first, tmp_path, url):
    (centre := tmp_path / "centre").mkdir()
    (centre / "database-url").write_text(url)
    assert run_json("status", "--data", centre)["state"] == "unknown"
    with first.write() as session:
        session.execute(delete(TauSample))
    for state, hours in (("waiting", 6), ("observing", 5)):
        time = datetime.now(UTC) - timedelta(hours=hours)
        said = {"kind": "state", "message": "On Vega.", "details": {"state": state}}
        first.add(Event(night=NIGHT, time=time, level="info", **said))
    shown = run("status", "--data", centre).out
    assert "observing: On Vega." in shown and "5 hours ago" in shown
    assert f":{tmp_path}/first\n" in shown
    assert run_json("status", "--data", tmp_path / "first")["state"] == "stopped"
