"""The measurements behind the set-up, against drawn images and against plain trigonometry."""

import math

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from aureole_daemon.instrument.polar_axis import Centring, best_stars, fit_polar_error
from aureole_daemon.instrument.scale import fit_sweeps
from aureole_daemon.instrument.spot import contrast, find_spot
from aureole_drivers.astrometry import LocalPosition

ROWS, COLUMNS = np.indices((300, 400))
RADIUS_PX = np.hypot(COLUMNS - 251.3, ROWS - 120.8)


def frame(light, seed=0):
    rng = np.random.default_rng(seed)
    pixels = rng.poisson(light + 50.0) + 300
    pixels[rng.integers(300, size=12), rng.integers(400, size=12)] = 60_000  # hot pixels
    return pixels.astype(np.uint16)


@pytest.mark.parametrize("sigma_px", [1, 2.5, 6, 15])
def test_a_star_of_any_width_is_found_and_measured(sigma_px):
    star = 3e5 * np.exp(-0.5 * (RADIUS_PX / sigma_px) ** 2) / (math.tau * sigma_px**2)
    pixels = frame(star)
    spot = find_spot(pixels)
    assert (spot.x, spot.y) == pytest.approx((251.3, 120.8), abs=0.05 * sigma_px)
    assert spot.width_px == pytest.approx(2.355 * sigma_px, rel=0.05)


def test_a_hot_pixel_inside_a_wide_star_does_not_make_it_look_sharp():
    pixels = frame(3e5 * np.exp(-0.5 * (RADIUS_PX / 10) ** 2) / (math.tau * 100))
    pixels[125, 260] = 60_000
    spot = find_spot(pixels)
    assert spot.width_px == pytest.approx(23.55, rel=0.05)
    assert spot.peak_adu < 1000


def test_a_ring_is_centred_and_a_larger_one_is_wider():
    small, large = (find_spot(frame(900 * (abs(RADIUS_PX - r) < r / 3))) for r in (8, 16))
    assert (large.x, large.y) == pytest.approx((251.3, 120.8), abs=0.5)
    assert large.width_px == pytest.approx(2 * small.width_px, rel=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_noise_and_hot_pixels_are_no_star(seed):
    assert find_spot(frame(0.02 * COLUMNS, seed)) is None


def test_a_landscape_has_the_most_contrast_in_focus():
    scene = 4000.0 * np.kron(np.random.default_rng(1).random((15, 20)), np.ones((20, 20))) + 8000
    found = [contrast(frame(gaussian_filter(scene, blur))) for blur in (0, 1, 3, 9)]
    assert found == sorted(found, reverse=True)


def test_backlash_and_drift_do_not_reach_the_scale():
    per_deg, stops = np.array([30.0, -640.0]), (-1, -0.7, 0.7, 1)
    sweeps, minutes = [], iter(range(8))
    for way in (1, -1):
        slack_deg = -way * 0.03
        sweeps.append(
            {way * at: per_deg * (way * at + slack_deg + 0.002 * next(minutes)) for at in stops}
        )
    scale = fit_sweeps(sweeps, 5.4)
    assert scale.arcsec(1) == pytest.approx(3600 / math.hypot(30, 640), rel=1e-6)


def place(hour_deg, dec_deg, latitude_deg, azimuth_turn_deg=0.0):
    hour, dec, latitude = map(math.radians, (hour_deg, dec_deg, latitude_deg))
    up = math.sin(dec) * math.sin(latitude) + math.cos(dec) * math.cos(latitude) * math.cos(hour)
    north = math.sin(dec) * math.cos(latitude) - math.cos(dec) * math.sin(latitude) * math.cos(hour)
    azimuth_deg = math.degrees(math.atan2(-math.cos(dec) * math.sin(hour), north))
    return LocalPosition(math.degrees(math.asin(up)), azimuth_deg + azimuth_turn_deg, hour_deg)


@pytest.mark.parametrize("latitude_deg", [42, -34, 8, 66])
def test_the_polar_error_of_a_mount_that_stands_as_if_elsewhere(latitude_deg):
    """A mount whose axis is too high points as a true one would at a higher latitude, and one that
    is turned adds that to every azimuth. Its encoders have zeros of their own."""
    pole, high_deg, east_deg = math.copysign(1, latitude_deg), 0.8, -1.1

    def centring(hour_deg, dec_deg, high_deg=high_deg, east_deg=east_deg):
        its_latitude_deg = latitude_deg + pole * high_deg
        star = place(hour_deg + 0.6, pole * dec_deg - 0.4, its_latitude_deg, pole * east_deg)
        return Centring(star, place(hour_deg, pole * dec_deg, latitude_deg))

    choices = [centring(hour, dec) for hour in (-60, -35, -10) for dec in (0, 30, 60)]
    _, order = best_stars([], [each.star for each in choices], latitude_deg)
    error = fit_polar_error([choices[index] for index in order], latitude_deg)
    assert (error.high_deg, error.east_deg) == pytest.approx((high_deg, east_deg), abs=0.2 / 60)
    left = error.after_turning(centring(-10, 60, 0.1, 0.2))
    assert (left.high_deg, left.east_deg) == pytest.approx((0.1, 0.2), abs=0.3 / 60)
