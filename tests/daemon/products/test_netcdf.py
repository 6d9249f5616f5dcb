import json
import shutil
from datetime import timedelta

import netCDF4
import numpy as np
import pytest
import xarray as xr

from aureole_daemon.products.assembly import add_origin
from aureole_daemon.products.datasets import open_retrievals, open_tau, screened
from aureole_db import Store
from aureole_db.models import Calibration
from tests.support import known_night as night
from tests.support.in_process import refusal, run_json
from tests.support.stores import START


@pytest.fixture(scope="module")
def out(known, tmp_path_factory):
    folder = tmp_path_factory.mktemp("netcdf")
    run_json("export", "netcdf", "--data", known, "--out", folder)
    return folder


def test_each_utc_day_has_its_streams_and_a_picture(out):
    assert sorted(path.name for path in out.iterdir()) == [
        "simaureoleX1.20261221.quicklook.png",
        "simaureoleX1.20261222.quicklook.png",
        "simaureolepsdX1.c1.20261221.233015.nc",
        "simaureolepsdX1.c1.20261222.000015.nc",
        "simaureoleskyX1.c1.20261221.233030.nc",
        "simaureoleskyX1.c1.20261222.000030.nc",
        "simaureoletauX1.b1.20261221.233000.nc",
        "simaureoletauX1.b1.20261222.000000.nc",
    ]


def test_the_variables_are_in_arm_s_order(out):
    with netCDF4.Dataset(next(out.glob("*psd*.nc"))) as file:
        names = list(file.variables)
    assert names[:5] == ["base_time", "time_offset", "time", "time_bounds", "diameter"]
    assert names[-3:] == ["lat", "lon", "alt"]


def test_xarray_finds_times_place_and_lineage(out):
    sizes = xr.load_dataset(out / "simaureolepsdX1.c1.20261221.233015.nc")
    expected = np.array(["2026-12-21T23:30:00", "2026-12-21T23:30:30"], "datetime64[ns]")
    np.testing.assert_array_equal(sizes["time_bounds"][0], expected)
    assert [float(sizes[name]) for name in ("lat", "lon", "alt")] == pytest.approx([47.4, 8.5, 410])
    assert sizes["target"].values[0] == "Capella"
    assert sizes.attrs["title"].startswith("SIMULATED")
    assert '"tau_s0": 150000000.0' in sizes.attrs["calibrations"]
    # Frames on the paper's bins and on the forward model's arrive on one grid.
    in_range = sizes["tau_per_bin"].sel(diameter=slice(50, 400))
    np.testing.assert_allclose(in_range, 0.5 / 9, rtol=1e-6)


@pytest.mark.filterwarnings("ignore")
def test_act_joins_the_days_and_filters_on_our_bits(out):
    import act

    tau, sizes = (
        act.io.arm.read_arm_netcdf(sorted(map(str, out.glob(pattern))), cleanup_qc=True)
        for pattern in ("*tau*.nc", "*psd*.nc")
    )
    assert (tau.attrs["_datastream"], tau.sizes["time"]) == ("simaureoletauX1.b1", night.SAMPLES)
    assert tau["time"].values[0] == np.datetime64("2026-12-21T23:30")
    assert np.flatnonzero(tau.qcfilter.get_qc_test_mask("tau", 2)).tolist() == [2000]
    tau.qcfilter.datafilter("tau", rm_assessments=["Bad", "Indeterminate"])
    removed = np.flatnonzero(np.isnan(tau["tau"].values)).tolist()
    assert removed == [*range(night.PROVISIONAL_SAMPLES), *night.FLAGGED]
    sizes.qcfilter.datafilter(rm_assessments="Bad")
    for values in (
        sizes["area_weighted_diameter"],
        sizes["tau_per_bin"].sel(diameter=112, method="nearest"),
    ):
        assert np.flatnonzero(np.isnan(values.values)).tolist() == [
            night.POOR_FIT,
            night.NO_AUREOLE,
        ]
    tau.close()
    sizes.close()


def test_the_uncertainty_of_tau_is_its_real_scatter(known):
    tau = open_tau(known)
    assert float(tau["tau_uncertainty"].median()) == pytest.approx(night.NOISE, rel=0.1)
    truth = night.vertical_tau(np.arange(night.SAMPLES))
    assert float((tau["tau_vertical"] - truth).std()) == pytest.approx(night.NOISE / 2, rel=0.1)


@pytest.mark.parametrize(
    ("hours", "later", "level"),
    [(3, [1], 15), (48, [1.01], 20), (48, [1.05], 15), (48, [1, "configured"], 15)],
)
def test_a_later_calibration_that_agrees_makes_data_final(known, tmp_path, hours, later, level):
    data = shutil.copytree(known, tmp_path / "data")
    with Store.open(data) as store:
        store.add(night.calibration(night.START + timedelta(hours=hours), *later))
    tau, sizes = open_tau(data)["quality_level"], open_retrievals(data)["quality_level"]
    assert tau.values[[0, 500, 2000]].tolist() == [10, level, 10]
    assert sizes.values[[0, night.POOR_FIT]].tolist() == [level, 10]


def test_a_new_export_replaces_a_file_whose_name_changes(known, out, tmp_path):
    folder = shutil.copytree(out, tmp_path / "out")
    first_day = ("--to", "2026-12-21T23:45", "--level", "screened")
    run_json("export", "netcdf", "--data", known, "--out", folder, *first_day)
    (path,) = folder.glob("*tau*20261221*")
    assert xr.load_dataset(path).sizes["time"] == 1800 - night.PROVISIONAL_SAMPLES


def test_the_api_takes_a_span_and_screens(known):
    sizes = open_retrievals(known, "2026-12-22T00:00")
    assert sizes.sizes["time"] == 30
    assert screened(sizes)["area_weighted_diameter"].count() == 28
    assert open_tau(known, "2020-01-01", "2020-01-02").sizes["time"] == 0


def test_refusals(known, tmp_path):
    export = ("export", "netcdf", "--out", tmp_path / "out", "--data")
    assert "holds no aureole data" in refusal(*export, tmp_path)
    assert "neither a night" in refusal(*export, known, "--from", "21.12.26")
    assert "holds no data" in refusal(*export, known, "--night", "2020-01-01", code=1)
    (tmp_path / "out").touch()
    assert "is a file" in refusal(*export, known)


def test_the_lineage_may_name_more_calibrations_than_a_query_has_parameters(tmp_path):
    """At most 250,000 on SQLite, and 65,535 on PostgreSQL."""
    with Store.open(tmp_path) as store:
        store.add(*(Calibration(time=START, kind="s0", values={}) for _ in range(3)))
        dataset = add_origin(xr.Dataset(), store, "", set(), range(2, 250_003))
    assert [row["id"] for row in json.loads(dataset.calibrations)] == [2, 3]
