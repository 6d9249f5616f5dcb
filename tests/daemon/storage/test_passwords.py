"""A PostgreSQL password that is not in the URL, and so depends on who asks."""

import logging

import pytest

from aureole_daemon.config.storage import StorageConfig
from aureole_daemon.setup.storage import check_database
from aureole_daemon.storage.delivery import Delivery
from aureole_db import Store
from aureole_db.batches import Record
from tests.support.postgres import PASSWORD, shared_postgres
from tests.support.stores import sample

pytestmark = pytest.mark.integration


@pytest.fixture
def url(tmp_path, monkeypatch):
    for name in ("PGPASSWORD", "PGPASSFILE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    return shared_postgres().new_schema().replace(f":{PASSWORD}", "")


def write_password(home):
    (home / ".pgpass").write_text(f"127.0.0.1:*:*:aureole:{PASSWORD}\n")
    (home / ".pgpass").chmod(0o600)


def check(data_dir, url):
    found = check_database(data_dir, StorageConfig(database_url=url), "Test")
    assert PASSWORD not in str(found)
    return " ".join(found.problems), " ".join(found.warnings)


def test_check_warns_of_a_password_that_the_service_would_not_find(tmp_path, url, monkeypatch):
    data = tmp_path / "data"
    assert f"{tmp_path}/.pgpass" in check(data, url)[0]
    write_password(tmp_path)
    problem, warning = check(data, url)
    assert not problem and f"came from {tmp_path}/.pgpass" in warning
    assert check(tmp_path, url) == ("", "")
    assert check(data, f"{url}&passfile={tmp_path}/.pgpass") == ("", "")
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    assert "came from PGPASSWORD" in check(tmp_path, url)[1]
    assert check(data, url.replace("aureole@", f"aureole:{PASSWORD}@")) == ("", "")


def test_the_daemon_says_at_once_and_only_once_why_it_spools(tmp_path, url, caplog):
    caplog.set_level(logging.INFO, "aureole")
    with Store.open(tmp_path, url, patient=True) as store:
        delivery = Delivery(store, tmp_path)
        for second in range(2):
            delivery.hold([Record.of(sample(second))])
            delivery.deliver(try_database=True)
        write_password(tmp_path)
        delivery.deliver(try_database=True)
    why, over = (record.getMessage() for record in caplog.records if record.name == "aureole")
    assert "spool" in why and "asks for a password" in why and f"{tmp_path}/.pgpass" in why
    assert "again" in over and not delivery.spool
