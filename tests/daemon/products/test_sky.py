import asyncio
import csv
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole_daemon.core.nights import night_span
from aureole_daemon.products.datasets import open_sky
from aureole_daemon.products.hours import darkness
from aureole_daemon.products.sky.record import SkyRecord
from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_db.models import Reading, TauSample
from aureole_drivers.astrometry import Site, sun_altitude_deg
from aureole_simulators import TauSeries
from tests.support import stored_night
from tests.support.campaign import light, run_campaign
from tests.support.in_process import run_json
from tests.support.released import released_store
from tests.support.true_sky import true_minutes
from tests.support.varied_nights import EVENING, MINUTE, result_of_spheres, store_script

LETTERS = {"ice": "i", "no_aureole": "w", "clear": "c", "opaque": "o", "not_observed": "-"}


@pytest.fixture
def store(tmp_path):
    with Store.open(tmp_path) as store:
        yield store


def minutes_of(store, level="raw"):
    return [row for night in SkyRecord(store).read(Span()) for row in night.at_level(level).rows()]


def spelt(rows):
    return "".join(LETTERS[row["state"]] for row in rows)


@pytest.mark.parametrize(
    ("script", "options", "states", "reasons"),
    [
        ("acIWtlbrf", {}, "-ciwooo--", ["setup", "weather", "device"]),
        # A search that fails was the cloud's doing.
        ("aabbaI", {}, "oooo-i", ["setup"]),
        # Cloud with no frame takes the nearest verdict, but not across clear sky or for ever.
        ("IuuuuWucu", {}, "iiiwwwwc-", ["unclassified"]),
        ("I" + "u" * 11, {}, "i" * 11 + "-", ["unclassified"]),
        ("ucucu", {"bases_m": {0: 9000, 2: 5000, 4: 900}}, "ic-cw", ["unclassified"]),
        ("bbb", {"bases_m": {0: None, 2: None}}, "---", ["star_not_found"] * 3),
        ("bbb", {"bases_m": {0: None, 2: 400}}, "ooo", []),
        ("cIt", {"provisional": True}, "-io", ["uncalibrated"]),
    ],
)
def test_each_minute_gets_its_state_or_the_reason_for_none(store, script, options, states, reasons):
    store_script(store, script, **options)
    rows = minutes_of(store)
    assert spelt(rows) == states
    assert [row["reason"] for row in rows if row["reason"]] == reasons
    assert [row["time"] for row in rows] == [EVENING + n * MINUTE for n in range(len(script))]
    assert [row["tau_lower_limit"] for row in rows] == [3.5 if s == "o" else None for s in states]


def test_a_star_that_the_instrument_cannot_find_is_not_cloud(store):
    store_script(store, "bbIbbbbIbb")
    store.add(
        stored_night.event_row(EVENING + 5 * MINUTE, "alarm", key="pointing"),
        stored_night.event_row(EVENING + 7 * MINUTE, "all_clear", key="pointing"),
        stored_night.event_row(EVENING + 8 * MINUTE, "alarm", key="disk"),
    )
    assert spelt(minutes_of(store)) == "ooi----ioo"


def test_the_lower_limit_is_no_more_than_the_gate_would_have_taken(store):
    store_script(store, "bt")
    store.add(stored_night.event_row(EVENING + 2 * MINUTE, "start", tau_max=2.0))
    assert [row["tau_lower_limit"] for row in minutes_of(store)] == [2.0, 3.5]


def test_downtime_is_in_the_record_for_every_dark_minute_of_the_nights_that_it_took(store):
    store_script(store, "II", ends=False)
    store_script(store, "c", EVENING + timedelta(days=2))
    rows, site = minutes_of(store), Site(stored_night.LATITUDE_DEG, stored_night.LONGITUDE_DEG)
    times = (EVENING + n * MINUTE for n in range(2 * 1440 + 1))
    dark = [time for time in times if sun_altitude_deg(site, time + MINUTE / 2) < -12]
    assert [row["time"] for row in rows] == dark
    assert {row["reason"] for row in rows[2:-1]} == {"stopped"}
    assert sorted({row["night"] for row in rows}) == ["2026-03-01", "2026-03-02", "2026-03-03"]


@given(st.floats(-89, 89), st.floats(-180, 180), st.integers(0, 365), st.sampled_from([-18, -6, 0]))
def test_darkness_found_in_long_steps_is_that_of_each_minute(latitude, longitude, day, below_deg):
    site = Site(latitude, longitude)
    start, _ = span = night_span(
        f"{datetime(2026, 1, 1, tzinfo=UTC) + timedelta(day):%F}", longitude
    )
    found = darkness(site, span, below_deg)
    edges = (edge + side * MINUTE for each in found for edge in each for side in (-0.5, 0.5))
    for time in (*edges, *(start + (n + 0.5) * MINUTE for n in range(0, 1440, 7))):
        if span[0] < time < span[1]:
            is_dark = sun_altitude_deg(site, time) < below_deg
            assert any(first < time < last for first, last in found) == is_dark


def test_a_level_keeps_every_minute_and_blanks_those_below_it(store):
    store_script(store, "Ibr", provisional=True)
    rows = minutes_of(store, "screened")
    assert [row["reason"] for row in rows] == ["below_level", "below_level", "weather"]
    assert {(row["tau"], row["area_weighted_diameter_um"]) for row in rows} == {(None, None)}


def test_a_frame_that_fails_screening_tells_the_state_but_no_size(store):
    store_script(store, "I", flags=["poor_fit"])
    store_script(store, "I", EVENING + timedelta(days=1), flags=["tau_unsteady"])
    sized = [row["frames_sized"] for row in minutes_of(store) if row["state"] == "ice"]
    assert sized == [0, 1]


def test_another_instruments_sample_a_minute_is_enough(store):
    def sample(minute, tau):
        shared = {"night": "2026-03-01", "target": "Vega", "imported_s0": True}
        return TauSample(time=EVENING + minute * MINUTE, tau=tau, **shared)

    store.add(stored_night.site_night("2026-03-01"), sample(0, -0.01), sample(2, 4.0))
    rows = minutes_of(store, "screened")
    assert (spelt(rows), rows[1]["reason"]) == ("c-o", "no_samples")


def test_the_dataset_and_the_table_have_the_means_and_the_weather(store, tmp_path):
    store_script(store, "Ibrrrr", bases_m={0: 8000}, result=result_of_spheres(120))
    values = {"temperature_c": 4.0, "rain_mm_h": None}
    store.add(Reading(night="2026-03-01", time=EVENING, source="weather", values=values))
    sky = open_sky(tmp_path)
    assert sky["sky_state"].attrs["flag_meanings"].split()[sky["sky_state"].values[1]] == "opaque"
    assert sky["time_bounds"].values[0, 0] == np.datetime64("2026-03-02T02:00")
    assert sky["tau_vertical"].values[0] == pytest.approx(0.8)
    assert sky["effective_diameter"].values[0] == pytest.approx(120)
    np.testing.assert_array_equal(sky["air_temperature"], [4, 4, 4, 4, np.nan, np.nan])
    assert open_sky(tmp_path, "2026-03-02T02:01", "2026-03-02T02:03").sizes["time"] == 2
    assert open_sky(tmp_path, "2020-01-01", "2020-01-02").sizes["time"] == 0
    run_json("export", "csv", "--data", tmp_path, "--out", tmp_path / "out")
    with (tmp_path / "out/sky.csv").open(encoding="utf-8") as file:
        first, second, third, *_ = csv.DictReader(file)
    assert (first["state"], first["cloud_base_m"], first["rain_mm_h"]) == ("ice", "8000.0", "")
    assert (second["tau_lower_limit"], third["reason"]) == ("3.5", "weather")


def test_a_released_night_has_its_minutes(tmp_path):
    released_store(tmp_path)
    with Store.open(tmp_path) as store:
        rows = minutes_of(store)
    assert spelt(rows) == "iiii"
    assert [row["basis"] for row in rows] == ["nearby_frame", "frame", "frame", "frame"]
    assert all(row["cloud_base_m"] == 7000 and 12 < row["temperature_c"] < 13 for row in rows)


def test_a_simulated_night_is_told_as_it_was(tmp_path):
    sky = TauSeries([0, 239, 240, 359, 360, 479, 480, 900], [1, 1, 0, 0, 1, 1, 30, 30])
    truth = []

    async def script(campaign):
        await asyncio.sleep(840)
        truth.extend(true_minutes(campaign, campaign.start, campaign.clock.now()))

    rows = minutes_of(run_campaign(tmp_path, light(sky), script).store)
    pairs = [(row, true["sight"]) for row, true in zip(rows, truth, strict=False)]
    observed = [(row, true) for row, true in pairs if row["state"] != "not_observed"]
    assert len(observed) >= 12
    assert {row["state"] for row, _ in observed} == {"ice", "clear", "opaque"}
    for row, true in observed:
        assert row["state"] == (true["state"] if true["tau"] > 0.1 else "clear")
        assert (row["tau_lower_limit"] or 0) <= true["tau"]
