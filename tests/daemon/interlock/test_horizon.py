"""A horizon mask keeps its vertical walls, however its rows are laid out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole_daemon.config.inputs import read_horizon
from aureole_daemon.core.errors import BadInput
from aureole_daemon.interlock.horizon import Horizon

SHED = [(0, 12), (50, 12), (50, 35), (80, 35), (80, 12), (300, 12), (300, 60), (360, 60)]
HEIGHTS = {1: 12, 49: 12, 50: 35, 51: 35, 79: 35, 81: 12, 299: 12, 301: 60, 359: 60, 0: 60}


def horizon(folder, rows, header=""):
    (folder / "mask.txt").write_text(header + "".join(f"{az},{alt}\n" for az, alt in rows))
    return Horizon(*read_horizon(folder / "mask.txt"))


@given(st.integers(0, len(SHED) - 1), st.booleans(), st.booleans())
def test_the_rows_may_start_anywhere_run_either_way_and_be_negative(
    tmp_path_factory, first, backwards, signed
):
    rows = [(az - 360 * (signed and az > 180), alt) for az, alt in SHED[first:] + SHED[:first]]
    mask = horizon(tmp_path_factory.mktemp("mask"), rows[:: -1 if backwards else 1])
    assert mask.altitude_deg(np.array([*HEIGHTS])) == pytest.approx([*HEIGHTS.values()])


def test_rows_in_no_order_never_lower_a_wall(tmp_path):
    mask = horizon(tmp_path, [SHED[i] for i in (3, 0, 6, 2, 7, 1, 5, 4)])
    assert (mask.altitude_deg(np.array([*HEIGHTS])) >= np.array([*HEIGHTS.values()]) - 1e-3).all()


def test_a_thin_mast_is_seen_from_beside_it(tmp_path):
    mask = horizon(tmp_path, [(0, 5), (100, 5), (100, 70), (100.1, 70), (100.1, 5)])
    assert (mask.highest_deg(99.7, 0.5), mask.highest_deg(99, 0.5)) == pytest.approx((70, 5))


def test_radians_are_converted_and_azimuths_from_the_south_refused(tmp_path):
    mask = horizon(tmp_path, [(0, 0.1), (np.pi / 2, 0.7), (np.pi, 0.1)], "az [rad],alt [rad]\n")
    assert mask.altitude_deg(90) == pytest.approx(40.107, abs=0.001)
    with pytest.raises(BadInput, match="counted from the south"):
        horizon(tmp_path, SHED, "azimuth from south,altitude\n")


@pytest.mark.outside
@pytest.mark.parametrize(
    ("name", "azimuths"), [("hor_steps.txt", [95, 105]), ("hor_wrap.txt", [315, 355])]
)
def test_the_masks_that_lost_their_walls(shared, name, azimuths):
    mask = Horizon(*read_horizon(shared / "failing" / name))
    assert mask.altitude_deg(np.array(azimuths)) == pytest.approx([40, 40])
