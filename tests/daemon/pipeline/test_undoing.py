"""No calibration leaves a mark once it is withdrawn, and every way to a result gives the same."""

import asyncio
import math
from datetime import timedelta

import pytest

from aureole_daemon.calibration import manual
from aureole_daemon.calibration.history import History
from aureole_daemon.config.observing import GateConfig, RetrievalConfig
from aureole_daemon.config.storage import StorageConfig
from aureole_daemon.pipeline.backlog import Backlog
from aureole_daemon.products.retrieval_stream import retrieval_dataset
from aureole_daemon.products.tau_stream import tau_dataset
from aureole_daemon.products.variables import LEVELS
from aureole_daemon.storage.retention import remove_some_pixels
from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_db.models import Calibration, StoredFrame, StoredRetrieval, TauSample
from tests.support.campaign import light, run_campaign
from tests.support.in_process import run_json
from tests.support.pipeline import (
    assert_same,
    catch_up,
    current,
    derived,
    exposures,
    reprocess,
    type_s0,
)
from tests.support.released import released_store
from tests.support.stores import rows

TRUE_S0 = 1.5e8
QUICK = {"retrieval": {"method": "paper", "stack_frames": 4}, "gate": {"exposure_s": 15}}


def assert_true_tau(campaign, frames):
    for frame in frames:
        assert frame.tau == pytest.approx(campaign.truth.mean_tau(frame.time, 15), abs=0.15)


@pytest.mark.parametrize(("typed", "reason"), [(1.5e7, "tau_low"), (1.5e10, "tau_high")])
def test_a_mistyped_first_s0_is_undone_by_the_daemon(cold_night, copy_of_night, typed, reason):
    store, never = copy_of_night(), copy_of_night()
    good = [frame.id for frame in exposures(store) if frame.accepted]
    mistake = type_s0(store, typed)
    catch_up(store)
    assert [frame.id for frame in exposures(store) if frame.reason == reason] == good
    assert current(store) == current(store, "stack") == []

    manual.withdraw(store, [mistake])
    for each in (store, never):
        type_s0(each, TRUE_S0)
        catch_up(each)
    assert_same(derived(store), derived(never))
    assert [(r.verdict, r.provisional) for r in current(store)] == [("ice", False)] * len(good)
    assert len(good) >= 8 and current(store, "stack")
    assert_true_tau(cold_night, [frame for frame in exposures(store) if frame.accepted])


def test_withdrawing_and_reprocessing_is_as_never_having_had_it(copy_of_night):
    store, never = copy_of_night(), copy_of_night()
    fluxes = sorted(frame.tau_flux for frame in exposures(store) if frame.accepted)
    # So that the gate's lower limit falls among the frames, and the stacks are regrouped.
    type_s0(store, 1e8)
    reprocess(store)
    first = exposures(store)[0]
    halving = 1e8 * fluxes[len(fluxes) // 2] / first.tau_flux * math.exp(0.1 - first.tau)
    mistake = type_s0(store, halving)
    reprocess(store)
    assert {"tau_low", None} <= {frame.reason for frame in exposures(store)}

    manual.withdraw(store, [mistake - 1, mistake])
    low = sum(frame.reason == "tau_low" for frame in exposures(store))
    assert [reprocess(each)["brought_back"] for each in (store, never)] == [low, 0]
    assert_same(derived(store), derived(never))
    assert all(row.provisional for row in (*rows(store, TauSample), *current(store, "stack")))


def test_live_imported_and_reprocessed_results_agree(tmp_path):
    campaign = run_campaign(tmp_path / "live", light(optional=(), tables=QUICK), 200)
    with campaign.store as store:
        catch_up(store)  # the last stack, which the daemon would wait ten minutes for
        live = derived(store)
        assert {key[0] for key in live["retrievals"]} == {"frame", "stack"}
        run_json("export", "fits", "--data", tmp_path / "live", "--out", tmp_path / "fits")
        assert reprocess(store)["retrievals"] == len(live["retrievals"])
        again = derived(store)
        # A sample's S0 is worked out a few seconds before it is stored.
        assert again["tau"] == pytest.approx(live["tau"], abs=1e-6)
        assert (again["frames"], again["retrievals"]) == (live["frames"], live["retrievals"])
    run_json("import", tmp_path / "fits", "--data", tmp_path / "imported")
    with Store.open(tmp_path / "imported") as store:
        assert_same(derived(store), live)
        type_s0(store, 1e7)  # of this folder's own cameras
        reprocess(store)
        assert_same(derived(store), live)
        for dataset in (tau_dataset(store, Span()), retrieval_dataset(store, Span())):
            assert dataset["quality_level"].median() == LEVELS["screened"]


def test_calibrate_pressed_under_cirrus_is_undone_while_the_daemon_runs(tmp_path):
    async def script(campaign):
        store = campaign.store
        await campaign.until(lambda: len(campaign.accepted()) >= 3, 300)
        campaign.controls.calibrate()
        await campaign.until(lambda: campaign.rows(StoredFrame, reason="tau_low"), 400)
        spoilt = len(exposures(store))
        await campaign.until(lambda: len(exposures(store)) >= spoilt + 2, 300)
        assert not campaign.accepted()
        forced = {e.id for e in History.load(store).entries if e.kind in ("photometric", "psf")}
        manual.withdraw(store, sorted(forced))
        type_s0(store, TRUE_S0)
        await asyncio.sleep(60)

    campaign = run_campaign(tmp_path, light(optional=(), cold_start=True, tables=QUICK), script)
    with campaign.store as store:
        taken = [frame for frame in exposures(store) if frame.pixel_bytes]
        assert {frame.reason for frame in taken} <= {None, "unsteady"}
        assert_true_tau(campaign, taken)
        fitted = {frame.id for frame in taken if frame.accepted and not frame.pending}
        assert {one.frame_id for one in current(store)} == fitted and len(fitted) >= 6
        assert {one.verdict for one in current(store) + current(store, "stack")} == {"ice"}
        used = {id_ for one in current(store) for id_ in one.calibration_ids}
        assert used.isdisjoint(History.load(store).withdrawn_ids)


@pytest.mark.parametrize("configured", [1.5e7, 1.5e10])
def test_a_mistyped_s0_does_not_keep_the_gate_from_exposing(tmp_path, configured):
    async def script(campaign):
        await campaign.until(lambda: len(campaign.reported) >= 3, 400)

    scenario = light(optional=(), tables=QUICK | {"calibration": {"tau_s0": configured}})
    campaign = run_campaign(tmp_path, scenario, script)
    with campaign.store as store:
        assert not campaign.accepted()
        type_s0(store, TRUE_S0)
        catch_up(store)
        assert {one.verdict for one in current(store)} == {"ice"}


def test_the_released_night_is_rejected_and_brought_back(tmp_path):
    released_store(tmp_path)
    with Store.open(tmp_path) as store:
        before = [(frame.accepted, frame.tau) for frame in exposures(store)]
        members = [one.frame_ids for one in current(store, "stack")]
        mistake = type_s0(store, 1.5e7)
        told = reprocess(store)
        assert (told["retrievals"], told["rejected"]) == (0, sum(bool(one[0]) for one in before))
        assert {frame.reason for frame in exposures(store) if frame.pixel_bytes} == {"tau_low"}
        manual.withdraw(store, [mistake])
        catch_up(store)
        assert [frame.accepted for frame in exposures(store)] == [one[0] for one in before]
        assert [frame.tau for frame in exposures(store)] == pytest.approx([t for _, t in before])
        assert [one.frame_ids for one in current(store, "stack")] == members != []
        assert {one.method for one in current(store)} == {"forward"}


def test_small_changes_refit_nothing_until_they_add_up(copy_of_night):
    store = copy_of_night()
    type_s0(store, TRUE_S0)
    jobs = len(catch_up(store))
    refitted = []
    for step in (1.003, 1.006):
        type_s0(store, TRUE_S0 * step)
        refitted.append(len(catch_up(store)))
    assert refitted == [0, jobs] != [0, 0]


def test_refinements_settle_before_a_review_but_a_first_s0_and_a_person_do_not(copy_of_night):
    store = copy_of_night()
    backlog, now = Backlog(store, RetrievalConfig(), GateConfig()), exposures(store)[-1].time

    def changes_after(minutes):
        reviewed = backlog.review_a_night(now + timedelta(minutes=minutes))
        return bool(reviewed and reviewed[1].frames)

    def measure(tau_s0):
        store.add(row := Calibration(time=now, kind="photometric", values={"tau_s0": tau_s0}))
        return row.id

    backlog.review_a_night(now)
    measure(TRUE_S0)
    assert changes_after(1)
    refined = measure(1.03 * TRUE_S0)
    assert [changes_after(minutes) for minutes in (2, 21, 23)] == [False, False, True]
    manual.withdraw(store, [refined])
    assert changes_after(24)


def test_a_retrieval_whose_pixels_are_gone_is_flagged_while_its_calibration_is_off(copy_of_night):
    store = copy_of_night()
    type_s0(store, TRUE_S0)
    catch_up(store)
    before, stored = derived(store), len(rows(store, StoredRetrieval))
    while remove_some_pixels(store, StorageConfig(max_pixels_gb=1e-9)):
        pass
    mistake = type_s0(store, 2 * TRUE_S0)
    assert catch_up(store) == []
    flagged = ["outdated_calibration" in r.flags for r in current(store) + current(store, "stack")]
    assert flagged == [True] * len(before["retrievals"])
    manual.withdraw(store, [mistake])
    catch_up(store)
    assert_same(derived(store), before)
    assert len(rows(store, StoredRetrieval)) == stored
