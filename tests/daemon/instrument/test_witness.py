"""Cameras that lie to the whole daemon, against the simulator's truth."""

import asyncio
import math

import numpy as np
import pytest

from aureole_daemon.instrument.light_ratio import LightRatios, Ratio
from aureole_db.models import Event, StoredFrame, TauSample
from aureole_simulators import Fault, TauSeries
from tests.support.campaign import light, run_campaign

STEADY = TauSeries(np.array([0.0, 9000]), np.array([0.5, 0.5]))


def bare(*faults, optional=(), **options):
    return light(STEADY, optional=optional, faults=faults, **options)


def doubts(campaign):
    return [event.details["doubt"] for event in campaign.rows(Event, kind="camera")]


def flags(campaign, start_s, end_s):
    """Of each frame that began in that time; there must be one."""
    during = StoredFrame.time.between(campaign.at(start_s), campaign.at(end_s))
    frames = campaign.rows(StoredFrame, during, StoredFrame.sha256.is_not(None), kind="aureole")
    assert frames
    return {tuple(frame.flags) for frame in frames}


def test_a_lie_that_lasts_flags_the_frames_and_raises_an_alarm_until_it_ends(tmp_path):
    async def script(campaign):
        await asyncio.sleep(500)
        assert not campaign.status.alarms
        await campaign.until(lambda: "camera:light" in campaign.status.alarms, 500)
        campaign.faults.end_all()
        await campaign.until(lambda: not campaign.status.alarms, 150)
        campaign.mended_s = (campaign.truth.now() - campaign.start).total_seconds()
        await asyncio.sleep(45)

    campaign = run_campaign(tmp_path, bare(Fault("stopped_down", "tau_camera", 200)), script)
    assert flags(campaign, 0, 200) == flags(campaign, campaign.mended_s - 2, 2000) == {()}
    assert flags(campaign, 310, 800) == {("cameras_disagree",)}


def test_a_fault_from_dusk_is_told_by_the_calibration_and_its_end_flags_no_frame(tmp_path):
    campaign = run_campaign(tmp_path, bare(Fault("stopped_down", "tau_camera", 0, 150)), 330)
    assert doubts(campaign) == ["calibrated_light"]
    assert campaign.rows(Event, Event.message.regexp_match(r"gets (1\.[7-9]|2\.[0-3])"))
    assert flags(campaign, 230, 330) == {()}


def test_each_lie_of_the_aureole_camera_is_named_in_its_frames(tmp_path):
    scenario = bare(
        Fault("capped", "aureole_camera", 150, 150),
        Fault("bias_jump", "aureole_camera", 350, 170),
        Fault("noisy", "aureole_camera", 350, 170),
        Fault("cooler_off", at_s=650),
        Fault("bias_jump", "tau_camera", 420, size=400),
    )
    campaign = run_campaign(tmp_path, scenario, 900)
    assert all("no_star" in each for each in flags(campaign, 150, 265))
    assert ("cameras_disagree", "no_star") in flags(campaign, 150, 265)
    assert flags(campaign, 440, 500) == {("bias_jumped", "noise_jumped")}
    assert ("temperature",) in flags(campaign, 620, 720)
    assert flags(campaign, 820, 900) == {()}
    assert set(doubts(campaign)) == {"aureole_blind", "bias", "noise", "cooler", "jump"}


def test_a_blind_tau_camera_is_not_taken_for_cloud(tmp_path):
    campaign = run_campaign(tmp_path, bare(Fault("capped", "tau_camera", 100)), 300)
    assert doubts(campaign) == ["tau_blind"]


def test_12_bit_pixels_keep_tau_true_and_a_wheel_that_is_turned_flags_its_frame(tmp_path):
    async def script(campaign):
        await campaign.until(lambda: campaign.status.exposing, 200)
        campaign.faults.start("foreign_filter")
        await asyncio.sleep(80)

    lies = [Fault("twelve_bits", role) for role in ("tau_camera", "aureole_camera")]
    scenario = bare(*lies, Fault("false_slot"), optional=("filter_wheel",))
    campaign = run_campaign(tmp_path, scenario, script)
    tau = [sample.tau for sample in campaign.rows(TauSample, flag=None)]
    assert np.mean(tau[10:]) == pytest.approx(0.5, abs=0.08)
    first, second = campaign.accepted()[:2]
    assert (first.flags, second.flags, second.saturation_adu) == (["filter_moved"], [], 4095)
    assert campaign.simulated.rig.filter_wheel.true_slot == 0


def test_the_calibrated_gain_is_restored_after_a_restart_and_a_negative_tau_is_told(tmp_path):
    async def script(campaign):
        await campaign.until(lambda: campaign.status.exposing, 200)
        await campaign.stop()
        campaign.faults.start("other_gain", "tau_camera")
        campaign.begin()
        await campaign.until(lambda: campaign.status.exposing, 300)
        assert (campaign.simulated.rig.tau_camera.gain, doubts(campaign)[1:]) == (100, [])
        campaign.faults.end_all()  # the lens is opened up
        await asyncio.sleep(170)

    scenario = bare(
        Fault("stopped_down", "tau_camera", size=0.35),
        tables={"calibration": {"tau_s0": 0.35 * 1.5e8}},
    )
    campaign = run_campaign(tmp_path, scenario, script)
    assert {"response", "tau_negative"} <= set(doubts(campaign))


def test_changing_cloud_raises_no_doubt(tmp_path):
    campaign = run_campaign(tmp_path, light("cirrus", optional=(), scintillation=0.2), 900)
    assert (doubts(campaign), flags(campaign, 0, 900)) == ([], {()})


def glance(rng, log=0.0, sigma=0.2, star="Capella"):
    return Ratio(log + rng.normal(0, sigma), sigma, star, 0.5, 672, 1.2, 1)


def test_slow_dew_is_found_through_the_twinkling_and_outlasts_a_change_of_star():
    rng, ratios = np.random.default_rng(0), LightRatios()
    ratios.start(glance(rng, sigma=0.07))
    for _ in range(600):
        ratios.add(glance(rng))
        assert not ratios.disagree
    for minute in range(90):
        ratios.add(glance(rng, -math.log(1 + 0.4 * math.expm1(-minute / 30))))
    assert ratios.disagree
    ratios.start(glance(rng, 0.7, 0.07, "Vega"))
    for _ in range(10):
        ratios.add(glance(rng, 0.7, star="Vega"))
    assert ratios.disagree
