"""A folder as an amateur would have it: frames traced photon by photon, and a table by hand."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from sqlalchemy import select

from aureole_daemon.config.inputs import read_tau_table
from aureole_daemon.config.observing import GateConfig
from aureole_daemon.pipeline.archive.matching import TableGate
from aureole_daemon.products.datasets import open_retrievals
from aureole_db import Store
from aureole_db.models import StoredFrame, StoredRetrieval
from tests.support import photographs, photons
from tests.support.fits_files import write_fits
from tests.support.in_process import refusal, run, run_json

START = datetime(2024, 1, 15, 2, tzinfo=UTC)
CLOUD = photons.Cloud(2.0)
CAMERA = photons.Camera(shape=(200, 200))


def cards(minute, kind="Light Frame", exposure_s=30):
    return [
        f"DATE-OBS= '{START + timedelta(minutes=minute):%Y-%m-%dT%H:%M:%S}'",
        f"IMAGETYP= '{kind}'",
        f"EXPOSURE= {exposure_s}",
        *(["OBJECT  = 'capella'", "SECPIX  = 22.28", "APTDIA  = 71.43"] if "Light" in kind else []),
    ]


def write_table(path, seconds, tau):
    times = (f"{START + timedelta(seconds=float(second)):%d.%m.%Y %H:%M:%S}" for second in seconds)
    rows = (
        f"{time};{value:.3f}".replace(".", ",").replace(",", ".", 2)
        for time, value in zip(times, tau, strict=True)
    )
    path.write_text("\n".join(["Zeit;Tau", *rows]))
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Minutes 0–2 are steady, 3 is not, and 9 is after the table's end. The dark comes last."""
    folder = tmp_path_factory.mktemp("frames")
    glow = np.zeros(CAMERA.shape, np.uint16)
    glow[:] = np.linspace(0, 600, 200)
    for minute in (0, 1, 2):
        frame = photons.expose(CLOUD, CAMERA, seed=minute)
        pixels = np.minimum(frame.pixels + glow.astype(int), 65535).astype(np.uint16)
        write_fits(folder / f"IMG_{9 - minute}.FIT", cards(minute), pixels)
    for minute in (3, 9):
        write_fits(folder / f"IMG_{9 - minute}.FIT", cards(minute), pixels)
    write_fits(folder / "dark.fts", cards(60, "Dark Frame"), glow + 300)
    (folder / "broken.fits").write_bytes((folder / "IMG_9.FIT").read_bytes()[:9000])
    (folder / "._IMG_9.FIT").write_bytes(b"resource fork")
    seconds = np.arange(-60, 300, 2)
    write_table(folder / "log.txt", seconds, 2 + (seconds > 170) * 0.5 * np.sin(seconds / 5))
    return folder


def test_a_folder_is_gated_retrieved_and_stacked_once(folder, tmp_path):
    site = ("--latitude-deg", "42°29′N", "--longitude-deg", "-71,47")
    command = (
        "import",
        folder,
        "--tau",
        folder / "log.txt",
        "--s0",
        2.5e8,
        *site,
        "--max-variation",
        0.09,
        "--data",
        tmp_path,
    )
    report = run_json(*command)
    assert report["frames_rejected"] == {"unsteady": 1, "gap": 1}
    assert (report["verdicts"], report["stacks"], report["tau_samples"]) == ({"ice": 3}, 1, 180)
    assert ["broken.fits" in problem for problem in report["problems"]] == [True]
    assert report["sources"]["pixel_scale_arcsec"] == ["SECPIX"]

    sizes = open_retrievals(tmp_path)
    np.testing.assert_allclose(sizes["tau_50_400"], CLOUD.tau_between(), rtol=0.15)
    # Capella stood 4° from the zenith of that site then.
    np.testing.assert_allclose(sizes["altitude_angle"], 83, atol=4)
    with Store.open(tmp_path) as store, store.read() as session:
        dark_id = session.scalar(select(StoredFrame.id).filter_by(kind="dark"))
        assert all(ids[-1] == dark_id for ids in session.scalars(select(StoredRetrieval.frame_ids)))

    again = run_json(*command)
    assert {again[key] for key in ("tau_samples", "frames_imported", "retrievals", "stacks")} == {0}
    assert any("a new --data folder" in note for note in again["notes"])


def test_clear_frames_give_s0_and_no_site_is_needed(folder, tmp_path):
    (frames := tmp_path / "frames").mkdir()
    write_fits(frames / "a.fits", cards(0), photons.expose(CLOUD, CAMERA).pixels)
    write_table(frames / "TAU.CSV", [0], [2])
    clear = photons.expose(photons.Cloud(0), CAMERA.but(exposure_s=0.05)).pixels
    write_fits(frames / "clear.fits", cards(500, exposure_s=0.05), clear)
    ran = run("import", frames, "--clear", frames / "clear.fits", "--data", tmp_path / "data")
    assert "The site is unknown" in ran.out, ran.err
    sizes = open_retrievals(tmp_path / "data")
    assert sizes["tau_50_400"].item() == pytest.approx(CLOUD.tau_between(), rel=0.2)
    assert np.isnan(sizes["lat"])


def test_a_frame_that_gives_no_sizes_is_named_with_the_cause(tmp_path):
    pixels = photons.expose(CLOUD, CAMERA).pixels
    slope = np.linspace(0, 3000, 200)
    write_fits(tmp_path / "sloping.fits", cards(0), np.minimum(pixels + slope, 65535).astype("u2"))
    write_fits(tmp_path / "capped.fits", cards(1), np.random.default_rng(0).poisson(300, (99, 99)))
    write_fits(tmp_path / "pretty.fits", [*cards(2), "HISTORY Histogram Transf."], pixels)
    report = run_json("import", tmp_path, "--data", tmp_path / "data")
    assert (report["frames_rejected"], report["verdicts"]) == ({"gradient": 1}, {"unusable": 1})
    notes = "\n".join(report["notes"])
    assert "sloping.fits: rejected as gradient" in notes
    assert re.search("capped.fits: unusable.*no_star", notes)
    assert ["pretty.fits: stretched" in problem for problem in report["problems"]] == [True]


def test_a_hopeless_folder_gets_one_line(tmp_path):
    command = ("import", tmp_path, "--data", tmp_path / "data")
    assert "holds no FITS files" in refusal(*command)
    write_fits(tmp_path / "a.fits", cards(0)[:1])
    assert "--exposure-s" in refusal(*command)
    assert not (tmp_path / "data").exists()
    assert "--pixel-scale-arcsec" in refusal(*command, "--exposure-s", 30)


@pytest.mark.parametrize(
    ("start_s", "reason", "tau"),
    [
        (0, None, 1.0),
        (15, None, 1.05),
        (75, "unsteady", 1.55),
        (250, "gap", None),
        (900, "gap", None),
    ],
)
def test_a_table_of_one_row_a_minute(tmp_path, start_s, reason, tau):
    path = write_table(tmp_path / "a.csv", [0, 60, 120, 180, 480], [1, 1.1, 2, 2, 2])
    found = TableGate(read_tau_table(path), GateConfig()).judge(START.timestamp() + start_s, 30)
    assert (found.reason, found.tau) == (reason, pytest.approx(tau))


def test_a_photographer_s_folder_is_sized_and_every_other_file_accounted_for(tmp_path):
    folder, camera = tmp_path / "card", CAMERA.but(wavelength_nm=530)
    green = (photons.expose(CLOUD, camera).pixels - 300.0) / 4
    photographs.write_dng(folder / "IMG_1.dng", green, zone=None)
    photographs.write_tiff(folder / "IMG_1.tif", green.clip(0), zone=None)
    for name, iso in (("IMG_2.dng", 400), ("IMG_3.dng", 1600)):
        photographs.write_dng(folder / "Darks" / name, 0 * green, iso=iso)
    Image.new("RGB", (8, 8)).save(folder / "IMG_1.JPG")
    for name in ("IMG_1.xmp", ".DS_Store", "IMG_4.CR2"):
        (folder / name).write_text("no image")
    (folder / "tau.csv").write_text("Time (local),tau\n2024-01-14 21:00:15,2")
    command = ("import", folder, "--s0", 2.5e8 / 4, "--data", tmp_path / "data")
    assert "give --time-zone" in refusal(*command)
    command += ("--time-zone", "America/New_York")
    assert "give --camera-time-zone" in refusal(*command)
    command += ("--camera-time-zone", "-05:00")

    report = run_json(*command)
    assert "2024-01-15 02:00:15" in report["understood"]
    reasons = {Path(path).name: why for path, why in report["passed_over"].items()}
    expected = {
        "IMG_1.tif": "raw file is used", "IMG_1.JPG": "JPEG", "IMG_1.xmp": "not a FITS",
        ".DS_Store": "hidden", "IMG_3.dng": "a dark", "IMG_4.CR2": "not a FITS",
    }  # fmt: skip
    assert reasons.keys() == expected.keys()
    assert all(expected[name] in why for name, why in reasons.items())
    sizes = open_retrievals(tmp_path / "data")
    assert sizes["tau_50_400"].item() == pytest.approx(CLOUD.tau_between(), rel=0.15)
    assert f"(the store has it already):\n  {folder / 'IMG_1.dng'}" in run(*command).out
