import math

import miepython
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft
from scipy.special import expn

from aureole_retrieval.crystals.analytic import airy
from aureole_retrieval.errors import InputError
from aureole_retrieval.scattering import media
from aureole_retrieval.scattering.hankel import HankelGrid
from aureole_retrieval.scattering.mie import mie_intensity
from aureole_retrieval.scattering.monte_carlo import successive_orders
from aureole_retrieval.scattering.series import aureole_energy, deconvolve, onto_grid, scatter
from aureole_retrieval.sizes.distributions import exponential, gamma
from aureole_retrieval.sizes.phase import total_phase_function

GRID = HankelGrid()
THETA, Q = GRID.angle_rad, GRID.frequency
USEFUL = (THETA > 1e-7) & (THETA < 0.1)
CIRRUS = media.cirrus(exponential(50))
widths = st.floats(1e-4, 1e-2)


def lorentzian(width):
    """Unit energy and a θ⁻³ tail. Its transform is exp(−2π·width·q), so widths add."""
    return width / (2 * np.pi) / (width**2 + THETA**2) ** 1.5


@given(widths)
def test_hankel_of_a_gaussian(width):
    found = GRID.to_frequency(np.exp(-np.pi * (THETA / width) ** 2)) / width**2
    np.testing.assert_allclose(found[Q > 1], np.exp(-np.pi * (width * Q[Q > 1]) ** 2), atol=1e-6)


@given(widths)
def test_hankel_keeps_a_cubic_tail(width):
    found = GRID.to_angle(np.exp(-2 * np.pi * width * Q))
    np.testing.assert_allclose(found[USEFUL], lorentzian(width)[USEFUL], rtol=1e-4)
    assert GRID.integral(lorentzian(width)) == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("size", [96, 97])
def test_a_small_grid_is_scipys_fht_too(size):
    grid = HankelGrid(1e-7, 1e2, size)
    values, offset = np.exp(-np.pi * (grid.angle_rad / 1e-3) ** 2), fft.fhtoffset(grid.log_step, 0)
    expected = fft.fht(values * grid.angle_rad, grid.log_step, 0, offset)
    np.testing.assert_allclose(grid.to_frequency(values) * grid.frequency, expected, atol=1e-15)
    np.testing.assert_allclose(grid.to_angle(expected / grid.frequency), values, atol=1e-9)


def test_hankel_is_scipys_fht_and_its_own_inverse():
    values = np.stack([lorentzian(1e-3), lorentzian(3e-4)])
    offset = fft.fhtoffset(GRID.log_step, 0)
    expected = fft.fht(values * THETA, GRID.log_step, 0, offset)
    np.testing.assert_allclose(GRID.to_frequency(values) * Q, expected, atol=1e-9)
    again = GRID.to_angle(GRID.to_frequency(values))
    np.testing.assert_allclose(again[:, USEFUL], values[:, USEFUL], rtol=1e-6)


@pytest.mark.parametrize("orders", [1, 2, 4, None])
def test_series_is_the_poisson_sum_of_convolutions(orders):
    terms = range(1, (orders or 40) + 1)
    expected = sum(math.exp(-2) / math.factorial(n) * lorentzian(n * 1e-3) for n in terms)
    found = scatter(GRID, 2 * np.pi * lorentzian(1e-3), 2.0, orders)
    np.testing.assert_allclose(found[USEFUL], expected[USEFUL], rtol=1e-4)


@given(widths, st.floats(0.01, 6), st.sampled_from([1, 2, None]))
def test_each_deconvolution_undoes_its_order(width, tau, orders):
    phase = 2 * np.pi * lorentzian(width)
    found = deconvolve(GRID, scatter(GRID, phase, tau, orders), tau, orders)
    np.testing.assert_allclose(found[USEFUL], phase[USEFUL], rtol=1e-4)


def test_aureole_holds_the_light_that_was_only_diffracted():
    near = THETA < 100
    aureole = scatter(GRID, total_phase_function(exponential(80), np.degrees(THETA)), 2.0)
    assert GRID.integral(aureole * near) == pytest.approx(aureole_energy(2.0), rel=1e-3)
    assert aureole_energy(2.0) == pytest.approx(math.exp(-1) - math.exp(-2))


@pytest.mark.parametrize("orders", [1, 2, 30])
def test_monte_carlo_and_series_agree_within_the_noise(orders):
    angle_deg = np.geomspace(0.01, 0.5, 12)
    traced = successive_orders(CIRRUS, 2.0, angle_deg, orders=orders)
    phase = CIRRUS.phase_function(np.degrees(THETA)) * (np.pi > THETA)
    series = GRID.interpolate(scatter(GRID, phase, 2.0, orders), np.radians(angle_deg))
    deviation = (traced.aureole[-1] - series) / traced.sigma[-1]
    assert np.all(traced.sigma[-1] < 0.01 * series)
    assert np.abs(deviation).max() < 3.5
    assert 0.2 < np.mean(deviation**2) < 2.5


@pytest.mark.outside
def test_baums_phase_function_comes_back(shared):
    table = np.loadtxt(shared / "outside/baum2014_phase_function.csv", delimiter=",", skiprows=1)
    baum = media.Medium.from_table(table[:, 0], table[:, 3])
    traced = successive_orders(baum, 2.0, np.geomspace(0.003, 10, 36))
    found = deconvolve(GRID, onto_grid(GRID, traced.angle_deg, traced.aureole[-1]), 2.0)
    angle_deg, expected = table[(table[:, 0] >= 0.03) & (table[:, 0] <= 0.2)].T[[0, 3]]
    ratio = GRID.interpolate(found, np.radians(angle_deg)) / expected
    np.testing.assert_allclose(ratio, 1, atol=0.03)


def test_isotropic_layer_transmits_as_the_integral_equation_says():
    """Against a deterministic solution of Schwarzschild and Milne's equation."""
    tau, albedo, mu = 1.0, 0.9, np.cos(np.radians([0.0, 60.0]))
    edges = np.linspace(0, tau, 401)
    depth = (edges[1:] + edges[:-1]) / 2
    gap = edges - depth[:, None]
    kernel = np.diff(np.sign(gap) * (1 - expn(2, np.abs(gap))), axis=1) / 2
    source = np.linalg.solve(np.eye(400) - albedo * kernel, albedo * np.exp(-depth) / (4 * np.pi))
    expected = np.diff(np.exp(-(tau - edges) / mu[:, None]), axis=1) @ source
    traced = successive_orders(media.aerosol(0.0, albedo), tau, np.array([0.0, 60.0]))
    assert np.all(np.abs(traced.aureole[-1] - expected) < 3.5 * traced.sigma[-1])
    assert np.all(traced.sigma[-1] < 0.01 * expected)


def test_correction_factors_behave_as_in_the_paper():
    def factor(medium, tau):
        return successive_orders(medium, tau, np.array([0.01, 0.1, 1.0]), photons=4000)

    air = factor(media.rayleigh(), 2.0)
    assert air.correction_factor.min() > 2
    assert np.ptp(air.correction_factor) < 0.1 * air.correction_factor.mean()
    assert np.all(air.aureole[3] < 0.9 * air.aureole[-1])
    assert factor(media.aerosol(), 2.0).correction_factor.max() < 1.06
    thin, thick = (factor(CIRRUS, tau).correction_factor for tau in (0.1, 2.0))
    assert thin[0] < 1.02
    assert thick[0] < thick[1] < 1.4 < thick[2]


def test_the_same_seed_gives_the_same_photons():
    first, again, other = (
        successive_orders(CIRRUS, 1.0, np.array([0.1]), photons=200, seed=s) for s in (1, 1, 2)
    )
    assert np.array_equal(first.aureole, again.aureole)
    assert not np.array_equal(first.aureole, other.aureole)


@pytest.mark.parametrize("index", [1.331, 1.55])
@pytest.mark.parametrize("size_parameter", [0.3, 5.213, 60.0, 400.0, 1500.0])
def test_a_sphere_scatters_as_in_an_independent_mie_code(index, size_parameter):
    cosine = np.cos(np.radians([0, 0.1, 1, 5, 30, 90, 138, 180]))
    theirs = miepython.i_unpolarized(index, size_parameter, cosine, norm="qsca")
    np.testing.assert_allclose(mie_intensity(index, size_parameter, cosine), theirs, 1e-5)


def test_mie_cloud_has_the_forward_peak_of_diffraction():
    droplets = gamma(6, 1.5, min_um=2, max_um=30)
    angle_deg = np.array([0.0, 0.5, 1.0])
    mie = media.water_cloud(droplets, bins=16).phase_function(angle_deg)
    np.testing.assert_allclose(mie, total_phase_function(droplets, angle_deg, pattern=airy), 0.1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: deconvolve(GRID, THETA, 0.0), "optical depth"),
        (lambda: deconvolve(GRID, THETA, 1.0, orders=3), "order 1, 2 or all"),
        (lambda: media.Medium.from_table(np.array([0.0, 90]), np.ones(2)), "180"),
        (lambda: media.Medium.from_table(np.array([0.0, 180]), np.zeros(2)), "above 0"),
        (lambda: media.aerosol(albedo=2), "albedo"),
        (lambda: media.aerosol(asymmetry=1), "asymmetry"),
        (lambda: successive_orders(CIRRUS, -1, np.array([0.1])), "τ above 0"),
        (lambda: successive_orders(CIRRUS, 1, np.array([95.0])), "upwards"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
