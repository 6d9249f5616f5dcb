"""The errors that a frame's own sky bears out."""

import numpy as np
import pytest
from scipy import ndimage

from aureole_retrieval import Frame, measure_profile, retrieve

ROWS, COLUMNS = np.indices((200, 200))


def star(x, y, peak=2e4):
    squared = (COLUMNS - x) ** 2 + (ROWS - y) ** 2
    return peak * (np.exp(-squared / 1.5) + 0.005 / (1 + squared / 6) ** 1.5)


def blotches(rng, width_px, sigma_adu):
    field = ndimage.gaussian_filter(rng.normal(size=ROWS.shape), width_px, mode="wrap")
    return sigma_adu * field / field.std()


@pytest.mark.parametrize("x", [100, 8], ids=["whole", "cut"])
@pytest.mark.parametrize("width_px", [2, 8])
def test_the_errors_are_the_scatter_between_blotchy_skies(width_px, x):
    rng, offsets, own, shared = np.random.default_rng(0), [], [], []
    for _ in range(16):
        spot = 2e4 * np.exp(-((COLUMNS - x) ** 2 + (ROWS - 100) ** 2) / 1.5)
        profile = measure_profile(Frame(rng.normal(400 + spot + blotches(rng, width_px, 5), 8), 22))
        ring = (profile.annulus >= 10) & (profile.annulus < 26)
        offsets.append(profile.value[ring].mean() - 400)
        own.append(np.mean(profile.sigma[ring] ** 2) / ring.sum())
        shared.append(profile.pattern.covariance[np.ix_(ring, ring)].mean())
    scatter = np.sqrt(np.mean(np.square(offsets)))
    assert scatter > 1.5 * np.sqrt(np.mean(own))
    assert 0.6 < scatter / np.sqrt(np.mean(own) + np.mean(shared)) < 1.4


def test_a_saddle_does_not_bias_the_annuli_that_the_edge_cuts():
    pixels = np.random.default_rng(0).normal(400 + star(30, 60), 8)
    saddle = 1e-3 * ((COLUMNS - 30) ** 2 - (ROWS - 60) ** 2 + (COLUMNS - 30) * (ROWS - 60))
    flat, bent = (measure_profile(Frame(each, 22)) for each in (pixels, pixels + saddle))
    assert np.abs((bent.value - flat.value) / flat.sigma).max() < 1


def test_a_sky_that_curves_about_a_faint_star_is_no_aureole():
    dome = -1e-3 * ((COLUMNS - 90) ** 2 + (ROWS - 120) ** 2)
    pixels = np.random.default_rng(0).normal(100 + star(100, 100, 2000) + dome, 8)
    result = retrieve([Frame(pixels, 11)])
    assert result.verdict == "no_aureole"
    assert result.diagnostics["detection_sigmas"] < 3
    assert "poor_fit" not in result.flags


def test_a_pattern_that_every_frame_repeats_does_not_shrink_in_a_stack():
    rng = np.random.default_rng(0)
    fixed = 400 + star(100, 100) + rng.normal(0, 12, ROWS.shape) + blotches(rng, 5, 2)
    stacked = retrieve([Frame(rng.normal(fixed, 8), 22) for _ in range(16)])
    assert stacked.verdict == "no_aureole"
    assert stacked.diagnostics["reduced_chi2"] < 2


@pytest.mark.parametrize("ramp", [20 * ROWS, 4000 * np.exp(-COLUMNS / 60)], ids=["rows", "columns"])
def test_a_star_is_found_on_a_ramp_of_dark_current_that_is_higher_than_itself(ramp):
    pixels = np.random.default_rng(0).poisson(400 + ramp + star(120.3, 70.6, 2500))
    found = measure_profile(Frame(pixels, 22)).star
    assert np.hypot(found.x - 120.3, found.y - 70.6) < 0.3
