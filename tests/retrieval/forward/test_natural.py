"""Natural cirrus through imperfect lenses; tests/benchmarks/natural_accuracy.py has more."""

import dataclasses
import json

import numpy as np
import pytest

from aureole_retrieval import retrieve
from aureole_retrieval.fits import read_frame
from tests.support import shadows
from tests.support.known_clouds import Score, scores
from tests.support.natural.clouds import draw_cloud
from tests.support.natural.crystals import encircled_beams
from tests.support.natural.frames import cirrus_case
from tests.support.photons import SUBFRAME


@pytest.mark.outside
def test_the_tracers_smooth_crystals_agree_with_physical_optics(shared):
    table = np.genfromtxt(shared / "outside/physical_optics.csv", delimiter=",", names=True)
    x, diffracted = shadows.encircled_of([shadows.prism(0.3)], 48)
    beams = encircled_beams(0.3)[:2]
    # Near the axis the light inside grows as x².
    traced = sum(np.interp(table["x"] ** 2, at**2, light) for at, light in [(x, diffracted), beams])
    np.testing.assert_allclose(traced, table["aspect_03"], rtol=0.05)


def plates(seed, **changes):
    shares = {
        "thick_plate": sum(draw_cloud(np.random.default_rng(seed), ["layers"]).shares.values())
    }
    return cirrus_case(seed, (), SUBFRAME, shares=shares, **changes)


def test_the_light_that_smooth_crystals_transmit_is_not_taken_for_optical_depth():
    """It would add 16 % to τ."""
    cases = [plates(seed, smooth=0.35) for seed in range(3)]
    results = [retrieve([case.frame], clear=case.clear) for case in cases]
    tau = scores([case.cloud for case in cases], results)[1]
    assert all("calibration_mismatch" not in result.flags for result in results)
    assert abs(tau.bias) < 0.08
    assert tau.within_2_sigma == 1


def test_level_plates_stretch_the_aureole_along_the_vertical_and_are_still_sized():
    case = plates(1, level=0.15, zenith_deg=55)
    upright = retrieve([case.frame], clear=case.clear)
    turned = retrieve([dataclasses.replace(case.frame, pixels=case.frame.pixels.T)])
    assert upright.diagnostics["stretch"] > 0.05
    assert upright.diagnostics["stretch_angle_deg"] == pytest.approx(90, abs=10)
    assert abs(turned.diagnostics["stretch_angle_deg"] - 90) > 80
    assert [score.within_2_sigma for score in scores([case.cloud], [upright])] == [1, 1]


def test_a_round_aureole_has_no_stretch(frame):
    diagnostics = retrieve([frame]).diagnostics
    assert (diagnostics["stretch"], diagnostics["stretch_angle_deg"]) == (0, None)


@pytest.mark.outside
def test_natural_clouds_drawn_by_others(shared):
    """Nine are too few for the medians to mean much, so this holds the tails and the errors."""
    folder, results = shared / "natural", []
    truths = json.loads((folder / "truth.json").read_text())
    for name, truth in truths.items():
        clear = [read_frame(folder / f"{name}_clear_{time}.fits.fz") for time in ("30s", "short")]
        frame = read_frame(folder / f"{name}_cirrus.fits.fz", **truth["given"])
        results.append(retrieve([frame], clear=clear).to_json())
    for value, sigma, most in (
        ("area_weighted_diameter_um", "area_weighted_diameter_sigma_um", 0.13),
        ("tau_50_400", "tau_50_400_sigma", 0.16),
    ):
        columns = ([result[key] for result in results] for key in (value, sigma))
        score = Score.of(*columns, np.array([truth[value] for truth in truths.values()]))
        assert score.percentile_90 <= most
        assert score.within_2_sigma >= 0.88
