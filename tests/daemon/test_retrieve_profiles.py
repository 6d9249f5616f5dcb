"""`aureole retrieve` on tables of angle and radiance."""

import numpy as np
import pytest

from aureole_daemon.config.inputs.profiles import read_profile_table
from aureole_daemon.config.inputs.stated import NOTHING
from aureole_daemon.core.errors import BadInput
from tests.support import photographs, photons, profiles
from tests.support.fits_files import write_fits
from tests.support.in_process import refusal, run, run_json

MODES = profiles.Mode(0.4, 18, 0.35), profiles.Mode(0.6, 160, 0.4)
CLOUD = profiles.Cloud(1.5, MODES)
ANGLE, RADIANCE = np.array([0.5, 1, 2]), np.array([800.0, 200, 50])
PER_SQUARE_DEGREE = np.radians(1) ** 2
SPHERES = "--habit", "sphere"


def save(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.8g", ",", header=header, comments="")
    return path


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("profiles")
    sun, star = (profiles.trace(CLOUD, source, photons=300_000) for source in ("sun", "star"))
    title = f"# source: Sun\n# tau = 1.5, S0 = {sun.s0}\nangle_deg,radiance,error"
    return (
        save(folder / "a.csv", title, sun.angle_deg, sun.radiance, sun.sigma),
        save(
            folder / "b.txt", "theta (arcsec),L/S0", star.angle_deg * 3600, star.radiance / star.s0
        ),
    )


def test_two_tables_give_one_distribution_and_a_picture(files, tmp_path):
    found = run_json("retrieve", *files, "--tau", 1.5, *SPHERES, "--plot", tmp_path / "a.png")
    assert found["tau_5_50"] == pytest.approx(CLOUD.tau_between(5, 50), rel=0.15)
    assert found["tau_50_400"] == pytest.approx(CLOUD.tau_between(50, 400), rel=0.1)
    sources = [entry["values"]["source"] for entry in found["inputs"]]
    assert sources == [
        {"value": "sun", "source": "the file"},
        {"value": "star", "source": "assumed"},
    ]
    assert (tmp_path / "a.png").stat().st_size > 30_000
    summary = run("retrieve", files[0], *SPHERES).out
    assert "τ of 5–50 µm" in summary
    assert "angle from 'angle_deg', in deg" in summary


def test_a_star_s_frame_serves_beside_the_sun_s_profile(files, tmp_path):
    def number(d):
        shares = (m.share / m.width * photons.lognormal(m.median_um, m.width)(d) for m in MODES)
        return sum(shares) / d**2

    frame = photons.expose(photons.Cloud(1.5, number, "sphere"), photons.Camera(shape=(200, 200)))
    cards = ["PIXSCALE= 22.28", "EXPTIME = 30", "APTDIA  = 71.43", "STARS0  = 2.5E8"]
    write_fits(tmp_path / "star.fits", cards, frame.pixels)
    found = run_json("retrieve", tmp_path / "star.fits", files[0], "--tau", 1.5, *SPHERES)
    assert found["tau_5_50"] == pytest.approx(CLOUD.tau_between(5, 50), rel=0.15)
    assert found["tau_50_400"] == pytest.approx(CLOUD.tau_between(50, 400), rel=0.1)


def test_photographs_at_two_speeds_share_no_s0(tmp_path):
    first, second = (
        photographs.write_dng(tmp_path / f"{iso}.dng", np.ones((60, 60)), iso=iso)
        for iso in (100, 800)
    )
    assert "differ in ISO speed" in refusal("retrieve", first, "--clear", second)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--method", "paper"], "frames only"),
        (["--dark", "a.fits"], "frames only"),
        (["--source", "planet"], "--source-diameter-arcsec"),
        (["--angle-unit", "rad"], "but a flag as rad"),
        (["--s0", 5], "over S0 already"),
        (["--tau", 1, "--tau", 1, "--tau", 1], "once per file"),
    ],
)
def test_flags_that_do_not_fit_a_profile_are_refused(files, flags, cause):
    assert cause in refusal("retrieve", *files, *flags)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", (ANGLE, RADIANCE, RADIANCE / 10)),
        (
            "angle_rad,Radiance (W m-2 sr-1 nm-1),sigma",
            (np.radians(ANGLE), RADIANCE, RADIANCE / 10),
        ),
        ("r,L,err\narcmin,mW/cm2/sr/um,%", (ANGLE * 60, RADIANCE, [10] * 3)),
        (
            "# angles in mrad\nangle,radiance,rel_error",
            (np.radians(ANGLE) * 1e3, RADIANCE, [0.1] * 3),
        ),
        (
            "theta,brightness per deg2,noise",
            (ANGLE, *np.outer([1, 0.1], RADIANCE) * PER_SQUARE_DEGREE),
        ),
        (
            "radius_px,ADU signal per pixel,sd",
            (ANGLE, *np.outer([1, 0.1], RADIANCE) * PER_SQUARE_DEGREE),
        ),
        (
            "angle_min,angle_max,radiance,radiance_error",
            (ANGLE - 0.1, ANGLE + 0.1, RADIANCE, RADIANCE / 10),
        ),
    ],
)
def test_a_profile_s_units_are_honoured(tmp_path, header, columns):
    table = read_profile_table(save(tmp_path / "a.csv", header, *columns), NOTHING, 3600)
    np.testing.assert_allclose(
        [table.angle_deg, table.radiance, table.sigma], [ANGLE, RADIANCE, RADIANCE / 10], rtol=1e-6
    )


def test_comments_give_what_flags_would(tmp_path):
    title = "# Target: Moon; source diameter: 31.5 arcmin\n# wavelength (um) = 0.87\n# tau: 0,8\n"
    table = read_profile_table(save(tmp_path / "a.csv", title, ANGLE, RADIANCE), NOTHING, None)
    assert table.source == "moon"
    assert table.values == {"source_diameter_arcsec": 1890, "wavelength_nm": 870, "tau": 0.8}


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("angle,brightness (mag/arcsec2),error", "says 'mag'"),
        ("angle,log10 radiance,error", "says 'log10'"),
        ("angle,radiance (W/m2/sr),error (mW/m2/sr)", "unit of the radiance"),
        ("# S0 = 150 mW/cm2\nangle,radiance (W/m2/sr),error", "unit of the radiance"),
        ("angle,radiance_440nm,radiance_870nm", "are alike"),
        ("radius (px),radiance,error", "--pixel-scale-arcsec"),
        ("angle,radiance,tau", "more than one tau"),
    ],
)
def test_a_profile_in_other_terms_is_refused(tmp_path, header, cause):
    with pytest.raises(BadInput, match=cause):
        read_profile_table(save(tmp_path / "a.csv", header, ANGLE, RADIANCE, ANGLE), NOTHING, None)
