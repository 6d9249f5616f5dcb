from datetime import timedelta

import numpy as np
import pytest
from PIL import Image
from scipy import signal, stats

from aureole_daemon.products.statistics.sampling import NightSample
from aureole_db import Store
from tests.support.in_process import refusal, run, run_json
from tests.support.varied_nights import AIRMASS, EVENING, result_of_spheres, store_script


def correlated_minutes(rng, nights):
    """Standard normal values. Most of their variance is the night's, and lasts beyond it."""
    of_nights = signal.lfilter([np.sqrt(0.75)], [1, -0.5], rng.normal(size=nights + 20))[20:]
    night = np.repeat(np.arange(nights), rng.integers(5, 120, nights))
    return night, 0.8 * of_nights[night] + 0.6 * rng.normal(size=night.size)


@pytest.mark.parametrize("nights", [5, 10, 30])
def test_two_sigma_holds_the_truth_although_minutes_and_nights_are_correlated(nights):
    rng, shares, medians = np.random.default_rng(0), [], []
    for _ in range(500):
        night, values = correlated_minutes(rng, nights)
        sample = NightSample(night)
        shares.append(sample.share(values > stats.norm.isf(0.3)))
        medians.append((*sample.quantiles(values, [0.5]), sample.median_sigma(values)))
    for found, truth in (shares, 0.3), (medians, 0.0):
        value, sigma = np.transpose(found)
        assert np.mean(np.abs(value - truth) < 2 * sigma) > 0.92
        if nights == 30:
            assert np.median(sigma) < 1.3 * value.std()


def test_nights_that_are_all_alike_still_leave_room_for_another_kind():
    share, sigma = NightSample(np.repeat(np.arange(10), 50)).share(np.zeros(500, bool))
    # The exact 95 % limit for none in ten is 0.26.
    assert (share, 2 * sigma) == (0, pytest.approx(0.26, abs=0.04))


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Two nights of February, and one of March."""
    folder = tmp_path_factory.mktemp("months")
    nights = {-2: ("IIIucc", 100), -1: ("IWbbrr", 200), 0: ("IIcu", 300)}
    with Store.open(folder) as store:
        for days, (script, size_um) in nights.items():
            result = result_of_spheres(size_um)
            store_script(
                store, script, EVENING + timedelta(days), diameter_um=size_um, result=result
            )
    return folder


def test_each_month_has_its_own_counts_and_distributions(data):
    found = run_json("stats", "--data", data)
    february, march = found["months"]
    assert (february["month"], february["nights"], march["month"]) == ("2026-02", 2, "2026-03")
    assert (
        february["minutes"].items() >= {"ice": 5, "clear": 2, "no_aureole": 1, "opaque": 2}.items()
    )
    assert february["not_observed"]["weather"] == 2
    shares = [february[f"cirrus_frequency{end}"] for end in ("", "_unobscured", "_min", "_max")]
    assert shares == pytest.approx([5 / 10, 5 / 8, 5 / 10, 7 / 10])
    assert february["sized_share"] == pytest.approx(4 / 5)
    assert february["area_weighted_diameter_um"]["median_sigma"] > 9
    assert (march["cirrus_frequency"], march["cirrus_frequency_max"]) == pytest.approx(
        (2 / 3, 3 / 4)
    )
    assert march["cirrus_frequency_sigma"] is march["tau_vertical"]["median_sigma"] is None
    assert march["tau_vertical"]["median"] == pytest.approx(1 / AIRMASS)
    assert march["effective_diameter_um"]["median"] == pytest.approx(300)
    assert march["ice_water_path_g_per_m2"]["median"] == pytest.approx(91.7 / AIRMASS)
    assert sum(found["overall"]["tau_vertical"]["histogram"]["share"]) == pytest.approx(1)
    (alone,) = run_json("stats", "--data", data, "--from", "20260301")["months"]
    assert alone == march


def test_thick_cirrus_counts_in_the_sizes_as_much_as_it_occurs(tmp_path):
    """A third of the cirrus is thin, with small crystals, and gives most of the frames."""
    with Store.open(tmp_path) as store:
        store_script(store, "I" * 10, diameter_um=100)
        store_script(store, "Iuuu" * 5, EVENING + timedelta(1), diameter_um=200)
        with store.write() as session:
            session.connection().exec_driver_sql(
                "UPDATE tau_samples SET tau = 1.5 WHERE night = '2026-03-02'"
            )
    sizes = run_json("stats", "--data", tmp_path)["overall"]["area_weighted_diameter_um"]
    assert sizes["median"] == 200


def test_the_table_names_the_bias_and_the_figure_is_fit_for_print(data, tmp_path):
    ran = run("stats", "--data", data, "--plot", tmp_path / "figure.png")
    assert [line.split()[:2] for line in ran.out.splitlines()[4:7]] == [
        ["2026-02", "2"],
        ["2026-03", "1"],
        ["all", "3"],
    ]
    assert "leaves a hidden star" in ran.out
    with Image.open(tmp_path / "figure.png") as picture:
        assert picture.width > 2000


def test_a_month_with_nothing_observed_has_no_frequency(tmp_path):
    with Store.open(tmp_path) as store:
        store_script(store, "rr")
    (month,) = run_json("stats", "--data", tmp_path, "--plot", tmp_path / "a.pdf")["months"]
    assert (month["cirrus_frequency"], month["not_observed"]) == (None, {"weather": 2})


def test_refusals(data, tmp_path):
    assert "holds no aureole data" in refusal("stats", "--data", tmp_path)
    assert "holds no minute" in refusal("stats", "--data", data, "--to", "2020-01-01", code=1)
    assert "picture format" in refusal("stats", "--data", data, "--plot", tmp_path / "a.txt")
    assert "neither a night" in refusal("stats", "--data", data, "--from", "2026")
