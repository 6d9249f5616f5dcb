"""A dozen of the schedules. `python -m tests.benchmarks.faults` runs a thousand."""

import pytest

from aureole_simulators.faults import KINDS, PICTURE_FAULTS
from tests.support.fault_schedules import broken_rules, draw, play, run_schedule

SEEDS = [0, 2, 3, 17, 70, 79, 80, 83, 84, 103, 151, 201]
# The first exists only on the wire. The others spoil data, and bear on no rule of safety.
TESTED_ELSEWHERE = {"stray_blob", "humid", "outlets_reset", *PICTURE_FAULTS}


@pytest.mark.parametrize("seed", SEEDS)
def test_no_rule_is_broken_and_observing_resumes(tmp_path, seed):
    assert run_schedule(seed, tmp_path) == []


def test_the_dozen_meet_every_kind_of_fault_and_trouble():
    schedules = [draw(seed) for seed in SEEDS]
    kinds = {fault.kind for schedule in schedules for fault in schedule.faults}
    assert kinds == set(KINDS) - TESTED_ELSEWHERE
    assert len({trouble.kind for schedule in schedules for trouble in schedule.troubles}) == 7


def test_a_frame_that_was_announced_and_is_not_stored_breaks_a_rule(tmp_path):
    campaign, diary = play(draw(0), tmp_path)
    campaign.reported.append((10**6, "0" * 64))
    assert broken_rules(campaign, diary) == ["frame 1000000 was lost"]
