"""A night with masters and a PSF: export, then retrieve or import."""

import shutil
import subprocess
from pathlib import Path

import pytest
from astropy.io import fits
from sqlalchemy import func, select, update

from aureole_db import Store
from aureole_db.models import Calibration, Night, Row, StoredFrame, StoredRetrieval, TauSample
from aureole_retrieval.forward.psf import typical_psf
from tests.support.in_process import refusal, run_json
from tests.support.programs import require_program
from tests.support.stored_night import site_night


def current(data):
    query = select(StoredRetrieval).filter_by(current=True)
    with Store.open(data) as store, store.read() as session:
        return {(row.kind, row.time): row for row in session.scalars(query)}


def row_counts(data):
    with Store.open(data) as store, store.read() as session:
        tables = Row.metadata.tables.items()
        return {name: session.scalar(select(func.count()).select_from(t)) for name, t in tables}


@pytest.fixture(scope="module")
def night(simulated, add_masters, tmp_path_factory):
    data = shutil.copytree(simulated, tmp_path_factory.mktemp("night") / "data")
    add_masters(data)
    with Store.open(data) as store:
        time = next(iter(current(data).values())).time
        store.add(Calibration(time=time, kind="psf", values=typical_psf().to_json()))
        run_json("reprocess", "--data", data, "--habit-prior", "column=2,plate=1", "--workers", 1)
        # What is in force at the export is not what the retrievals used.
        store.add(Calibration(time=time, kind="psf", values=typical_psf(ripple=0.5).to_json()))
        with store.write() as session:
            session.execute(update(Night).values(site_name="Tromsø 'north'\n" * 9))
    return data


@pytest.fixture(scope="module")
def exported(night):
    run_json("export", "fits", "--data", night, "--out", night.with_name("fits"))
    return night.with_name("fits")


def test_every_file_passes_fitsverify(exported):
    files = sorted(exported.rglob("*.fits"))
    assert {path.parent.name for path in files} >= {"fits", "dark", "flat"}
    checked = subprocess.run(
        [require_program("fitsverify"), "-q", *files], capture_output=True, text=True
    )
    assert checked.stdout.count("verification OK") == len(files), checked.stdout
    assert fits.getheader(files[-1])["SIMULATE"] is True


def test_retrieve_gives_the_stored_result(night, exported):
    stored = next(row for row in current(night).values() if row.kind == "frame")
    assert (stored.verdict, len(stored.frame_ids)) == ("ice", 3)
    (path,) = exported.glob(f"*_{stored.frame_id}.fits")
    found = run_json("retrieve", path)
    assert {key: found[key] for key in stored.result} == stored.result


def test_an_empty_store_gets_the_same_retrievals_once(night, exported, tmp_path):
    report = run_json("import", exported, "--data", tmp_path)
    before, after = current(night), current(tmp_path)
    assert {kind for kind, _ in before} == {"frame", "stack"}
    assert {k: row.result for k, row in after.items()} == {k: r.result for k, r in before.items()}
    assert report["problems"] == []

    samples = []
    for data in (night, tmp_path):
        with Store.open(data) as store, store.read() as session:
            columns = [c for c in TauSample.__table__.c if c.name not in ("id", "imported_s0")]
            samples.append(session.execute(select(*columns)).all())
            assert session.scalar(select(Night.simulated))
            assert session.scalar(select(func.count()).where(StoredFrame.kind == "dark")) == 1
    assert samples[0] == samples[1]

    counts = row_counts(tmp_path)
    assert run_json("import", exported, "--data", tmp_path)["frames_imported"] == 0
    assert row_counts(tmp_path) == counts


def test_a_simulated_night_is_kept_from_real_ones(exported, tmp_path):
    with Store.open(tmp_path) as store:
        store.add(site_night("2026-01-01", simulated=False))
    counts = row_counts(tmp_path)
    assert "holds real nights" in refusal("import", exported, "--data", tmp_path)
    assert row_counts(tmp_path) == counts


def test_a_damaged_record_costs_only_its_file(exported, tmp_path):
    good = Path(shutil.copy(next(exported.glob("short/*.fits")), tmp_path))
    (tmp_path / "bad.fits").write_bytes(good.read_bytes().replace(b'"masters"', b'"mxsters"'))
    report = run_json("import", tmp_path, "--data", tmp_path / "data")
    assert ["bad.fits: its RECORD is damaged" in line for line in report["problems"]] == [True]
    assert report["frames_imported"] == 1


def test_importing_into_the_store_of_origin_adds_no_data(night, exported, tmp_path):
    data = shutil.copytree(night, tmp_path / "data")
    run_json("import", exported, "--data", data)
    assert row_counts(data) == row_counts(night)
