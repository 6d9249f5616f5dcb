import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special

from aureole_retrieval import Psf, measure_clear_sky
from aureole_retrieval.errors import InputError
from aureole_retrieval.exposures import sort_frames
from aureole_retrieval.forward import grid, proportions, variants
from aureole_retrieval.forward.ensemble import Ensemble
from aureole_retrieval.forward.families import FREE, NAMED
from aureole_retrieval.forward.model import Model
from aureole_retrieval.forward.operator import FREQUENCY_PER_PX, LEAST_BLUR_PX, operator_for
from aureole_retrieval.forward.proportions import BEAMS, OUTLINES, SHAPES
from aureole_retrieval.forward.quantities import phase_function_of
from aureole_retrieval.forward.solver import solve
from aureole_retrieval.forward.view import View
from tests.support import shadows
from tests.support.photons import CLEAR, S0, SUBFRAME, expose


def test_the_operator_turns_an_exponential_into_its_known_transform():
    width, radius = 20.0, np.geomspace(1, 2000, 30)
    profile = operator_for().at(radius) @ np.exp(-2 * np.pi * width * FREQUENCY_PER_PX)
    np.testing.assert_allclose(profile, width / (2 * np.pi * (width**2 + radius**2) ** 1.5), 2e-3)
    inside = operator_for().within(30) @ np.exp(-2 * np.pi * width * FREQUENCY_PER_PX)
    assert inside == pytest.approx(1 - width / np.hypot(width, 30), rel=1e-3)


def test_a_narrow_core_is_integrated_over_pixels_and_does_not_ring():
    spectrum = np.exp(-2 * np.pi**2 * (0.7**2 - LEAST_BLUR_PX**2) * FREQUENCY_PER_PX**2)
    assert operator_for().at(np.zeros(1)) @ spectrum == pytest.approx(
        special.erf(0.5 / 0.7 / np.sqrt(2)) ** 2, rel=2e-3
    )
    radius = np.geomspace(6, 300, 50)
    faint_wings = 0.01 / radius**3
    assert (np.abs(operator_for().at(radius) @ spectrum) < 0.01 * faint_wings).all()


def test_a_planet_is_a_flat_disc():
    profile = operator_for(12.0).at(np.array([0, 4, 8])) @ np.exp(-2 * FREQUENCY_PER_PX**2)
    np.testing.assert_allclose(profile * np.pi * 6**2, [1, 1, 0], atol=5e-3)


def test_one_node_of_spheres_scatters_as_airy_says():
    shares = np.zeros((len(SHAPES), grid.NODES_UM.size + 1))
    shares[0, np.argmin(abs(grid.NODES_UM - 100))] = 1
    phase = phase_function_of(shares, 672.0)
    offset = np.linspace(-1, 1, 201)
    size = np.pi * 100 * np.exp(grid.STEP * offset) / 0.672
    x = np.outer(np.radians(phase.angle_deg), size)
    airy = np.average(2 * size**2 * (special.j1(x) / x) ** 2, axis=1, weights=1 - abs(offset))
    np.testing.assert_allclose(phase.value, airy, rtol=0.01)


def test_the_derivatives_are_those_of_the_model(cloud, frame, psf):
    others = [expose(cloud, SUBFRAME.but(exposure_s=0.1, wavelength_nm=nm)) for nm in (672, 450)]
    frames = [
        dataclasses.replace(f, tau_variation=0.3, photometry_radius_arcsec=120.0)
        for f in (frame, *others)
    ]
    model = Model([View.of(e) for e in sort_frames(frames, (), ()).exposures], psf, SHAPES)
    rng, nodes = np.random.default_rng(0), grid.NODES_UM.size + 1
    x = np.append(rng.uniform(0, 0.07, nodes), rng.normal(0, 0.2, model.nuisance_sigma.size))

    def rows(x):
        return model.residuals(x[:nodes], x[nodes:])[0]

    steps = 1e-6 * np.eye(x.size)
    numerical = np.array([rows(x + h)[:, 0] - rows(x - h)[:, 0] for h in steps]).T / 2e-6
    np.testing.assert_allclose(rows(x)[:, 1:], numerical, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("family", [FREE, *NAMED], ids=lambda family: family.name)
def test_the_derivatives_are_those_of_each_family(family):
    x = np.random.default_rng(1).normal(size=(1, len(family.centre)))
    steps = 1e-6 * np.eye(x.size)
    numerical = (family.at(x + steps)[0] - family.at(x - steps)[0]).T / 2e-6
    np.testing.assert_allclose(family.at(x)[1][0], numerical, atol=1e-5)


def test_the_value_is_that_of_the_larger_camp_and_its_error_counts_both():
    depths = np.outer([1.0, 1.5], grid.moment(0, 100, 200)) / 3
    unused, weight = np.zeros((2, 0)), np.array([0.75, 0.25])
    ensemble = Ensemble(weight, ("", ""), unused, unused, depths, np.zeros((2, 29, 29)))
    first, second = depths.sum(axis=1)
    value, sigma = ensemble.estimate(np.ones(29))
    assert first < value < first + 0.3 * (weight @ [first, second] - first)
    assert sigma == pytest.approx(np.sqrt(weight @ (np.array([first, second]) - value) ** 2))


def test_the_stacked_solver_agrees_with_scipy():
    time = np.linspace(0, 2, 20)
    data = np.array([30 * np.exp(-time), 5 * np.exp(0.8 * time) + np.sin(9 * time)])

    def residuals(x, which):
        model = np.exp(x[:, :1] + x[:, 1:] * time)
        return model - data[which], np.stack([model, model * time], axis=2)

    ours = solve(residuals, np.zeros((2, 2)), np.eye(2), tolerance=1e-10).parameters
    for i in range(2):
        theirs = optimize.least_squares(
            lambda x, i=i: np.append(residuals(x[None], i)[0], x), [0, 0]
        )
        np.testing.assert_allclose(ours[i], theirs.x, atol=1e-4)


def test_the_shipped_kernels_of_other_proportions_are_current():
    shipped = json.loads(Path(proportions.__file__).with_suffix(".json").read_text())
    assert list(shipped) == [f"{habit} {stretch}" for habit, stretch in SHAPES if stretch != 1]
    for habit, stretch in SHAPES[-16:]:
        reach, values = proportions.tabulate((habit, stretch), orientations=2**9)
        assert reach == pytest.approx(shipped[f"{habit} {stretch}"][0], rel=0.01)
        np.testing.assert_allclose(values, shipped[f"{habit} {stretch}"][1], atol=0.015)


def test_the_shipped_variants_are_current():
    lags = np.linspace(0, 2, 50)
    kernels = np.array([proportions.autocorrelation(shape, lags) for shape in OUTLINES])
    shipped, groups = variants.shipped_variants(), variants.groups()
    assert list(shipped) == list(groups)
    for habit, group in groups.items():
        ours, now = shipped[habit] @ kernels, variants.tabulate(group, orientations=2**6) @ kernels
        np.testing.assert_allclose(now[0], ours[0], atol=0.01)
        np.testing.assert_allclose(*(np.linalg.norm(k[1:], axis=0) for k in (now, ours)), atol=0.01)


@pytest.mark.outside
def test_the_kernel_of_a_smooth_column_agrees_with_physical_optics(shared):
    table = np.genfromtxt(shared / "outside/physical_optics.csv", delimiter=",", names=True)
    lag = np.linspace(0, 2, 2000)
    kernel = sum(proportions.autocorrelation(shape, lag) for shape in (("column", 1), BEAMS[-1]))
    # The light inside x is 2x·∫ A(lag)·J1(2x·lag) d lag.
    x = table["x"][:, None]
    inside = np.trapezoid(2 * x * kernel * special.j1(2 * x * lag), lag)
    np.testing.assert_allclose(inside, table["aspect_3"], rtol=0.05)


def test_the_tracers_shadows_have_the_tail_that_their_perimeter_demands():
    x, inside = shadows.encircled("plate")
    # A plate of width 1 and height h has a mean shadow of area A and perimeter π(3 + 2h)/4.
    area = (3 * np.sqrt(3) / 4 + 3 * 0.15) / 4
    tail = 2 / np.pi * (3 + 2 * 0.15) / 4 / np.sqrt(4 * area / np.pi)
    assert np.mean((x * (1 - inside))[x > 20]) == pytest.approx(tail, rel=0.02)


def test_clear_frames_give_s0_and_the_wings(clear):
    sky = measure_clear_sky(clear)
    outside = [(1 + (angle * 3600 / SUBFRAME.wing_arcsec) ** 2) ** -0.5 for angle in (0.03, 0.3)]
    assert sky.s0 == pytest.approx(S0, rel=0.03)
    wings = SUBFRAME.wing_share * (outside[0] - outside[1])
    assert sky.psf.light_between(0.03, 0.3) == pytest.approx(wings, rel=0.05)
    assert measure_clear_sky(clear[:1]).s0 is None


def test_a_psf_survives_json(psf):
    again = Psf.from_json(json.loads(json.dumps(psf.to_json())))
    np.testing.assert_allclose(again.log_values, psf.log_values)
    np.testing.assert_allclose(again.modes, psf.modes, atol=1e-4)
    with pytest.raises(InputError, match="PSF cannot be read"):
        Psf.from_json(psf.to_json() | {"wing_light_over_core": [1, 2]})


def test_many_short_frames_give_the_s0_that_one_does():
    camera = SUBFRAME.but(exposure_s=0.05, shape=(80, 80))
    frames = [dataclasses.replace(expose(CLEAR, camera, seed), s0=None) for seed in range(16)]
    assert measure_clear_sky(frames).s0 == pytest.approx(S0, rel=0.03)
