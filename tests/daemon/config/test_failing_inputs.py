"""The inputs that release 0.1.0 got wrong."""

from datetime import UTC, datetime

import numpy as np
import pytest

from aureole_daemon.config.inputs import read_horizon, read_sky_table, read_tau_table
from aureole_daemon.config.inputs.sizes import size_table_of
from aureole_daemon.config.inputs.stated import Stated
from aureole_daemon.config.inputs.table import read_table
from aureole_daemon.core.errors import BadInput

pytestmark = pytest.mark.outside

START_S = datetime(2026, 12, 21, 22, 30, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("name", "start_s", "tau"),
    [
        ("tau_title_local.csv", 0, [0.51, 0.52, 0.53]),
        ("tau_yymmdd2.csv", 0, [0.51, 0.52]),
        ("tau_vertical.csv", 0, [1, 1]),
        ("tau_fill.csv", 0, [0.5, np.nan, np.nan]),
        ("tau_spacesep.txt", 0, [0.5, 0.52, 0.52]),
        ("tau_toa5.dat", 0, [0.51, np.nan, 0.53, 0.53]),
        ("tau_ymd.csv", 0, [0.5, 0.52, 0.52]),
        ("tau_de.csv", 0, [0.5, 0.52, 0.52]),
        ("tau_midnight.csv", 5390, [0.5, 0.52, 0.52]),
    ],
)
def test_tau_tables(shared, name, start_s, tau):
    table = read_tau_table(shared / "failing" / name)
    np.testing.assert_array_equal(table.unix_time_s - START_S, start_s + 10 * np.arange(len(tau)))
    np.testing.assert_array_equal(table.tau, tau)


@pytest.mark.parametrize("name", ["tau_LST.csv", "tau_tzcol.csv", "tau_excel_local.csv"])
def test_local_times_need_the_flag(shared, name):
    path = shared / "failing" / name
    with pytest.raises(BadInput, match="--time-zone"):
        read_tau_table(path)
    first_s = read_tau_table(path, Stated(time_zone="-05:00")).unix_time_s[0]
    assert first_s == pytest.approx(START_S, abs=0.1)


def test_the_sky_and_the_horizons(shared):
    sky = read_sky_table(shared / "failing/sky_spaces.txt")
    np.testing.assert_array_equal(sky, [[0, 600, 1200], [0.5, 0.6, 0.7]])
    assert read_horizon(shared / "failing/hor_rad.csv")[1][0] == pytest.approx(np.degrees(0.5))
    with pytest.raises(BadInput, match="from the south"):
        read_horizon(shared / "failing/hor_south.csv")


@pytest.mark.parametrize("name", ["radius", "log_ND", "width", "wide", "log_dNdDp"])
def test_probes(shared, name):
    sizes = size_table_of(read_table(shared / "failing" / f"p_{name}.csv"))
    middles_um = sizes.bins_um.mean(axis=1)
    inside = (middles_um > 50) & (middles_um < 400)
    area = (sizes.number[0] * middles_um**2)[inside]
    assert np.average(middles_um[inside], weights=area) == pytest.approx(176, abs=1)
