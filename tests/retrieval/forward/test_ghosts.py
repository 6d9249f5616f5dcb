"""Lenses with ghosts, measured and not."""

import dataclasses
import json

import numpy as np
import pytest

from aureole_retrieval import Psf, measure_clear_sky, measure_psf, retrieve
from aureole_retrieval.errors import InputError
from aureole_retrieval.fits import read_frame
from tests.support.natural.frames import clear_frames, draw_field, expose
from tests.support.natural.lenses import Ghost, Lens, Wing
from tests.support.photons import S0, SUBFRAME, Cloud

WING = Wing(0.03, 55, 1.5)
DISCS = Lens((11, 12), (WING, Ghost(0.004, 230, 15j), Ghost(0.018, 640, 50)))
RING = Lens((11, 12), (WING, Ghost(0.015, 700, 20, hole=0.45)))


def taken(lens, cloud=None, camera=SUBFRAME, seed=1):
    field = draw_field(np.random.default_rng(0), camera)
    return expose(cloud, lens, field, np.random.default_rng(seed), camera)


def calibration(lens):
    rng = np.random.default_rng(0)
    return clear_frames(lens, draw_field(rng, SUBFRAME), rng, SUBFRAME)


@pytest.fixture(scope="module")
def sky():
    return measure_clear_sky(calibration(DISCS))


def test_ghosts_are_measured(sky):
    found = sorted((ghost.disc.radius_arcsec, ghost.share) for ghost in sky.psf.ghosts)
    radii, shares = np.transpose(found)
    np.testing.assert_allclose(radii, [230, 640], rtol=0.04)
    np.testing.assert_allclose(shares, [0.004, 0.018], rtol=0.15)
    assert sky.s0 == pytest.approx(S0, rel=0.03)
    radius_deg = abs(DISCS.strays(np.random.default_rng(0), 1e6)) / 3600
    traced = np.count_nonzero((radius_deg > 0.03) & (radius_deg < 0.3)) / 1e6
    assert sky.psf.light_between(0.03, 0.3) == pytest.approx(traced, rel=0.06)


def test_a_lens_without_ghosts_is_given_none(psf, frame):
    assert psf.ghosts == ()
    assert "ghost_unmeasured" not in retrieve([frame]).flags


@pytest.mark.parametrize("lens", [DISCS, RING], ids=["discs", "ring"])
def test_a_measured_ghost_is_no_aureole_on_another_night(lens):
    later = taken(lens.on_another_night(np.random.default_rng(2)))
    result = retrieve([later], psf=measure_psf(calibration(lens)))
    assert result.verdict == "no_aureole"
    assert {"poor_fit", "ghost_unmeasured"}.isdisjoint(result.flags)


@pytest.mark.parametrize("lens", [DISCS, RING], ids=["discs", "ring"])
@pytest.mark.parametrize("dimming", [1, 10])
def test_an_unmeasured_ghost_is_named_and_is_never_ice(lens, dimming, psf):
    frame = taken(lens, camera=SUBFRAME.but(s0=S0 / dimming))
    for claim in ({}, {"tau": 0.3}, {"tau": None, "s0": None}):
        for options in ({}, {"psf": psf}, {"method": "paper"}):
            result = retrieve([dataclasses.replace(frame, **claim)], **options)
            assert result.verdict != "ice"
            assert "ghost_unmeasured" in result.flags


def test_thin_cirrus_is_sized_through_ghosts(sky):
    cloud = Cloud(0.25)
    frame = taken(DISCS, cloud)
    measured, unmeasured = retrieve([frame], psf=sky.psf), retrieve([frame])
    assert measured.flags == ("saturated_core",)
    assert measured.area_weighted_diameter_um == pytest.approx(cloud.diameter_um(), rel=0.08)
    assert unmeasured.verdict == "ice"
    assert "ghost_unmeasured" in unmeasured.flags


def test_ghosts_serve_another_binning(sky):
    camera = SUBFRAME.but(pixel_arcsec=11.14, shape=(400, 400))
    result = retrieve([taken(DISCS, camera=camera)], psf=sky.psf)
    assert result.verdict == "no_aureole"
    assert {"poor_fit", "ghost_unmeasured"}.isdisjoint(result.flags)


def test_a_star_out_of_focus_is_no_ghost():
    blurred = Lens((11, 12), (WING, Ghost(0.95, 400)))
    with pytest.raises(InputError, match="is a disc; focus"):
        measure_psf(calibration(blurred))
    result = retrieve([taken(blurred)])
    assert result.verdict == "unusable"
    assert "out_of_focus" in result.flags


def test_ghosts_survive_json_and_a_damaged_one_is_refused(sky):
    document = json.loads(json.dumps(sky.psf.to_json()))
    assert Psf.from_json(document).ghosts == sky.psf.ghosts
    document["ghosts"][0]["radius_arcsec"] = 0
    with pytest.raises(InputError, match="PSF cannot be read"):
        Psf.from_json(document)


@pytest.mark.outside
@pytest.mark.parametrize("number", [0, 4, 8])
def test_ghosts_drawn_by_others_give_no_aureole(shared, number):
    clear = [read_frame(shared / f"natural/{number}_clear_{n}.fits.fz") for n in ("30s", "short")]
    measured, unmeasured = retrieve(clear[:1], clear=clear), retrieve(clear[:1])
    assert (measured.verdict, unmeasured.verdict) == ("no_aureole", "no_aureole")
    assert "poor_fit" not in measured.flags
    assert "ghost_unmeasured" in unmeasured.flags
