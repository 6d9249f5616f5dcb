"""Profiles traced photon by photon, and made by Mie theory. The benchmark has thirty clouds."""

from dataclasses import replace

import numpy as np
import pytest

from aureole_retrieval import RadianceProfile, retrieve_profiles
from aureole_retrieval.errors import InputError
from aureole_retrieval.forward.habits import checked_prior
from aureole_retrieval.radial.disc import FREQUENCY_PER_ARCSEC, Disc
from aureole_retrieval.radial.model import Model
from aureole_retrieval.radial.prior import hypotheses
from aureole_retrieval.radial.rings import rings_of
from tests.support import profiles
from tests.support.photons import Camera
from tests.support.profiles import Cloud, Mode, trace

CLOUD = Cloud(1.5, (Mode(0.4, 18, 0.35), Mode(0.6, 160, 0.4, "column")))
SMALL, LARGE = CLOUD.tau_between(5, 50), CLOUD.tau_between(50, 400)
PHOTONS = 300_000


@pytest.fixture(scope="module")
def sun():
    return trace(CLOUD, "sun", photons=PHOTONS)


@pytest.fixture(scope="module")
def star():
    """Seen through a third more of the cloud."""
    return trace(replace(CLOUD, tau=2.0), "star", photons=PHOTONS)


def test_the_sun_and_a_star_give_both_modes_within_their_errors(sun, star):
    result = retrieve_profiles([sun, star])
    assert (result.verdict, result.flags) == ("ice", ())
    assert abs(result.tau_5_50 - SMALL) < 2 * result.tau_5_50_sigma < 0.3 * SMALL
    assert abs(result.tau_50_400 - LARGE) < 2 * result.tau_50_400_sigma < 0.2 * LARGE
    edges_um, tau = result.psd.edges_um, result.psd.tau
    peaks = [edges_um[1:][part][tau[part].argmax()] for part in (np.s_[:9], np.s_[9:])]
    assert peaks == [pytest.approx(20, rel=0.3), pytest.approx(180, rel=0.3)]


def test_one_profile_gives_only_the_sizes_that_it_reaches(sun, star):
    small, large = retrieve_profiles([sun]), retrieve_profiles([star])
    assert (small.tau_50_400, small.area_weighted_diameter_um, large.tau_5_50) == (None,) * 3
    assert small.tau_5_50 == pytest.approx(SMALL, rel=0.15)
    assert large.tau_50_400 == pytest.approx(LARGE * 2 / 1.5, rel=0.1)


def test_the_sun_s_own_disc_stands_in_for_s0_and_without_it_only_the_shape_is_given(sun):
    edges_deg = np.append(np.linspace(0, 0.28, 8), np.geomspace(0.32, 8, 40))
    whole = replace(trace(CLOUD, "sun", edges_deg, photons=PHOTONS), s0=None)
    assert retrieve_profiles([whole]).tau_5_50 == pytest.approx(SMALL, rel=0.15)
    bare = retrieve_profiles([replace(sun, s0=None, sigma=None)])
    assert (bare.tau_5_50, bare.psd.tau, bare.flags[:2]) == (
        None,
        None,
        ("no_s0", "errors_assumed"),
    )
    assert bare.psd.shape.sum() == pytest.approx(1)


def test_an_aperture_s_share_of_the_aureole_is_put_back_into_tau():
    edges_deg = np.append(0, np.geomspace(0.025, 0.4, 41))
    planet = trace(CLOUD, "planet", edges_deg, photons=PHOTONS, source_diameter_arcsec=45.0)
    light = planet.radiance * np.diff(np.pi * np.radians(edges_deg) ** 2) / planet.s0
    inside = light[edges_deg[1:] < 0.101].sum()
    assert -np.log(inside) < CLOUD.tau - 0.08
    measured = replace(planet, tau=-np.log(inside), photometry_radius_arcsec=360.0)
    assert retrieve_profiles([measured]).tau == pytest.approx(CLOUD.tau, abs=0.04)


def test_a_clear_profile_takes_a_hazy_lens_out():
    hazy = {"lens": Camera(wing_share=0.3, wing_arcsec=200), "photons": PHOTONS}
    cloudy, clear = (trace(replace(CLOUD, tau=tau), "star", **hazy) for tau in (0.6, 0.0))
    result = retrieve_profiles([replace(cloudy, clear=clear)])
    assert result.tau_50_400 == pytest.approx(LARGE * 0.6 / 1.5, abs=2 * result.tau_50_400_sigma)
    assert result.tau_50_400_sigma < 0.1


@pytest.mark.parametrize(("source", "known"), [("sun", {}), ("star", {"tau": None, "s0": None})])
def test_a_lens_s_own_wings_are_no_aureole(source, known):
    clear = trace(replace(CLOUD, tau=0), source, photons=PHOTONS, **known)
    assert retrieve_profiles([clear], habit="column").verdict == "no_aureole"


def test_mie_spheres_through_the_monte_carlo_are_sized_and_not_called_sure_ice():
    mode = Mode(1.0, 10, 0.25)
    result = retrieve_profiles([profiles.mie_profile(mode, 1.0, photons=4000, sizes=40)])
    middles_um = np.sqrt(result.psd.edges_um[1:] * result.psd.edges_um[:-1])
    assert result.tau_5_50 == pytest.approx(1, rel=0.1)
    assert np.exp(np.average(np.log(middles_um), weights=result.psd.tau)) == pytest.approx(10, 0.05)
    assert result.flags == ("may_be_droplets",)


def test_a_darkened_disc_blurs_as_a_sum_over_its_points_does():
    """The spectrum e^(−2πaq) is the profile a / 2π(θ² + a²)^1.5."""
    disc, width_deg, angle_deg = Disc(0.267, 0.41), 0.1, np.array([0.1, 0.35, 0.6, 2, 8])
    x, y = np.meshgrid(*[np.linspace(-0.27, 0.27, 400)] * 2)
    brightness = np.maximum(1 - (x**2 + y**2) / 0.267**2, 0) ** 0.205
    distances = (x - angle_deg[:, None, None]) ** 2 + y**2
    spread = width_deg / (2 * np.pi * (distances + width_deg**2) ** 1.5)
    expected = (spread * brightness).sum(axis=(1, 2)) / brightness.sum() * np.degrees(1) ** 2
    spectrum = np.exp(-2 * np.pi * width_deg * 3600 * FREQUENCY_PER_ARCSEC)
    np.testing.assert_allclose(disc.rows_at(angle_deg) @ spectrum, expected, rtol=0.005)


def test_the_derivatives_are_those_of_the_residuals(sun, star):
    given = replace(sun, s0=None), replace(star, photometry_radius_arcsec=120.0, clear=star)
    model = Model(list(map(rings_of, given)), hypotheses(checked_prior("plate", None)))
    x, step = 0.3 * np.random.default_rng(0).normal(size=(2, 2, model.size))
    which = np.arange(2)
    after, before = (model.residuals(x + sign * 1e-5 * step, which)[0] for sign in (1, -1))
    slope = (model.residuals(x, which)[1] @ step[..., None])[..., 0]
    np.testing.assert_allclose(slope, (after - before) / 2e-5, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize(
    ("cause", "changes"),
    [
        ("unit of its angles", {"angle_deg": np.linspace(600, 8000, 20)}),
        ("values that differ", {"radiance": np.ones(20)}),
        ("for each angle", {"sigma": np.ones(3)}),
        ("size of its disc", {"source": "planet"}),
        ("tau is nan", {"tau": np.nan}),
    ],
)
def test_a_profile_that_cannot_be_is_refused(cause, changes):
    angle_deg = np.geomspace(0.6, 8, 20)
    with pytest.raises(InputError, match=cause):
        retrieve_profiles([replace(RadianceProfile(angle_deg, angle_deg**-2), **changes)])
