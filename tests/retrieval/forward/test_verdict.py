import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import fftconvolve

from aureole_retrieval import Frame, has_cloud_gradient, measure_psf, retrieve
from aureole_retrieval.fits import read_frame
from tests.support.cloudless import frame_without_ice
from tests.support.photons import (
    CLEAR,
    DISTRIBUTIONS,
    S0,
    SUBFRAME,
    Cloud,
    expose,
    gamma,
    lognormal,
    trace,
    water,
)

METHODS = ("forward", "paper")


def test_clear_sky_and_water_cloud_have_no_aureole():
    for seed in range(10):
        frame = frame_without_ice(seed)[1]
        for told in (frame, dataclasses.replace(frame, s0=None, tau=1.0)):
            result = retrieve([told])
            assert (result.verdict, result.psd, result.tau_50_400) == ("no_aureole", None, None)


def test_the_largest_cloud_drops_are_not_ice_but_small_crystals_are(psf):
    assert retrieve([expose(water(1.0, 20))], psf=psf).verdict == "no_aureole"
    assert retrieve([expose(Cloud(1.0, gamma(0, 20)))], psf=psf).verdict == "ice"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tau", [0.0, 0.3, 2.0])
def test_wings_twice_the_usual_are_not_ice_whatever_tau_is_claimed(method, tau, psf):
    frame = dataclasses.replace(expose(CLEAR, SUBFRAME.but(wing_share=0.07)), tau=tau)
    assert retrieve([frame], method=method).verdict == "no_aureole"
    assert retrieve([frame], method=method, psf=psf).verdict == "no_aureole"


@pytest.mark.parametrize("name", ["exponential_110", "power_3.5", "two_modes"])
def test_thin_cirrus_is_found_with_nothing_but_its_tau(name):
    frame = expose(Cloud(0.25, DISTRIBUTIONS[name], "plate"))
    assert retrieve([frame]).verdict == "ice"
    assert retrieve([dataclasses.replace(frame, s0=None)]).verdict == "ice"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("which", [0, 1], ids=["long", "short"])
def test_one_clear_frame_alone_still_tells_ice_from_the_lens(frame, clear, which, method):
    psf = measure_psf([clear[which]])
    thin, dusty = expose(Cloud(0.25)), expose(CLEAR, SUBFRAME.but(wing_share=0.07))
    frames = frame, dataclasses.replace(frame, s0=None), thin, dusty, expose(water(1.0, 10))
    verdicts = [retrieve([each], psf=psf, method=method).verdict for each in frames]
    assert verdicts == ["ice", "ice", "ice", "no_aureole", "no_aureole"]


def test_crystals_too_large_for_the_summary_are_ice_with_a_warning(psf):
    result = retrieve([expose(Cloud(1.5, lognormal(1200, 0.3)))], psf=psf)
    assert result.verdict == "ice"
    assert "few_crystals_50_400" in result.flags


def test_an_aureole_whose_sizes_all_lie_outside_those_constrained_is_not_sized(psf):
    small = Cloud(1.0, lognormal(90, 0.25))
    assert retrieve([expose(small)], psf=psf).verdict == "ice"
    faint = retrieve([expose(small, SUBFRAME.but(s0=S0 / 80))], psf=psf)
    assert (faint.verdict, faint.psd) == ("unusable", None)
    assert "sizes_unresolved" in faint.flags


def test_the_aureole_fraction_tells_a_trace_of_cirrus_from_clear_sky(psf):
    def sigmas(cloud):
        frames = [expose(cloud, SUBFRAME.but(exposure_s=time), 3) for time in (30, 0.05)]
        found = retrieve([dataclasses.replace(f, s0=None) for f in frames], psf=psf).diagnostics
        return found["aureole_fraction"] / found["aureole_fraction_sigma"]

    assert abs(sigmas(CLEAR)) < 1
    assert sigmas(Cloud(0.15)) > 2


@pytest.mark.outside
@pytest.mark.parametrize(
    "name",
    [
        "failing/seestar.fits.fz",
        "outside/fits/dragonfly_clear.fits",
        "outside/fits/qhy600_m101.fits",
        "outside/fits/panoptes_dslr.fits.fz",
        "outside/fits/allsky.fits.bz2",
        "outside/fits/maximdl_no_star.fit",
        "reference/clear_30s.fits.fz",
        "reference/clear_short.fits.fz",
        "reference/water_cloud.fits.fz",
    ],
)
def test_real_and_reference_frames_without_cirrus_never_give_ice(shared, psf, name):
    frame = read_frame(shared / name, pixel_scale_arcsec=22.0 if "allsky" in name else None)
    camera = {"exposure_s": frame.exposure_s or 30.0, "aperture_mm": frame.aperture_mm or 70.0}
    claims = [{}, {"tau": 1.0}, *({"tau": tau, "s0": S0, **camera} for tau in (0.3, 1.0, 2.5))]
    for claim in claims:
        claimed = [dataclasses.replace(frame, **claim)]
        # The PSF is that of another lens.
        for options in ({}, {"method": "paper"}, {"psf": psf}):
            assert retrieve(claimed, **options).verdict != "ice"


@pytest.mark.outside
@pytest.mark.parametrize("name", ["dragonfly_clear.fits", "qhy600_m101.fits"])
def test_real_clear_sky_has_no_cloud_gradient(shared, name):
    assert not has_cloud_gradient(read_frame(shared / "outside/fits" / name))


@pytest.mark.outside
def test_a_real_frames_fixed_pattern_does_not_ruin_a_stack(shared):
    """Copies repeat all of its pattern, and each gets new noise as large as its own."""
    frame, rng = read_frame(shared / "outside/fits/panoptes_dslr.fits.fz"), np.random.default_rng(0)
    noise = np.median(np.abs(np.diff(frame.pixels.astype(float))))
    copies = (frame.pixels + rng.normal(0, noise, frame.pixels.shape) for _ in range(10))
    ceiling = frame.saturation_adu or np.inf
    stacked = retrieve(
        [dataclasses.replace(frame, pixels=each.clip(max=ceiling)) for each in copies]
    )
    assert (stacked.verdict, stacked.diagnostics["frames_used"]) == ("no_aureole", 10)
    assert "poor_fit" not in stacked.flags


@pytest.mark.outside
def test_a_galaxy_beside_the_star_is_sky_and_contradicts_no_calibration(shared):
    result = retrieve([read_frame(shared / "outside/fits/qhy600_m101.fits")])
    assert result.verdict == "no_aureole"
    assert {"poor_fit", "calibration_mismatch"}.isdisjoint(result.flags)


@pytest.mark.parametrize(
    ("flag", "spoil"),
    [
        ("no_star", lambda f: {"pixels": np.random.default_rng(0).normal(400, 20, (99, 99))}),
        ("no_star", lambda f: {"pixels": np.full((99, 99), 65535)}),
        ("no_star", lambda f: {"pixels": np.full((99, 99), np.nan)}),
        ("no_star", lambda f: {"pixels": f.pixels[:5]}),
        ("saturated_aureole", lambda f: {"pixels": np.minimum(f.pixels, 900)}),
        ("field_too_small", lambda f: {"pixels": f.pixels[112:148, 112:148]}),
        ("pixels_too_coarse", lambda f: {"pixel_scale_arcsec": 300.0}),
    ],
)
def test_a_ruined_frame_is_unusable_and_says_why(frame, flag, spoil):
    result = retrieve([dataclasses.replace(frame, **spoil(frame))])
    assert (result.verdict, result.psd) == ("unusable", None)
    assert flag in result.flags


def test_a_ring_that_no_cloud_makes_gives_no_sizes(frame, psf):
    star = retrieve([frame], psf=psf).star
    y, x = np.indices(frame.pixels.shape)
    ring = 600 * (abs(np.hypot(x - star.x, y - star.y) - 30) < 5)
    result = retrieve([dataclasses.replace(frame, pixels=frame.pixels + ring)], psf=psf)
    assert "poor_fit" in result.flags
    assert result.psd is None


@pytest.mark.parametrize("cloud", [CLEAR, Cloud(1.0)], ids=["clear", "cirrus"])
@pytest.mark.parametrize("fault", ["elongated", "out_of_focus"])
def test_a_trailed_or_blurred_star_gives_no_sizes(psf, cloud, fault):
    y, x = np.mgrid[-10:11, -10:11]
    smear = y == 0 if fault == "elongated" else np.hypot(x, y) <= 8
    rng = np.random.default_rng(0)
    light = 2 * fftconvolve(trace(cloud, SUBFRAME, rng, (130, 130)), smear / smear.sum(), "same")
    pixels = np.minimum(rng.normal(400 + light, 22), 65535)
    frame = Frame(pixels, SUBFRAME.pixel_arcsec, 30.0, aperture_mm=71.43, tau=1.0, s0=S0)
    result = retrieve([frame], psf=psf)
    assert result.psd is None
    assert cloud is CLEAR or (result.verdict == "unusable" and fault in result.flags)


def test_an_s0_that_the_frame_contradicts_is_flagged(frame, psf):
    result = retrieve([dataclasses.replace(frame, s0=S0 / 3)], psf=psf)
    assert "calibration_mismatch" in result.flags


def test_crystals_far_thicker_than_the_whole_cloud_get_no_absolute_values(psf):
    result = retrieve([dataclasses.replace(expose(Cloud(2.0)), tau=0.3, s0=S0 / 20)], psf=psf)
    assert "calibration_mismatch" in result.flags
    assert (result.verdict, result.tau_50_400, result.phase_function) == ("ice", None, None)


def test_too_large_an_s0_shows_in_the_wings_and_widens_the_error(psf):
    cloud = Cloud(0.7)
    frame = expose(cloud)
    assert "calibration_mismatch" not in retrieve([frame], psf=psf).flags
    result = retrieve([dataclasses.replace(frame, s0=1.6 * S0)], psf=psf)
    assert "calibration_mismatch" in result.flags
    assert abs(result.tau_50_400 - cloud.tau_between()) < 2 * result.tau_50_400_sigma


@given(
    seed=st.integers(0, 2**16),
    shape=st.tuples(st.integers(16, 90), st.integers(16, 90)),
    scale=st.sampled_from([0.3, 5.0, 22.0, 90.0]),
    noise=st.sampled_from([0.0, 1e-6, 20.0]),
    peak=st.sampled_from([-500.0, 1.0, 3e4, 1e12]),
    tau=st.none() | st.floats(-1, 20),
    method=st.sampled_from(METHODS),
)
def test_any_blob_anywhere_gets_an_answer_that_is_not_ice(
    seed, shape, scale, noise, peak, tau, method
):
    rng = np.random.default_rng(seed)
    y, x = np.indices(shape) - rng.uniform(0, 1, (2, 1, 1)) * np.reshape(shape, (2, 1, 1))
    blob = peak * np.exp(-(x**2 + y**2) / rng.uniform(0.3, 4))
    pixels = blob + rng.normal(rng.choice([0, 300]), noise, shape)
    result = retrieve([Frame(pixels, scale, 30.0, aperture_mm=70, tau=tau, s0=S0)], method=method)
    assert result.verdict != "ice"
    json.dumps(result.to_json(), allow_nan=False)
