"""Where the cloud's temperature comes from, and that it stays with the frame."""

import json

import numpy as np
import pytest

from aureole_daemon.calibration.history import History
from aureole_daemon.config.inputs.sounding import read_sounding
from aureole_daemon.config.observing import RetrievalConfig
from aureole_daemon.core.errors import BadInput
from aureole_daemon.pipeline.jobs import Job, finish
from aureole_daemon.pipeline.retrieving import gather, retrieve_stored
from aureole_daemon.products.fits import export_frame
from aureole_db.models import Reading
from tests.support.in_process import run_json
from tests.support.pipeline import current, exposures, type_s0

SITE_M, BASE_M, ABOVE_BASE_M = 70, 8000, 750


@pytest.fixture
def store(copy_of_night):
    return copy_of_night()


def first(store):
    return next(frame for frame in exposures(store) if frame.accepted)


def report(store, source, **values):
    frame = first(store)
    store.add(Reading(night=frame.night, time=frame.time, source=source, values=values))


def retrieved(store, **settings):
    job = Job.of_frame(first(store), History.load(store), RetrievalConfig(**settings))
    return finish(store, job, retrieve_stored(gather(store, job, {}))).retrieval.result


def temperature_c(store, **settings):
    return retrieved(store, method="paper", **settings)["cloud_temperature_c"]


def test_it_is_unknown_without_a_height_and_a_way_from_that_to_a_temperature(store):
    assert temperature_c(store, lapse_rate_c_per_km=6.5) is None
    report(store, "ceilometer", cloud_base_m=BASE_M)
    assert temperature_c(store) is None
    report(store, "ceilometer", cloud_base_m=1500)
    assert temperature_c(store, lapse_rate_c_per_km=6.5) is None
    assert temperature_c(store, cloud_temperature_c=-55) == -55


def test_a_lapse_rate_starts_from_the_weather_station_or_the_standard_atmosphere(store):
    report(store, "ceilometer", cloud_base_m=BASE_M)
    standard_c = 15 - 6.5 * (SITE_M + BASE_M + ABOVE_BASE_M) / 1000
    assert temperature_c(store, lapse_rate_c_per_km=6.5) == pytest.approx(standard_c, abs=0.05)
    report(store, "weather", temperature_c=-4.0)
    assert temperature_c(store, lapse_rate_c_per_km=6) == -4 - 6 * 8.75


def test_a_frame_keeps_the_temperature_of_the_sounding_of_its_day(store, tmp_path):
    report(store, "ceilometer", cloud_base_m=BASE_M)
    sounding = tmp_path / "sounding.csv"
    sounding.write_text("height_m,temperature_c\n0,0\n10000,-50\n")
    assert temperature_c(store, sounding_file=sounding) == -44.1
    sounding.write_text("height_m,temperature_c\n0,20\n10000,-30\n")
    assert temperature_c(store, sounding_file=sounding) == -44.1


def test_a_sounding_that_cannot_be_read_costs_no_retrieval(store, tmp_path, caplog):
    caplog.set_level("WARNING", "aureole")
    report(store, "ceilometer", cloud_base_m=BASE_M)
    assert temperature_c(store, sounding_file=tmp_path / "gone.csv") is None
    assert "gone.csv" in caplog.text


def test_an_exported_frame_brings_its_temperature_and_its_tau_series(store, tmp_path):
    type_s0(store, 1.5e8)
    run_json("reprocess", "--data", store.file.parent, "--workers", 1)
    report(store, "ceilometer", cloud_base_m=BASE_M)
    varying = max((f for f in exposures(store) if f.accepted), key=lambda f: f.tau_variation)
    assert varying.tau_variation > 0
    assert len(varying.tau_departures) == pytest.approx(varying.exposure_s, abs=1)
    job = Job.of_frame(varying, History.load(store), RetrievalConfig(lapse_rate_c_per_km=6.5))
    stored = finish(store, job, retrieve_stored(gather(store, job, {}))).retrieval.result
    again = run_json("retrieve", export_frame(store, varying.id, tmp_path))
    assert again["cloud_temperature_c"] == stored["cloud_temperature_c"] < -40
    assert json.dumps(again["psd"]) == json.dumps(stored["psd"])


def test_reprocess_takes_it_as_a_flag(store):
    run_json("reprocess", "--data", store.file.parent, "--workers", 1, "--cloud-temperature-c", -60)
    assert {one.result["cloud_temperature_c"] for one in current(store)} == {-60}


@pytest.mark.parametrize(
    "text",
    [
        "PRES HGHT TEMP DWPT\nhPa m C C\n1000 0 10 2\n300 9000 -45 -60\n250 10000 -9999 -70\n",
        "altitude (km);temperature (K)\n9,0;228,15\n0,0;283,15\n",
    ],
)
def test_a_sounding_is_read_in_its_own_units(tmp_path, text):
    (path := tmp_path / "sounding.txt").write_text(text)
    np.testing.assert_allclose(read_sounding(path), [[0, 9000], [10, -45]], atol=1e-9)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("height_m,temperature\n0,283\n9000,228\n", "no temperature in °C"),
        ("height_m_agl,temperature_c\n0,10\n9000,-45\n", "above sea level"),
        ("height_m,temperature_f\n0,50\n9000,-49\n", "give it in °C"),
    ],
)
def test_a_sounding_that_says_something_else_is_refused(tmp_path, text, cause):
    (path := tmp_path / "sounding.csv").write_text(text)
    with pytest.raises(BadInput, match=cause):
        read_sounding(path)
