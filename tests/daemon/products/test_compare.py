import itertools
from datetime import timedelta

import netCDF4
import numpy as np
import pytest

from tests.support import known_night as night
from tests.support.in_process import refusal, run, run_json

SECONDS = np.arange(300, 3300, 120)
TIMES = [f"{night.START + timedelta(seconds=int(second)):%d.%m.%Y %H:%M:%S}" for second in SECONDS]


def table(path, header, rows):
    lines = [header, *(";".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines), encoding="utf-16")
    return path


def arm_file(path):
    file = netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC")
    file.createDimension("time", None)
    times = file.createVariable("time", "f8", ["time"])
    times.units = "seconds since 2026-12-21 23:30:00 0:00"
    times[:] = SECONDS
    return file


@pytest.mark.parametrize(("airmass", "flags"), [(1, []), (night.AIRMASS, ["--slant"])])
def test_a_known_offset_in_tau_is_the_bias(known, tmp_path, airmass, flags):
    tau = airmass * (night.vertical_tau(SECONDS) - 0.1)
    path = table(tmp_path / "lidar.csv", "Zeit;Optical depth", zip(TIMES, tau, strict=True))
    found = run_json("compare", path, "--data", known, *flags)
    assert found["pairs"] == len(SECONDS)
    assert found["bias"] == pytest.approx(0.1, abs=0.003)
    assert found["scatter"] == pytest.approx(night.NOISE / night.AIRMASS / 60**0.5, rel=0.4)


def test_a_header_that_says_slant_needs_no_flag_and_may_not_be_contradicted(known, tmp_path):
    rows = zip(TIMES, night.AIRMASS * night.vertical_tau(SECONDS), strict=True)
    compare = ("compare", table(tmp_path / "a.csv", "time;tau_slant", rows), "--data", known)
    found = run_json(*compare)
    assert abs(found["bias"]) < 0.003
    assert "'tau_slant', along the line of sight" in found["understood"]
    assert "but a flag as vertical" in refusal(*compare, "--vertical")


def test_a_netcdf_file_s_radii_and_slant_paths_are_honoured(known, tmp_path):
    radii_um = np.arange(5, 750, 5.0)
    with arm_file(tmp_path / "a.nc") as file:
        tau = file.createVariable("cod", "f4", ["time"])
        tau.long_name, tau[:] = "Slant optical depth", night.AIRMASS * night.vertical_tau(SECONDS)
        file.createDimension("radius", len(radii_um))
        radius = file.createVariable("radius", "f8", ["radius"])
        radius.units, radius[:] = "um", radii_um
        number = file.createVariable("number", "f8", ["time", "radius"])
        number[:] = np.tile(np.exp(-radii_um / 30), (len(SECONDS), 1))
    compare = ("compare", tmp_path / "a.nc", "--data", known)
    assert abs(run_json(*compare)["bias"]) < 0.003
    d = np.linspace(50, 400, 2000)
    found = run_json(*compare, "--variable", "number", "--area-diameters")
    assert found["mean_theirs"] == pytest.approx(
        np.average(d, weights=d**2 * np.exp(-d / 60)), 0.005
    )


def test_a_fast_instrument_is_averaged_as_ours_is(known, tmp_path):
    run_json("export", "csv", "--data", known, "--out", tmp_path)
    found = run_json("compare", tmp_path / "tau.csv", "--data", known, "--slant")
    assert found["pairs"] == 59  # minutes, less the one before the calibration
    assert found["rms_difference"] < night.NOISE / 20


def test_an_arm_file_s_bad_values_are_left_out(known, tmp_path):
    with arm_file(tmp_path / "sgpmfrsrcldod.cdf") as file:
        tau = file.createVariable("optical_depth_instantaneous", "f4", ["time"])
        qc = file.createVariable("qc_optical_depth_instantaneous", "i4", ["time"])
        file.qc_bit_1_assessment, file.qc_bit_2_assessment = "Indeterminate", "Bad"
        tau[:], qc[:] = night.vertical_tau(SECONDS), np.zeros(len(SECONDS))
        tau[:2], qc[1:3] = [-9999, 50], [2, 1]
    picture = tmp_path / "pairs.png"
    found = run_json("compare", tmp_path / "sgpmfrsrcldod.cdf", "--data", known, "--plot", picture)
    assert found["pairs"] == len(SECONDS) - 2
    assert abs(found["bias"]) < 0.003
    assert picture.stat().st_size > 10_000


def test_a_probe_s_maximum_dimensions_become_area_diameters(known, tmp_path):
    # A column three widths long, with unit side: D_max = √40, and by Cauchy area = surface / 4.
    ratio = 40**0.5 / (4 / np.pi * (36 + 3 * 3**0.5) / 4) ** 0.5
    sizes_um = np.arange(10, 1500, 10.0)
    with arm_file(tmp_path / "probe.nc") as file:
        file.createDimension("size", len(sizes_um))
        sizes = file.createVariable("size", "f8", ["size"])
        sizes.units, sizes[:] = "mm", sizes_um / 1000
        number = file.createVariable("number_concentration", "f8", ["time", "size"])
        number.units = "L-1 um-1"
        number[:] = np.tile(np.exp(-sizes_um / ratio / 60), (len(SECONDS), 1))
    compare = ("compare", tmp_path / "probe.nc", "--data", known)
    found = run_json(*compare, "--habit", "column", "--plot", tmp_path / "sizes.png")
    d = np.linspace(50, 400, 2000)
    expected_um = np.average(d, weights=d**2 * np.exp(-d / 60))
    assert found["mean_theirs"] == pytest.approx(expected_um, rel=0.005)
    assert found["bias"] == pytest.approx(night.DIAMETER_UM - expected_um, abs=1)
    assert "--habit" in refusal(*compare)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time;diameter_min_um;diameter_max_um;number_per_m3", lambda a, b: (a, b, a**-2 - b**-2)),
        ("time;D (mm);dN/dD", lambda a, b: ((a * b) ** 0.5 / 1000, (a * b) ** -1.5)),
        ("time;Size [µm];dN/dlogD", lambda a, b: ((a * b) ** 0.5, 1 / (a * b))),
    ],
)
def test_the_same_distribution_in_any_table_has_no_bias(known, tmp_path, header, row):
    edges_um = np.geomspace(20, 900, 24)
    rows = [(t, *row(a, b)) for t in TIMES[:3] for a, b in itertools.pairwise(edges_um)]
    path = table(tmp_path / "probe.csv", header, rows)
    found = run_json("compare", path, "--data", known, "--area-diameters", "--window-s", 120)
    assert (found["pairs"], found["bias"]) == (3, pytest.approx(0, abs=0.01))


def test_the_summary_says_what_was_assumed(known, tmp_path):
    path = table(tmp_path / "a.csv", "time;lidar", [(TIMES[0], 0.5)])
    assert "columns are: time, lidar" in refusal("compare", path, "--data", known)
    assert "taken as vertical" in run("compare", path, "--data", known, "--variable", "Lidar").out


def test_no_overlap_is_a_failure_that_names_their_times(known, tmp_path):
    path = table(tmp_path / "a.csv", "time;tau", [("2020-01-01T12:00", 0.5)])
    assert "2020-01-01" in refusal("compare", path, "--data", known, code=1)


def test_an_arm_period_is_matched_at_its_middle_and_may_number_its_checks(known, tmp_path):
    with arm_file(tmp_path / "lidar.nc") as file:
        file.createDimension("bound", 2)
        file["time"].bounds = "time_bounds"
        file.createVariable("time_bounds", "f8", ["time", "bound"])[:] = np.c_[
            SECONDS - 120, SECONDS
        ]
        file.createVariable("cloud_OD", "f4", ["time"])[:] = night.vertical_tau(SECONDS - 60)
        qc = file.createVariable("qc_cloud_OD", "i4", ["time"])
        qc.flag_method, qc.flag_2_assessment, qc.flag_3_assessment = (
            "integer",
            "Bad",
            "Indeterminate",
        )
        qc[:] = np.r_[2, 3, 3, np.zeros(len(SECONDS) - 3)]
    found = run_json("compare", tmp_path / "lidar.nc", "--data", known)
    assert found["pairs"] == len(SECONDS) - 1
    assert found["rms_difference"] < 0.006


def test_arm_s_long_names_tell_a_density_and_a_bin_s_edge(known, tmp_path):
    edges_um = np.geomspace(20, 900, 24)
    with arm_file(tmp_path / "probe.nc") as file:
        file.createDimension("size", 23)
        sizes = file.createVariable("size", "f8", ["size"])
        sizes.units, sizes.long_name, sizes[:] = "um", "Upper limit of each bin", edges_um[1:]
        number = file.createVariable("number_concentration", "f8", ["time", "size"])
        number.units, number.long_name = "1/cm^3", "Number concentration (dN/dD)"
        steep = np.exp(-np.sqrt(edges_um[1:] * edges_um[:-1]) / 60)
        number[:] = np.tile(steep, (len(SECONDS), 1))
    found = run_json("compare", tmp_path / "probe.nc", "--data", known, "--area-diameters")
    d = np.linspace(50, 400, 2000)
    expected_um = np.average(d, weights=d**2 * np.exp(-d / 60))
    assert found["mean_theirs"] == pytest.approx(expected_um, rel=0.005)
