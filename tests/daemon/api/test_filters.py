"""Times, letter case, repeated filters and impossible values, alike on every list."""

import re
from datetime import UTC, datetime
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import aureole_daemon
from aureole_daemon.api.routes.logbook import EVENT_KINDS
from aureole_daemon.storage.span import read_moment
from tests.support.stored_night import frame_row
from tests.support.web import NIGHTS, NOW, Served, tau_sample


def ids(api, query):
    """Through small pages, since `next` must keep every filter."""
    name, _, filters = query.partition("?")
    url, found = f"/api/v1/{name}?limit={250 if name == 'tau' else 2}&{filters}", []
    while url:
        page = api.http.get(url).raise_for_status().json()
        found, url = found + [item["id"] for item in page["items"]], page["next"]
    return found


@pytest.mark.parametrize(
    ("query", "same"),
    [
        ("frames?since=20260303", "frames?since=2026-03-03T00:00:00Z"),
        ("frames?since=20260303T0102", "frames?since=2026-03-03T01:02:00Z"),
        ("frames?since=202603030102", "frames?since=2026-03-03T01:02:00Z"),
        ("frames?until=20260303010200", "frames?until=2026-03-03t01:02z"),
        ("frames?since=20260303T0302+0200", "frames?since=2026-03-03 01:02"),
        ("frames?since=1772499720", "frames?since=2026-03-03T01:02:00Z"),
        ("frames?since=1772499720000", "frames?since=2026-03-03T01:02:00Z"),
        ("frames?since=0&night=20260302", "frames?night=2026-03-02"),
        ("nights?since=20260302", "nights?since=2026-03-02"),
        ("frames?since=2026-03-03&since=2026-03-04", "frames?since=2026-03-03"),
        ("tau?target=VEGA&order=ASC", "tau?target=Vega&order=asc"),
        ("frames?Kind=DARK", "frames?kind=dark"),
        ("frames?reason=Unsteady&accepted=FALSE", "frames?reason=unsteady"),
        ("retrievals?verdict=ICE&target=capella", "retrievals?verdict=ice&target=Capella"),
        ("events?kind=State&level=Info", "events?kind=state"),
        ("calibrations?kind=TAU", "calibrations?kind=tau"),
        ("readings?source=Weather", "readings?"),
    ],
)
def test_spellings_that_mean_the_same(api, query, same):
    assert ids(api, query) == ids(api, same) != []


@pytest.mark.parametrize("order", ["asc", "desc"])
@pytest.mark.parametrize(
    ("name", "key", "values"),
    [
        ("tau", "night", NIGHTS[::2]),
        ("tau", "target", ["Vega", "Capella"]),
        ("tau?step_s=150", "target", ["Vega", "Capella", "Sirius"]),
        ("frames", "night", NIGHTS[::-2]),
        ("frames", "kind", ["dark", "aureole"]),
        ("frames", "accepted", ["true", "false"]),
        ("retrievals", "verdict", ["ice", "no_aureole"]),
        ("retrievals", "kind", ["frame", "stack"]),
        ("retrievals", "current", ["true", "false"]),
        ("events", "level", ["info", "alarm"]),
        ("events", "kind", ["state", "alarm", "control"]),
    ],
)
def test_a_repeated_filter_means_any_of_them(api, name, key, values, order):
    start = f"{name}{'&' if '?' in name else '?'}order={order}"
    each = [ids(api, f"{start}&{key}={value}") for value in values]
    together = ids(api, start + "".join(f"&{key}={value}" for value in values))
    assert sorted(together) == sorted(id_ for found in each for id_ in found)
    assert all([id_ for id_ in together if id_ in {*found}] == found for found in each[:2])
    assert len(together) > max(map(len, each))


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("tau?target=Capela", "'Capela' is in neither the catalogue nor the data (did you mean"),
        ("retrievals?target=Vega&target=", "target: '' is in neither"),
        ("frames?reason=cloudy", "reason: 'cloudy' is none of camera, gap, gradient"),
        ("events?kind=alarms", "did you mean 'alarm'"),
        ("calibrations?kind=other", "kind: 'other' is none of"),
        ("tau?since=20261301", "since: should be a valid datetime"),
        ("tau?since=2026", "since: should be a valid datetime"),
        ("tau?night=2026-03-01T22:00", "night: "),
        ("tau?since=2026-03-04&until=2026-03-02", "after until"),
        ("nights?since=2026-03-04&until=2026-03-02", "after until"),
        ("sky?state=snow", "state: should be 'not_observed', 'clear'"),
    ],
)
def test_an_impossible_value_is_refused(api, query, words):
    answer = api.http.get(f"/api/v1/{query}")
    assert answer.status_code == 422
    assert words in answer.json()["detail"]


def test_a_value_that_has_only_not_come_up_yet_gives_an_empty_list(api):
    for query in "tau?target=sirius", "tau?target=Mars", "frames?reason=gap", "events?kind=flip":
        assert ids(api, query) == []


def test_an_imported_name_is_found_in_all_its_spellings(empty_store):
    empty_store.add(*(tau_sample(NOW, name) for name in ("Étoile 1", "ÉTOILE 1", "vega", "Vega")))
    with Served(empty_store) as api:
        assert (ids(api, "tau?target=étoile 1"), ids(api, "tau?target=Vega")) == ([2, 1], [4, 3])
        assert ids(api, "frames?target=étoile 1") == []
        empty_store.add(frame_row(NOW, target="Étoile 1"))
        assert ids(api, "frames?target=étoile 1") == [1]
        empty_store.add(frame_row(NOW, target="ÉTOILE 1"))
        assert ids(api, "frames?target=étoile 1") == [2, 1]


def test_every_kind_of_event_that_the_daemon_names_may_be_asked_for():
    sources = (p.read_text("utf-8") for p in Path(aureole_daemon.__file__).parent.rglob("*.py"))
    named = {kind for text in sources for kind in re.findall(r'(?:\.event|Note)\(\s*"(\w+)"', text)}
    assert len(named) > 20
    assert named <= set(EVENT_KINDS)


@given(st.integers(1_100_000_000, 4_000_000_000))
def test_a_time_is_the_same_in_every_spelling(unix_s):
    time = datetime.fromtimestamp(unix_s, UTC)
    forms = "%FT%TZ", "%F %T", "%Y%m%dT%H%M%S", "%Y%m%d%H%M%S", str(unix_s), f"{unix_s}000"
    assert {read_moment(time.strftime(form)) for form in forms} == {time}
    assert read_moment(f"{time:%Y%m%d}") == time.date()
