"""Every stream, from a released night and from an overcast one, in other people's programs."""

import csv
import json
import socket

import numpy as np
import pytest
import xarray as xr
from sqlalchemy import select

from aureole_daemon.products.datasets import open_retrievals, open_tau
from aureole_daemon.products.result_values import values_of_result
from aureole_db import Store
from aureole_db.models import StoredRetrieval
from aureole_retrieval.crystals import HABITS, volume_ratio
from aureole_retrieval.forward import grid
from aureole_retrieval.forward.ensemble import Ensemble
from aureole_retrieval.forward.quantities import columns
from tests.support.campaign import light, run_campaign
from tests.support.in_process import refusal, run_json
from tests.support.released import released_store

NAMES = {"site_code": "SGP", "facility_code": "c1", "institution": "Université", "contact": "a@b.c"}
NEWER = {"cloud_temperature_c": -48.0, "strictly_steady": False}


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """Its last frames have what a later release stores."""
    data = tmp_path_factory.mktemp("released")
    released_store(data)
    with Store.open(data) as store, store.write() as session:
        last = session.get(StoredRetrieval, 9)
        diagnostics = last.result["diagnostics"] | {"stretch": 0.03, "stretch_sigma": 0.01}
        last.result = last.result | NEWER | {"diagnostics": diagnostics}
    run_json("export", "netcdf", "--data", data, "--out", data / "out")
    return data


@pytest.fixture(scope="module")
def overcast(tmp_path_factory):
    data = tmp_path_factory.mktemp("overcast")
    run_campaign(data, light("overcast", tables={"products": NAMES}), 900)
    run_json("export", "netcdf", "--data", data, "--out", data / "out")
    return data


@pytest.fixture(params=["tau", "psd", "stack", "sky", "overcast"])
def stream(request):
    night, name = (
        ("overcast", "sky") if request.param == "overcast" else ("released", request.param)
    )
    (path,) = request.getfixturevalue(night).glob(f"out/*aureole{name}*.nc")
    return path


@pytest.mark.filterwarnings("ignore")
def test_the_cf_checker_reports_no_error(stream, monkeypatch):
    from compliance_checker.base import BaseCheck
    from compliance_checker.suite import CheckSuite

    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("the checker went online"))
    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset(str(stream)) as file:
        groups, crashes = suite.run_all(file, ["cf:1.8"], skip_checks=[])["cf:1.8"]
    assert len(groups) > 10
    assert not crashes
    assert [m for group in groups if group.weight >= BaseCheck.MEDIUM for m in group.msgs] == []


@pytest.mark.filterwarnings("ignore")
def test_act_reads_and_filters_what_xarray_reads(stream):
    import act

    ours = xr.load_dataset(stream)
    with act.io.arm.read_arm_netcdf(str(stream), cleanup_qc=True) as theirs:
        theirs.qcfilter.datafilter(rm_assessments=["Bad"])
        assert theirs.attrs["_arm_standards_flag"] == 1
        assert stream.name.startswith(theirs.attrs["_datastream"])
        np.testing.assert_array_equal(theirs["time"], ours["time"])
        np.testing.assert_array_equal(theirs["tau_vertical"], ours["tau_vertical"])
        for name in {"sky_state", "verdict"} & {*ours}:
            np.testing.assert_array_equal(theirs[name], ours[name])


def test_an_overcast_night_exports_its_minutes_under_the_configured_names(overcast):
    picture, path = sorted((overcast / "out").iterdir())
    assert picture.name == "sgpaureoleC1.20111217.quicklook.png"
    assert path.name == "sgpaureoleskyC1.c1.20111217.010030.nc"
    sky = xr.load_dataset(path)
    assert (sky.site_id, sky.institution, sky.contact) == ("sgp", "Université", "a@b.c")
    opaque = sky["sky_state"] == sky["sky_state"].flag_meanings.split().index("opaque")
    assert opaque.sum() >= 13
    assert (sky["tau_lower_limit"][opaque] == 3.5).all()


def test_a_configuration_names_the_files_of_stored_data(overcast, tmp_path):
    devices = ("aureole_camera", "tau_camera", "mount")
    text = "".join(f'[{role}]\ndevice = "indi://localhost/{role}"\n' for role in devices)
    text += "[site]\nlatitude_deg = 1\nlongitude_deg = 1\n[products]\n"
    config, export = (
        tmp_path / "a.toml",
        ("export", "netcdf", "--data", overcast, "--out", tmp_path),
    )
    config.write_text(text + 'site_code = "nsa"')
    assert "nsaaureoleskyX1" in run_json(*export, "--config", config)["files"][0]
    for line in 'site_code = "../"', 'facility_code = "C/1"':
        config.write_text(text + line)
        assert f"products.{line.split()[0]}: should be" in refusal(*export, "--config", config)


def test_a_file_holds_the_whole_of_each_retrieval(released):
    with Store.open(released) as store, store.read() as session:
        rows = session.scalars(select(StoredRetrieval).filter_by(current=True)).all()
    for kind, name in ("frame", "psd"), ("stack", "stack"):
        file = xr.load_dataset(next(released.glob(f"out/*aureole{name}*.nc")))
        of_kind = [row for row in rows if row.kind == kind]
        assert file["retrieval_id"].values.tolist() == [row.id for row in of_kind]
        result, first = of_kind[0].result, file.isel(time=0)
        edges_um, kernel = result["psd"]["edges_um"], result["diagnostics"]["averaging_kernel"]
        at_edges = {"diameter_retrieved": edges_um, "diameter_true": edges_um}
        np.testing.assert_allclose(first["averaging_kernel"].sel(at_edges, "nearest"), kernel, 1e-6)
        assert first["averaging_kernel"].count() == np.size(kernel)
        np.testing.assert_allclose(first["phase_function"], result["phase_function"]["value"], 1e-5)
        assert json.loads(first["settings"].item()) == of_kind[0].settings
        assert first["frames_used"] == result["diagnostics"]["frames_used"]
        assert first["effective_diameter_range_max"] == pytest.approx(edges_um[-1])


def test_newer_values_are_carried_and_unsteady_cloud_lowers_no_level(released):
    sizes = open_retrievals(released, kernels=False)
    np.testing.assert_array_equal(sizes["cloud_temperature"], [np.nan] * 3 + [-48])
    assert sizes["stretch_uncertainty"].values[-1] == 0.01
    assert sizes["strictly_steady"].values.tolist() == [1, 1, 1, 0]
    assert sizes["qc_area_weighted_diameter"].values.tolist() == [0] * 4
    assert sizes["quality_level"].values.tolist() == [15] * 4


def test_the_tables_have_the_ice_water_path_and_the_levels_of_the_files(released, tmp_path):
    def table(name):
        with (tmp_path / name).open(encoding="utf-8") as file:
            return list(csv.DictReader(file))

    run_json("export", "csv", "--data", released, "--out", tmp_path)
    rows = [row for row in table("retrievals.csv") if row["kind"] == "frame"]
    sizes = open_retrievals(released)
    for column, name in ("ice_water_path_g_per_m2", "ice_water_path"), ("quality_level",) * 2:
        assert [float(row[column]) for row in rows] == sizes[name].values.tolist()
    assert [row["cloud_temperature_c"] for row in rows] == ["", "", "", "-48.0"]
    levels = [int(row["quality_level"]) for row in table("tau.csv")]
    assert levels == open_tau(released)["quality_level"].values.tolist()


def test_the_effective_diameter_is_that_of_spheres_and_needs_no_s0():
    """For spheres 3V/2A is their diameter; a habit with less volume has as much less."""

    def found(habit, scale_sigma):
        depths = np.zeros((1, grid.NODES_UM.size + 1))
        depths[0, np.abs(grid.NODES_UM - 200).argmin()] = 1
        habits = np.array([[name == habit for name in HABITS]], float)
        covariance = scale_sigma**2 * depths[:, None] * depths[:, :, None]
        ensemble = Ensemble(np.ones(1), ("free",), habits, np.empty(0), depths, covariance)
        values = values_of_result({"diagnostics": {"columns": columns(ensemble, (30, 900), None)}})
        return values["effective_diameter_um"], values["effective_diameter_sigma_um"]

    assert found("sphere", 0.01) == pytest.approx((200, 30), rel=0.02)
    assert found("sphere", 0.3) == pytest.approx(found("sphere", 0.01))
    assert found("rosette", 0.01)[0] == pytest.approx(
        200 * volume_ratio("rosette") * 6 / np.pi, 0.02
    )
