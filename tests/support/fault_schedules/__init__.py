"""Random schedules of faults, and the rules that must hold through them.

`drawing` makes a schedule from a seed and `playing` runs the daemon through it. `history` lays out
what really happened, from the simulator's record and never the daemon's. On that, `harm` checks
what the daemon must never do, and `duties` what it must do.
"""

from tests.support.fault_schedules import duties, harm
from tests.support.fault_schedules.drawing import FAULTS, draw
from tests.support.fault_schedules.history import Diary, History
from tests.support.fault_schedules.playing import play

__all__ = [
    "FAULTS",
    "breaches",
    "broken_rules",
    "broken_safety_rules",
    "draw",
    "play",
    "run_schedule",
]


def run_schedule(seed, folder):
    """The rules that were broken, each with the time at which it first was."""
    campaign, diary = play(draw(seed), folder)
    return broken_rules(campaign, diary)


def broken_rules(campaign, diary):
    history = History(campaign.simulated, campaign.config, campaign.ended, diary)
    return [*breaches(history), *duties.lost_or_doubled(campaign)]


def broken_safety_rules(campaign):
    """For any campaign whose daemon was there throughout, with no operator."""
    history = History(campaign.simulated, campaign.config, campaign.ended, Diary())
    return breaches(history, (*harm.SAFETY_RULES, duties.closes_in_rain_and_by_day))


def breaches(history, rules=(*harm.RULES, *duties.RULES)):
    first = (min(rule(history), default=None) for rule in rules)
    found, until_s = sorted(filter(None, first)), history.knowable_until_s()
    return [f"at {time_s:.0f} s {what}" for time_s, what in found if time_s < until_s]
