"""The history's rules, on made-up visits that follow Beer's law."""

import json
import math

import numpy as np
import pytest

from aureole_daemon.calibration.history import History
from aureole_daemon.cli import main
from aureole_db import Store
from aureole_db.models import StoredFrame, TauSample
from aureole_drivers.catalogue import find_source
from tests.support.campaign import DARK
from tests.support.visits import AUREOLE_S0, HALO, OFFSETS, S0, day, measured, row, tonights, visits


def psf(days):
    return row("psf", days, {})


def history(*rows):
    for number, one in enumerate(rows, 1):
        one.id = number
    return History(rows)


def fates(found, camera="tau_camera", kind="photometric"):
    return [e.status for e in found.entries if (e.camera, e.kind) == (camera, kind)]


def s0_at(found, days, star="Capella"):
    return found.tau_s0(star, day(days), 1.0)


def test_s0_lies_between_the_entries_on_both_sides_and_its_sigma_has_their_drift():
    found = history(measured(0), measured(10, 0.93))
    ends, middle = [s0_at(found, days) for days in (0, 10)], s0_at(found, 5)
    assert [end.flux for end in ends] == pytest.approx([S0, 0.93 * S0], rel=0.015)
    assert middle.flux == pytest.approx(math.sqrt(ends[0].flux * ends[1].flux))
    assert middle.drift_sigma == pytest.approx(math.log(ends[0].flux / ends[1].flux) / 2)
    assert middle.relative_sigma > middle.drift_sigma > 2 * ends[0].relative_sigma
    assert (middle.ids, middle.confirmed, ends[1].confirmed) == ((1, 2), True, False)


def test_the_stated_sigma_covers_the_error_of_a_month_of_dust():
    found = history(*(measured(days, math.exp(-0.004 * days)) for days in range(0, 30, 3)))
    pulls = []
    for days in np.arange(0, 30, 0.7):
        for name, offset in OFFSETS.items():
            true = S0 * find_source(name, DARK).brightness * math.exp(offset - 0.004 * days)
            s0 = s0_at(found, days, name)
            pulls.append(math.log(s0.flux / true) / s0.relative_sigma)
    assert 0.3 < np.sqrt(np.mean(np.square(pulls))) < 1.2


def test_later_nights_sharpen_the_first_ones_stars_and_a_distant_one_leaves_it_alone():
    def error(nights):
        found = history(*(measured(days, count=4) for days in nights))
        true = [
            S0 * find_source(name, DARK).brightness * math.exp(o) for name, o in OFFSETS.items()
        ]
        return np.log([s0_at(found, nights[0], name).flux for name in OFFSETS]) - np.log(true)

    alone, together = ([error(range(n, n + count)) for n in range(20)] for count in (1, 6))
    assert np.std(together, axis=1).mean() < 0.6 * np.std(alone, axis=1).mean()
    assert list(error(range(7))) == list(together[0])


@pytest.mark.parametrize(
    ("shares", "loss"),
    [([0.99**days for days in range(6)], 0.01), ([1, 0.95, 0.99, 0.96, 1, 0.95], 0)],
)
def test_steady_dust_is_followed_beyond_the_first_and_last_entry_but_haze_is_not(shares, loss):
    found = history(*(measured(days, share) for days, share in enumerate(shares)))
    before, first, last, after, far = (s0_at(found, days).flux for days in (-3, 0, 5, 8, 300))
    assert np.log([before / first, last / after]) == pytest.approx(2 * [3 * loss], abs=0.008)
    assert far > 0.94 * last


def test_a_jump_waits_for_a_second_night_and_then_counts_from_the_first():
    waiting = history(measured(0), measured(1, 1.2), psf(1), measured(1.1, 1.2))
    assert fates(waiting) == ["adopted", "held"]
    assert "waits for a second night" in waiting.entries[-1].reason
    assert fates(waiting, "aureole_camera", "psf") == ["held"]
    assert s0_at(waiting, 3).flux == pytest.approx(S0, rel=0.015)
    assert [s0_at(waiting, days).doubtful for days in (0, 1, 3)] == [False, True, True]
    agreed = history(*waiting.rows, measured(4, 1.2))
    assert s0_at(agreed, 1.1).flux == pytest.approx(1.2 * S0, rel=0.015)
    assert not s0_at(agreed, 3).doubtful
    assert fates(agreed, "aureole_camera", "psf") == ["adopted"]


def test_a_jump_that_is_not_borne_out_stays_held_and_only_its_night_is_in_doubt():
    found = history(measured(0), measured(1, 0.75), measured(3))
    assert fates(found) == ["adopted", "held", "adopted"]
    assert [s0_at(found, days).doubtful for days in (1, 2)] == [True, False]


def test_each_camera_is_tested_by_itself():
    found = history(measured(0), measured(1, 0.5, aureole_share=1))
    assert (fates(found)[1], fates(found, "aureole_camera")[1]) == ("held", "adopted")
    assert found.aureole_s0("Capella", day(1), 1, 672).flux == pytest.approx(AUREOLE_S0, rel=0.03)


def test_more_halo_than_the_lens_has_holds_the_s0_and_the_psf():
    found = history(measured(0), psf(0), measured(1, 0.97, halo=2 * HALO), psf(1))
    assert "times the halo" in found.entries[-2].reason
    assert found.psf(StoredFrame(time=day(1))).id == 2


@pytest.mark.parametrize(("halo", "doubtful"), [(HALO, True), (4 * HALO, False)])
def test_dim_stars_put_a_night_in_doubt_unless_an_aureole_explains_them(halo, doubtful):
    dim = row("dimming", 1, tonights(1, visits(1, 0.8, halo=halo, count=4)))
    found = history(measured(0), dim)
    assert [s0_at(found, days).doubtful for days in (1, 2)] == [doubtful, False]


def test_what_the_released_version_stored_applies():
    ratios = {"672": [math.log(2), 0.0, 0.0]}
    values = {"tau_s0": 1e8, "extinction_per_airmass": 0.2, "offsets": {}, "ratios": ratios}
    found = history(row("photometric", 0, values | {"halo": None}, "manual"), psf(0))
    assert found.tau_s0("Capella", day(9), 2).flux == pytest.approx(1e8 * math.exp(-0.2))
    assert found.aureole_s0("Capella", day(9), 1, 672).flux == pytest.approx(2e8)
    assert found.psf(StoredFrame(time=day(9))).id == 2


@pytest.fixture
def store(tmp_path):
    with Store.open(tmp_path) as store:
        store.add(measured(0), psf(0), measured(1, 0.96), psf(1), measured(1.1, 0.96), measured(2))
        store.add(TauSample(night="2011-12-19", time=day(3), target="Capella"))
        yield store


@pytest.fixture
def calibrate(store, capsys):
    def run(*flags, code=0):
        assert main(["calibrate", "--data", str(store.file.parent), *map(str, flags)]) == code
        out, err = capsys.readouterr()
        return err if code else json.loads(out) if "--json" in flags else out

    return run


def answers(found):
    return [
        (s0_at(found, days, "Vega").flux, found.aureole_s0("Vega", day(days), 1.5, 672).flux)
        for days in (0.5, 1, 2, 4)
    ]


def test_withdrawing_a_night_is_as_never_having_had_it_and_can_be_undone(store, calibrate):
    before = answers(History.load(store))
    calibrate("--withdraw", 5)
    assert answers(History.load(store)) == answers(history(measured(0), measured(2))) != before
    listed = calibrate("--history", "--json")["history"]
    assert {e["id"] for e in listed if e["status"] == "withdrawn"} == {4, 5}
    calibrate("--withdraw", listed[-1]["id"])
    assert answers(History.load(store)) == before


def test_one_cameras_s0_can_be_withdrawn_without_the_others(store, calibrate):
    def withdrawn():
        listed = calibrate("--history", "--json")["history"]
        return [(e["id"], e["camera"]) for e in listed if e["status"] == "withdrawn"]

    before, never = answers(History.load(store))[1], answers(history(measured(0), measured(2)))[1]
    calibrate("--withdraw", 5, "--camera", "tau_camera")
    assert withdrawn() == [(5, "tau_camera")]
    tau_s0, aureole_s0 = answers(History.load(store))[1]
    assert tau_s0 == never[0]
    assert aureole_s0 == pytest.approx(before[1], rel=0.005) != never[1]
    assert "withdrawn already" in calibrate("--withdraw", 5, "--camera", "tau_camera", code=2)
    calibrate("--withdraw", 5, "--camera", "aureole_camera")
    assert withdrawn() == [(4, "aureole_camera"), (5, "tau_camera"), (5, "aureole_camera")]
    assert answers(History.load(store))[1] == never


def test_a_typed_s0_is_of_one_camera_and_from_then_on_and_a_second_one_corrects_it(
    store, calibrate
):
    before = answers(History.load(store))
    assert "corrects" not in calibrate("--tau-s0", 7.5e5)
    assert "corrects entry 7, for past data too" in calibrate("--tau-s0", 7.5e6)
    assert calibrate("--tau-s0", 7.5e7, "--json")["photometric"]["values"]["tau_s0"] == 7.5e7
    found = History.load(store)
    assert fates(found)[-2:] == ["replaced", "adopted"]
    assert answers(found)[:3] == before[:3]
    assert (s0_at(found, 4).flux, answers(found)[3][1]) == pytest.approx((7.5e7, before[3][1]))


def test_a_reset_starts_afresh_and_leaves_the_past_alone(store, calibrate):
    before = s0_at(History.load(store), 2.5)
    shown = calibrate("--reset", "--json")
    assert (shown["photometric"], shown["psf"]) == (None, None)
    found = History.load(store)
    assert (s0_at(found, 2.5), s0_at(found, 4)) == (before, None)
    assert "reset: both cameras start afresh" in calibrate("--history")


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--withdraw", 5, 99], "no entry 99"),
        (["--withdraw", 10**30], "no entry"),
        (["--withdraw", "five"], "valid integer"),
        (["--withdraw"], "--withdraw 12"),
        ([5], "--withdraw 12"),
        (["--withdraw", 5, "--reset"], "give one"),
        (["--withdraw", 4, "--camera", "aureole_camera"], "has no S0"),
        (["--withdraw", 5, "--camera", "both"], "tau_camera"),
        (["--reset", "--camera", "tau_camera"], "only with --withdraw"),
        (["--reset", "--tau-s0", 1e8], "give one"),
    ],
)
def test_bad_requests_change_nothing(store, calibrate, flags, named):
    before = History.load(store).revision
    assert named in calibrate(*flags, code=2)
    assert History.load(store).revision == before
