import csv
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole_daemon.config.inputs import read_tau_table
from aureole_daemon.products.csv_files import write_csv
from aureole_daemon.products.datasets import open_tau
from tests.support import known_night as night
from tests.support.in_process import run_json


def rows_of(path, delimiter=","):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file, delimiter=delimiter))


def test_the_tables_hold_the_stored_values_and_a_hostile_name_stays_text(tmp_path):
    data = night.make_known_night(tmp_path / "data", target='=HYPERLINK("x")')
    files = run_json("export", "csv", "--data", data, "--out", tmp_path)["files"]
    assert len(files) == 6
    np.testing.assert_array_equal(read_tau_table(tmp_path / "tau.csv").tau, open_tau(data)["tau"])
    header, first, *others = rows_of(tmp_path / "retrievals.csv")
    row = dict(zip(header, first, strict=True))
    assert (len(others), row["target"], row["simulated"]) == (59, '\'=HYPERLINK("x")', "1")
    assert float(row["area_weighted_diameter_um"]) == night.DIAMETER_UM
    first_bin = rows_of(tmp_path / "size_distributions.csv")[1]
    assert (first_bin[3], first_bin[-1]) == ("12.5", "1")


@given(st.text(' =+-@\t\r\n;,"a1'))
def test_no_text_becomes_a_formula_under_any_delimiter(tmp_path_factory, text):
    path = write_csv(tmp_path_factory.getbasetemp() / "cells.csv", [["a", "b"], ["x", text]])
    for delimiter in ",;\t":
        cells = [cell for row in rows_of(path, delimiter) for cell in row]
        assert not any(re.match(r"\s*[=+\-@]", cell) for cell in cells)
    assert rows_of(path)[1][1].replace("'", "") == text


def test_a_negative_number_stays_a_number(tmp_path):
    assert rows_of(write_csv(tmp_path / "a.csv", [["tau"], [-0.02]]))[1] == ["-0.02"]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def rows():
        yield from (["tau"], [2], [3])
        raise OSError("disk full")

    path = write_csv(tmp_path / "a.csv", [["tau"], [1]])
    with pytest.raises(OSError, match="disk full"):
        write_csv(path, rows())
    assert (list(tmp_path.iterdir()), rows_of(path)) == ([path], [["tau"], ["1"]])
