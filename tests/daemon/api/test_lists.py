from datetime import UTC, datetime, timedelta
from itertools import groupby

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.web import HOSTILE, NIGHTS, NOW, Served, fill, tau_sample

LISTS = {
    "tau": 1800,
    "frames": 12,
    "retrievals": 9,
    "nights": 3,
    "events": 6,
    "calibrations": 3,
    "readings": 3,
}


def time_of(item):
    return datetime.fromisoformat(item["time"])


@pytest.fixture(scope="module")
def all_tau(api):
    return api.follow("tau", order="asc", limit=1000)


@pytest.mark.parametrize(("name", "total"), LISTS.items())
def test_next_leads_through_every_item_once_in_either_order(api, name, total):
    limit = max(1, total // 7)
    newest_first = [item["id"] for item in api.follow(name, limit=limit)]
    oldest_first = [item["id"] for item in api.follow(name, limit=limit, order="asc")]
    assert len(set(newest_first)) == len(newest_first) == total
    assert oldest_first == sorted(newest_first) == newest_first[::-1]


def test_lists_of_an_empty_database_are_empty(empty_store):
    with Served(empty_store) as api:
        for name in LISTS:
            assert api.get(name) == {"items": [], "next": None}
        assert api.get("tau", step_s=60) == {"items": [], "next": None}


def test_rows_that_arrive_between_pages_shift_nothing(empty_store):
    empty_store.add(*(tau_sample(NOW + timedelta(seconds=s // 3)) for s in range(10)))
    with Served(empty_store) as api:
        first = api.get("tau", limit=5)
        empty_store.add(tau_sample(NOW + timedelta(seconds=3)), tau_sample(NOW.replace(hour=5)))
        second = api.http.get(first["next"]).json()
    assert [item["id"] for item in first["items"] + second["items"]] == list(range(10, 0, -1))
    assert second["next"] is None


@pytest.mark.parametrize(
    ("name", "filters", "total"),
    [
        ("tau", {"night": NIGHTS[1], "target": "Vega"}, 300),
        ("tau", {"since": "2026-03-03T01:05:00Z", "until": "2026-03-04"}, 300),
        ("tau", {"since": "2026-03-03T20:09:00-05:00"}, 60),
        ("tau", {"since": "2026-03-04T01:09:00"}, 60),
        ("tau", {"night": "2025-01-01"}, 0),
        ("frames", {"accepted": False}, 3),
        ("frames", {"reason": "unsteady", "night": NIGHTS[0]}, 1),
        ("frames", {"accepted": True, "target": "Capella"}, 6),
        ("frames", {"kind": "dark"}, 3),
        ("retrievals", {"verdict": "ice"}, 6),
        ("retrievals", {"verdict": "ice", "target": "Vega", "night": NIGHTS[2]}, 1),
        ("retrievals", {"kind": "stack"}, 3),
        ("retrievals", {"current": False}, 3),
        ("events", {"level": "alarm"}, 3),
        ("events", {"kind": "state", "night": NIGHTS[0]}, 1),
        ("nights", {"since": NIGHTS[1]}, 2),
        ("nights", {"until": NIGHTS[1]}, 1),
        ("calibrations", {"kind": "psf"}, 0),
        ("readings", {"source": "metar"}, 0),
    ],
)
def test_filters_hold_on_every_page(api, name, filters, total):
    items = api.follow(name, limit=max(1, total // 3), **filters)
    assert len(items) == total
    for key in filters.keys() - {"since", "until"}:
        assert all(item[key] == filters[key] for item in items)


def test_a_plus_typed_into_the_url_is_a_time_zone(api):
    assert len(api.http.get("/api/v1/tau?since=2026-03-04T03:09:00+02:00").json()["items"]) == 60


@given(
    step_s=st.sampled_from([1, 7, 60, 3600, 86400 * 2]),
    order=st.sampled_from(["asc", "desc"]),
    target=st.sampled_from([None, "Vega"]),
    night=st.sampled_from([None, NIGHTS[1]]),
    since_s=st.integers(0, 600),
    pages=st.integers(1, 4),
)
def test_decimation_gives_the_first_sample_of_each_step(
    api, all_tau, step_s, order, target, night, since_s, pages
):
    since = datetime(2026, 3, 3, 1, tzinfo=UTC) + timedelta(seconds=since_s)
    filters = {key: value for key, value in [("target", target), ("night", night)] if value}
    kept = [i for i in all_tau if time_of(i) >= since and filters.items() <= i.items()]
    steps = groupby(
        kept[:: 1 if order == "asc" else -1], lambda i: time_of(i).timestamp() // step_s
    )
    expected = [next(items) for _, items in steps]
    limit = min(1000, max(1, len(expected) // pages))
    found = api.follow("tau", step_s=step_s, order=order, since=since, limit=limit, **filters)
    assert found == expected


def test_a_night_counts_aureole_frames_and_current_single_retrievals(api):
    night = api.get(f"nights/{NIGHTS[0]}")
    assert api.get("nights", order="asc")["items"][0].items() <= night.items()
    assert (night["frames_taken"], night["frames_accepted"]) == (4, 3)
    assert (night["retrievals"], night["ice_retrievals"], night["mean_diameter_um"]) == (3, 2, 120)


def test_a_hostile_name_is_a_filter_like_any_other(empty_store):
    fill(empty_store, second_target=HOSTILE)
    with Served(empty_store) as api:
        frames = api.follow("frames", target=HOSTILE, limit=1)
        assert [frame["target"] for frame in frames] == [HOSTILE] * 3
        assert api.http.get("/api/v1/frames?target=' OR 1=1 --").status_code == 422
        fits = api.http.get(f"/api/v1/frames/{frames[0]['id']}/fits").raise_for_status()
        assert "img" not in str(fits.headers).replace("img-src", "")


@pytest.mark.parametrize(
    ("path", "code", "words"),
    [
        ("tau?limit=1001", 422, "limit: should be less than or equal to 1000"),
        ("tau?since=yesterday", 422, "since: should be a valid datetime"),
        ("tau?since=0001-01-01T00:00:00%2B10:00", 422, "since: the year must be"),
        ("tau?nigth=2026-03-01", 422, "unknown parameter nigth"),
        ("tau?cursor=x", 422, "cursor"),
        ("retrievals?verdict=snow", 422, "'ice', 'no_aureole' or 'unusable'"),
        ("frames/99999999999999999999", 422, "id: should be less than"),
        ("frames/999", 404, "there is no frame 999"),
        ("frames/999/fits", 404, "there is no frame 999"),
        ("frames/4/fits", 404, "frame 4 has no pixels"),
        ("frames/4/preview", 404, "frame 4 has no pixels"),
        ("retrievals/999", 404, "there is no retrieval 999"),
        ("nights/2020-01-01", 404, "there is no night 2020-01-01"),
    ],
)
def test_a_bad_request_gets_one_line(api, path, code, words):
    answer = api.http.get(f"/api/v1/{path}")
    assert answer.status_code == code
    assert words in answer.json()["detail"]
