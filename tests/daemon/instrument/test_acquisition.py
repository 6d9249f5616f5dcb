"""The τ stream, the gate and pointing inside the daemon, against the simulator's truth."""

import asyncio
import math

import numpy as np
import pytest

from aureole_daemon.instrument.focus import best_position
from aureole_db.models import Event, StoredFrame, StoredRetrieval, TauSample
from aureole_simulators import TauSeries
from tests.support.campaign import light, run_campaign

STRICT = {"max_variation": 0.09}


def sky(*points):
    return TauSeries(*np.array(points, dtype=float).T)


def bare(series, **options):
    return light(series, optional=(), **options)


def test_one_sample_a_second_follows_the_cloud_as_the_exposure_adapts(tmp_path):
    campaign = run_campaign(tmp_path, bare(sky((0, 0.2), (100, 0.2), (300, 3), (900, 3))), 400)
    samples = campaign.rows(TauSample)
    steps_s = np.diff([sample.time.timestamp() for sample in samples])
    assert len(samples) > 340
    assert np.abs(steps_s - 1).max() < 0.3
    good = [sample for sample in samples if sample.flag is None]
    errors = np.array([s.tau - campaign.truth.cloud(s.time).tau for s in good])
    assert len(good) > 0.99 * len(samples)
    assert abs(errors.mean()) < 0.08  # with the catalogue's brightness, good to a few percent
    exposures_s = [sample.exposure_s for sample in good]
    assert 0.05 <= min(exposures_s) < 0.15 < 0.6 < max(exposures_s) <= 1
    five = good[100:105]
    assert five[-1].tau == pytest.approx(-math.log(np.mean([s.flux for s in five]) / five[-1].s0))


def test_saturated_lost_and_late_samples_hold_no_number(tmp_path):
    series = sky((0, 3), (80, 3), (80.01, 0), (110, 0), (111, 15), (125, 15), (126, 1), (900, 1))

    async def script(campaign):
        await asyncio.sleep(150)
        campaign.faults.start("hang", "tau_camera", duration_s=4)
        await asyncio.sleep(30)

    samples = run_campaign(tmp_path, bare(series), script).rows(TauSample)
    assert {sample.flag for sample in samples} == {None, "saturated", "lost", "late"}
    for sample in samples:
        assert (sample.flag is None) == (sample.tau is not None) == (sample.flux is not None)
    span_s = (samples[-1].time - samples[0].time).total_seconds()
    assert len(samples) == pytest.approx(span_s + 1, abs=1.5)


def alternating(thin, thick, every_s):
    times_s = range(105, 200, every_s)
    levels = thin, thick
    steps = [(s + lag, levels[(s // every_s + lag) % 2]) for s in times_s for lag in (0, 1)]
    return sky((0, steps[0][1]), *steps, (900, 1))


@pytest.mark.parametrize(
    ("reason", "gate", "series"),
    [
        ("unsteady", STRICT, alternating(1, 2, every_s=35)),
        ("unsteady", {}, alternating(0.3, 3.3, every_s=21)),
        ("gap", {}, sky((0, 1), (900, 1))),
    ],
    ids=["by the strict rule", "by harm", "gap"],
)
def test_a_spoiled_exposure_is_aborted_and_kept_with_its_reason(tmp_path, reason, gate, series):
    async def script(campaign):
        await campaign.until(lambda: campaign.status.exposing, 200)
        if reason == "gap":
            campaign.faults.start("disconnect", "tau_camera", duration_s=6)
        await asyncio.sleep(220)

    campaign = run_campaign(tmp_path, bare(series, tables={"gate": gate}), script)
    aborted = campaign.rows(StoredFrame, StoredFrame.exposure_s < 25, kind="aureole")[0]
    assert (aborted.accepted, aborted.reason, aborted.sha256) == (False, reason, None)
    assert aborted.id not in [retrieval.frame_id for retrieval in campaign.rows(StoredRetrieval)]
    assert campaign.accepted(StoredFrame.time > aborted.time)


def test_no_exposure_starts_while_tau_is_out_of_range(tmp_path):
    tables = {"gate": {"tau_min": 1.5}, "targets": {"only": ["Betelgeuse"]}}
    campaign = run_campaign(tmp_path, bare(sky((0, 0.8), (900, 0.8)), tables=tables), 200)
    assert len(campaign.rows(TauSample)) > 100
    assert campaign.rows(StoredFrame, kind="aureole") == []


def test_exposures_that_the_strict_rule_accepts_were_truly_steady(tmp_path):
    campaign = run_campaign(tmp_path, bare("cirrus", tables={"gate": STRICT}), 1800)
    sigmas = [campaign.truth.tau_sigma(frame.time, 30) for frame in campaign.accepted()]
    assert len(sigmas) > 25
    assert max(sigmas) < 0.15
    assert campaign.rows(StoredFrame, reason="unsteady")


def test_a_star_three_degrees_off_is_found_by_the_spiral_and_remembered(tmp_path):
    async def script(campaign):
        await campaign.until_state("observing", 400)
        await campaign.stop()
        campaign.begin()
        await campaign.until_state("observing", 100)
        await asyncio.sleep(40)

    campaign = run_campaign(tmp_path, bare("steady", hardware={"pointing_error_deg": 3}), script)
    assert len(campaign.rows(Event, kind="search")) == 1
    assert [(r.target, r.verdict) for r in campaign.rows(StoredRetrieval)] == [("Capella", "ice")]


def test_guiding_holds_the_star(tmp_path):
    campaign = run_campaign(tmp_path, bare("steady"), 900)
    stars = [retrieval.result["star"] for retrieval in campaign.rows(StoredRetrieval)]
    assert len(campaign.rows(Event, kind="target")) == 1
    assert max(np.ptp([star[axis] for star in stars]) for axis in "xy") < 0.7


def test_overcast_is_no_reason_to_search_for_hours(tmp_path):
    campaign = run_campaign(tmp_path, bare("overcast"), 3000)
    assert len(campaign.rows(Event, kind="search")) <= 1
    assert len(campaign.truth.moves) < 30
    assert campaign.rows(TauSample) == []


def test_the_filter_wheel_cycles_and_stacks_are_fitted_jointly_with_short_frames(tmp_path):
    tables = {"retrieval": {"stack_frames": 12}}
    scenario = light("steady", optional=("filter_wheel",), all_filters=True, tables=tables)
    campaign = run_campaign(tmp_path, scenario, 520)
    assert [frame.wavelength_nm for frame in campaign.accepted()[:4]] == [672, 450, 850, 672]
    stack = campaign.rows(StoredRetrieval, kind="stack")[0]
    used = campaign.rows(StoredFrame, StoredFrame.id.in_(stack.frame_ids))
    assert {frame.wavelength_nm for frame in used} == {450, 672, 850}
    assert {frame.kind for frame in used} == {"aureole", "short"}
    true_um = campaign.truth.sizes(stack.time).area_weighted_diameter_um
    assert stack.area_weighted_diameter_um == pytest.approx(true_um, rel=0.15)


def test_best_focus_is_the_bottom_of_the_hyperbola():
    positions = np.arange(4850, 5151, 50)
    assert best_position(positions, np.hypot(1, (positions - 5032) / 80)) == pytest.approx(5032)
    assert best_position(positions, [1.2, 1.1, 1.25, 1.1, 1.2, 1.15, 1.2]) is None


def test_an_exposure_spoiled_at_its_very_end_is_judged_on_what_it_spanned(tmp_path):
    async def script(campaign):
        await campaign.until(lambda: campaign.status.exposing, 200)
        await asyncio.sleep(26)
        campaign.faults.start("disconnect", "tau_camera", duration_s=5)
        await asyncio.sleep(20)

    first = run_campaign(tmp_path, bare("steady"), script).rows(StoredFrame, kind="aureole")[0]
    assert (first.accepted, first.reason, first.exposure_s) == (False, "gap", 30)
    assert first.sha256 is not None
