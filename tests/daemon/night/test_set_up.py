"""The set-up, the viewfinder and the nightly check of the scale, in the whole daemon."""

import asyncio
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from aureole_daemon.core.errors import BadInput
from aureole_daemon.instrument.viewed import Framing
from aureole_db.models import Event, TauSample
from tests.support.campaign import DARK, light, run_campaign

NO_DARKS = {"night": {"darks": 0}}
NOON = DARK - timedelta(hours=8)


async def begin(campaign):
    campaign.controls.set_up()
    await campaign.until_state("setting_up", 60)
    return campaign.observatory.night.set_up


async def outcome(campaign, set_up):
    await campaign.until(lambda: set_up.job.state != "running", 300)
    return set_up.job


def test_nothing_moves_until_asked_and_each_move_obeys_the_interlock(tmp_path):
    async def script(campaign):
        truth, set_up = campaign.truth, await begin(campaign)
        await asyncio.sleep(60)
        assert truth.moves == []
        with pytest.raises(BadInput, match="go to a star first"):
            set_up.nudge("north", 10)
        with pytest.raises(BadInput, match="beyond the horizon limit"):
            set_up.go_to("Canopus")

        set_up.go_to("Capella")
        with pytest.raises(BadInput, match="still under way"):
            set_up.measure_polar_axis()
        await campaign.until(lambda: truth.mount().slewing, 60)
        campaign.controls.stop()
        await asyncio.sleep(2)
        assert (truth.mount().slewing, truth.mount().tracking) == (False, False)
        assert set_up.job.state == "stopped"
        with pytest.raises(BadInput, match="Hands are off"):
            set_up.go_to(None)

        campaign.controls.allow_moves()
        set_up.go_to("Capella")
        assert (await outcome(campaign, set_up)).state == "done"
        before = truth.mount().position
        set_up.nudge("north", 30)
        await outcome(campaign, set_up)
        assert truth.mount().position.dec_deg - before.dec_deg == pytest.approx(0.5, abs=0.02)
        start = campaign.simulated.rig.focuser.reported_position()
        set_up.step_focuser(-70)
        await outcome(campaign, set_up)
        assert campaign.simulated.rig.focuser.reported_position() == start - 70

        set_up.measure_scale()
        await asyncio.sleep(8)
        campaign.faults.start("rain")
        await campaign.until(lambda: campaign.status.roof == "closed", 120)
        assert truth.mount().parked and set_up.job.state == "failed"
        with pytest.raises(BadInput, match="raining"):
            set_up.go_to(None)

    scenario = light(optional=("roof", "weather", "focuser"), tables=NO_DARKS)
    assert run_campaign(tmp_path, scenario, script).rows(TauSample) == []


def test_a_nudge_never_flips_the_mount(tmp_path):
    async def script(campaign):
        set_up = await begin(campaign)
        set_up.go_to("Hamal")  # 3° before the meridian
        assert (await outcome(campaign, set_up)).state == "done"
        for _ in range(4):
            set_up.nudge("west", 120)
            if (job := await outcome(campaign, set_up)).state == "failed":
                break
        assert "would flip" in job.message
        assert campaign.truth.mount().pier_side == "west"

    run_campaign(tmp_path, light(optional=()), script, DARK - timedelta(minutes=2))


def test_by_day_the_cameras_loop_and_the_mount_stays_and_it_outlasts_a_restart(tmp_path):
    async def script(campaign):
        await begin(campaign)
        await campaign.stop()
        campaign.begin()
        await campaign.until_state("setting_up", 60)
        night = campaign.observatory.night
        with pytest.raises(BadInput, match="Sun is too high"):
            night.set_up.go_to(None)
        camera = night.viewfinder.cameras["tau_camera"]
        night.set_up.frame("tau_camera", Framing(exposure_s=1.5, zoom=4))
        camera.note_viewer()
        await asyncio.sleep(120)
        request = camera.latest.image.request
        assert (request.exposure_s, request.region.width) == (1.5, 120)
        assert 8 < camera.count < 15  # it stops once nobody is watching
        campaign.controls.resume()
        await campaign.until_state("day", 300)

    campaign = run_campaign(tmp_path, light(), script, NOON)
    assert campaign.truth.moves == []
    assert "aureole control resume" in campaign.rows(Event, kind="control")[-1].message


@pytest.mark.parametrize("hold", [None, "hands_off"])
def test_an_idle_camera_takes_a_picture_only_for_a_viewer(tmp_path, hold):
    async def script(campaign):
        if hold:
            campaign.controls.hands_off()
        await asyncio.sleep(60)
        for camera in campaign.observatory.night.viewfinder.cameras.values():
            assert camera.latest is None
            assert not (await camera.fresh(20)).is_saturated
            await asyncio.sleep(600)
            assert (campaign.clock.now() - (await camera.fresh(20)).ended_at).total_seconds() < 5

    run_campaign(tmp_path, light(optional=()) if hold else light(), script, DARK if hold else NOON)


def test_a_viewer_costs_the_tau_stream_nothing(tmp_path):
    async def script(campaign):
        await asyncio.sleep(1)
        cameras = campaign.observatory.night.viewfinder.cameras.values()
        for _ in range(200):
            for camera in cameras:
                await camera.fresh(0)
            await asyncio.sleep(1)

    campaign = run_campaign(tmp_path, light(optional=(), tables=NO_DARKS), script)
    samples = campaign.rows(TauSample)
    assert len(samples) > 100 and len(campaign.accepted()) >= 2
    assert {sample.flag for sample in samples} <= {None, "saturated"}
    assert max(np.diff([sample.time.timestamp() for sample in samples])) < 1.5


@pytest.mark.parametrize(("true_mm", "warnings"), [(200, 0), (197.5, 0), (194, 1)])
def test_the_scale_is_checked_once_a_night_and_warned_of_beyond_2_percent(
    tmp_path, true_mm, warnings
):
    async def script(campaign):
        await campaign.until(lambda: campaign.status.tau, 300)
        await campaign.stop()
        campaign.begin()
        await campaign.until(lambda: campaign.status.tau, 300)

    scenario = light(optional=(), hardware={"focal_length_mm": true_mm}, tables=NO_DARKS)
    scenario = replace(
        scenario, hardware=replace(scenario.hardware, aureole_sensor_px=(1800, 1800))
    )
    (event,) = run_campaign(tmp_path, scenario, script).rows(Event, kind="scale")
    assert (event.level == "warning") == bool(warnings)
    assert event.details["focal_lengths_mm"]["aureole_camera"] == pytest.approx(true_mm, rel=0.01)
    assert ("under [aureole_camera]" in event.message) == bool(warnings)
