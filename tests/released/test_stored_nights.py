"""What each release stored, this one opens whole. `night.py` makes the files."""

import gzip
import io
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

from aureole_daemon.products.datasets import open_retrievals, open_tau
from aureole_db import Store
from aureole_db.models import StoredRetrieval
from tests.support.in_process import run_json
from tests.support.stores import rows

HERE = Path(__file__).parent
RELEASES = ["0.1.0"]


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def released(release, tmp_path):
    """The file as it was, read with none of our code."""
    file = tmp_path / "released.sqlite"
    file.write_bytes(gzip.decompress((HERE / f"{release}.sqlite.gz").read_bytes()))
    with closing(sqlite3.connect(file)) as connection:
        yield connection


@pytest.fixture
def store(released, tmp_path):
    shutil.copy(tmp_path / "released.sqlite", tmp_path / "aureole.sqlite")
    with Store.open(tmp_path, create=False) as store:
        yield store


def test_its_pixels_are_read_as_astropy_reads_them(released, store):
    for frame_id, content in released.execute("SELECT frame_id, fits FROM frame_pixels"):
        np.testing.assert_array_equal(store.pixels(frame_id), fits.getdata(io.BytesIO(content)))


def test_it_opens_in_xarray_and_exports(released, store, tmp_path):
    tau = released.execute("SELECT tau FROM tau_samples ORDER BY time").fetchall()
    np.testing.assert_allclose(open_tau(tmp_path)["tau"], np.array(tau, float).ravel(), rtol=1e-6)
    diameters = released.execute(
        "SELECT area_weighted_diameter_um FROM retrievals WHERE current AND kind = 'frame' "
        "ORDER BY time"
    ).fetchall()
    found = open_retrievals(tmp_path)["area_weighted_diameter"]
    np.testing.assert_allclose(found, np.ravel(diameters), rtol=1e-6)
    run_json("export", "fits", "--data", tmp_path, "--out", tmp_path / "fits")
    (frames,) = released.execute("SELECT count(*) FROM frame_pixels").fetchone()
    assert len(list(tmp_path.glob("fits/**/*.fits"))) == frames


def test_it_is_retrieved_again_from_the_same_frames_and_calibrations(store, tmp_path):
    def current():
        return {(r.kind, r.frame_id): r for r in rows(store, StoredRetrieval) if r.current}

    before = current()
    assert run_json("reprocess", "--data", tmp_path, "--workers", 1)["retrievals"] == len(before)
    for key, new in current().items():
        old = before[key]
        assert (new.frame_ids, new.calibration_ids) == (old.frame_ids, old.calibration_ids)
        assert new.area_weighted_diameter_um == pytest.approx(
            old.area_weighted_diameter_um, abs=old.area_weighted_diameter_sigma_um
        )
