import asyncio
import json
import math

import numpy as np
import pytest

from aureole_daemon.calibration.history import History
from aureole_daemon.calibration.photometric import Photometric
from aureole_daemon.cli import main
from aureole_daemon.storage.folder import claim_data_folder
from aureole_db import Store
from aureole_db.models import Calibration, Event, StoredFrame, StoredRetrieval, TauSample
from aureole_simulators import TauSeries
from tests.support.campaign import DARK, light, run_campaign
from tests.support.cold_start import run_cold_start, tau_errors
from tests.support.stores import frame as frame_row


def test_a_cold_start_calibrates_in_a_clear_spell_and_redoes_what_was_provisional(tmp_path):
    seconds, tau = np.array([(0, 1), (240, 1), (250, 0), (1900, 0), (1910, 1), (9000, 1)]).T
    campaign = run_cold_start(tmp_path, TauSeries(seconds * 1.0, tau * 1.0), 0, hours=0.65)
    early = campaign.accepted()[0]
    first, second = campaign.rows(StoredRetrieval, frame_id=early.id, kind="frame")
    assert (first.provisional, first.current, first.tau_50_400) == (True, False, None)
    assert (second.provisional, second.current) == (False, True)
    assert second.tau_50_400 == pytest.approx(campaign.truth.sizes(early.time).tau_50_400, rel=0.2)
    assert abs(tau_errors(campaign).mean()) < 0.04
    assert campaign.rows(TauSample, provisional=True) == []
    assert min(frame.tau for frame in campaign.accepted()) > 0.1
    assert np.mean([s.tau for s in campaign.rows(TauSample)[20:120]]) == pytest.approx(1, abs=0.08)

    found = History.load(campaign.store).aureole_s0("Capella", early.time, 1, 672)
    true_s0 = campaign.truth.s0("Capella", "aureole_camera")
    assert found.flux == pytest.approx(true_s0, rel=0.05)
    assert campaign.store.latest_calibration("psf").id in second.calibration_ids


def test_steady_thin_cirrus_does_not_pass_for_clear_sky(tmp_path):
    """With S0 configured too low, the veil reads as τ = 0 and a round of visits begins."""
    tables = {"calibration": {"tau_s0": 1.25e8}}
    campaign = run_campaign(tmp_path, light("thin", optional=(), tables=tables), 1500)
    assert len(campaign.rows(Calibration, kind="visit")) >= 9
    assert campaign.rows(Calibration, kind="photometric", origin="measured") == []


def test_frames_that_had_tau_but_no_s0_are_redone_once_their_filter_is_calibrated(tmp_path):
    async def script(campaign):
        await campaign.until(lambda: campaign.rows(StoredRetrieval), 300)
        assert main(["calibrate", "--data", str(tmp_path), "--aureole-s0", "2.5e8"]) == 0
        await asyncio.sleep(40)

    tables = {"calibration": {"tau_s0": 1.5e8}}
    campaign = run_campaign(tmp_path, light(optional=(), tables=tables), script)
    versions = campaign.rows(StoredRetrieval, frame_id=campaign.accepted()[0].id)
    assert [(v.current, v.tau_50_400 is not None) for v in versions] == [
        (False, False),
        (True, True),
    ]


def test_the_command_sets_forces_and_shows_beside_a_running_daemon(tmp_path, capsys):
    def calibrate(*flags):
        assert main(["calibrate", "--data", str(tmp_path), "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)

    async def script(campaign):
        await campaign.until(lambda: campaign.status.tau is not None, 200)
        assert calibrate()["photometric"] is None
        calibrate("--tau-s0", "4e8", "--aureole-s0", "8e8", "--extinction", "0.12")
        await asyncio.sleep(100)
        assert not campaign.status.provisional
        assert campaign.status.tau == pytest.approx(math.log(4 / 1.5), abs=0.25)
        with claim_data_folder(tmp_path):
            calibrate("--force")
        await asyncio.sleep(240)

    scenario = light(
        "clear", optional=(), cold_start=True, tables={"targets": {"only": ["Capella"]}}
    )
    campaign = run_campaign(tmp_path, scenario, script)
    shown = calibrate()["photometric"]
    assert (shown["origin"], shown["values"]["extinction_per_airmass"]) == ("manual", 0.12)
    assert shown["values"]["tau_s0"] == pytest.approx(campaign.truth.s0("Capella"), rel=0.08)
    assert campaign.rows(Event, Event.message.contains("taking the sky as clear"))

    for flags, code, named in ((["--tau-s0", "nan"], 2, "--tau-s0"), (["--force"], 1, "daemon")):
        assert main(["calibrate", "--data", str(tmp_path), *flags]) == code
        assert named in capsys.readouterr().err


def test_an_s0_set_by_hand_is_for_the_filter_in_use(tmp_path, capsys):
    flags = ["calibrate", "--data", str(tmp_path), "--tau-s0", "1e8", "--aureole-s0", "2e8"]
    with Store.open(tmp_path) as store:
        store.add(frame_row(0, wavelength_nm=550))
        assert main(flags) == 0
        assert "aureole camera at 550 nm: S0 2e+08" in capsys.readouterr().out
        store.add(frame_row(0, wavelength_nm=850))
    assert main(flags) == 2
    assert "550, 850 nm; say which with --wavelength-nm" in capsys.readouterr().err


def test_clear_air_is_taken_out_at_the_frames_own_airmass():
    flux = 1e8 * math.exp(-0.2 * (3 - 1) - 0.7)
    frame = StoredFrame(time=DARK, target="Capella", airmass=3.0, tau_flux=flux, wavelength_nm=672)
    values = Photometric(1e8, 0.2, ratios={"672": (math.log(2), 0, 0)}).to_values()
    assert History([Calibration(id=1, time=DARK, kind="photometric", values=values)]).apply_to(
        frame
    )
    assert (frame.tau, frame.s0) == pytest.approx((0.7, 2e8 * math.exp(-0.4)))
