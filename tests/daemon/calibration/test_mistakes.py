"""What used to spoil the record, played to the whole daemon and judged on the simulator's truth."""

import asyncio
import dataclasses
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from aureole_daemon.calibration.history import History
from aureole_daemon.cli import main
from aureole_daemon.night.operator import REQUEST_FILE
from aureole_daemon.products.tau_stream import tau_dataset
from aureole_daemon.setup.calibration import check_calibration
from aureole_daemon.storage.folder import claim_data_folder
from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_db.models import Calibration, Event, StoredFrame, StoredRetrieval, TauSample
from aureole_simulators import Fault, TauSeries
from tests.support.campaign import DARK, light, run_campaign
from tests.support.pipeline import type_s0
from tests.support.visits import measured

DAY_S = 86400
CAPELLA = {"targets": {"only": ["Capella"]}}
DUSK = datetime(2011, 12, 16, 21, 42, tzinfo=UTC)


def entries(campaign, kind):
    return [entry for entry in History.load(campaign.store).entries if entry.kind == kind]


def said(campaign, text):
    return campaign.rows(Event, Event.message.contains(text), level="warning")


async def force(campaign):
    answer = campaign.controls.calibrate()
    await campaign.until(lambda: entries(campaign, "psf"), 300)
    return answer


async def next_day(campaign, days=1):
    await campaign.stop()
    await asyncio.sleep((campaign.at(days * DAY_S) - campaign.clock.now()).total_seconds())
    campaign.begin()


def test_a_calibration_forced_under_cirrus_warns_gives_no_psf_and_can_be_withdrawn(
    tmp_path, capsys
):
    async def script(campaign):
        await campaign.until(lambda: len(campaign.rows(StoredRetrieval)) >= 2, 400)
        with claim_data_folder(tmp_path):
            assert main(["calibrate", "--data", str(tmp_path), "--force"]) == 0
        assert "Warning: Recent frames show an aureole" in capsys.readouterr().err
        (tmp_path / REQUEST_FILE).unlink()  # or it would be forced twice
        assert "show an aureole" in await force(campaign)
        await asyncio.sleep(90)
        assert campaign.accepted() == []
        mistake = entries(campaign, "photometric")[0]
        assert main(["calibrate", "--data", str(tmp_path), "--withdraw", str(mistake.id)]) == 0
        await asyncio.sleep(60)
        assert campaign.status.provisional
        typed = ["--tau-s0", "1.5e8", "--aureole-s0", "2.5e8"]
        assert main(["calibrate", "--data", str(tmp_path), *typed]) == 0
        await asyncio.sleep(90)

    sky = TauSeries([0, 9000], [1, 1])
    campaign = run_campaign(
        tmp_path, light(sky, optional=(), cold_start=True, tables=CAPELLA), script
    )
    assert said(campaign, "PSF (entry")
    assert said(campaign, "S0 is too low")
    assert History.load(campaign.store).latest_psf() is None
    first = campaign.rows(StoredFrame, kind="aureole")[:2]
    assert [frame.accepted for frame in first] == [True, True]
    assert [frame.tau for frame in first] == pytest.approx([1, 1], abs=0.1)
    assert {row.verdict for row in campaign.rows(StoredRetrieval, current=True)} == {"ice"}


def test_an_s0_that_is_far_too_low_neither_delays_the_next_clear_spell_nor_spoils_its_psf(tmp_path):
    with Store.open(tmp_path) as store:
        store.add(measured(-1))
        type_s0(store, 0.45e8, 0.75e8)

    async def script(campaign):
        await campaign.until(lambda: entries(campaign, "psf"), 1300)

    campaign = run_campaign(tmp_path, light("clear", optional=(), cold_start=True), script)
    fates = [(e.origin, e.status) for e in entries(campaign, "photometric")]
    assert fates[2:] == 2 * [("typed", "replaced")] + 2 * [("measured", "adopted")]
    found = History.load(campaign.store)
    s0 = found.tau_s0("Capella", campaign.ended, 1).flux
    # The truth counts the wings: 5 % of the light, of 35″ scale. The aperture of 60″ misses half.
    in_aperture = 1 - 0.05 * 35 / np.hypot(35, 60)
    assert s0 == pytest.approx(in_aperture * campaign.truth.s0("Capella"), rel=0.04)
    # What the simulated lens has there. Scaled by the S0 in force, it would be three times that.
    wings = found.latest_psf().values["light_from_0.03_to_0.3_deg"]
    assert wings == pytest.approx(0.014, rel=0.2)


def test_a_camera_at_fault_is_not_calibrated_on(tmp_path):
    async def script(campaign):
        await campaign.until(lambda: campaign.accepted(StoredFrame.id > 1), 200)
        campaign.faults.start("bias_jump", "aureole_camera")
        await campaign.until(lambda: said(campaign, "bias has jumped"), 150)
        campaign.controls.calibrate()
        await campaign.until(lambda: said(campaign, "Not calibrated on Capella"), 150)

    sky = TauSeries([0, 9000], [0.3, 0.3])
    campaign = run_campaign(tmp_path, light(sky, optional=(), tables=CAPELLA), script)
    assert said(campaign, "the aureole camera is at fault: bias_jumped")
    assert campaign.rows(Calibration, origin="manual") == entries(campaign, "psf") == []


def test_stopping_the_tau_lens_down_leaves_the_aureole_cameras_s0(tmp_path):
    async def script(campaign):
        await campaign.until(lambda: campaign.status.tau is not None, 200)
        await force(campaign)

    faults = (Fault("stopped_down", "tau_camera"),)
    scenario = light("clear", optional=(), faults=faults, tables=CAPELLA)
    campaign = run_campaign(tmp_path, scenario, script)
    found, truth, now = History.load(campaign.store), campaign.truth, campaign.ended
    true = [truth.s0("Capella", role, now) for role in ("tau_camera", "aureole_camera")]
    assert true == pytest.approx([0.75e8, 2.5e8], rel=0.05)
    known = [found.tau_s0("Capella", now, 1), found.aureole_s0("Capella", now, 1, 672)]
    assert [s0.flux for s0 in known] == pytest.approx(true, rel=0.08)


def test_a_dewy_clear_spell_is_held_and_the_next_night_is_right(tmp_path):
    with Store.open(tmp_path) as store:
        store.add(measured(-1))

    async def script(campaign):
        await next_day(campaign, 3 / 24)
        # Two visits put the night in doubt, long before there are enough for a fit.
        await campaign.until(lambda: said(campaign, "as under dew"), 500)
        assert History.load(campaign.store).tau_s0("Capella", campaign.clock.now(), 1).doubtful
        await campaign.until(lambda: len(entries(campaign, "photometric")) > 2, 2400)
        await next_day(campaign)
        await asyncio.sleep(240)

    sky = TauSeries([0, DAY_S - 1, DAY_S, 2 * DAY_S], [0, 0, 1, 1])
    faults = tuple(
        Fault("dew", role, 0, 5 * 3600, size=0.25) for role in ("tau_camera", "aureole_camera")
    )
    scenario = light(sky, optional=(), cold_start=True, faults=faults)
    campaign = run_campaign(tmp_path, scenario, script, DARK - timedelta(hours=2))
    assert [e.status for e in entries(campaign, "photometric")] == 2 * ["adopted"] + 2 * ["held"]
    assert said(campaign, "waits for a second night")
    later = campaign.rows(TauSample, TauSample.time > campaign.at(DAY_S), flag=None)
    assert np.mean([sample.tau for sample in later]) == pytest.approx(1, abs=0.05)
    dewy = tau_dataset(campaign.store, Span(campaign.start, campaign.at(DAY_S / 2)))
    assert dewy["quality_level"].max() == 10


@pytest.mark.parametrize(
    ("kind", "fault", "reason"),
    [("flat", "twilight_cloud", "differs by"), ("dark", "light_leak", "light")],
)
def test_a_spoilt_master_is_held_and_the_last_good_one_stays(tmp_path, kind, fault, reason):
    async def script(campaign):
        for night in range(3):
            await next_day(campaign, night)
            await campaign.until(lambda n=night: len(entries(campaign, kind)) > n, 1800)
            await asyncio.sleep(25)  # until the daemon has looked at it

    night = {"darks": 0, "flats": 0} | {f"{kind}s": 3}
    faults = (Fault(fault, "aureole_camera", DAY_S, DAY_S / 2),)
    scenario = light("clear", optional=(), faults=faults, tables={"night": night})
    campaign = run_campaign(tmp_path, scenario, script, DUSK)
    good, spoilt, _ = found = entries(campaign, kind)
    assert [entry.status for entry in found] == ["adopted", "held", "adopted"]
    assert reason in spoilt.reason
    assert "waits" not in spoilt.reason
    assert said(campaign, spoilt.reason.partition(";")[0])
    frame = campaign.rows(StoredFrame, id=spoilt.values["frame_id"])[0]
    assert History.load(campaign.store).master(frame, kind).id == good.values["frame_id"]


@pytest.mark.parametrize("change", ["other_cameras", "gain"])
def test_a_changed_instrument_starts_afresh_and_says_so(tmp_path, change):
    scenario = light("clear", optional=(), tables=CAPELLA)
    run_campaign(tmp_path, scenario, 100)
    if change == "gain":
        changed = {"tables": scenario.tables | {"tau_camera": {"gain": 160}}}
    else:
        changed = {"hardware": dataclasses.replace(scenario.hardware, other_cameras=True)}

    async def script(campaign):
        await campaign.stop()
        camera = campaign.simulated.equipment.tau_camera
        await camera.connect()
        checked = check_calibration(campaign.config, {"tau_camera": await camera.info()}, tmp_path)
        assert "has changed" in checked.warnings[0]
        campaign.begin()
        await asyncio.sleep(150)
        assert campaign.status.provisional

    later = DARK + timedelta(days=1)
    campaign = run_campaign(tmp_path, dataclasses.replace(scenario, **changed), script, later)
    assert said(campaign, "τ camera has changed")
    samples = campaign.rows(TauSample, flag=None)
    assert {(s.time > later, s.provisional) for s in samples} == {(False, False), (True, True)}
    assert np.mean([s.tau for s in samples if s.time > later][30:]) == pytest.approx(0, abs=0.1)
