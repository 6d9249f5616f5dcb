import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole_retrieval.tau.gate import (
    Limits,
    Series,
    certainly_spoiled,
    departures,
    judge,
    judge_lead,
)
from tests.support.gate_trials import STEADY, UNSTEADY, cloudy_series, judge_flux_log, share_passed

TIMES = np.arange(120) + 0.5


def noisy(tau, noise=0.1, seed=0):
    return Series(TIMES, tau + np.random.default_rng(seed).normal(0, noise, TIMES.size))


def without(series, *indices):
    return Series(np.delete(series.time_s, indices), np.delete(series.tau, indices))


def test_it_keeps_steady_exposures_and_rejects_unsteady_ones():
    assert share_passed(STEADY, 0.1, 1000) >= 0.97
    assert share_passed(UNSTEADY, 0.1, 1000) <= 0.01
    assert share_passed((0.15, 0.15), 0.1, 2000) <= 0.01


def test_the_noise_is_found_beside_a_changing_cloud():
    found = [noisy(1 + np.sin(TIMES / 8), 0.2, seed).noise(120) for seed in range(40)]
    assert np.mean(found) == pytest.approx(0.2, rel=0.05)


def test_transmittance_is_averaged_before_the_logarithm():
    series = Series(TIMES, np.where(np.arange(120) % 2, 0.0, 2.0))
    assert judge(series, 90, 120, Limits()).tau == pytest.approx(-math.log((1 + math.e**-2) / 2))


def test_a_ramp_has_its_analytic_variation():
    found = judge(Series(TIMES, 0.5 + 0.02 * TIMES), 90, 120, Limits())
    assert found.variation == pytest.approx(0.02 * math.sqrt((30**2 - 1) / 12))
    assert found.reason == "unsteady"


@pytest.mark.parametrize(("tau", "reason"), [(0.02, "tau_low"), (1, None), (4, "tau_high")])
def test_the_range(tau, reason):
    assert judge(noisy(tau), 90, 120, Limits()).reason == reason


@pytest.mark.parametrize("missing", [(100, 101), (90, 91, 92), (117, 118, 119), range(90, 120, 2)])
def test_a_gap_rejects(missing):
    assert judge(without(noisy(1), *missing), 90, 120, Limits()).reason == "gap"


def test_one_missing_sample_is_bridged():
    assert judge(without(noisy(1), 100), 90, 120, Limits()).reason is None


def test_only_the_spanned_samples_are_judged():
    series = noisy(np.where((TIMES > 60) & (TIMES < 90), 1.0, 3.0))
    found = judge(series, 60, 90, Limits())
    assert (found.reason, found.tau) == (None, pytest.approx(1, abs=0.06))
    assert judge(series, 63, 93, Limits()).reason == "unsteady"


def test_a_brief_deep_dip_is_not_taken_for_twinkling():
    series = noisy(1 + 0.9 * (np.abs(TIMES - 105) < 1))
    assert judge(series, 90, 120, Limits()).reason == "unsteady"


def test_an_exposure_may_start_soon_after_the_cloud_settles():
    series = noisy(np.where(TIMES < 100, 2 + np.sin(TIMES / 5), 1.0), 0.05)
    assert judge_lead(series, 104, Limits()).reason == "unsteady"
    assert judge_lead(series, 113, Limits()).reason is None


def test_a_cloud_edge_or_a_silent_camera_aborts_within_seconds():
    assert certainly_spoiled(noisy(1 + (TIMES > 95)), 90, 98, 30, Limits()) == "unsteady"
    assert certainly_spoiled(noisy(1).between(0, 95), 90, 99, 30, Limits()) == "gap"
    assert certainly_spoiled(noisy(1), 90, 110, 30, Limits()) is None


def test_an_abort_almost_never_costs_an_exposure_that_would_have_passed():
    rng, aborted, wrongly = np.random.default_rng(1), 0, 0
    for _ in range(300):
        series = cloudy_series(rng, rng.uniform(0, 0.4), 0.1)
        if any(certainly_spoiled(series, 90, now_s, 30, Limits()) for now_s in range(92, 120, 4)):
            aborted += 1
            wrongly += judge(series, 90, 120, Limits()).reason is None
    assert aborted > 150
    assert wrongly <= 1


@given(st.integers(0, 10_000), st.floats(-0.5, 0.5))
def test_s0_shifts_tau_and_leaves_the_variation_alone(seed, shift):
    series = cloudy_series(np.random.default_rng(seed), 0.1, 0.1)
    before = judge(series, 90, 120, Limits())
    after = judge(Series(series.time_s, series.tau + shift), 90, 120, Limits())
    assert after.tau == pytest.approx(before.tau + shift)
    assert after.variation == pytest.approx(before.variation, abs=1e-6)


@pytest.mark.outside
def test_real_guide_stars(shared):
    assert {one.reason for one in judge_flux_log(shared / "outside/flux/steady.csv")} == {None}
    dimming = judge_flux_log(shared / "outside/flux/smooth_dimming.csv")
    assert dimming[-1].reason == "unsteady"  # the star loses a quarter of its light in these 30 s


def test_scintillation_is_taken_out_of_the_variation():
    """Its own projection would add 4/30 of its variance: σ = 0.15 would read as 0.175."""
    rng = np.random.default_rng(2)
    found = [judge(cloudy_series(rng, 0.15, 0.25), 90, 120, Limits()) for _ in range(400)]
    assert math.sqrt(np.mean([one.variation**2 for one in found])) == pytest.approx(0.15, rel=0.06)


def test_twinkling_seldom_delays_the_next_exposure():
    waits = [judge_lead(noisy(1, 0.2, seed), 120, Limits()).reason for seed in range(300)]
    assert waits.count(None) > 0.95 * len(waits)


@pytest.mark.parametrize(("mean", "reason"), [(0.5, "unsteady"), (1.5, None)])
def test_by_harm_thicker_cloud_may_vary_more(mean, reason):
    ramp = Series(TIMES[90:], mean + 0.04 * (TIMES[90:] - 105))  # σ = 0.35
    by_harm = Limits(max_variation=math.inf, max_variance_per_tau=0.2)
    assert judge(ramp, 90, 120, by_harm).reason == reason


@given(st.integers(0, 10_000), st.floats(0.05, 1.0))
def test_by_harm_no_exposure_is_aborted_that_would_have_passed(seed, sigma):
    series = cloudy_series(np.random.default_rng(seed), sigma, noise=0.05)
    by_harm = Limits(-math.inf, math.inf, math.inf, max_variance_per_tau=0.2)
    if any(certainly_spoiled(series, 90, now_s, 30, by_harm) for now_s in range(92, 120, 2)):
        assert judge(series, 90, 120, by_harm).reason == "unsteady"


def test_the_departures_follow_the_cloud_and_not_the_twinkling():
    cloud = 0.3 * np.sin(TIMES / 6)
    found = departures(noisy(1 + cloud, 0.15), 90, 120)
    assert np.std(found - cloud[90:]) < 0.09
