"""Natural cirrus through imperfect lenses; tests/benchmarks/natural_accuracy.py has more."""

import dataclasses
import json
import math

import numpy as np
import pytest

from aureole_retrieval import measure_psf, retrieve
from aureole_retrieval.errors import InputError
from aureole_retrieval.exposures import sort_frames
from aureole_retrieval.fits import read_frame
from aureole_retrieval.forward.linear import fit_spheres, linearise
from aureole_retrieval.forward.natural import table
from aureole_retrieval.forward.natural.clouds import draw_clouds
from aureole_retrieval.forward.view import View
from tests.support import shadows
from tests.support.known_clouds import Score, scores
from tests.support.natural.clouds import draw_cloud
from tests.support.natural.crystals import encircled_beams
from tests.support.natural.frames import cirrus_case
from tests.support.photons import SUBFRAME, Cloud, expose


@pytest.mark.outside
def test_the_tracers_smooth_crystals_agree_with_physical_optics(shared):
    published = np.genfromtxt(shared / "outside/physical_optics.csv", delimiter=",", names=True)
    x, diffracted = shadows.encircled_of([shadows.prism(0.3)], 48)
    beams = encircled_beams(0.3)[:2]
    # Near the axis the light inside grows as x².
    traced = sum(
        np.interp(published["x"] ** 2, at**2, light) for at, light in [(x, diffracted), beams]
    )
    np.testing.assert_allclose(traced, published["aspect_03"], rtol=0.05)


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
    assert diagnostics["stretch"] < 3 * diagnostics["stretch_sigma"] < 0.01
    assert diagnostics["stretch_angle_deg"] is None


def test_the_shipped_prior_holds_the_clouds_that_the_code_draws():
    mixture, states = table.shipped_mixture(), table.drawn_states(4000, np.random.default_rng(1))
    mean = mixture.weight @ mixture.mean
    variance = mixture.weight @ ((mixture.mean - mean) ** 2 + (mixture.modes**2).sum(axis=1))
    common = states.std(axis=0) > 0.01
    common[table.HABIT_SHARES] = False  # only their means are kept
    assert common[table.DEPTHS].sum() > 15
    np.testing.assert_allclose((mean / states.mean(axis=0))[table.DEPTHS][8:22], 1, atol=0.05)
    np.testing.assert_allclose(np.sqrt(variance)[common], states.std(axis=0)[common], rtol=0.2)


def test_no_frame_can_tell_a_cloud_from_the_spheres_that_stand_for_it(frame, psf):
    views = [View.of(exposure) for exposure in sort_frames([frame], (), ()).exposures]
    response = linearise(fit_spheres(views, psf)).response
    clouds = draw_clouds(200, np.random.default_rng(1))
    own = np.einsum("smd,csd->cm", response[..., :-1], clouds.scatterers)
    imitated = table.states_of(clouds)[:, table.SPHERES] @ response[0].T
    sigmas = np.linalg.norm(own - imitated, axis=1)
    assert np.percentile(sigmas, 95) < 1 < np.linalg.norm(own - own[0], axis=1)[1:].min()


@pytest.fixture(scope="module")
def anvil():
    case = cirrus_case(7, camera=SUBFRAME, kinds=("anvil",))
    return case, measure_psf(case.clear)


def test_warm_cloud_is_taken_for_plates_and_cold_for_rosettes_and_neither_costs_the_truth(anvil):
    case, psf = anvil
    cold, unknown, warm = results = [
        retrieve([case.frame], psf=psf, cloud_temperature_c=celsius) for celsius in (-65, None, -25)
    ]
    plates = [result.diagnostics["habit_weights"]["plate"] for result in results]
    assert plates == sorted(set(plates))
    assert (cold.cloud_temperature_c, unknown.cloud_temperature_c) == (-65, None)
    assert warm.area_weighted_diameter_um < cold.area_weighted_diameter_um
    assert [score.within_2_sigma for score in scores([case.cloud] * 3, results)] == [1, 1]


@pytest.mark.parametrize("celsius", [228.0, math.nan])
def test_a_temperature_that_is_not_in_celsius_is_refused(frame, celsius):
    with pytest.raises(InputError, match="°C"):
        retrieve([frame], cloud_temperature_c=celsius)


def test_a_series_of_tau_describes_an_exposure_with_a_thick_spell_in_it(psf):
    """No variance alone could: the thick fifth of it sends almost no light."""
    taus = [0.5, 0.5, 0.5, 0.5, 3.0]
    frame = dataclasses.replace(expose([Cloud(tau) for tau in taus], SUBFRAME), tau=None)
    result = retrieve([dataclasses.replace(frame, tau_series=np.repeat(taus, 6))], psf=psf)
    assert result.tau == pytest.approx(np.mean(taus), abs=0.02)
    assert result.tau_50_400 == pytest.approx(Cloud(np.mean(taus)).tau_between(), rel=0.05)
    assert "calibration_mismatch" not in result.flags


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
