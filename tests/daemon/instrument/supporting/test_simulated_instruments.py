import pytest

from aureole_db.models import Event, Reading
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.benchmarks.supporting import stars_against_truth, watch
from tests.support.stores import rows


@pytest.mark.parametrize(("sky", "cloudy"), [("clear", False), ("overcast", True)])
def test_all_three_instruments_agree_with_the_simulated_sky(sqlite_store, tmp_path, sky, cloudy):
    ceilometer, truth = run_in_virtual_time(watch(sqlite_store, tmp_path, sky, seed=0, hours=0.1))
    tau, seen = stars_against_truth(sqlite_store, truth).T
    assert len(seen) > 40
    assert (seen == (tau < 3)).all()
    last = {reading.source: reading.values for reading in rows(sqlite_store, Reading)}
    assert last["allsky"]["cloud_fraction"] == cloudy
    assert last["ceilometer"]["low_cloud"] == cloudy
    assert ceilometer.current.values["cloud_base_m"] == last["ceilometer"]["cloud_base_m"]
    assert (last["metar"]["clouds"][0]["cover"] == "OVC") == cloudy
    assert rows(sqlite_store, Event) == []
