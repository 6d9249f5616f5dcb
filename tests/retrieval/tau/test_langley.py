import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole_retrieval.tau.langley import Visit, find_clear, fit_night, lasting_evidence, sums_of
from aureole_retrieval.tau.normal_equations import Equations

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


def fitted(seen, *other_nights):
    known = sum((lasting_evidence(sums_of(night)) for night in other_nights), Equations())
    return fit_night(sums_of(seen), 0.1, known)


@given(st.integers(0, 1000), st.floats(0.05, 0.2))
def test_s0_extinction_and_each_stars_offset_come_back(seed, extinction):
    fit = fitted(find_clear(visits(seed, extinction), 0.1))
    assert fit.extinction_per_airmass == pytest.approx(extinction, abs=0.02)
    for star, offset in OFFSETS.items():
        assert fit.s0 * math.exp(fit.offsets[star][0]) == pytest.approx(
            2e8 * math.exp(offset), 0.03
        )


@pytest.mark.parametrize("veil", [0.03, 0.06, 0.1, 0.5])
def test_steady_thin_cirrus_is_not_clear_sky(veil):
    assert not any(find_clear(visits(seed, 0.1, veil), 0.1) for seed in range(20))


def test_an_even_water_cloud_is_not_clear_air():
    assert find_clear(visits(extinction=0.4), 0.1) == []


def test_cloudy_visits_among_clear_ones_are_left_out():
    dimmed = [Visit("A", 1.2, 1.6e8, 0.01, 0.012), *visits(1, veil=0.1, count=6)]
    clear = find_clear(visits() + dimmed, 0.1)
    assert not set(dimmed) & set(clear)
    assert fitted(clear).s0 == pytest.approx(2e8, rel=0.02)


def test_too_few_visits_or_airmasses_prove_nothing():
    assert find_clear(visits(count=5), 0.1) == []
    assert find_clear(visits(airmass=(1.1, 1.3)), 0.1) == []


def test_other_nights_lend_the_stars_offsets_but_not_their_own_s0():
    errors = []
    for seed in range(30):
        # One visit to each of three stars, behind dust that the other nights did not have.
        tonight = [dataclasses.replace(v, flux=0.8 * v.flux) for v in visits(seed, count=3)]
        others = [visits(100 * seed + night, count=10) for night in range(1, 6)]
        fit = fitted(tonight, *others)
        offset, sigma = fit.offsets["E"]
        errors.append((math.log(fit.s0 / 1.6e8) + offset - OFFSETS["E"], sigma))
    error, sigma = np.transpose(errors)
    assert np.sqrt(np.mean(error**2)) < 0.02
    assert 0.4 < np.sqrt(np.mean((error / sigma) ** 2)) < 1.3
