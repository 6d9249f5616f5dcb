"""The main job on Debian's real mount drivers, watched from outside.

The rigs mostly wait, so they all run at once, and each test reads the record of one.
"""

from datetime import datetime

import numpy as np
import pytest

from tests.support.real_drivers import night_scenarios as scenarios
from tests.support.real_drivers.isolation import Scenarios
from tests.support.real_drivers.rig import EQMOD, ONSTEP, PROGRAMS

LIMIT_S = 800
pytestmark = [pytest.mark.integration, pytest.mark.timeout(LIMIT_S + 60)]
on_each_mount = pytest.mark.parametrize("mount", ["eqmod", "onstep"])
on_each_dome = pytest.mark.parametrize("slaving", ["driver", "daemon"])


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    with Scenarios(
        tmp_path_factory.mktemp("real"),
        ["indiserver", *PROGRAMS.values()],
        LIMIT_S,
        eqmod_stopped=(scenarios.stopped_mid_pulse, EQMOD),
        onstep_stopped=(scenarios.stopped_mid_pulse, ONSTEP),
        eqmod_rain=(scenarios.checked_then_rained_on, EQMOD),
        onstep_rain=(scenarios.checked_then_rained_on, ONSTEP),
        dome_driver=(scenarios.under_a_dome, EQMOD, "driver"),
        dome_daemon=(scenarios.under_a_dome, EQMOD, "daemon"),
    ) as running:
        yield running


def assert_at_park(truth):
    assert truth["off_park_deg"] < 0.01
    assert not truth["moving"]


def assert_secured(record):
    """The roof closed, and never began to move over a mount that was not at its park position."""
    assert record["roof_closed"]
    assert record["roof_moved_after_s"] is not None
    for truth in (*record["roof_starts"], record["at_the_end"]):
        assert_at_park(truth)


@on_each_mount
def test_it_finds_a_star_streams_tau_and_stores_and_retrieves_a_gated_frame(records, mount):
    record = records[f"{mount}_stopped"]
    frame = record["frame"]
    good = [row for row in record["tau"] if row["target"] == frame["target"] and not row["flag"]]
    assert len(good) >= 10
    times_s = sorted(datetime.fromisoformat(row["time"]).timestamp() for row in good)
    assert np.median(np.diff(times_s)) == pytest.approx(1, abs=0.05)
    assert record["contrast"] > 20
    assert record["retrieval"]["verdict"] == "no_aureole"  # these cameras show no cloud


@on_each_mount
def test_stopped_mid_pulse_it_parks_before_the_roof_moves(records, mount):
    record = records[f"{mount}_stopped"]
    assert record["at_the_stop"]["pulse_left_s"] > 0
    assert record["at_the_stop"]["off_park_deg"] > 5
    assert record["exit_code"] == 0
    assert [start["closing"] for start in record["roof_starts"]] == [False, True]
    assert_secured(record)


@on_each_mount
def test_in_rain_it_parks_before_the_roof_moves(records, mount, record_property):
    record = records[f"{mount}_rain"]
    assert record["in_the_rain"]["off_park_deg"] > 5
    assert_secured(record)
    record_property("rain_to_roof_s", record["roof_moved_after_s"])
    print(f"{mount}: the roof moved {record['roof_moved_after_s']:.0f} s after the rain began")


@on_each_mount
def test_check_moves_the_mount_and_passes(records, mount):
    record = records[f"{mount}_rain"]
    assert record["check"]["exit_code"] == 0, record["check"]["output"]
    assert record["after_check"]["farthest_deg"] > 5
    assert_at_park(record["after_check"])


@on_each_dome
def test_under_a_parked_dome_it_finds_its_stars_and_parks_the_dome_again(records, slaving):
    record = records[f"dome_{slaving}"]
    assert len(record["stars"]) >= 2
    # The cameras show nothing until the slit is there, so a look too early starts a search.
    assert [event for event in record["events"] if event["kind"] in ("search", "fault")] == []
    assert record["slaved"] == (slaving == "driver")
    assert (record["exit_code"], record["dome_parked"]) == (0, True)
    assert_secured(record)
