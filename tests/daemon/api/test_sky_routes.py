from datetime import timedelta

import pytest

from aureole_db import Store
from tests.support.in_process import run_json
from tests.support.postgres import shared_postgres
from tests.support.varied_nights import EVENING, result_of_spheres, store_script
from tests.support.web import Served


def fill(store):
    """Two nights, with more nights of downtime between them than a page covers."""
    result = result_of_spheres(120) | {"cloud_temperature_c": -50.0}
    store_script(store, "IIWcblfr", bases_m={0: 8000, 4: 500}, result=result)
    store_script(store, "cI", EVENING + timedelta(days=33))


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("varied")
    with Store.open(folder) as store:
        fill(store)
    return folder


@pytest.fixture(scope="module")
def api(data):
    with Store.open(data) as store, Served(store) as served:
        yield served


def test_the_minutes_come_in_pages_in_either_order(api):
    span = {"until": EVENING + timedelta(minutes=8), "limit": 3}
    minutes = api.follow("sky", order="asc", **span)
    assert api.follow("sky", **span) == minutes[::-1]
    assert [minute["reason"] or minute["state"] for minute in minutes] == [
        *("ice", "ice", "no_aureole", "clear", "opaque", "opaque", "device", "weather")
    ]
    assert (minutes[0]["time"], minutes[0]["cloud_base_m"]) == ("2026-03-02T02:00:00Z", 8000)
    assert minutes[4]["tau_lower_limit"] == 3.5


@pytest.mark.parametrize("order", ["asc", "desc"])
def test_a_filter_is_followed_across_more_nights_than_a_page_covers(api, order):
    found = api.follow("sky", state=["ICE", "clear"], order=order)
    assert sorted(minute["night"] for minute in found) == ["2026-03-01"] * 3 + ["2026-04-03"] * 2


def test_a_night_without_the_daemon_is_there(api):
    minutes = api.follow("sky", night="2026-03-10", limit=1000)
    assert (len(minutes) // 60, {minute["reason"] for minute in minutes}) == (10, {"stopped"})


def test_a_retrieval_has_the_values_of_its_result(api):
    first, *_, last = api.follow("retrievals", order="asc")
    assert first["effective_diameter_um"] == pytest.approx(120)
    assert (first["cloud_temperature_c"], first["effective_diameter_max_um"]) == (-50, 800)
    assert last["ice_water_path_g_per_m2"] is last["stretch"] is None
    assert first.items() <= api.get(f"retrievals/{first['id']}").items()


def test_the_statistics_are_those_of_the_command(api, data):
    expected = run_json("stats", "--data", data, "--to", "2026-03-02")
    assert api.get("stats", until="2026-03-03") == expected
    assert api.get("stats", until="2020-01-01")["months"] == []


@pytest.mark.integration
def test_postgres_answers_as_sqlite_does(api, tmp_path):
    questions = [
        ("sky", {"night": "2026-03-01"}),
        ("retrievals", {"target": "capella", "verdict": ["ice", "no_aureole"]}),
        ("tau", {"target": ["capella", "vega"], "step_s": 60}),
        ("stats", {"until": "2026-03-03"}),
    ]
    with Store.open(tmp_path, shared_postgres().new_schema()) as store:
        fill(store)
        with Served(store) as postgres:
            for name, filters in questions:
                assert postgres.get(name, **filters) == api.get(name, **filters)
            assert postgres.http.get("/api/v1/events?kind=none").status_code == 422
