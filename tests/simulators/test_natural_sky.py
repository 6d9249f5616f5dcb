"""The sky `natural`, and the lens with ghosts."""

import math

import numpy as np
import pytest
from scipy import integrate, signal

from aureole_drivers.astrometry import LocalPosition
from aureole_simulators.optics.halo import ANGLES_RAD, Blur, halo
from aureole_simulators.sky.natural import NaturalClouds
from aureole_simulators.sky.particles import DIAMETERS_UM, Particles
from aureole_simulators.sphere import ARCSEC_RAD

ZENITH = LocalPosition(90, 0, 0)


@pytest.fixture(scope="module")
def hours():
    sky = NaturalClouds(seed=3, dark_s=-2000)
    return [sky.at(second, ZENITH) for second in range(3 * 3600)]


def test_the_depth_has_a_five_thirds_spectrum_and_no_steady_spell(hours):
    tau = np.array([cloud.tau for cloud in hours])
    assert tau.std() / tau.mean() == pytest.approx(0.5, abs=0.1)
    frequency, power = signal.periodogram(np.log(tau), window="hann")
    edges = np.geomspace(1 / 640, 1 / 10, 7)
    density = np.histogram(frequency, edges, weights=power)[0] / np.diff(edges)
    assert np.polyfit(np.log(edges[1:]), np.log(density), 1)[0] == pytest.approx(-5 / 3, abs=0.15)
    assert np.log(tau).reshape(-1, 300).std(axis=1).min() > 0.1


def test_crystals_are_larger_where_the_cloud_is_thicker(hours):
    half_hour = hours[:1800]
    sizes = [cloud.particles.shares @ DIAMETERS_UM for cloud in half_hour]
    assert np.corrcoef(sizes, [cloud.tau for cloud in half_hour])[0, 1] > 0.9


def test_the_night_begins_clear():
    sky = NaturalClouds(seed=3, dark_s=500)
    assert (sky.at(2200, ZENITH).tau, sky.spell(2200).kind) == (0, "clear")
    assert sky.at(2400, ZENITH).tau > 0


def test_a_ghost_is_a_flat_disc_with_its_share_of_the_light():
    plain, haunted = (
        halo({(None, 0.0): 1.0}, 672, Blur(12.0, 0.0, ghosts)) for ghosts in ((), ((0.01, 600.0),))
    )
    level = 0.01 / (math.pi * (600 * ARCSEC_RAD) ** 2)
    ghost = np.interp(np.array([100, 450, 750, 2000]) * ARCSEC_RAD, ANGLES_RAD, haunted - plain)
    np.testing.assert_allclose(ghost / level, [1, 1, 0, 0], atol=0.02)


def test_smooth_plates_brighten_the_aureole_by_the_light_that_they_let_through():
    """Physical optics gives half as much again as diffraction, for such thin plates."""

    def light(smooth_share):
        plates = Particles(150, 4, (("plate", 1.0),), smooth_share=smooth_share)
        cloudy, clear = (halo({(p, 0.125): 1.0}, 672, Blur(12.0, 0.0)) for p in (plates, None))
        return integrate.trapezoid((cloudy - clear) * ANGLES_RAD, ANGLES_RAD)

    assert light(1.0) / light(0.0) == pytest.approx(1.5, abs=0.08)
