import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole_retrieval.tau.langley import Visit, fit_clear_sky

OFFSETS = {"A": 0.05, "B": -0.04, "C": 0.0, "D": 0.02, "E": -0.03}


def visits(seed=0, extinction=0.13, veil=0.0, airmass=(1, 2.6), count=30):
    """Beer's law. A veil of cirrus dims as air does, and puts a sixth of its τ into the halo."""
    rng, found = np.random.default_rng(seed), []
    for index in range(count):
        star, mass = "ABCDE"[index % 5], rng.uniform(*airmass)
        log_flux = OFFSETS[star] - extinction * (mass - 1) - veil * mass + rng.normal(0, 0.01)
        halo = 0.012 + veil * mass / 6 + rng.normal(0, 0.0004)
        found.append(Visit(star, mass, 2e8 * math.exp(log_flux), 0.01, halo))
    return found


@given(st.integers(0, 1000), st.floats(0.05, 0.2))
def test_s0_extinction_and_each_stars_offset_come_back(seed, extinction):
    fit = fit_clear_sky(visits(seed, extinction), 0.1, {})
    assert fit.extinction_per_airmass == pytest.approx(extinction, abs=0.02)
    for star, offset in OFFSETS.items():
        assert fit.s0 * math.exp(fit.offsets[star][0]) == pytest.approx(
            2e8 * math.exp(offset), 0.03
        )


@pytest.mark.parametrize("veil", [0.03, 0.06, 0.1, 0.5])
def test_steady_thin_cirrus_is_not_clear_sky(veil):
    assert all(fit_clear_sky(visits(seed, 0.1, veil), 0.1, {}) is None for seed in range(20))


def test_an_even_water_cloud_is_not_clear_air():
    assert fit_clear_sky(visits(extinction=0.4), 0.1, {}) is None


def test_cloudy_visits_among_clear_ones_are_left_out():
    dimmed = [Visit("A", 1.2, 1.6e8, 0.01, 0.012), *visits(1, veil=0.1, count=6)]
    fit = fit_clear_sky(visits() + dimmed, 0.1, {})
    assert not set(dimmed) & set(fit.clear)
    assert fit.s0 == pytest.approx(2e8, rel=0.02)


def test_too_few_visits_or_airmasses_prove_nothing():
    assert fit_clear_sky(visits(count=5), 0.1, {}) is None
    assert fit_clear_sky(visits(airmass=(1.1, 1.3)), 0.1, {}) is None


def test_stars_not_seen_tonight_keep_their_offsets():
    assert fit_clear_sky(visits(), 0.1, {"Z": (0.07, 0.01)}).offsets["Z"] == (0.07, 0.01)
