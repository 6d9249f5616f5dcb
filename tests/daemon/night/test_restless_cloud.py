"""Cloud with no steady spells; tests/benchmarks/kept_cloud.py has whole hours, and the errors."""

from tests.support.campaign import light, run_campaign
from tests.support.kept_cloud import Kept, five_thirds

FINDING_S, SECONDS = 200, 900


def night_under(folder, **gate):
    scenario = light(five_thirds(3600, seed=0), optional=(), tables={"gate": gate})
    return run_campaign(folder, scenario, SECONDS)


def test_most_of_it_is_kept_thick_parts_and_thin_alike(tmp_path):
    night = night_under(tmp_path)
    kept = Kept.of(night, FINDING_S)
    assert kept.share >= 0.8
    assert abs(kept.tau_ratio - 1) <= 0.07
    assert not all(frame.strictly_steady for frame in night.accepted())


def test_a_limit_that_was_given_holds_and_its_frames_bear_the_mark(tmp_path):
    night = night_under(tmp_path, max_variation=0.09)
    assert night.accepted()
    assert all(frame.strictly_steady for frame in night.accepted())
    assert Kept.of(night, FINDING_S).share < 0.5
